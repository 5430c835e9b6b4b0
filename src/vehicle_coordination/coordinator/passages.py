"""Timed trajectories on routes, and when two of them keep clear of each other.

All passages share one grid of samples, so times here are whole numbers of periods.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import STANDING_GAP
from vehicle_coordination.road.junction import Junction, Overlap, OverlapKind, junction_of
from vehicle_coordination.scenario.model import Body, Interval, Site

_FOLLOWING_GAP = 4.0
"""The least metres planned to a leader, margins included, so that no sensor need step in."""
_RUN_OUT = 30.0
"""Metres after the zone from which following is left to the forward sensor."""
_TOLERANCE = 0.02
"""Positions travel as 32-bit floats and solve soft constraints, so they are only this exact."""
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
    """position + headway * speed is beyond the point at which it can stop."""
    _limits: dict[Overlap, tuple[Floats, Floats | None]] = field(default_factory=dict, repr=False)

    @cached_property
    def _junction(self) -> Junction:
        return junction_of(self.site)

    @cached_property
    def speeds(self) -> Floats:
        return np.gradient(self.positions, self.site.sampling_time)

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


def lag(first: Passage, second: Passage, overlap: Overlap) -> int:
    """By how many samples `second` must be put off to come safely after `first`."""
    ceiling, reach_limit = first.limits(overlap)
    count = int(np.searchsorted(second.positions, second.zone[1] + _RUN_OUT)) + 1
    front = second.positions[:count] + (second.margin - _TOLERANCE)
    needed = np.searchsorted(ceiling, front)
    if reach_limit is not None:
        # Speeds are differences of positions, and a tolerance in them grows with the headway.
        reach = front + second.headway * (second.speeds[:count] - 0.1)
        needed = np.maximum(needed, np.searchsorted(reach_limit, reach))
    bound = np.flatnonzero(needed)
    if not len(bound):
        return NEVER
    # One sample more, so that the order also holds between samples.
    return int((needed[bound] - bound).max()) + 1 + first.first_sample - second.first_sample


def keep_clear(one: Passage, other: Passage) -> bool:
    """Whether one goes safely before the other wherever they meet, outside a shared entry lane."""
    forward = one.overlaps(other.route, other.body)
    backward = other.overlaps(one.route, one.body)
    return all(
        there.kind is OverlapKind.LANE or lag(one, other, there) <= 0 or lag(other, one, back) <= 0
        for there, back in zip(forward, backward, strict=True)
    )


class Limits:
    """What a vehicle must stay behind, by sample of its horizon."""

    def __init__(self, first_sample: int, horizon: int) -> None:
        self._samples = first_sample + np.arange(horizon + 1)
        self._ceiling = np.full(horizon + 1, np.inf)
        self._reach_limit = np.full(horizon + 1, np.inf)

    def yield_to(self, first: Passage, overlap: Overlap, margin: float) -> None:
        index = np.maximum(self._samples - (first.first_sample + 1), 0)
        index = index[index < len(first.positions)]
        for own, limit in zip(
            (self._ceiling, self._reach_limit), first.limits(overlap), strict=True
        ):
            if limit is not None:
                np.minimum(own[: len(index)], limit[index] - margin, out=own[: len(index)])

    def hold(self, position: float, until_sample: int) -> None:
        held = self._samples <= until_sample
        self._ceiling[held] = np.minimum(self._ceiling[held], position)

    @property
    def ceiling(self) -> tuple[float, ...]:
        return _finite_part(self._ceiling)

    @property
    def reach_limit(self) -> tuple[float, ...]:
        return _finite_part(self._reach_limit)


def _finite_part(limits: Floats) -> tuple[float, ...]:
    return tuple(limits[np.isfinite(limits)].tolist())
