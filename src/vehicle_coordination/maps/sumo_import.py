"""Turns one junction of a SUMO network, and the traffic through it, into a scenario file."""

import math
import tempfile
from collections import Counter
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.layout import Layout
from vehicle_coordination.maps.lanes.model import CYCLES_ONLY
from vehicle_coordination.maps.lanes.people import WaysForPeople
from vehicle_coordination.maps.lanes.ways import Way
from vehicle_coordination.maps.output import check_output, write_scenario
from vehicle_coordination.maps.scenario_text import (
    LIGHT_DURATION,
    LIGHT_RATE,
    Entry,
    light_demand,
    notes_on_zones,
    scenario_text,
    top_speed,
)
from vehicle_coordination.maps.sumo.class_speeds import ClassSpeeds
from vehicle_coordination.maps.sumo.demand import Demand, Trip
from vehicle_coordination.maps.sumo.files import read_network
from vehicle_coordination.maps.sumo.process import Progress
from vehicle_coordination.maps.sumo.programs import check_extra
from vehicle_coordination.maps.sumo.reader import SumoJunction
from vehicle_coordination.maps.sumo.vehicle_types import MOTOR_CLASSES, VehicleType
from vehicle_coordination.scenario.model import Body, Route, Safety, ScenarioError, Site

# The sizes and limits are SUMO's defaults for these classes.
_DEFAULT_SHARES = {
    VehicleType("car", "passenger", Body(5.0, 1.8), 2.6, 4.5, 55.56): 1.0,
    VehicleType("bus", "bus", Body(12.0, 2.5), 1.2, 4.0, 27.78): 0.2,
    VehicleType("delivery", "delivery", Body(6.5, 2.16), 2.6, 4.5, 55.56): 0.2,
}
_HARDEST_BRAKING = Safety().leader_braking
_TOO_SHARP = 0.6  # Gentler bends keep the lane's limit, as they do in SUMO.
_FELT_BEYOND = 4.0  # Metres beyond the ends of a turn at which its curvature still shows.


def import_sumo(
    source: Path,
    junction: str,
    routes: Sequence[Path],
    out: Path,
    progress: Progress = lambda *_: None,
) -> list[str]:
    """Write the scenario to `out`, and return notes on what was left out, changed or assumed.

    `source` is a network or a configuration. Without any vehicles, a light demand is made up.
    Raises ScenarioError, and then writes nothing.
    """
    check_extra("import-sumo")
    with tempfile.TemporaryDirectory() as folder:
        demand = Demand(source, routes, Path(folder).resolve())
        network = read_network(demand.network)
        subject = f"{network.path}: junction {junction!r}"
        site = SumoJunction(network, network.node(junction))
        check_output(out, [source, demand.network, *demand.files])
        if not site.junction.lanes:
            raise ScenarioError(f"{subject}: no lane for motor vehicles leads through it")
        layout = Layout(site.map, site.junction, subject)
        trips = demand.trips(network, site, layout.ways, progress) if demand.files else []
    notes = _notes_on_junction(site) + demand.notes
    if trips:
        used = list(dict.fromkeys(way for trip in trips for way in trip.ways))
        types = list(dict.fromkeys(trip.journey.type for trip in trips))
    else:
        rates = _default_demand(site, layout.ways, subject, notes)
        used, types = list(rates), list(dict.fromkeys(kind for kind, _ in rates.values()))
    used.sort(key=lambda way: (way.entry.id, way.exit.id))
    body = Body(max(kind.body.length for kind in types), max(kind.body.width for kind in types))
    people = WaysForPeople(site.with_people(), site.junction)
    courses = layout.courses(used, body, people.stated_crosswalks, in_full=True)
    notes += layout.notes(courses)
    trusted = network.limits_turns and not site.is_ring
    laid = {course.way: (course, _route(course, trusted)) for course in courses}

    fastest = max(top_speed(route) for _, route in laid.values())
    speeds = ClassSpeeds(network.path, notes)
    if trips:
        duration = math.floor(trips[-1].journey.depart) + 1
        traffic = "arrivals", _arrivals(trips, laid, fastest, speeds, notes)
    else:
        duration = LIGHT_DURATION
        traffic = "flows", [_flow(*laid[way], *rates[way], fastest, speeds) for way in laid]
    driven = {entry["route"] for entry in traffic[1]}
    kept = tuple(route for _, route in laid.values() if route.id in driven)
    if idle := len(layout.ways) - len(kept) - (len(used) - len(laid)):
        notes.append(f"Left out links through the junction that get no traffic: {idle}.")
    notes += notes_on_zones(imported := Site(routes=kept, largest_body=body), subject)
    imported = people.added_to(imported, courses)
    notes += people.notes
    notes += [
        f"Type {kind.name!r} brakes at {_HARDEST_BRAKING:g} m/s^2 at most, not {kind.braking:g}: "
        "every gap would have to allow for that."
        for kind in types
        if kind.braking > _HARDEST_BRAKING
    ]
    title = f"Junction {junction!r} of the SUMO network {network.path.name!r}, "
    text = scenario_text(
        [title + "whose centre is (0, 0).", *notes],
        {"duration": duration},
        {kind.name: _type(kind, fastest) for kind in types},
        imported,
        traffic,
    )
    return notes + write_scenario(out, text)


