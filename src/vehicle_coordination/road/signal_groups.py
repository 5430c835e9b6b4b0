"""A site's signal groups, and the intergreen times between those that conflict.

A signal group is the heads that always show the same: those of one entry lane or one crosswalk.
"""

import math
from functools import cached_property, lru_cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from vehicle_coordination.road.streams import Rule, Stream, Streams
from vehicle_coordination.scenario.model import ScenarioError, Signals, Site, UserKind

_AMBER_BY_LIMIT = (50.0, 3.0), (60.0, 4.0), (math.inf, 5.0)
"""km/h and seconds. This and the next five are RiLSA's."""
_CYCLISTS_AMBER = 2.0
_CLEARING_LENGTH = {UserKind.DRIVER: 6.0, UserKind.CYCLIST: 0.0}
_ENTERING_SPEED = {UserKind.DRIVER: 40 / 3.6, UserKind.CYCLIST: 5.0, UserKind.PEDESTRIAN: math.inf}
"""A pedestrian may start at either kerb, and so be in the way at once."""
_STOPS_SOONER = 1.0
"""Seconds of amber that turning drivers and cyclists do not use, since they are slower."""
_LEAST_ALL_RED = 1.0
ON_THE_LINE = 1.0
"""Metres by which a crosswalk's edge may reach back over a stop line, as in coarse maps."""


class SignalGroup(NamedTuple):
    id: str
    """That of its crosswalk, or the first in alphabetical order of its routes."""
    kind: UserKind
    """DRIVER for a lane with any route for vehicles."""
    streams: tuple[Stream, ...]
    red_amber: float
    amber: float
    """Both are 0 for a crosswalk."""


class SignalLayout:
    """Groups are numbered in alphabetical order."""

    def __init__(self, site: Site) -> None:
        assert site.signals is not None
        self.times: Signals = site.signals
        self.streams = Streams(site)
        self.groups = tuple(map(self._group, self.streams.lanes))
        self.number_of = {s.id: k for k, group in enumerate(self.groups) for s in group.streams}
        """Of each stream's group."""
        self.intergreen = np.full((len(self.groups),) * 2, -np.inf)
        """The least seconds from the end of one group's green to the start of another's. It is
        -inf for two that may show green together.
        """
        self.clearing = np.zeros(len(self.groups))
        """Seconds that one who enters last takes to leave the junction, at the clearing speed."""
        for k, group in enumerate(self.groups):
            self.clearing[k] = max(self.clearing_time(each, each.exit) for each in group.streams)
        for (i, one), (j, other) in permutations(enumerate(self.groups), 2):
            for ending, starting in product(one.streams, other.streams):
                if self.streams.rule(ending.id, starting.id) is Rule.PROTECTED:
                    seconds = self._intergreen(ending, one.amber, starting)
                    self.intergreen[i, j] = max(self.intergreen[i, j], seconds)
        self.conflicts = np.isfinite(self.intergreen)

    @cached_property
    def parallel(self) -> list[list[int]]:
        """For each lane, those of its road that have a turn in common with it, itself included."""
        return [
            [
                k
                for k, other in enumerate(self.groups)
                if any(a.runs_beside(b) for a, b in product(one.streams, other.streams))
            ]
            for one in self.groups
        ]

    def clearing_time(self, stream: Stream, position: float) -> float:
        """From its line until a rear has passed this position."""
        times = self.times
        if stream.kind is UserKind.PEDESTRIAN:
            return stream.path.end / times.walking_speed
        speed = times.turning_speed if stream.turns else times.straight_speed
        speed = times.cycling_speed if stream.kind is UserKind.CYCLIST else speed
        end = position + _CLEARING_LENGTH[stream.kind]
        changes = stream.path.limit_changes()
        edges = np.array([stream.stop, *changes[(changes > stream.stop) & (changes < end)], end])
        return float(np.sum(np.diff(edges) / stream.path.speed_limit(edges[:-1]).clip(max=speed)))

    def _intergreen(self, ending: Stream, amber: float, starting: Stream) -> float:
        meeting = self.streams.meeting(ending.id, None, starting.id)
        assert meeting is not None
        if starting.kind is UserKind.PEDESTRIAN and meeting.own[0] < -ON_THE_LINE:
            raise ScenarioError(
                f"crosswalks: {starting.id!r} begins {-meeting.own[0]:.1f} m before the stop line "
                f"of route {ending.id!r}; move that stop_line back"
            )
        entering = max(meeting.theirs[0] - starting.stop, 0.0) / _ENTERING_SPEED[starting.kind]
        is_slow = ending.turns or ending.kind is UserKind.CYCLIST
        overrun = max(amber - _STOPS_SOONER * is_slow, 0.0)
        clearing = self.clearing_time(ending, meeting.own[1])
        return max(overrun + clearing - entering, amber + _LEAST_ALL_RED)

    def _group(self, streams: list[Stream]) -> SignalGroup:
        first, times = streams[0], self.times
        if first.kind is UserKind.PEDESTRIAN:
            return SignalGroup(first.id, first.kind, (first,), 0.0, 0.0)
        driven = [each for each in streams if each.kind is UserKind.DRIVER]
        amber = max(map(_amber, driven), default=_CYCLISTS_AMBER)
        kind = UserKind.DRIVER if driven else UserKind.CYCLIST
        return SignalGroup(first.id, kind, tuple(streams), times.red_amber, times.amber or amber)


@lru_cache(maxsize=16)
def signal_layout(site: Site) -> SignalLayout:
    return SignalLayout(site)


def _amber(stream: Stream) -> float:
    return next(seconds for most, seconds in _AMBER_BY_LIMIT if 3.6 * stream.limit < most + 1.0)
