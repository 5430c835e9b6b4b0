"""Vehicles that cannot be given a slot: they stand in the zone already, or have no room beyond it.

Their programs count them as stranded, and the coordinator lets such a vehicle drive out alone. Two
would wait for each other, so they are taken over in turn.
"""

import math
from collections.abc import Iterator, Mapping

from vehicle_coordination.cosimulation.junction import CoordinatedJunction
from vehicle_coordination.cosimulation.sight import place_of_contact
from vehicle_coordination.cosimulation.traffic import SumoVehicle, Traffic
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.vehicle.setup import VehicleSetup

AT_THE_EDGE = 0.05
"""Metres short of the zone. A program that stands there cannot tell that it is outside."""

_ROOM_BEYOND = 2.5
_FREE_BEYOND = 10.0


def fits(vehicle: SumoVehicle, setup: VehicleSetup) -> bool:
    """Whether it can be clear of the zone before it may have to stop again."""
    spare = setup.margin + 2.0 * setup.site.safety.sensor_error + _ROOM_BEYOND
    return _next_stop(vehicle) >= setup.zone[1] + spare


def may_drive_out(
    vehicle: SumoVehicle,
    setup: VehicleSetup,
    traffic: Traffic,
    junctions: Mapping[str, CoordinatedJunction],
) -> bool:
    assert vehicle.crossing is not None
    junction, line = junctions[vehicle.crossing.junction], vehicle.crossing.line
    if vehicle.speed >= STANDING or vehicle.to_come < setup.zone[0] - 3.0 * AT_THE_EDGE:
        return False
    # One that will block this junction until the next lets it in must not meet its like.
    later = [] if fits(vehicle, setup) else map(traffic.network.end_of, vehicle.edges[:-1])
    busy = (junctions[name].driving_out for name in {junction.id, *later} if name in junctions)
    if any(each not in (None, vehicle) for each in busy):
        return False
    if any(_awaited(vehicle, setup, junction)):
        return False
    end = line + min(_next_stop(vehicle), setup.zone[1] + _FREE_BEYOND)
    occupants = traffic.occupants(junction.id)
    return not any(
        vehicle.odometer < start + each.front < end + each.length
        for lane, start in vehicle.lanes
        for each in occupants.get(lane, ())
        if each.vehicle is not vehicle
    )


def _awaited(
    vehicle: SumoVehicle, setup: VehicleSetup, junction: CoordinatedJunction
) -> Iterator[bool]:
    """Members ahead in its lane, those who will pass by it anyway, and others that it would hit."""
    own, layout, position = setup.vehicle, junction.layout, vehicle.to_come
    for member in junction.members.values():
        theirs = member.car.vehicle
        overlaps = layout.overlaps(theirs.route or "", theirs.body, own.route or "", own.body)
        in_line = any(each.kind is OverlapKind.LANE for each in overlaps)
        yield in_line and position < member.position and not member.is_through
        yield (
            member.is_committed
            and member.position
            < place_of_contact(layout, own, position, theirs) + theirs.body.length
            < math.inf
        )
    for other, (theirs, there) in junction.intruders.items():
        is_rival = other is not vehicle and other.crossing and other.crossing.link
        if is_rival and place_of_contact(layout, theirs, there, own) < math.inf:
            # If each is in the other's way, one must go all the same.
            yield there > position or place_of_contact(layout, own, position, theirs) == math.inf


def _next_stop(vehicle: SumoVehicle) -> float:
    assert vehicle.crossing and vehicle.crossing.link
    line = vehicle.crossing.line
    return vehicle.line_after(line + vehicle.crossing.link.length) - line