def _route(course: Course, limits_turns: bool) -> Route:
    """Bends inside the junction keep their limits if SUMO has fitted those to them."""
    inside = -_FELT_BEYOND, course.length - course.stop + _FELT_BEYOND
    is_fitted = limits_turns and course.way.inside[0].is_turn
    return course.route(_TOO_SHARP, inside if is_fitted else (0.0, 0.0))


def _notes_on_junction(site: SumoJunction) -> list[str]:
    lanes = [lane for edge in site.roads for lane in edge.getLanes()]
    notes = ["Left out pedestrians, bicycles, signals and rules of priority."]
    if closed := sum(not lane.getPermissions() & (MOTOR_CLASSES | CYCLES_ONLY) for lane in lanes):
        notes.append(f"Left out lanes that are closed to motor vehicles and bicycles: {closed}.")
    return notes


def _default_demand(
    site: SumoJunction, ways: Sequence[Way], subject: str, notes: list[str]
) -> dict[Way, tuple[VehicleType, float]]:
    """The type and rate on each way: cars, or what else may drive where cars may not."""
    kinds: dict[Way, VehicleType] = {}
    for kind, way in product(_DEFAULT_SHARES, ways):
        if kind.vehicle_class in way.classes:
            kinds.setdefault(way, kind)
    if not kinds:
        raise ScenarioError(f"{subject}: no lane for cars, buses or vans leads through it")
    kinds = {way: kind for way, kind in kinds.items() if not site.turns_round(way)} or kinds
    notes.append(f"No route file: {light_demand(LIGHT_RATE)}.")
    siblings = Counter(site.edge_of(way.entry) for way in kinds)
    rate = LIGHT_RATE / max(_DEFAULT_SHARES[kind] for kind in kinds.values())
    return {
        way: (kind, rate * _DEFAULT_SHARES[kind] / siblings[site.edge_of(way.entry)])
        for way, kind in kinds.items()
    }


def _flow(
    course: Course,
    route: Route,
    kind: VehicleType,
    rate: float,
    fastest: float,
    speeds: ClassSpeeds,
) -> Entry:
    entry = {"route": route.id, "type": kind.name, "rate": round(rate, 5)}
    usual, own = min(fastest, kind.top_speed), speeds.on(course, route, kind.vehicle_class)
    if (limit := min(route.speed_limits[0][1], own)) < usual:
        entry["speed"] = limit
    if own < math.inf:
        entry |= {"desired_speed": min(round(usual, 2), own), "max_speed": own}
    return entry


def _arrivals(
    trips: list[Trip],
    laid: dict[Way, tuple[Course, Route]],
    fastest: float,
    speeds: ClassSpeeds,
    notes: list[str],
) -> list[Entry]:
    """Each trip keeps the lane that it starts in if it can, or else takes the emptiest."""
    last_entry: dict[tuple[float, float], float] = {}
    uses: Counter[str] = Counter()
    arrivals, slowed = [], 0
    for trip, ways in trips:
        if not (serving := [laid[way] for way in ways if way in laid]):
            continue
        own = [(c, route) for c, route in serving if trip.lane in (e.id for e in c.used())]
        course, route = min(
            own or serving,
            key=lambda each: (last_entry.get(each[1].points[0], -math.inf), uses[each[1].id]),
        )
        limit = speeds.on(course, route, trip.type.vehicle_class)
        last_entry[route.points[0]] = trip.depart
        uses[route.id] += 1
        usual = round(min(fastest, trip.type.top_speed), 2)
        desired = min(usual, limit)
        if trip.speed_factor < 1:
            desired = min(desired, round(min(top_speed(route), limit) * trip.speed_factor, 2))
        speed = min(trip.speed, desired, route.speed_limits[0][1])
        slowed += trip.speed_factor > 1 or speed < trip.speed < math.inf
        entry = {"id": trip.id, "depart": round(trip.depart, 3), "route": route.id}
        entry |= {"type": trip.type.name, "speed": speed}
        if limit < math.inf:
            entry["max_speed"] = limit
        arrivals.append(entry if desired == usual else entry | {"desired_speed": desired})
    notes.append("Every trip enters at the start of its route, at its own time of departure.")
    if lost := len(trips) - len(arrivals):
        notes.append(f"Left out trips whose routes were left out: {lost:,}.")
    if slowed:
        notes.append(f"Held to the speed limit, which they exceed in SUMO: {slowed:,} trips.")
    return arrivals


def _type(kind: VehicleType, fastest: float) -> Entry:
    return {
        "length": kind.body.length,
        "width": kind.body.width,
        "acceleration_limits": [-min(kind.braking, _HARDEST_BRAKING), kind.acceleration],
        "desired_speed": round(min(fastest, kind.top_speed), 2),
    }
