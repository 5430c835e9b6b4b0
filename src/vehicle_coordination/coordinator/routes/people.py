"""Whether a vehicle that keeps to its reservation could be touched by people who keep to theirs."""

import math
from contextlib import suppress

import numpy as np

from vehicle_coordination.coordinator.reservation import Movement, Reservation
from vehicle_coordination.protocol.motion import TIME
from vehicle_coordination.road.junction import UncoveredConflictError
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.road.streams import Rule
from vehicle_coordination.scenario.model import Site, UserKind


def within_reach(
    site: Site, layout: SignalLayout, vehicle: Reservation, people: Reservation
) -> bool:
    """No speed is assumed of people: once their reservation begins, they may be anywhere on it."""
    (route, body), (way, their_body) = vehicle.movement, people.movement
    # Those in its own lane are leaders, or have to follow it.
    if vehicle.has_left or layout.number_of[route] == layout.number_of[way]:
        return False
    if (meeting := layout.streams.meeting(route, body, way)) is None:
        return False
    (first, last), (their_first, their_last) = meeting
    error, clear = 2.0 * site.safety.position_bound, last + body.length
    if (
        people.stretch[1] <= their_first
        or people.stretch[0] - their_body.length > their_last
        or not first - error < vehicle.stretch[1]
        or vehicle.stretch[0] - error > clear
        or _follows(layout, people, vehicle.movement, vehicle.stretch[0] - error)
    ):
        return False
    if vehicle.is_on_green:
        return not has_right_of_way(layout, route, way)
    if (passage := vehicle.passage) is None:
        return True
    left_at = np.interp(
        clear + passage.margin, passage.positions, passage.motion[TIME], right=math.inf
    )
    return bool(min(left_at, passage.slot[1]) + site.time_gap > people.occupancy[0])


def _follows(layout: SignalLayout, person: Reservation, own: Movement, position: float) -> bool:
    """Whether one person is behind a vehicle that has merged, and can meet it nowhere else.

    A vehicle that stood between two zones would otherwise wait for those who queue behind it.
    """
    junction, (way, their_body) = layout.streams.junction, person.movement
    merged_by = max((end for _, end in junction.zones(*own) if end < position), default=None)
    # A green has no body, and those who have entered by it may be anywhere.
    if merged_by is None or not their_body.length or way not in junction.paths:
        return False
    with suppress(UncoveredConflictError):
        return all(
            each.kind is not OverlapKind.CROSSING
            and each.first_span[0] < merged_by
            and person.stretch[0] < each.limit_at(position) + 0.5 * own.body.length
            for theirs in layout.streams.by_id[way].bodies
            for each in junction.overlaps(*own, way, theirs)
            if each.first_span[1] > position
        )
    return False


def has_right_of_way(layout: SignalLayout, route: str, way: str) -> bool:
    """On green. A vehicle never counts on it against those on a cycle route."""
    rule = layout.streams.rule(route, way)
    is_driven = layout.streams.by_id[way].kind is UserKind.DRIVER
    return rule is Rule.BESIDE or (rule is Rule.HAS_PRIORITY and is_driven)
