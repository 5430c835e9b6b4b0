"""The routes of a site, the overlaps of bodies on them, and the zones that cover those."""

import math
from functools import cache, lru_cache
from itertools import combinations, pairwise, product
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from vehicle_coordination.road.clearance import STEP
from vehicle_coordination.road.contacts import MOST_PAIRS, Contact, Contacts, Movement, intersect
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.sweep import CELL
from vehicle_coordination.scenario.model import (
    BICYCLE,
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

_MOST_PATHS = 512
_GAP_FOR_THE_LARGEST, _GAP_FOR_THE_SHORTEST = 12.0, 35.0
"""Metres that each of these bodies must have between two groups of conflicts, for them to be two
zones. The first is room to stand with margins, and the second to stop from about 35 km/h.
"""
_SAME_LANE = 0.2  # Metres sideways within which two merging routes have become one.
CROSSWALK_STRIP = 0.1
"""Metres: a crosswalk is swept by a strip as wide as itself."""

Others = tuple[tuple[Route, Body], ...]


class UncoveredConflictError(ScenarioError):
    """Two bodies can touch where neither slots nor following would keep them apart."""


class Junction:
    """The routes of a site. Overlaps and zones are worked out when first asked for.

    The zone invariant: of any two bodies up to the largest, every crossing lies within a zone of
    each, and every stretch that they come to share begins within a zone of each.
    """

    def __init__(self, routes: tuple[Route, ...], largest_body: Body, others: Others = ()) -> None:
        self.paths = {route.id: _checked_path(route) for route in routes}
        self.other_ways = {route.id: (_checked_path(route), body) for route, body in others}
        """Cycle routes and crosswalks, each with the body that sweeps it. Zones cover these too."""
        every_path = self.paths | {name: path for name, (path, _) in self.other_ways.items()}
        self.contacts = Contacts(every_path, largest_body)
        self._overlaps: dict[tuple[str, float, float, str, float, float], tuple[Overlap, ...]] = {}
        self._join = cache(self._find_join)
        self._gaps, self._room = cache(self._find_gaps), cache(self._find_room)
        self.zones = lru_cache(MOST_PAIRS)(self._find_zones)
        self._own_zones = lru_cache(MOST_PAIRS)(self._find_own_zones)
        self.limited_path = lru_cache(_MOST_PATHS)(self._limited_path)
        self.admits_all = True
        """False if lanes converge before any zone may begin, so that some pairs are refused."""
        self.entries = self._find_entries()

    def path(self, route: str) -> Path:
        return self.paths[route]

    def _limited_path(self, route: str, speed_limits: tuple[tuple[float, float], ...]) -> Path:
        """For a vehicle that may have limits of its own."""
        return self.paths[route].with_limits(speed_limits) if speed_limits else self.paths[route]

    def zone(self, route: str, body: Body) -> Interval:
        """From the entry of its first zone to the exit of its last: what a slot is for."""
        zones = self.zones(route, body)
        return zones[0][0], zones[-1][1]

    def _find_zones(self, route: str, body: Body) -> tuple[Interval, ...]:
        """The stretches on which this body needs a slot, in order.

        Outside them, only vehicles of its own lane can touch it. At an exit it has left every
        crossing, and is wholly in the last lane that it has come to share. On lanes that could not
        be moved apart, the first entry depends on the body, or one lorry would set it back for all.
        """
        *earlier, (entry, exit_) = self._own_zones(route, body)
        largest, own_exit = self.contacts.extremes[0], exit_
        for other in self.paths.keys() - {route}:
            for each in self.contacts.between(Movement(route, body), Movement(other, largest)):
                (_, last), (_, theirs) = each.spans
                # On a ring, its lane stays in others' zones until it turns off.
                if not each.to_the_end and last > max(exit_, own_exit + largest.length):
                    zones = self._own_zones(other, largest)
                    exit_ = last if any(a < theirs < b for a, b in zones) else exit_
        return (*earlier, (entry, min(exit_, self.paths[route].end)))

    def _find_own_zones(self, route: str, body: Body) -> tuple[Interval, ...]:
        zones = _joined(self._conflicts(route, body))
        joined = [zones[0]]
        for entry, exit_ in zones[1:]:
            if any(joined[-1][1] < place < entry for place in self._gaps(route)):
                joined.append((entry, exit_))
            else:
                joined[-1] = joined[-1][0], exit_
        return tuple(joined)

    def _conflicts(self, route: str, body: Body) -> list[Interval]:
        """Where the body needs a slot on account of each contact, and of the stop line."""
        path = self.paths[route]
        enter, found = 0.0 if path.arm else self.entries[route], []
        for other, other_body in product(self.paths.keys() - {route}, self.contacts.extremes):
            for contact in self.contacts.between(
                Movement(route, body), Movement(other, other_body)
            ):
                if path.arm and not contact.from_the_start:
                    enter = min(enter, contact.spans[0][0])
                found += self._needs_slot(route, body, other, contact)
        for name, (_, other_body) in self.other_ways.items():
            for contact in self.contacts.between(Movement(route, body), Movement(name, other_body)):
                first, last = contact.spans[0]
                found.append((first, first + body.length if contact.to_the_end else last))
        found.append((enter, body.length))
        return [(max(first, enter), min(last, path.end)) for first, last in found if last > enter]

    def _find_gaps(self, route: str) -> list[float]:
        """A position between each two zones.

        All bodies have the same gaps, and so have all routes in a lane. A vehicle that waited in
        what is another's zone would trap that one.
        """
        return [
            place
            for place in self._room(route)
            if not any(self._is_in_a_zone(route, place, other) for other in self.paths)
        ]

    def _is_in_a_zone(self, route: str, place: float, other: str) -> bool:
        there, distance = self.paths[other].project(*self.paths[route].point(np.array(place)))
        if distance > self.contacts.extremes[0].width:
            return False
        conflicts = _joined(self._conflicts(other, self.contacts.extremes[0]))
        before = [last for _, last in conflicts if last < there]
        after = [first for first, _ in conflicts if first > there]
        return bool(before and after) and not any(
            before[-1] < each < after[0] for each in self._room(other)
        )

    def _find_room(self, route: str) -> list[float]:
        """The middle of each stretch between conflicts that is long enough to wait in."""
        largest, shortest = (
            [(one[1], other[0]) for one, other in pairwise(_joined(self._conflicts(route, body)))]
            for body in self.contacts.extremes
        )
        return [
            0.5 * (first + last)
            for first, last in largest
            if last - first >= _GAP_FOR_THE_LARGEST
            and any(
                intersect((first, last), gap) and gap[1] - gap[0] >= _GAP_FOR_THE_SHORTEST
                for gap in shortest
            )
        ]

    def overlaps(
        self, first_route: str, first_body: Body, second_route: str, second_body: Body
    ) -> tuple[Overlap, ...]:
        """Every place where the two can touch. Swapping them gives the same places in order.

        Raises UncoveredConflictError, when the pair is first met, if it breaks the zone invariant.
        """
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
        pair = Movement(first_route, first_body), Movement(second_route, second_body)
        found = (self._overlap(pair, contact) for contact in self.contacts.between(*pair))
        _make_room(self._overlaps)
        self._overlaps[key] = tuple(filter(None, found))
        return self._overlaps[key]

    def shared_lanes(
        self, first_route: str, first_body: Body, second_route: str, second_body: Body
    ) -> list[Overlap]:
        """The overlaps in which the second would follow the first."""
        overlaps = self.overlaps(first_route, first_body, second_route, second_body)
        return [overlap for overlap in overlaps if overlap.kind is not OverlapKind.CROSSING]

    def _kind(self, routes: tuple[str, str], contact: Contact) -> OverlapKind:
        if contact.from_the_start:
            return OverlapKind.LANE
        return (
            OverlapKind.MERGE if self.contacts.is_shared(routes, contact) else OverlapKind.CROSSING
        )

    def _overlap(self, pair: tuple[Movement, Movement], contact: Contact) -> Overlap | None:
        kind = self._kind((pair[0].route, pair[1].route), contact)
        extent, (own, theirs) = contact.extents[0], contact.spans
        if kind is not OverlapKind.LANE:
            self._check_covered(pair, contact, kind)
            # Before the zones it is only the padding that touches, so vehicles may wait abreast.
            entry, their_entry = (self.zone(*each)[0] for each in pair)
            own, theirs = (max(own[0], entry), own[1]), (max(theirs[0], their_entry), theirs[1])
            if own[0] >= own[1] or theirs[0] >= theirs[1]:
                return None
            extent = extent.beyond(math.floor(entry / CELL), math.floor(their_entry / CELL))
        return Overlap(kind, contact.to_the_end, extent, (own, theirs))

    def _check_covered(
        self, pair: tuple[Movement, Movement], contact: Contact, kind: OverlapKind
    ) -> None:
        """The zones come from the extreme bodies and from clearances, and not from this pair."""
        zones = [self.zones(*each) for each in pair]

        def is_covered(spans: tuple[Interval, Interval]) -> bool:
            # Where the padding touches already, one follows the other.
            must_end = [each[1] for each in spans]
            if kind is OverlapKind.MERGE:
                must_end = [each[0] for each in contact.spans]
            return all(
                any(entry <= spans[k][0] and must_end[k] <= exit_ for entry, exit_ in zones[k])
                for k in (0, 1)
            )

        if is_covered(contact.spans):
            return
        for spans in self.contacts.unpadded(*pair):
            if all(map(intersect, spans, contact.spans)) and not is_covered(spans):
                one, other = (f"{b.length:g} x {b.width:g} m on route {r!r}" for r, b in pair)
                raise UncoveredConflictError(
                    f"routes: a vehicle of {one}, between its positions {spans[0][0]:g} and "
                    f"{spans[0][1]:g} m, can touch one of {other} outside their zones. Start the "
                    f"routes at one point, or keep them evenly apart for {WAITING_ROOM:g} m"
                )

    def _needs_slot(self, route: str, body: Body, other: str, contact: Contact) -> list[Interval]:
        """The stretches on which this contact calls for a slot, unless it is a mere lane."""
        kind, (first, last) = self._kind((route, other), contact), contact.spans[0]
        if kind is OverlapKind.CROSSING:
            return [(first, last)]
        positions = self.contacts.convergences(route, other)
        positions = positions[(positions >= first) & (positions <= last)]
        # Each on its own: a route that goes all round a ring converges again where it has parted.
        found = [(each - STEP, each + body.length) for each in positions.tolist()]
        if kind is OverlapKind.MERGE:
            joined = max(first, self._join(route, other)) if contact.to_the_end else first
            found.append((first, joined + body.length))
        return _joined(found)

    def _find_entries(self) -> dict[str, float]:
        contacts, extremes = self.contacts, self.contacts.extremes
        touches: dict[str, list[tuple[float, str]]] = {route: [] for route in self.paths}
        narrowings = dict.fromkeys(self.paths, 0.0)
        for first, second in combinations(self.paths, 2):
            is_one_lane = False
            for first_body, second_body in product(extremes, repeat=2):
                one, other = Movement(first, first_body), Movement(second, second_body)
                if not contacts.sweep(one).may_touch_before(0.0, contacts.sweep(other)):
                    continue
                for each in contacts.between(one, other):
                    is_one_lane |= each.from_the_start and not self.paths[first].arm
                    if not each.from_the_start:
                        touches[first].append((each.spans[0][0], second))
                        touches[second].append((each.spans[1][0], first))
            # What is one lane for the widest bodies may be two for others, and those may converge.
            for route, neighbour in ((first, second), (second, first)) if is_one_lane else ():
                begins = float(contacts.convergences(route, neighbour).min(initial=math.inf))
                narrowings[route] = min(narrowings[route], begins - STEP)
        entries = {}
        for route, path in self.paths.items():
            touch, culprit = min(touches[route], default=(0.0, ""))
            room = min(touch, 0.0) - path.start
            if room < WAITING_ROOM:
                body = extremes[0]
                cause = (
                    f"a vehicle of up to {body.length:g} x {body.width:g} m on route {culprit!r} "
                    "can touch one on it"
                    if touch < 0.0
                    else "its stop line is"
                )
                raise ScenarioError(
                    f"routes: route {route!r} leaves no room to enter and wait: {cause} "
                    f"{room:.1f} m after its first point, and {WAITING_ROOM:g} m are needed. "
                    "Start it further back; routes that share a lane must start at the same point"
                )
            # Where lanes converge even earlier, only the pairs that this concerns are refused.
            earliest = math.ceil((path.start + WAITING_ROOM) / CELL) * CELL
            self.admits_all &= narrowings[route] >= min(earliest, 0.0)
            entries[route] = min(touch, 0.0, max(narrowings[route], earliest))
        return entries

    def _find_join(self, route: str, other: str) -> float:
        """The position on `route` from which it runs with `other` to the end."""
        import shapely

        path, other_path = self.paths[route], self.paths[other]
        positions = np.arange(path.end, self.entries[route], -2 * CELL)
        other_line = other_path.stretch(other_path.start, other_path.end)
        # Where the other route stops short of this one, only the stretch up to there counts.
        positions = positions[positions <= max(path.project(*other_line[-1])[0], positions[-1])]
        gaps = shapely.distance(
            shapely.points(path.point(positions)), shapely.LineString(other_line)
        )
        apart = np.flatnonzero(gaps > gaps[0] + _SAME_LANE)
        return float(positions[apart[0] - 1 if len(apart) else -1])


def junction_of(site: Site) -> Junction:
    """The site's junction, shared between all sites with the same routes and largest body."""
    if site.signals is None:
        return _junction(site.routes, site.largest_body, ())
    cycle_routes = ((route, BICYCLE) for route in site.cycle_routes)
    crosswalks = (
        (Route(each.id, each.points, 0.0), Body(CROSSWALK_STRIP, each.width))
        for each in site.crosswalks
    )
    return _junction(site.routes, site.largest_body, (*cycle_routes, *crosswalks))


def zone_of(vehicle: Vehicle, site: Site) -> Interval:
    if vehicle.route is not None:
        return junction_of(site).zone(vehicle.route, vehicle.body)
    assert vehicle.zone is not None
    return vehicle.zone


def check_junction(scenario: Scenario) -> None:
    """Lay out the junction now, so that a refusal names the file."""
    if scenario.site.routes:
        with scenario.blamed_for(ScenarioError):
            junction_of(scenario.site)


def _joined(stretches: list[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for first, last in sorted(stretches):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        else:
            joined.append((first, last))
    return joined


def _make_room(remembered: dict[Any, Any]) -> None:
    """Every new size of body adds entries, and a roadside runs for years."""
    if len(remembered) >= MOST_PAIRS:
        del remembered[next(iter(remembered))]


_in_use: "WeakValueDictionary[tuple[object, ...], Junction]" = WeakValueDictionary()
"""A city has more junctions than are worth keeping once nobody uses them."""


@lru_cache(maxsize=8)
def _junction(routes: tuple[Route, ...], largest_body: Body, others: Others) -> Junction:
    if (junction := _in_use.get((routes, largest_body, others))) is None:
        junction = _in_use[routes, largest_body, others] = Junction(routes, largest_body, others)
    return junction


def forget_junctions() -> None:
    _junction.cache_clear()
    _in_use.clear()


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
