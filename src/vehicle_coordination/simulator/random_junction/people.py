"""Draws the people of a site: crosswalks, cycle lanes, signal times, and who comes when."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from vehicle_coordination.road.contacts import Movement
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import BICYCLE, COORDINATOR, Route, Signals, Site
from vehicle_coordination.simulator.people.pedestrian import PAVEMENT
from vehicle_coordination.simulator.random_junction.draws import Draws
from vehicle_coordination.simulator.random_junction.roads import Document

_KERB = 0.3
"""Metres from the ground that vehicles sweep."""
_LONGEST_CROSSWALK = 25.0
_MOST_CROSSWALKS, _MOST_CYCLISTS, _MOST_PEDESTRIANS = 3, 3, 5


def has_people(draws: Draws) -> bool:
    return draws.chance("people", 1 / 3)


def on_either_side(draws: Draws, routes: list[Document]) -> list[Document]:
    """The routes, which keep right, or their mirror image."""
    if not _keeps_left(draws):
        return routes
    return [each | {"points": [[x, 0.0 - y] for x, y in each["points"]]} for each in routes]


def draw_people(draws: Draws, document: Document, site: Site) -> Document:
    """The keys that change. People are timed to reach the junction with the vehicles."""
    signals = _signals(draws)
    most_red = signals.get("red_running", Signals().red_running)
    site = replace(site, signals=Signals())
    site = replace(site, cycle_routes=tuple(_cycle_routes(draws, site)))
    crosswalks = list(_crosswalks(draws, site))
    types, lines = document["vehicle_types"], {each.id: each.stop_line for each in site.routes}
    times = [
        each["depart"] + lines[each["route"]] / types[each["type"]]["desired_speed"]
        for each in document["traffic"]["arrivals"]
    ]

    def timed(name: str, speed: float, distance: float) -> Document:
        time = draws.choice(f"{name}.with", times) + draws.between(f"{name}.time", -15.0, 15.0)
        depart = round(max(time - distance / speed, 0.0), 2)
        return {"id": name, "desired_speed": speed, "depart": depart}

    cyclists, pedestrians = [], []
    for name in (f"cyclist{number}" for number in range(_MOST_CYCLISTS)):
        if draws.chance(name, 0.6 if site.cycle_routes else 0.25):
            has_lane = site.cycle_routes and draws.chance(f"{name}.own lane", 0.8)
            route = draws.choice(f"{name}.route", site.cycle_routes if has_lane else site.routes)
            speed = draws.between(f"{name}.speed", 8.0, 2.5)
            own = {"route": route.id, "red_running": draws.up_to(f"{name}.red", most_red)}
            cyclists.append(timed(name, speed, route.stop_line) | own)
    for name in (f"walker{number}" for number in range(_MOST_PEDESTRIANS)):
        if crosswalks and draws.chance(name, 0.6):
            own = {
                "crosswalk": draws.choice(f"{name}.crosswalk", crosswalks)["id"],
                "backwards": draws.chance(f"{name}.backwards", 0.5),
            }
            pedestrians.append(timed(name, draws.scale(f"{name}.speed", 2.5, 0.2), PAVEMENT) | own)
    return {
        "signals": signals or True,
        "automated_share": round(1.0 - draws.up_to("human share", 1.0), 3),
        "crosswalks": crosswalks,
        "cycle_routes": [
            {"id": each.id, "stop_line": each.stop_line, "points": list(map(list, each.points))}
            for each in site.cycle_routes
        ],
        "vehicle_types": {
            name: keys | {"red_running": draws.up_to(f"{name}.red", most_red)}
            for name, keys in types.items()
        },
        "traffic": document["traffic"] | {"cyclists": cyclists, "pedestrians": pedestrians},
    }


def draw_roadside_faults(draws: Draws, last_departure: float) -> list[Document]:
    return [
        {
            "kind": kind,
            "target": COORDINATOR,
            "time": draws.between(f"{kind}.at", 0.0, last_departure + 40.0),
            "duration": draws.scale(f"{kind}.for", 0.5, longest),
        }
        for kind, longest in (("sensor_outage", 120.0), ("crash", 30.0))
        if draws.chance(kind, 0.3)
    ]


def _keeps_left(draws: Draws) -> bool:
    return has_people(draws) and draws.chance("keeps left", 0.4)


def _signals(draws: Draws) -> Document:
    ranges = {
        "least_green": (10.0, 2.0),
        "red_amber": (2.0, 0.0),
        "amber": (5.0, 3.0),
        "longest_red": (60.0, 120.0),
        "red_running": (0.0, 3.0),
        "walking_speed": (0.8, 1.5),
    }
    return {
        key: draws.between(f"signals.{key}", *ends)
        for key, ends in ranges.items()
        if draws.chance(f"own signals.{key}", 0.3)
    }


def _cycle_routes(draws: Draws, site: Site) -> Iterator[Route]:
    """At most one, on the kerb's side of a route, if that is clear of all lanes before its line."""
    import shapely

    if not draws.chance("cycle lane", 0.6):
        return
    beside = draws.choice("cycle lane.beside", site.routes)
    apart = 0.5 * (site.largest_body.width + BICYCLE.width) + draws.between(
        "cycle lane.gap", 2, 0.4
    )
    line = shapely.LineString(beside.points)
    lane = line.offset_curve(apart if _keeps_left(draws) else -apart, join_style="mitre")
    if not isinstance(lane, shapely.LineString):
        return
    stop_line = round(lane.project(line.interpolate(beside.stop_line)), 2)
    route = Route("cycle", tuple((round(x, 2), round(y, 2)) for x, y in lane.coords), stop_line)
    contacts = junction_of(replace(site, cycle_routes=(route,))).contacts
    if all(
        min(contact.spans)[0] > 0.0 and not contact.to_the_end
        for other, body in product(site.routes, contacts.extremes)
        for contact in contacts.between(Movement(route.id, BICYCLE), Movement(other.id, body))
    ):
        yield route


