"""Where bodies on the routes of a junction can touch, and the zone that follows from that."""

import math
from array import array
from enum import StrEnum
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.sweep import CELL, Extent, Sweep
from vehicle_coordination.scenario.model import (
    Body,
    Interval,
    Route,
    Scenario,
    ScenarioError,
    Site,
    Vehicle,
)
from vehicle_coordination.scenario.settings import MAX_ROUTE_LENGTH, route_length

WAITING_ROOM = 15.0
"""Metres that every route needs between its start and its zone."""

_SHORTEST_BODY = 2.0
_SAME_LANE = 0.2  # Metres sideways within which two merging routes have become one.
_STRIDE = 4  # Cells between handover points along a shared lane.
_BEYOND_THE_END = 400.0  # Metres for which they go on, since a stop may lie there.
_SAME_WAY = math.cos(math.radians(30))


class OverlapKind(StrEnum):
    LANE = "lane"
    """The routes start in one lane, or in two that are too close for these bodies."""
    MERGE = "merge"
    """The routes end in one lane."""
    CROSSING = "crossing"


class Overlap:
    """One connected set of position pairs at which two bodies touch, with `first` going first.

    The spans are the lowest and highest position of each vehicle in the set.
    """

    __slots__ = ("_follows", "_origin", "_size", "_table", "first_span", "kind", "second_span")

    def __init__(
        self, kind: OverlapKind, follows: bool, first: Extent, spans: tuple[Interval, Interval]
    ) -> None:
        self.kind = kind
        self.first_span, self.second_span = spans
        # A cell's limit is only claimed at its far edge, so that interpolation stays safe.
        table = np.minimum.accumulate(first.lowest_other[::-1])[::-1] * CELL
        skipped = 0
        if kind is OverlapKind.LANE:
            # Here the table is cut off by the start of the route, where the second is not safe.
            skipped = min(int(np.count_nonzero(table == table[0])), len(table) - 1)
        self._table = array("d", table[skipped:].tobytes())
        self._origin = (first.first_cell + skipped + 1) * CELL
        self._size = len(self._table) - 1
        self._follows = follows

    def limit(self, first_positions: Floats) -> Floats:
        """The furthest that the second may be while the first has yet to drive on from there.

        It never falls. Before the first arrives it is `second_span[0]`, and once the first has
        left it is inf; but a lane that is shared at the start or the end goes on beyond it.
        """
        along = first_positions - self._origin
        limits = np.interp(along / CELL, np.arange(self._size + 1), np.frombuffer(self._table))
        if self.kind is OverlapKind.LANE:
            limits = limits + np.minimum(along, 0.0)
        if self._follows:
            return limits + np.maximum(along - self._size * CELL, 0.0)
        return np.where(first_positions > self.first_span[1], np.inf, limits)

    def handover_points(self) -> Floats:
        """The corners of `limit`: a row of the first's positions, and one of the second's."""
        table = np.frombuffer(self._table)
        firsts = self._origin + CELL * np.arange(len(table))
        rises = np.diff(table, append=np.inf)
        bends = np.abs(np.diff(rises, prepend=0.0)) > 1e-9
        keep = (rises > 0.0) & (bends | (np.arange(len(table)) % _STRIDE == 0))
        points = np.array([firsts[keep], table[keep]])
        if not self._follows:
            points[0, -1] = max(points[0, -1], self.first_span[1])
            return points
        beyond = _STRIDE * CELL * np.arange(1.0, _BEYOND_THE_END / (_STRIDE * CELL))
        return np.hstack([points, points[:, -1:] + beyond])

    def limit_at(self, position: float) -> float:
        """`limit` for one position, without numpy's overhead."""
        if position > self.first_span[1] and not self._follows:
            return math.inf
        cells = (position - self._origin) / CELL
        table = self._table
        if cells <= 0.0:
            return table[0] + cells * CELL if self.kind is OverlapKind.LANE else table[0]
        if cells >= self._size:
            return table[-1] + (cells - self._size) * CELL
        cell = int(cells)
        low = table[cell]
        return low + (cells - cell) * (table[cell + 1] - low)


