"""Timed trajectories on routes, and when two of them keep clear of each other."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from vehicle_coordination.coordinator import lag
from vehicle_coordination.coordinator.lag import FRONT, REACH, STOP, TIME
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.following import FollowingRule, stopping_delay
from vehicle_coordination.road.junction import Junction, junction_of
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.scenario.model import Body, Interval, Site

_TOLERANCE = 0.02
"""Metres. Positions solve soft constraints, so they are only this exact."""
_SPEED_TOLERANCE = 0.4
"""m/s for each second of the period: speeds are differences of positions."""


@dataclass(frozen=True, eq=False)
class Passage:
    site: Site = field(repr=False)
    vehicle: str
    route: str
    body: Body
    first_sample: int
    positions: Floats
    margin: float
    headway: float
    """At its top speed, it can stop within this many seconds at that speed."""
    delay: float = 0.0
    """For a passage that is only expected: the seconds by which it is put off."""

    @cached_property
    def _junction(self) -> Junction:
        return junction_of(self.site)

    @cached_property
    def speeds(self) -> Floats:
        return _rates(self.positions, self.site.sampling_time)

    @cached_property
    def motion(self) -> Floats:
        """In the rows of `lag`."""
        site, period, speeds = self.site, self.site.sampling_time, self.speeds
        top = max(float(speeds.max()), STANDING)
        braking = top / (2.0 * max(self.headway - stopping_delay(site), 1e-6))
        slowest = np.maximum(speeds - _SPEED_TOLERANCE * period, 0.0)
        # A vehicle plans with each step's own acceleration, which this cannot tell apart.
        changes = np.zeros(len(speeds) + 1)
        changes[1:-1] = (speeds[1:] - speeds[:-1]) / period
        accelerations = np.minimum(changes[:-1], changes[1:])
        stops = self.positions + speeds**2 / (2.0 * site.safety.hardest_braking)
        motion = np.zeros((lag.ROWS, len(speeds)))
        motion[TIME] = (self.first_sample + np.arange(len(speeds))) * period + self.delay
        motion[FRONT] = self.positions
        rule = FollowingRule.of(site, braking, self.margin)
        motion[REACH] = rule.reaches(self.positions, slowest, accelerations)
        # The lowest still to come, so that a follower's limit never falls.
        motion[STOP] = np.minimum.accumulate(stops[::-1])[::-1]
        return motion

    @cached_property
    def is_open_ended(self) -> bool:
        """It ends before the route does, and there the vehicle may have to stop."""
        return bool(self.positions[-1] < self._junction.path(self.route).end)

    @cached_property
    def zone(self) -> Interval:
        return self._junction.zone(self.route, self.body)

    @cached_property
    def slot(self) -> Interval:
        """When it enters and leaves the zone with its margin."""
        edges = self.zone[0] - self.margin, self.zone[1] + self.margin
        t_in, t_out = np.interp(edges, self.positions, self.motion[TIME]).tolist()
        return t_in, max(t_out, t_in + 1e-3)

    @cached_property
    def commits_at(self) -> float:
        """About when it passes its last stopping point."""
        sample = int(np.argmax(self.motion[REACH] >= self.zone[0] - self.margin))
        return float(self.motion[TIME, max(sample - 1, 0)])

    @property
    def start(self) -> float:
        return self.first_sample * self.site.sampling_time + self.delay

    @property
    def end(self) -> float:
        return self.start + len(self.positions) * self.site.sampling_time

    def position_at(self, time: float) -> float:
        sample = round((time - self.start) / self.site.sampling_time)
        return float(self.positions[min(max(sample, 0), len(self.positions) - 1)])

    def leads(self, other: "Passage") -> bool:
        """In an entry lane that they share. Where lanes fork, the leader may well enter last."""
        time = max(self.start, other.start)
        own, others = (
            each.position_at(time) - self._junction.path(each.route).datum for each in (self, other)
        )
        return own > others

    def delayed(self, seconds: float) -> "Passage":
        return replace(self, delay=self.delay + seconds) if seconds else self

    def overlaps(self, route: str, body: Body) -> tuple[Overlap, ...]:
        """The places shared with another vehicle, with this one going first."""
        return self._junction.overlaps(self.route, self.body, route, body)

    def ends_in_way_of(self, route: str, body: Body) -> bool:
        """It says nothing of how far it will get, in a lane that the other would follow it in."""
        return self.is_open_ended and any(
            each.limit_at(float(self.positions[-1])) < math.inf
            for each in self._junction.shared_lanes(self.route, self.body, route, body)
        )


def _rates(values: Floats, period: float) -> Floats:
    rates = np.empty(len(values))
    rates[1:-1] = 0.5 * (values[2:] - values[:-2])
    rates[0], rates[-1] = values[1] - values[0], values[-1] - values[-2]
    return rates / period


def lag_at(
    first: Passage, second: Passage, overlap: Overlap, since: float, until: float = math.inf
) -> float:
    """The seconds by which `second` must be put off to stay behind `first` at one place.

    In the lane that they enter by, only the time from `since` counts.
    """
    return lag.lag(
        first.motion,
        second.motion,
        lag.points_of(overlap),
        first.margin,
        lag.spacing(overlap, first.margin, second.margin) - _TOLERANCE,
        overlap.kind is not OverlapKind.CROSSING,
        since if overlap.kind is OverlapKind.LANE else -math.inf,
        until,
    )


def is_early(first: Passage, second: Passage, overlap: Overlap, since: float) -> bool:
    """Whether `second` has a lag to make up. Crossings lie within the zone."""
    if overlap.kind is OverlapKind.CROSSING and first.slot[1] <= second.slot[0]:
        return False
    return lag_at(first, second, overlap, since) > 0.0


def may_share_exit(one: Passage, other: Passage) -> bool:
    """Where a passage is open-ended, nobody can tell how much room a merging vehicle would find."""
    if not (one.is_open_ended or other.is_open_ended):
        return True
    return all(each.kind is not OverlapKind.MERGE for each in one.overlaps(other.route, other.body))


@lru_cache(maxsize=4096)
def keep_clear(one: Passage, other: Passage) -> bool:
    """Whether one goes safely before the other wherever they meet.

    In a lane that counts from the follower's last stopping point. Before it, its sensor may
    hold it back at no more cost than its slot.
    """
    forward = one.overlaps(other.route, other.body)
    if not forward:
        return True
    backward = other.overlaps(one.route, one.body)
    in_line = any(each.kind is OverlapKind.LANE for each in forward)
    if other.leads(one) if in_line else other.slot < one.slot:
        one, other, forward, backward = other, one, backward, forward
    return may_share_exit(one, other) and not any(
        is_early(one, other, there, other.commits_at)
        and (there.kind is OverlapKind.LANE or is_early(other, one, back, -math.inf))
        for there, back in zip(forward, backward, strict=True)
    )
