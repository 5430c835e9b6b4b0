"""Turns one junction of a SUMO network, and the traffic through it, into a scenario file."""

import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from vehicle_coordination.maps.sumo.demand import Trip, links, read_trips
from vehicle_coordination.maps.sumo.files import Network, read_network, roads_at
from vehicle_coordination.maps.sumo.routes import Way, build_ways
from vehicle_coordination.maps.sumo.vehicle_types import MOTOR_CLASSES, VehicleType, default_type
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.loading import FORMAT
from vehicle_coordination.scenario.model import Body, Route, Safety, ScenarioError, Site

_HORIZON = 300
_DEFAULT_DURATION = 120
_DEFAULT_RATE = 150 / 3600  # On each approach.
_DEFAULT_SHARES = {
    default_type("car", "passenger"): 1.0,
    default_type("bus", "bus"): 0.2,
    default_type("delivery", "delivery"): 0.2,
}
_HARDEST_BRAKING = Safety().leader_braking
_FAR_BACK = 10.0

Entry = dict[str, Any]


def import_sumo(net: Path, junction: str, routes: Path | None, out: Path) -> list[str]:
    """Write the scenario to `out`, and return notes on what was left out, changed or assumed.

    Without `routes`, a light demand is made up. Raises ScenarioError, and then writes nothing.
    """
    network = read_network(net)
    node = network.node(junction)
    for source in filter(None, (net, routes)):
        if out.exists() and source.exists() and out.samefile(source):
            raise ScenarioError(f"{out}: is an input of this import; write to another file")
    notes = _notes_on_junction(node)
    if routes is None:
        demand = _default_demand(network, node, notes)
        used, types = list(demand), list(dict.fromkeys(kind for kind, _ in demand.values()))
    else:
        trips = read_trips(routes, network, node, notes)
        used = list(dict.fromkeys(link for trip in trips for link in trip.connections))
        types = list(dict.fromkeys(trip.type for trip in trips))
    used.sort(key=lambda link: (link.getFromLane().getID(), link.getToLane().getID()))
    body = Body(max(kind.body.length for kind in types), max(kind.body.width for kind in types))
    ways = build_ways(network, used, _classes(types), body, notes)

    top_speed = max(_top_speed(way.route) for way in ways.values())
    if routes is None:
        duration, key = _DEFAULT_DURATION, "flows"
        traffic = [_flow(ways[link].route, *demand[link], top_speed) for link in used]
    else:
        duration, key = math.floor(trips[-1].depart) + 1, "arrivals"
        traffic = _arrivals(trips, ways, top_speed, notes)
    driven = {entry["route"] for entry in traffic}
    site = Site(
        routes=tuple(way.route for way in ways.values() if way.route.id in driven),
        largest_body=body,
    )
    notes += _notes_on_site(site, network, node)
    notes += [
        f"Type {kind.name!r} brakes at {_HARDEST_BRAKING:g} m/s^2 at most, not {kind.braking:g}: "
        "every gap would have to allow for that."
        for kind in types
        if kind.braking > _HARDEST_BRAKING
    ]

    source_note = f"Junction {junction!r} of the SUMO network {net.name!r}, whose centre is (0, 0)."
    lines = [f"# {' '.join(note.split())}" for note in (source_note, *notes)]
    lines += [f"format: {FORMAT}", f"horizon: {_HORIZON}", f"duration: {duration}"]
    lines += ["", "vehicle_types:"]
    lines += [f"  {_inline({kind.name: _type(kind, top_speed)})[1:-1]}" for kind in types]
    lines += ["", "routes:", *(line for route in site.routes for line in _route_lines(route))]
    lines += ["", "traffic:", f"  {key}:", *(f"    - {_inline(entry)}" for entry in traffic)]
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise ScenarioError(f"{out}: cannot be written: {error.strerror}") from None
    return notes


def _classes(types: Iterable[VehicleType]) -> set[str]:
    # Lanes do not list the class that may go everywhere.
    return {kind.vehicle_class.replace("ignoring", "passenger") for kind in types}


def _motor_links(node: Any, vehicle_class: str) -> list[Any]:
    edges = roads_at(node)
    return [
        link
        for incoming in edges
        if incoming.getToNode() is node
        for outgoing in edges
        for link in links(incoming, outgoing, vehicle_class)
    ]


def _notes_on_junction(node: Any) -> list[str]:
    lanes = [lane for edge in roads_at(node) for lane in edge.getLanes()]
    closed = sum(not lane.getPermissions() & MOTOR_CLASSES.keys() for lane in lanes)
    notes = ["Left out pedestrians, bicycles, signals and rules of priority."]
    if closed:
        notes.append(f"Left out lanes that are closed to motor vehicles: {closed}.")
    return notes


