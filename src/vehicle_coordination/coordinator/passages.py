"""Timed trajectories on routes, and when two of them keep clear of each other.

All passages share one grid of samples, so times here are whole numbers of periods.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import STANDING, STANDING_GAP
from vehicle_coordination.protocol.messages import command_timeout, sensor_headway
from vehicle_coordination.road.junction import Junction, Overlap, OverlapKind, junction_of
from vehicle_coordination.scenario.model import Body, Interval, Site

_FOLLOWING_GAP = 4.0
"""The least metres planned to a leader, margins included, so that no sensor need step in."""
_TOLERANCE = 0.02
"""Positions travel as 32-bit floats and solve soft constraints, so they are only this exact."""
_SPEED_TOLERANCE = 1.5
"""m/s for each second of the period."""

NEVER = -(10**9)
"""The lag of a passage that no amount of haste brings into conflict."""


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
    """At its top speed, it can stop within headway * speed."""
    _limits: dict[Overlap, tuple[Floats, Floats | None]] = field(default_factory=dict, repr=False)

    @cached_property
    def _junction(self) -> Junction:
        return junction_of(self.site)

    @cached_property
    def speeds(self) -> Floats:
        return np.gradient(self.positions, self.site.sampling_time)

    @cached_property
    def reaches(self) -> Floats:
        """By sample, the point at which it can stop."""
        site, top = self.site, max(float(self.speeds.max()), STANDING)
        delay = command_timeout(site.sampling_time) + site.safety.actuator_lag
        delay = min(delay + sensor_headway(site.safety), self.headway)
        # Speeds are differences of positions, and so only this exact.
        speeds = np.maximum(self.speeds - _SPEED_TOLERANCE * site.sampling_time, 0.0)
        return self.positions + speeds * (delay + (self.headway - delay) * speeds / top)

    @cached_property
    def is_open_ended(self) -> bool:
        """It ends before the route does, and there the vehicle may have to stop."""
        return bool(self.positions[-1] < self._junction.path(self.route).end)

    @cached_property
    def zone(self) -> Interval:
        return self._junction.zone(self.route, self.body)

    @property
    def slot(self) -> Interval:
        """From the last sample before the zone and its margin to the first after them."""
        entry, exit_ = self.zone
        edges = np.searchsorted(self.positions, (entry - self.margin, exit_ + self.margin))
        first = max(int(edges[0]) - 1, 0)
        last = max(min(int(edges[1]), len(self.positions) - 1), first + 1)
        period = self.site.sampling_time
        return (self.first_sample + first) * period, (self.first_sample + last) * period

    @property
    def end(self) -> float:
        return (self.first_sample + len(self.positions)) * self.site.sampling_time

    def position_at(self, time: float) -> float:
        sample = round(time / self.site.sampling_time) - self.first_sample
        return float(self.positions[min(max(sample, 0), len(self.positions) - 1)])

    def delayed(self, samples: int) -> "Passage":
        return replace(self, first_sample=self.first_sample + samples)

    def overlaps(self, route: str, body: Body) -> tuple[Overlap, ...]:
        """The places shared with another vehicle, with this one going first."""
        return self._junction.overlaps(self.route, self.body, route, body)

    def limits(self, overlap: Overlap) -> tuple[Floats, Floats | None]:
        """By sample: how far a later vehicle may be, and if it follows, where it must stop by."""
        if overlap not in self._limits:
            positions = self.positions - self.margin
            if overlap.kind is OverlapKind.CROSSING:
                self._limits[overlap] = overlap.limit(positions), None
            else:
                stops = positions + self.speeds**2 / (2.0 * self.site.safety.leader_braking)
                # The lowest still to come, so that the limit never falls.
                stops = np.minimum.accumulate(stops[::-1])[::-1]
                # In a lane the follower's margin is not known yet; at a merge it is added.
                if overlap.kind is OverlapKind.LANE:
                    gap = max(_FOLLOWING_GAP - self.margin, STANDING_GAP)
                else:
                    gap = max(_FOLLOWING_GAP - 2.0 * self.margin, 0.0)
                self._limits[overlap] = overlap.limit(positions) - gap, overlap.limit(stops) - gap
        return self._limits[overlap]


def lag(first: Passage, second: Passage, overlap: Overlap, until: float = math.inf) -> int:
    """By how many samples `second` must be put off to stay behind `first`, up to a position."""
    ceiling, reach_limit = first.limits(overlap)
    count = int(np.searchsorted(second.positions, until)) + 1
    front = second.positions[:count] + (second.margin - _TOLERANCE)
    needed = np.searchsorted(ceiling, front)
    if reach_limit is not None:
        reach = second.reaches[:count] + (second.margin - _TOLERANCE)
        needed = np.maximum(needed, np.searchsorted(reach_limit, reach))
    bound = np.flatnonzero(needed)
    if not len(bound):
        return NEVER
    # One sample more, so that the order also holds between samples.
    return int((needed[bound] - bound).max()) + 1 + first.first_sample - second.first_sample


def may_share_exit(one: Passage, other: Passage) -> bool:
    """Where a passage is open-ended, nobody can tell how much room a merging vehicle would find."""
    if not (one.is_open_ended or other.is_open_ended):
        return True
    return all(each.kind is not OverlapKind.MERGE for each in one.overlaps(other.route, other.body))


def keep_clear(one: Passage, other: Passage) -> bool:
    """Whether one goes safely before the other wherever they meet, outside a shared entry lane."""
    forward = one.overlaps(other.route, other.body)
    backward = other.overlaps(one.route, one.body)
    return may_share_exit(one, other) and all(
        there.kind is OverlapKind.LANE or lag(one, other, there) <= 0 or lag(other, one, back) <= 0
        for there, back in zip(forward, backward, strict=True)
    )


class Limits:
    """What a vehicle must stay behind, by sample from `first_sample`; free after the last."""

    def __init__(self, first_sample: int) -> None:
        self._first_sample = first_sample
        self._ceiling: Floats = np.empty(0)
        self._reach_limit: Floats = np.empty(0)

    def yield_to(self, first: Passage, overlap: Overlap, margin: float) -> None:
        index = np.arange(self._first_sample - (first.first_sample + 1), len(first.positions))
        index = np.maximum(index, 0)
        ceiling, reach_limit = first.limits(overlap)
        self._ceiling = _lower(self._ceiling, ceiling[index] - margin)
        if reach_limit is not None:
            self._reach_limit = _lower(self._reach_limit, reach_limit[index] - margin)

    def hold(self, position: float, until_sample: int) -> None:
        count = max(until_sample + 1 - self._first_sample, 0)
        self._ceiling = _lower(self._ceiling, np.full(count, position))

    @property
    def ceiling(self) -> tuple[float, ...]:
        return tuple(self._ceiling.tolist())

    @property
    def reach_limit(self) -> tuple[float, ...]:
        return tuple(self._reach_limit.tolist())


def _lower(limits: Floats, others: Floats) -> Floats:
    short, long = sorted((limits, others[np.isfinite(others)]), key=len)
    return np.concatenate([np.minimum(short, long[: len(short)]), long[len(short) :]])