class Junction:
    """The routes of a site. Overlaps and zones are worked out when first asked for."""

    def __init__(self, routes: tuple[Route, ...], largest_body: Body) -> None:
        self._paths = {route.id: _checked_path(route) for route in routes}
        self._extremes = extreme_bodies(largest_body)
        self._sweeps: dict[tuple[str, Body], Sweep] = {}
        self._overlaps: dict[tuple[str, float, float, str, float, float], tuple[Overlap, ...]] = {}
        self._zones: dict[tuple[str, Body], Interval] = {}
        self._joins: dict[tuple[str, str], float] = {}
        self._entries = self._find_entries()

    def path(self, route: str) -> Path:
        return self._paths[route]

    def zone(self, route: str, body: Body) -> Interval:
        """The positions between which this body needs a slot.

        Before the entry only vehicles of its own lane can touch it. At the exit it has left every
        crossing and is wholly in its exit lane. On lanes that could not be moved apart, the entry
        depends on the body, or one lorry would set the line back for all cars.
        """
        if (route, body) not in self._zones:
            enter, leave = 0.0 if self._paths[route].arm else self._entries[route], body.length
            for other, other_body in product(self._paths, self._extremes):
                for overlap in self.overlaps(route, body, other, other_body):
                    if overlap.kind is not OverlapKind.LANE and self._paths[route].arm:
                        enter = min(enter, overlap.first_span[0])
                    if overlap.kind is OverlapKind.CROSSING:
                        leave = max(leave, overlap.first_span[1])
                    elif overlap.kind is OverlapKind.MERGE:
                        join = max(self._join(route, other), overlap.first_span[0])
                        leave = max(leave, join + body.length)
            self._zones[route, body] = enter, min(leave, self._paths[route].end)
        return self._zones[route, body]

    def overlaps(
        self, first_route: str, first_body: Body, second_route: str, second_body: Body
    ) -> tuple[Overlap, ...]:
        """Every place where the two can touch. Swapping them gives the same places in order."""
        # Plain numbers hash several times faster than dataclasses.
        key = (
            first_route,
            first_body.length,
            first_body.width,
            second_route,
            second_body.length,
            second_body.width,
        )
        try:
            return self._overlaps[key]
        except KeyError:
            pass
        if key[:3] > key[3:]:
            # Always worked out the same way round, so that every node numbers them alike.
            self.overlaps(second_route, second_body, first_route, first_body)
        else:
            pairs = self._find_overlaps(first_route, first_body, second_route, second_body)
            self._overlaps[key[3:] + key[:3]] = tuple(backward for _, backward in pairs)
            self._overlaps[key] = tuple(forward for forward, _ in pairs)
        return self._overlaps[key]

    def shared_lanes(
        self, first_route: str, first_body: Body, second_route: str, second_body: Body
    ) -> list[Overlap]:
        """The overlaps in which the second would follow the first."""
        overlaps = self.overlaps(first_route, first_body, second_route, second_body)
        return [overlap for overlap in overlaps if overlap.kind is not OverlapKind.CROSSING]

    def _sweep(self, route: str, body: Body) -> Sweep:
        if (route, body) not in self._sweeps:
            self._sweeps[route, body] = Sweep(self._paths[route], body)
        return self._sweeps[route, body]

    def _find_overlaps(
        self, first_route: str, first_body: Body, second_route: str, second_body: Body
    ) -> list[tuple[Overlap, Overlap]]:
        first, second = self._sweep(first_route, first_body), self._sweep(second_route, second_body)
        first_path, second_path = self._paths[first_route], self._paths[second_route]
        pairs = []
        for one, other in first.contacts(second, as_one=first_route == second_route):
            spans = _span(one, first_path), _span(other, second_path)
            at_an_end = one.last_cell == first.last_cell or other.last_cell == second.last_cell
            headings = first_path.pose(np.array(spans[0][1]), 1.0)[2]
            headings = headings - second_path.pose(np.array(spans[1][1]), 1.0)[2]
            follows = at_an_end and math.cos(headings) > _SAME_WAY
            begins = one.first_cell, one.lowest_other[0]
            abreast = first_path.arm and first_path.arm == second_path.arm and min(spans)[0] < 0.0
            if abreast or begins == (first.first_cell, second.first_cell):
                kind = OverlapKind.LANE
            else:
                kind = OverlapKind.MERGE if follows else OverlapKind.CROSSING
            pairs.append(
                (Overlap(kind, follows, one, spans), Overlap(kind, follows, other, spans[::-1]))
            )
        return pairs

    def _find_entries(self) -> dict[str, float]:
        contacts: dict[str, list[tuple[float, str]]] = {route: [] for route in self._paths}
        for first, second in combinations(self._paths, 2):
            for first_body, second_body in product(self._extremes, repeat=2):
                one, other = self._sweep(first, first_body), self._sweep(second, second_body)
                if not one.may_touch_before(0.0, other):
                    continue
                for overlap in self.overlaps(first, first_body, second, second_body):
                    if overlap.kind is not OverlapKind.LANE:
                        contacts[first].append((overlap.first_span[0], second))
                        contacts[second].append((overlap.second_span[0], first))
        entries = {}
        for route, path in self._paths.items():
            contact, culprit = min(contacts[route], default=(0.0, ""))
            entries[route] = min(contact, 0.0)
            room = entries[route] - path.start
            if room < WAITING_ROOM:
                body = self._extremes[0]
                cause = (
                    f"a vehicle of up to {body.length:g} x {body.width:g} m on route {culprit!r} "
                    "can touch one on it"
                    if contact < 0.0
                    else "its stop line is"
                )
                raise ScenarioError(
                    f"routes: route {route!r} leaves no room to enter and wait: {cause} "
                    f"{room:.1f} m after its first point, and {WAITING_ROOM:g} m are needed. "
                    "Start it further back; routes that share a lane must start at the same point"
                )
        return entries

    def _join(self, route: str, other: str) -> float:
        """The position on `route` from which it runs with `other`."""
        if (route, other) not in self._joins:
            import shapely

            path, other_path = self._paths[route], self._paths[other]
            positions = np.arange(path.end, self._entries[route], -2 * CELL)
            other_line = other_path.stretch(other_path.start, other_path.end)
            # Where the other route stops short of this one, only the stretch up to there counts.
            positions = positions[positions <= max(path.project(*other_line[-1])[0], positions[-1])]
            gaps = shapely.distance(
                shapely.points(path.point(positions)), shapely.LineString(other_line)
            )
            apart = np.flatnonzero(gaps > gaps[0] + _SAME_LANE)
            self._joins[route, other] = float(positions[apart[0] - 1 if len(apart) else -1])
        return self._joins[route, other]


