"""The times that a schedule expects between two road users. Safety rests on none of them.

A *way* here is a row of these tables: a stream together with how it is taken, or a signal group
for a person of whom only the lane is known.
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import product

import numpy as np

from vehicle_coordination.coordinator.routes.people import has_right_of_way
from vehicle_coordination.coordinator.signals.search import GRANT_LEAD
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.road.streams import Rule, Stream
from vehicle_coordination.scenario.model import UserKind

_SPEEDS = {UserKind.DRIVER: 9.0, UserKind.CYCLIST: 5.0, UserKind.PEDESTRIAN: 1.3}
"""m/s: a mean through the junction, between those who set off and those who need not stop."""
_CAR = 5.0
_BETWEEN_PASSAGES = 2.0
"""Seconds between two vehicles whose passages cross, in heavy traffic."""


class Use(IntEnum):
    """How a stream is taken."""

    ON_GREEN = 0
    BY_PASSAGE = 1
    BY_A_PERSON = 2


class Separations:
    """Times are from when a user of the row's way is at its line, and -inf where none applies."""

    def __init__(self, layout: SignalLayout) -> None:
        streams = layout.streams.by_id
        self._layout, self._index = layout, {name: k for k, name in enumerate(streams)}
        self.speeds = {name: _speed(each) for name, each in streams.items()}
        lanes, count = [layout.number_of[name] for name in streams], len(layout.groups)
        self.group_of = np.array([*lanes * len(Use), *range(count)])
        uses = np.append(np.repeat(list(Use), len(streams)), [Use.BY_A_PERSON] * count)
        needs_green, is_vehicle = uses != Use.BY_PASSAGE, uses != Use.BY_A_PERSON
        are_passages, groups = (
            np.outer(~needs_green, ~needs_green),
            slice(self.way_of_lane(0), None),
        )
        self.clearing = self._table(self._excludes)
        """Until it has left the column's way, where the two cannot be taken together."""
        self.gaps = self.clearing + GRANT_LEAD * is_vehicle
        """Until a user of the column's way is at its line."""
        self.gaps[are_passages & (self.clearing > -np.inf)] = _BETWEEN_PASSAGES
        conflicts = self.clearing[:, groups] > -np.inf
        self.foes = is_vehicle[:, None] & conflicts
        """The groups that must have closed before a vehicle takes the way."""
        self.ends = conflicts | (needs_green[:, None] & layout.conflicts[self.group_of])
        """The groups whose greens must be over."""
        held = np.maximum(self.clearing, self._table(self._gives_way))[:, groups]
        red_amber = needs_green[:, None] * np.array([each.red_amber for each in layout.groups])
        self.holding = np.maximum(held, np.where(self.ends, 0.0, -np.inf)) + red_amber
        """Until a group's green can start."""
        self.precedes = (
            (self.clearing > -np.inf) & ~are_passages
            | needs_green[:, None] & self.foes[:, self.group_of].T
            | needs_green & self.ends[:, self.group_of]
        )
        """Whether a user of the column's way cannot be let in until this one has gone."""

    def way(self, stream: str, use: Use) -> int:
        return use * len(self._index) + self._index[stream]

    def way_of_lane(self, group: int) -> int:
        return len(Use) * len(self._index) + group

    def _table(self, applies: Callable[[str, Use, str, Use], bool]) -> Floats:
        """Of clearing times. A lane has the longest of its streams'."""
        layout, size = self._layout, len(self.group_of)
        table = np.full((size, size), -np.inf)
        for name, stream in layout.streams.by_id.items():
            is_walked, length = (
                stream.kind is UserKind.PEDESTRIAN,
                _CAR * (stream.kind is UserKind.DRIVER),
            )
            ends = {other: own[1] for other, _, own in layout.streams.foes(name)}
            ends |= {each.id: stream.exit for each in layout.groups[layout.number_of[name]].streams}
            for (other, last), use, other_use in product(ends.items(), Use, Use):
                if applies(name, use, other, other_use):
                    metres = stream.exit if is_walked else max(last - stream.stop + length, 0.0)
                    cells = np.ix_(self._ways(name, use), self._ways(other, other_use))
                    table[cells] = np.maximum(table[cells], metres / self.speeds[name])
        return table

    def _ways(self, stream: str, use: Use) -> list[int]:
        lane = [self.way_of_lane(self._layout.number_of[stream])]
        return [self.way(stream, use), *(lane if use is Use.BY_A_PERSON else ())]

    def _excludes(self, first: str, use: Use, second: str, second_use: Use) -> bool:
        layout, uses = self._layout, (use, second_use)
        if layout.number_of[first] == layout.number_of[second]:
            # A passage can be planned only behind another.
            return second_use is Use.BY_PASSAGE and use is not Use.BY_PASSAGE
        if uses == (Use.BY_A_PERSON, Use.BY_A_PERSON):
            return layout.streams.rule(first, second) is Rule.PROTECTED
        if uses == (Use.ON_GREEN, Use.BY_A_PERSON):
            return not has_right_of_way(layout, first, second)
        return uses != (Use.BY_A_PERSON, Use.ON_GREEN) or not has_right_of_way(
            layout, second, first
        )

    def _gives_way(self, first: str, use: Use, second: str, _: Use) -> bool:
        is_apart = self._layout.number_of[first] != self._layout.number_of[second]
        return (
            is_apart
            and use is Use.BY_A_PERSON
            and self._layout.streams.rule(first, second) is Rule.GIVES_WAY
        )


def _speed(stream: Stream) -> float:
    limits = stream.path.speed_limit(np.linspace(0.0, stream.exit))
    return min(_SPEEDS[stream.kind], float(limits.min()))
