"""A pedestrian anywhere on a crosswalk ahead is in the vehicle's way. One at its kerb is not."""

from collections.abc import Callable, Sequence

from vehicle_coordination.road.contacts import Movement
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import WAITING_AREA, Crosswalk, Safety, Site
from vehicle_coordination.vehicle.setup import VehicleSetup

CrosswalkAhead = tuple[float, Crosswalk]
"""With the position at which the vehicle first touches it."""


def crosswalks_on(setup: VehicleSetup) -> list[CrosswalkAhead]:
    assert setup.vehicle.route is not None
    junction, own = junction_of(setup.site), Movement(setup.vehicle.route, setup.vehicle.body)
    return [
        (contact.spans[0][0], each)
        for each in (setup.site.crosswalks if setup.site.signals else ())
        for contact in junction.contacts.between(
            own, Movement(each.id, junction.other_ways[each.id][1])
        )
    ]


def occupied(
    crosswalks: Sequence[CrosswalkAhead],
    position: float,
    find_walkers: Callable[[], Sequence[complex]],
    safety: Safety,
) -> list[float]:
    """Their places. One who waits at the kerb must not count, whatever the errors."""
    ahead = [(place, each) for place, each in crosswalks if place > position]
    walkers, error = find_walkers() if ahead else (), safety.sensor_error + safety.position_bound
    return [
        place
        for place, each in ahead
        if any(behind < -error and beside < error for behind, beside in map(each.locate, walkers))
    ]


def waits_at_a_kerb(site: Site, walker: complex) -> bool:
    """A long body seems to sweep the kerb in a turn, and would wait for one who waits for it."""
    places = (each.locate(walker) for each in site.crosswalks) if site.signals else ()
    return any(
        -site.safety.sensor_error < behind < WAITING_AREA[0] and beside < WAITING_AREA[1]
        for behind, beside in places
    )
