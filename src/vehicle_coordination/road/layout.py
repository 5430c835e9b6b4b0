"""Where each vehicle's road lies in the plane, and what to draw of it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.junction import Junction, junction_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import Body, Crosswalk, Interval, Route, Site, UserKind

LANE_WIDTH = 3.2

_CYCLE_LANE_WIDTH = 1.8
_STRIPE = 0.5
"""Metres: a crosswalk's stripes, and the gaps between them."""
_APPROACH = 250.0
_DEPARTURE = 100.0
_LEAST_PASSING_GAP = 0.05
_TURN_RADIUS = 7.0
_TURN_STEPS = 12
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
    is_endless: bool = False
    """It is a vehicle's own, and no route."""


@dataclass(frozen=True)
class Head:
    """A signal head, drawn across the way that it controls."""

    group: str
    point: Floats
    direction: Floats
    width: float


@dataclass(frozen=True)
class Scenery:
    roads: tuple[Road, ...]
    stop_lines: tuple[Floats, ...]
    """The two ends of each."""
    zones: tuple[Floats, ...]
    """The corners of each polygon, without a repeat of the first."""
    cycle_routes: tuple[Road, ...] = ()
    stripes: tuple[Floats, ...] = ()
    """Of the crosswalks: the corners of each."""
    heads: tuple[Head, ...] = ()


@dataclass(frozen=True)
class Lane:
    path: Path
    width: float
    grounds: tuple[Interval, ...]
    """For each zone, the stretch that some of the body is on while the vehicle is in it."""
    stop: float
    """The position of its stop line."""
    is_endless: bool = True


def paths_for(site: Site, vehicles: Sequence[OnRoad]) -> dict[str, Path]:
    """By vehicle id: the path of its route, or a road of its own.

    On their own roads, two bodies can only overlap while both vehicles are in their zones.
    """
    paths = {name: road.path for name, road in _own_roads(vehicles).items()}
    if site.routes:
        junction = junction_of(site)
        paths |= {each.id: junction.path(each.route) for each in vehicles if each.route is not None}
    return paths


def scenery(site: Site, vehicles: Sequence[OnRoad]) -> Scenery:
    """All that lies on the ground at a site with these vehicles."""
    routes = route_lanes(site, junction_of(site)) if site.routes else {}
    ground = scenery_of(_own_roads(vehicles) | routes)
    if site.signals is None:
        return ground
    return replace(
        ground,
        cycle_routes=tuple(
            Road(each.id, np.array(each.points), _CYCLE_LANE_WIDTH) for each in site.cycle_routes
        ),
        stripes=tuple(stripe for each in site.crosswalks for stripe in _stripes(each)),
        heads=tuple(_heads(site)),
    )


def _stripes(crosswalk: Crosswalk) -> Iterator[Floats]:
    first, last = np.array(crosswalk.points)
    length = math.dist(first, last)
    across = _right_of(last - first) / length * crosswalk.width / 2
    edges = np.linspace(first, last, 2 * round(length / (2 * _STRIPE)) + 2)
    for near, far in zip(edges[::2], edges[1::2], strict=True):
        yield np.array([near - across, near + across, far + across, far - across])


def _heads(site: Site) -> Iterator[Head]:
    crosswalks = {each.id: each for each in site.crosswalks}
    for group in signal_layout(site).groups:
        line, ahead = group.streams[0].line, group.streams[0].direction
        direction = np.array([ahead.real, ahead.imag])
        if group.kind is UserKind.PEDESTRIAN:
            crosswalk = crosswalks[group.id]
            for kerb, sign in zip(crosswalk.points, (1.0, -1.0), strict=True):
                yield Head(group.id, np.array(kerb), sign * direction, crosswalk.width)
        else:
            width = LANE_WIDTH if group.kind is UserKind.DRIVER else _CYCLE_LANE_WIDTH
            yield Head(group.id, np.array([line.real, line.imag]), direction, width)


def route_lanes(site: Site, junction: Junction) -> dict[str, Lane]:
    body, lanes = site.largest_body, {}
    for route in site.routes:
        grounds = tuple(ground_of(zone, body) for zone in junction.zones(route.id, body))
        lanes[route.id] = Lane(junction.path(route.id), LANE_WIDTH, grounds, 0.0, is_endless=False)
    return lanes


def roadside_position(site: Site) -> Floats:
    """Of the roadside sensor: as stated, or amid the zones."""
    assert site.roadside_sensor is not None
    if site.roadside_sensor.position:
        return np.array(site.roadside_sensor.position)
    junction, body = junction_of(site), site.largest_body
    lines = [path.stretch(*junction.zone(name, body)) for name, path in junction.paths.items()]
    points = np.vstack(lines)
    return 0.5 * (points.min(axis=0) + points.max(axis=0))


def straight_lane(vehicle: OnRoad, position: float, pose: tuple[float, float, float]) -> Lane:
    """A real vehicle's own road, from the x, y and heading of its centre at one position."""
    assert vehicle.zone is not None
    zone, ahead = vehicle.zone, np.array([math.cos(pose[2]), math.sin(pose[2])])
    first, last = zone[0] - _APPROACH, zone[1] + _DEPARTURE
    along = np.array([first, last]) - position + vehicle.body.length / 2
    path = _path(vehicle.id, pose[:2] + np.outer(along, ahead), first)
    return Lane(path, LANE_WIDTH, (ground_of(zone, vehicle.body),), zone[0])