def extreme_bodies(largest: Body) -> tuple[Body, Body]:
    """A long body cuts the inside of a curve, and a short one runs furthest to the outside."""
    return largest, Body(min(_SHORTEST_BODY, largest.length), largest.width)


def junction_of(site: Site) -> Junction:
    """The site's junction, shared between all sites with the same routes and largest body."""
    return _junction(site.routes, site.largest_body)


def zone_of(vehicle: Vehicle, site: Site) -> Interval:
    if vehicle.route is not None:
        return junction_of(site).zone(vehicle.route, vehicle.body)
    assert vehicle.zone is not None
    return vehicle.zone


def check_junction(scenario: Scenario) -> None:
    """Lay out the junction now, so that a refusal names the file."""
    if scenario.site.routes:
        try:
            junction_of(scenario.site)
        except ScenarioError as error:
            raise scenario.error(str(error)) from None


_junction = lru_cache(maxsize=8)(Junction)


def _checked_path(route: Route) -> Path:
    length = route_length(route)
    if length > MAX_ROUTE_LENGTH:
        raise ScenarioError(
            f"routes: route {route.id!r} is {length:.0f} m long, and the limit is "
            f"{MAX_ROUTE_LENGTH:.0f} m. Its points are in metres"
        )
    path = Path(route)
    if path.end <= 0.0:
        raise ScenarioError(
            f"routes: route {route.id!r} ends after {length:.1f} m, before it has passed its "
            f"stop_line at {route.stop_line:g} m"
        )
    return path


def _span(extent: Extent, path: Path) -> Interval:
    return max(extent.first_cell * CELL, path.start), min((extent.last_cell + 1) * CELL, path.end)
