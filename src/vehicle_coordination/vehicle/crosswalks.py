"""A pedestrian anywhere on a crosswalk ahead counts as standing in the vehicle's way there."""

from collections.abc import Sequence
from typing import NamedTuple

from vehicle_coordination.road.contacts import Movement
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import Safety
from vehicle_coordination.vehicle.scan import Scan
from vehicle_coordination.vehicle.setup import VehicleSetup


class CrosswalkAhead(NamedTuple):
    place: float
    """The position at which the vehicle first touches it."""
    kerb: complex
    direction: complex
    length: float
    half_width: float


def crosswalks_on(setup: VehicleSetup) -> list[CrosswalkAhead]:
    assert setup.vehicle.route is not None
    junction, own = junction_of(setup.site), Movement(setup.vehicle.route, setup.vehicle.body)
    found = []
    for each in setup.site.crosswalks if setup.site.signals else ():
        kerb, other = (complex(*point) for point in each.points)
        length, strip = abs(other - kerb), junction.other_ways[each.id][1]
        found += [
            CrosswalkAhead(
                contact.spans[0][0], kerb, (other - kerb) / length, length, each.width / 2
            )
            for contact in junction.contacts.between(own, Movement(each.id, strip))
        ]
    return found


def occupied(crosswalks: Sequence[CrosswalkAhead], scan: Scan, safety: Safety) -> list[float]:
    """Their places. One who waits at the kerb must not count, whatever the errors."""
    ahead = [each for each in crosswalks if each.place > scan.position]
    walkers, error = scan.walkers() if ahead else (), safety.sensor_error + safety.position_bound
    return [
        each.place
        for each in ahead
        if any(
            error < place.real < each.length - error and abs(place.imag) < each.half_width + error
            for place in ((walker - each.kerb) / each.direction for walker in walkers)
        )
    ]