def site_middle(site: Site) -> tuple[float, float]:
    return middle((Path(route), 0.0) for route in site.routes)


def middle(entries: Iterable[tuple[Path, float]]) -> tuple[float, float]:
    """The point that the lanes head for at these positions; the origin if there are none."""
    ends = np.array([path.point(np.array([at - 1.0, at])) for path, at in entries])
    if not len(ends):
        return 0.0, 0.0
    sideways, mean = _right_of((ends[:, 1] - ends[:, 0]).T).T, ends[:, 1].mean(axis=0)
    # Lanes that are nearly parallel would meet far away, so they count as parallel.
    shift = np.linalg.lstsq(sideways, np.sum(sideways * (ends[:, 1] - mean), axis=1), rcond=0.2)[0]
    x, y = (mean + shift).tolist()
    return x, y


def scenery_of(lanes: Mapping[str, Lane]) -> Scenery:
    import shapely

    roads, stop_lines, strips = [], {}, []
    for name, lane in lanes.items():
        roads.append(
            Road(
                name, lane.path.stretch(lane.path.start, lane.path.end), lane.width, lane.is_endless
            )
        )
        behind, stop = lane.path.point(np.array([lane.stop - 0.1, lane.stop]))
        half = _right_of(stop - behind) / np.hypot(*(stop - behind)) * lane.width / 2
        stop_lines[tuple(stop.round(1))] = np.array([stop - half, stop + half])
        for ground in lane.grounds:
            line = shapely.LineString(lane.path.stretch(*ground))
            strips.append(line.buffer(lane.width / 2, cap_style="flat"))
    # Growing and shrinking closes the slivers between neighbouring lanes.
    area = shapely.union_all(strips).buffer(1.0, join_style="mitre").buffer(-1, join_style="mitre")
    parts = [part for part in shapely.get_parts(area.simplify(0.02)) if not part.is_empty]
    zones = tuple(np.array(part.exterior.coords)[:-1] for part in parts)
    return Scenery(tuple(roads), tuple(stop_lines.values()), zones)


def ground_of(zone: Interval, body: Body) -> Interval:
    # A zone no longer than the body covers no ground, but is still drawn.
    return zone[0], max(zone[1] - body.length, zone[0] + 0.5)


def _own_roads(vehicles: Sequence[OnRoad]) -> dict[str, Lane]:
    """Each has the middle of its zone abreast of the origin.

    No more than four straight roads can cross within a short zone, so further vehicles get
    right-turn lanes, which cross none.
    """
    users = [(each, each.zone) for each in vehicles if each.route is None and each.zone is not None]
    if not users:
        return {}
    widest = max(user.body.width for user, _ in users)
    longest = max(user.body.length for user, _ in users)
    shortest = min(zone[1] - zone[0] - user.body.length for user, zone in users)
    width = max(LANE_WIDTH, widest + 0.5)
    # A crossing works if every road that crosses a vehicle's own does so within its zone.
    count = len(users)
    if count <= 2 and widest <= shortest:
        width = min(width, shortest)
        directions, offsets = _COMPASS[:count], np.zeros(count)
    elif widest + _LEAST_PASSING_GAP <= shortest / 2:
        width = min(width, shortest / 2)
        directions, offsets = _COMPASS, np.full(len(_COMPASS), width / 2)
    else:
        directions, offsets = _COMPASS[[0] * count], (np.arange(count) - (count - 1) / 2) * width
    radius = max(_TURN_RADIUS, longest)
    turn_width = width + longest**2 / (7 * radius)  # A body cuts the corner.
    roads = {}
    for number, (user, zone) in enumerate(users):
        ground, first, last = ground_of(zone, user.body), zone[0] - _APPROACH, zone[1] + _DEPARTURE
        ends = np.array([first, last]) - sum(ground) / 2
        if number < len(directions):
            ahead, own_width = directions[number], width
            points = np.outer(ends, ahead) + offsets[number] * _right_of(ahead)
        else:
            further_out, corner = divmod(number - len(directions), len(_COMPASS))
            ahead, own_width = _COMPASS[(0, 2, 1, 3)[corner]], turn_width
            turn = _right_turn(ends, width + (further_out + 0.5) * turn_width, radius)
            points = turn @ np.array([ahead, _right_of(ahead)])
        roads[user.id] = Lane(_path(user.id, points, first), own_width, (ground,), ground[0])
    return roads


def _right_turn(ends: Floats, offset: float, radius: float) -> Floats:
    """Rows of metres ahead and to the right. `ends` count along it from the middle of the turn."""
    angles = np.linspace(0.0, np.pi / 2, _TURN_STEPS + 1)
    arc = (offset + radius - radius * np.column_stack([np.sin(angles), np.cos(angles)])) * (-1, 1)
    half = np.hypot(*np.diff(arc, axis=0).T).sum() / 2
    before, after = np.abs(ends) - half
    return np.vstack([arc[0] - (before, 0.0), arc, arc[-1] + (0.0, after)])


def _path(name: str, points: Floats, first: float) -> Path:
    # A turn that is only drawn must not set a speed limit.
    return Path(
        Route(name, tuple((x, y) for x, y in points.tolist()), -first, ((first, math.inf),))
    )


def _right_of(direction: Floats) -> Floats:
    return np.array([direction[1], -direction[0]])