def _crosswalks(draws: Draws, site: Site) -> Iterator[Document]:
    """Each lies across a route just past its line or its zone, and reaches to clear pavement."""
    junction, middles = junction_of(site), list[complex]()
    ground, positions = _ground(site)
    for name in (f"crosswalk{number}" for number in range(_MOST_CROSSWALKS)):
        if not draws.chance(name, 0.6):
            continue
        route, body = draws.choice(f"{name}.route", site.routes).id, junction.contacts.extremes[1]
        width = draws.between(f"{name}.width", 4.0, 2.0)
        at = 0.5 * width + draws.between(f"{name}.at", 1.0, 3.0)
        if draws.chance(f"{name}.in the exit", 0.5):
            at += junction.zone(route, body)[1] - body.length
        x, y, cos, sin = junction.path(route).pose_at(at + 0.5 * body.length, body.length)
        middle, along = complex(x, y), complex(cos, sin)
        seen = (ground - middle) / along
        is_near = np.abs(seen.real) < 0.5 * width + _KERB
        across = np.sort(np.append(seen.imag[is_near], 0.0))
        roads = np.split(across, np.flatnonzero(np.diff(across) > 2.0 * PAVEMENT) + 1)
        first, last = next((r[0] - _KERB, r[-1] + _KERB) for r in roads if r[-1] >= 0.0)
        crossed = positions[is_near & (seen.imag > first) & (seen.imag < last)]
        has_room = at + width + body.length < junction.path(route).end
        is_apart = all(abs(middle - each) > 2.0 * width for each in middles)
        if has_room and is_apart and last - first < _LONGEST_CROSSWALK and (crossed > 0.0).all():
            ends = (middle + 1j * along * each for each in (first, last))
            points = [[round(float(end.real), 2), round(float(end.imag), 2)] for end in ends]
            middles.append(middle)
            yield {"id": name, "width": width, "points": points}


def _ground(site: Site) -> tuple[np.ndarray, np.ndarray]:
    """Points on the sides of bodies all along their ways, each with the position of the front."""
    junction, points, fronts = junction_of(site), [], []
    ways = [*product(junction.paths.values(), junction.contacts.extremes)]
    for path, body in (*ways, *junction.other_ways.values()):
        positions = np.arange(path.start, path.end + 1.0, 0.25)
        x, y, heading = (each[:, None] for each in path.pose(positions, body.length))
        side = body.length * np.linspace(-0.5, 0.5, math.ceil(body.length) + 1)
        outline = np.append(side + 0.5j * body.width, side - 0.5j * body.width)
        points.append((x + 1j * y + np.exp(1j * heading) * outline).ravel())
        fronts.append(np.repeat(positions, len(outline)))
    return np.concatenate(points), np.concatenate(fronts)