def _default_demand(
    network: Network, node: Any, notes: list[str]
) -> dict[Any, tuple[VehicleType, float]]:
    """The type and rate on each link: cars, or what else may drive where cars may not."""
    kinds: dict[Any, VehicleType] = {}
    for kind in _DEFAULT_SHARES:
        for link in _motor_links(node, kind.vehicle_class):
            kinds.setdefault(link, kind)
    if not kinds:
        raise ScenarioError(
            f"{network.path}: junction {node.getID()!r}: no lane for cars, buses or vans "
            "leads through it"
        )
    onward = {link: kind for link, kind in kinds.items() if link.getDirection() not in ("t", "T")}
    kinds = onward or kinds
    notes.append(
        f"No route file: assumed up to {_DEFAULT_RATE * 3600:.0f} vehicles an hour on each "
        f"approach for {_DEFAULT_DURATION} s."
    )
    siblings = Counter(link.getFrom() for link in kinds)
    rate = _DEFAULT_RATE / max(_DEFAULT_SHARES[kind] for kind in kinds.values())
    return {
        link: (kind, rate * _DEFAULT_SHARES[kind] / siblings[link.getFrom()])
        for link, kind in kinds.items()
    }


def _flow(route: Route, kind: VehicleType, rate: float, top_speed: float) -> Entry:
    entry = {"route": route.id, "type": kind.name, "rate": round(rate, 5)}
    if (limit := route.speed_limits[0][1]) < min(top_speed, kind.top_speed):
        entry["speed"] = limit
    return entry


def _arrivals(
    trips: list[Trip], ways: dict[Any, Way], top_speed: float, notes: list[str]
) -> list[Entry]:
    """Each trip keeps the lane that it starts in if it can, or else takes the emptiest."""
    last_entry: dict[tuple[float, float], float] = {}
    uses: Counter[str] = Counter()
    arrivals, slowed = [], 0
    for trip in trips:
        serving = [ways[link] for link in trip.connections]
        own = [way for way in serving if trip.depart_lane in way.approach_lanes]
        route = min(
            (way.route for way in own or serving),
            key=lambda route: (last_entry.get(route.points[0], -math.inf), uses[route.id]),
        )
        last_entry[route.points[0]] = trip.depart
        uses[route.id] += 1
        usual = min(top_speed, trip.type.top_speed)
        desired = usual
        if trip.speed_factor < 1:
            desired = min(usual, round(_top_speed(route) * trip.speed_factor, 2))
        speed = min(trip.speed, desired, route.speed_limits[0][1])
        slowed += trip.speed_factor > 1 or speed < trip.speed < math.inf
        entry = {"id": trip.id, "depart": round(trip.depart, 3), "route": route.id}
        entry |= {"type": trip.type.name, "speed": speed}
        arrivals.append(entry if desired == usual else entry | {"desired_speed": desired})
    notes.append("Every trip enters at the start of its route, at its own time of departure.")
    if slowed:
        notes.append(f"Held to the speed limit, which they exceed in SUMO: {slowed:,} trips.")
    return arrivals


def _notes_on_site(site: Site, network: Network, node: Any) -> list[str]:
    try:
        junction = junction_of(site)
    except ScenarioError as error:
        raise ScenarioError(f"{network.path}: junction {node.getID()!r}: {error}") from None
    notes = []
    every = {
        link for name in MOTOR_CLASSES.keys() - {"ignoring"} for link in _motor_links(node, name)
    }
    if idle := len(every) - len(site.routes):
        notes.append(f"Left out links through the junction that get no traffic: {idle}.")
    for route in site.routes:
        if (entry := junction.zone(route.id, site.largest_body)[0]) < -_FAR_BACK:
            notes.append(
                f"Vehicles on {route.id!r} wait {-entry:.0f} m before the stop line, "
                "because others come close to it there."
            )
    return notes


def _top_speed(route: Route) -> float:
    return max(limit for _, limit in route.speed_limits)


def _type(kind: VehicleType, top_speed: float) -> Entry:
    return {
        "length": kind.body.length,
        "width": kind.body.width,
        "acceleration_limits": [-min(kind.braking, _HARDEST_BRAKING), kind.acceleration],
        "desired_speed": min(top_speed, kind.top_speed),
    }


def _route_lines(route: Route) -> list[str]:
    return [
        f"  - {_inline({'id': route.id})[1:-1]}",
        f"    stop_line: {route.stop_line}",
        f"    speed_limits: {_inline(route.speed_limits)}",
        f"    points: {_inline(route.points)}",
    ]


def _inline(value: Any) -> str:
    text = yaml.safe_dump(
        value, default_flow_style=True, width=math.inf, sort_keys=False, allow_unicode=True
    )
    return text.strip()
