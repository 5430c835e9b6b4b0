"""Where each vehicle's road lies in the plane, and what to draw of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Body, Interval, Route, Site

LANE_WIDTH = 3.2

_APPROACH = 250.0
_DEPARTURE = 100.0
_LEAST_PASSING_GAP = 0.05
_COMPASS = np.array([(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)])


class OnRoad(Protocol):
    """A scenario's vehicle, or a run's track."""

    @property
    def id(self) -> str: ...
    @property
    def zone(self) -> Interval | None: ...
    @property
    def route(self) -> str | None: ...
    @property
    def body(self) -> Body: ...


@dataclass(frozen=True)
class Road:
    id: str
    """That of the route, or of the vehicle whose own road it is."""
    points: Floats
    """The centre line, as rows of x and y."""
    width: float


@dataclass(frozen=True)
class Scenery:
    roads: tuple[Road, ...]
    stop_lines: tuple[Floats, ...]
    """The two ends of each."""
    zones: tuple[Floats, ...]
    """The corners of each polygon, without a repeat of the first."""


@dataclass(frozen=True)
class _Lane:
    path: Path
    width: float
    ground: Interval
    """The stretch that some of the body is on while the vehicle is in its zone."""


def paths_for(site: Site, vehicles: Sequence[OnRoad]) -> dict[str, Path]:
    """By vehicle id: the path of its route, or a straight road of its own.

    On their own roads, two bodies can only overlap while both vehicles are in their zones.
    """
    paths = {name: road.path for name, road in _own_roads(vehicles).items()}
    if site.routes:
        junction = junction_of(site)
        paths |= {each.id: junction.path(each.route) for each in vehicles if each.route is not None}
    return paths


def scenery(site: Site, vehicles: Sequence[OnRoad]) -> Scenery:
    """The roads, stop lines and zones of a site with these vehicles."""
    import shapely

    lanes = _own_roads(vehicles)
    stops = {name: lane.ground[0] for name, lane in lanes.items()}
    if site.routes:
        junction, body = junction_of(site), site.largest_body
        for route in site.routes:
            ground = _ground(junction.zone(route.id, body), body)
            lanes[route.id] = _Lane(junction.path(route.id), LANE_WIDTH, ground)
            stops[route.id] = 0.0
    roads, stop_lines, strips = [], {}, []
    for name, lane in lanes.items():
        roads.append(Road(name, lane.path.stretch(lane.path.start, lane.path.end), lane.width))
        behind, stop = lane.path.point(np.array([stops[name] - 0.1, stops[name]]))
        half = _right_of(stop - behind) / np.hypot(*(stop - behind)) * lane.width / 2
        stop_lines[tuple(stop.round(1))] = np.array([stop - half, stop + half])
        line = shapely.LineString(lane.path.stretch(*lane.ground))
        strips.append(line.buffer(lane.width / 2, cap_style="flat"))
    # Growing and shrinking closes the slivers between neighbouring lanes.
    area = shapely.union_all(strips).buffer(1.0, join_style="mitre").buffer(-1, join_style="mitre")
    parts = [part for part in shapely.get_parts(area.simplify(0.02)) if not part.is_empty]
    zones = tuple(np.array(part.exterior.coords)[:-1] for part in parts)
    return Scenery(tuple(roads), tuple(stop_lines.values()), zones)


def _own_roads(vehicles: Sequence[OnRoad]) -> dict[str, _Lane]:
    """Straight roads, each with the middle of its zone abreast of the origin."""
    users = [(each, each.zone) for each in vehicles if each.route is None and each.zone is not None]
    if not users:
        return {}
    grounds = [_ground(zone, user.body) for user, zone in users]
    widest = max(user.body.width for user, _ in users)
    shortest = min(zone[1] - zone[0] - user.body.length for user, zone in users)
    width = max(LANE_WIDTH, widest + 0.5)
    # A crossing works if every road that crosses a vehicle's own does so within its zone.
    count = len(users)
    if count <= 2 and widest <= shortest:
        width = min(width, shortest)
        directions, offsets = _COMPASS[:count], np.zeros(count)
    elif count <= 4 and widest + _LEAST_PASSING_GAP <= shortest / 2:
        width = min(width, shortest / 2)
        directions, offsets = _COMPASS[:count], np.full(count, width / 2)
    else:
        directions, offsets = _COMPASS[[0] * count], (np.arange(count) - (count - 1) / 2) * width
    roads = {}
    for (user, zone), ground, ahead, offset in zip(
        users, grounds, directions, offsets, strict=True
    ):
        first, last = zone[0] - _APPROACH, zone[1] + _DEPARTURE
        ends = np.outer(np.array([first, last]) - sum(ground) / 2, ahead)
        points = tuple((x, y) for x, y in (ends + offset * _right_of(ahead)).tolist())
        roads[user.id] = _Lane(Path(Route(user.id, points, -first)), width, ground)
    return roads


def _ground(zone: Interval, body: Body) -> Interval:
    # A zone no longer than the body covers no ground, but is still drawn.
    return zone[0], max(zone[1] - body.length, zone[0] + 0.5)


def _right_of(direction: Floats) -> Floats:
    return np.array([direction[1], -direction[0]])
