"""Vehicles drive the site's routes, and meet only at the places where those overlap."""

import math
from collections.abc import Iterable, Sequence

from vehicle_coordination.coordinator.conflict_model import (
    ConflictModel,
    Scheduling,
)
from vehicle_coordination.coordinator.planning import Negotiation, Proposal, Request
from vehicle_coordination.coordinator.reservation import ANYWHERE, Movement, Place, Reservation
from vehicle_coordination.coordinator.routes.clearance import keep_clear
from vehicle_coordination.coordinator.routes.effort import effort_at
from vehicle_coordination.coordinator.routes.people import within_reach
from vehicle_coordination.coordinator.routes.planner import plan_on_routes
from vehicle_coordination.numerics import spline
from vehicle_coordination.road.contacts import intersect
from vehicle_coordination.road.junction import UncoveredConflictError, junction_of
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import Interval, Policy, Site

_LONGEST_POSTPONEMENT = 15.0
"""Seconds behind its first slot at which a vehicle is left alone, so that nobody waits for ever.
It is about what a driver loses at a light that has just turned red.
"""
_REBOOKING_TIME = 0.5
"""Seconds from a plan's start for which a vehicle must still be able to stop, to be revised: a
recall, its acknowledgement and the new grant, with one of them lost.
"""


class Routes(ConflictModel):
    def __init__(self, site: Site, policy: Policy) -> None:
        self.routes = {route.id for route in site.routes}
        self._site = site
        self._policy = policy
        self._junction = junction_of(site)
        self._signals = signal_layout(site) if site.signals else None

    def scheduling(self, round_seconds: float) -> Scheduling:
        return effort_at(round_seconds).scheduling

    def plan(self, request: Request) -> Negotiation[Proposal]:
        return plan_on_routes(self._site, self._policy, request)

    def warm_up(self) -> None:
        spline.kernels()

    def meet(
        self, one: Movement, other: Movement, passed: float = -math.inf, within: Interval = ANYWHERE
    ) -> bool:
        # Twice the bound, since an estimate may be between two readings of a shifted fix.
        error = 2.0 * self._site.safety.position_bound
        own, theirs = passed - error, (within[0] - error, within[1] + error)
        # Once it has left the zone in which a merge begins, its sensor and the other's take over.
        left = [exit_ for _, exit_ in self._junction.zones(*one) if exit_ < own] if own > 0 else []
        return any(
            each.kind is not OverlapKind.LANE
            and not (left and each.first_span[0] < left[-1])
            and (
                each.to_the_end
                or (own < each.first_span[1] and intersect(theirs, each.second_span))
            )
            for each in self._junction.overlaps(*one, *other)
        )

    def clash(self, one: Reservation, other: Reservation) -> bool:
        if other.is_peoples:
            assert self._signals is not None
            return within_reach(self._site, self._signals, one, other)
        if one.passage and other.passage:
            return not keep_clear(one.passage, other.passage)
        if other.passage:
            one, other = other, one
        return one.overlaps_in_time(other) and self.meet(
            one.movement, other.movement, one.stretch[0], other.stretch
        )

    def free_from(self, fixed_slots: Iterable[Interval]) -> float:
        return -math.inf

    def is_revisable(self, held: Reservation, first_granted: float, start: float) -> bool:
        if (passage := held.passage) is None:
            return not held.is_on_green
        return not (
            passage.slot[0] > first_granted + _LONGEST_POSTPONEMENT
            or passage.is_open_ended
            or passage.commits_at < start + _REBOOKING_TIME
        )

    def earliest_next_start(self, start: float) -> float:
        # A follower is planned against its leader's passage, which must have begun by then.
        return start

    def uncovered_conflict(self, movement: Movement, others: Iterable[Movement]) -> str:
        try:
            for other in others:
                self._junction.overlaps(*movement, *other)
        except UncoveredConflictError as error:
            return str(error)
        return ""

    def distance_to_go(self, place: Place) -> float:
        return self._junction.path(place.movement.route).datum - place.position

    def is_ahead(self, leader: Place, follower: Place) -> bool:
        is_further = self.distance_to_go(leader) < self.distance_to_go(follower)
        if not is_further and leader.position <= 0.0:
            return False
        for each in self._junction.overlaps(*leader.movement, *follower.movement):
            if each.kind is OverlapKind.LANE:
                if is_further and each.limit_at(leader.position) < math.inf:
                    return True
            elif each.kind is OverlapKind.MERGE and _holds_up(each, leader, follower):
                return True
        return False

    def stands_in_way(self, standing: Place, other: Place) -> bool:
        overlaps = self._junction.overlaps(*standing.movement, *other.movement)
        # Of two in one lane, or in two that are too narrow, only the further can be in the way.
        is_further = self.distance_to_go(standing) < self.distance_to_go(other)
        return any(
            _holds_up(each, standing, other) and (is_further or each.kind is not OverlapKind.LANE)
            for each in overlaps
        )

    def share_exit(self, one: Movement, other: Movement) -> bool:
        overlaps = self._junction.overlaps(*one, *other)
        return any(each.kind is OverlapKind.MERGE and each.to_the_end for each in overlaps)

    def has_entered(self, place: Place) -> bool:
        return place.position > self._junction.zone(*place.movement)[0]

    def shared_lanes(self, leader: Movement, follower: Movement) -> Sequence[Overlap]:
        return self._junction.shared_lanes(*leader, *follower)

    def proofs_of_departure(self, leader: Movement, follower: Reservation) -> Sequence[float]:
        if follower.passage is None:
            return ()
        zone_end = self._junction.zone(*leader)[1]
        error = max(follower.passage.margin, self._site.safety.position_bound)
        positions = [
            overlap.limit_at(zone_end) + error
            for overlap in self._junction.overlaps(*leader, *follower.movement)
            if overlap.kind is OverlapKind.LANE
        ]
        return [position for position in positions if position < math.inf]


def _holds_up(overlap: Overlap, first: Place, second: Place) -> bool:
    """The first is at this place, and the second has yet to get past it."""
    is_there = overlap.kind is OverlapKind.LANE or first.position >= overlap.first_span[0]
    limit = overlap.limit_at(first.position) + 0.5 * first.movement.body.length
    return is_there and second.position < limit < math.inf
