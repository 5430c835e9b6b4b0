"""The times that a schedule expects between two road users. Safety rests on none of them.

A *way* here is a row of these tables: a stream together with how it is taken, or a signal group
for a person of whom only the lane is known.
"""

from enum import IntEnum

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
    def __init__(self, layout: SignalLayout) -> None:
        streams = list(layout.streams.by_id.values())
        self._layout, self._index = layout, {each.id: k for k, each in enumerate(streams)}
        self.speeds = {each.id: _speed(each) for each in streams}
        count, groups = len(streams), np.array([layout.number_of[each.id] for each in streams])
        pairs = np.array([[self._pair(one, other) for other in streams] for one in streams])
        clearing, (protected, right_of_way) = (
            pairs[..., 0],
            pairs[..., 1:].astype(bool).transpose(2, 0, 1),
        )
        same_lane = groups[:, None] == groups
        # Whether a vehicle, on green or by a passage, has to wait for a person on another stream.
        yields = [(clearing > -np.inf) & ~right_of_way & ~same_lane, (clearing > -np.inf)]
        meet = (clearing > -np.inf) & ~same_lane
        conflict = np.block(
            [
                [meet, meet | same_lane, yields[0]],
                [meet, meet, meet],
                [yields[0].T, yields[1].T, protected],
            ]
        )
        by_stream = np.where(conflict, np.tile(clearing, (3, 3)), -np.inf)
        members = [2 * count + np.flatnonzero(groups == g) for g in range(len(layout.groups))]
        rows = np.vstack([by_stream, *(by_stream[each].max(0) for each in members)])
        self.clearing: Floats = np.column_stack([rows, *(rows[:, each].max(1) for each in members)])
        """Seconds from its line until a user of one way has left another's; -inf if none."""
        self.group_of = np.concatenate([np.tile(groups, 3), np.arange(len(layout.groups))])
        uses = np.append(np.repeat(list(Use), count), [Use.BY_A_PERSON] * len(layout.groups))
        self.needs_green = uses != Use.BY_PASSAGE
        self.are_passages = np.outer(~self.needs_green, ~self.needs_green)
        is_vehicle, to_group = uses != Use.BY_A_PERSON, self.clearing[:, 3 * count :]
        self.gaps = self.clearing + GRANT_LEAD * is_vehicle
        self.gaps[self.are_passages & (self.clearing > -np.inf)] = _BETWEEN_PASSAGES
        self.foes = is_vehicle[:, None] & (to_group > -np.inf)
        """For each way, the groups that must have closed before it is taken."""
        # Its lane's green keeps all groups red that conflict with any way from that lane.
        ends = self.needs_green[:, None] & layout.conflicts[self.group_of]
        red_amber = np.array([each.red_amber for each in layout.groups])
        self.reopening = np.maximum(to_group, np.where(ends, 0.0, -np.inf))
        self.reopening += self.needs_green[:, None] * red_amber
        """Seconds from its line until a group's green can start; -inf if it need not end."""
        self.precedes = (
            (self.clearing > -np.inf) & ~self.are_passages
            | (self.needs_green[:, None] & self.foes[:, self.group_of].T)
            | (self.needs_green & (self.reopening > -np.inf)[:, self.group_of])
        )
        """Whether a user of the second way cannot be let in until one of the first has gone."""

        self.holding = self.reopening.copy()
        """The same for one who is under way. If it has to give way, it holds up that green too."""
        for k, stream in enumerate(streams):
            for name, rule, _ in layout.streams.foes(stream.id):
                if rule is Rule.GIVES_WAY:
                    cell = self.way(stream.id, Use.BY_A_PERSON), layout.number_of[name]
                    self.holding[cell] = max(self.holding[cell], clearing[k, self._index[name]])

    def way(self, stream: str, use: Use) -> int:
        return use * len(self._index) + self._index[stream]

    def way_of_lane(self, group: int) -> int:
        return len(Use) * len(self._index) + group

    def _pair(self, one: Stream, other: Stream) -> tuple[float, bool, bool]:
        """The first's clearing time, whether the two are protected, and its right of way."""
        layout, length = self._layout, _CAR * (one.kind is UserKind.DRIVER)
        if layout.number_of[one.id] == layout.number_of[other.id]:
            return (one.exit - one.stop + length) / self.speeds[one.id], False, False
        rule = layout.streams.rule(one.id, other.id)
        if rule is None or (meeting := layout.streams.meeting(one.id, None, other.id)) is None:
            return -np.inf, False, False
        last = one.exit if one.kind is UserKind.PEDESTRIAN else meeting.own[1]
        seconds = max(last - one.stop + length, 0.0) / self.speeds[one.id]
        return seconds, rule is Rule.PROTECTED, has_right_of_way(layout, one.id, other.id)


def _speed(stream: Stream) -> float:
    limits = stream.path.speed_limit(np.linspace(0.0, stream.exit))
    return min(_SPEEDS[stream.kind], float(limits.min()))
