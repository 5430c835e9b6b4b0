"""The site of a group of junctions: a route along SUMO's own lanes for each way through it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

from vehicle_coordination.cosimulation.fleet import Fleet
from vehicle_coordination.cosimulation.grouping import (
    LEAST_APPROACH,
    RUN_OUT,
    Group,
    joined,
    loop_clearance,
)
from vehicle_coordination.cosimulation.network import Lane, Network
from vehicle_coordination.cosimulation.ways import Way, ways_through
from vehicle_coordination.maps.lanes.centre_line import Piece, centre_line, cut
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.path import MeasuredRoute, Path
from vehicle_coordination.road.sweep import CELL, Sweep
from vehicle_coordination.scenario.model import ScenarioError, Site

LONGEST_APPROACH = 150.0
_LONGEST_EXIT, _CYCLE_EXIT = 60.0, 15.0
_WAITING_BOX = 2.0
"""Metres before the second signal of a two-stage turn."""
_DRIVERS_ROOM, _PROGRAMS_ROOM = 40.0, 90.0
"""Metres before the next line at which a route ends if it can: for SUMO's driver to stop there
from 50 km/h, or for the next program to get a slot without braking.
"""
_LINE_SETBACK = 3.0
"""Metres before a line at which the first of a queue stands, at most."""


class Course(NamedTuple):
    way: Way
    route: MeasuredRoute
    lanes: list[tuple[Lane, float]]
    """The way's, and those before and after it, each with the position of its start."""


class Layout(NamedTuple):
    site: Site
    courses: dict[Way, Course]
    cycle_courses: dict[Way, Course]
    """The ways that only cyclists take."""


def lay_out_groups(
    network: Network, groups: list[Group], fleet: Fleet, site: Site
) -> dict[Group, Layout]:
    """Joins two groups if the largest body turns out to have no room between their zones."""
    found: dict[Group, Layout] = {}
    while True:
        found = {each: found.get(each) or lay_out(network, each, fleet, site) for each in groups}
        if not (road := next(_roads_without_room(network, found), None)):
            return found
        groups = joined(network, groups, road)


def _roads_without_room(network: Network, layouts: dict[Group, Layout]) -> Iterator[list[Lane]]:
    by_name = {group.name: layout for group, layout in layouts.items()}
    for name, (site, courses, _) in by_name.items():
        for way, route, lanes in courses.values():
            last, start = lanes[-1]
            following = network.coordinated.get(network.end_of(last.edge), name)
            if following == name or route.next_line is None:
                continue
            (next_site, onward, _), body = by_name[following], site.largest_body
            entries = (
                junction_of(next_site).zone(each.route.id, body)[0]
                for each in onward.values()
                if each.way.links[0].origin is last
            )
            entry = start + last.length + min(entries, default=0.0)
            if entry - junction_of(site).zone(route.id, body)[1] < RUN_OUT:
                yield [lane for lane, at in lanes if at >= way.length]


def lay_out(network: Network, group: Group, fleet: Fleet, site: Site) -> Layout:
    if not (ways := ways_through(network, group, fleet.classes)):
        raise ScenarioError(f"junction {group.name!r}: no road for motor vehicles leads through it")
    ridden = ways_through(network, group, fleet.cycles if site.signals else ())
    cycle_ways = [way for way in ridden if way not in ways]
    least = site.largest_body.length + RUN_OUT
    exits = {way.exit: _exit_length(network, way.exit, least) for way in ways}
    # Where opposite lanes are too close, the zone takes in a whole exit.
    roomy = LEAST_APPROACH + _LONGEST_EXIT + 2.0 * least
    names, seen = {}, Counter[str]()
    for way in (*ways, *cycle_ways):
        seen[name := f"{way.links[0].origin.id}_to_{way.exit.id}"] += 1
        names[way] = name if seen[name] == 1 else f"{name} ({seen[name]})"

    cycle_courses = dict(_cycle_courses(network, cycle_ways, names, site))
    crosswalks = (each for name in group.junctions for each in network.crosswalks_at(name))
    site = replace(
        site,
        cycle_routes=tuple(each.route for each in cycle_courses.values()),
        crosswalks=tuple(crosswalks) if site.signals and fleet.has_walkers else (),
    )

    def courses(approach: float) -> dict[Way, Course]:
        return {k: _course(network, k, names[k], site, approach, exits[k.exit]) for k in ways}

    # Far along an exit, bodies that touch are SUMO's affair. The zone would grow out of sight.
    longest = {way.exit: way for way in sorted(ways, key=lambda way: way.length)}
    by_entry = {way.links[0].origin: way for way in ways}
    chosen = dict.fromkeys((*longest.values(), *by_entry.values()))
    sweeps = {
        k: Sweep(Path(c.route), site.largest_body) for k, c in courses(0.0).items() if k in chosen
    }
    for way, other in permutations(sweeps, 2):
        contacts = sweeps[way].contacts(sweeps[other]) if way.exit is not other.exit else []
        for own, _ in contacts:
            if own.last_cell * CELL > way.length + least:
                clear = own.first_cell * CELL - way.length - 1.0
                exits[way.exit] = min(exits[way.exit], max(clear, least))
    for approach in (LEAST_APPROACH, roomy):
        found = courses(approach)
        laid_out = replace(site, routes=tuple(each.route for each in found.values()))
        try:
            junction_of(laid_out)
        except ScenarioError as error:
            refusal = f"junction {group.name!r}: {error}"
        else:
            return Layout(laid_out, found, cycle_courses)
    raise ScenarioError(refusal)


def _cycle_courses(
    network: Network, ways: Sequence[Way], names: Mapping[Way, str], site: Site
) -> Iterator[tuple[Way, Course]]:
    """A turn in two stages is two routes, of which the second begins at its signal."""
    by_entry = {way.links[0].origin.id: names[way] for way in ways}
    for way in ways:
        *earlier, last = way.links
        waiting, *onward = last.inside
        if not (onward and waiting.id in network.second_signals):
            yield way, _course(network, way, names[way], site, LEAST_APPROACH, _CYCLE_EXIT)
            continue
        first = Way((*earlier, last._replace(inside=(waiting,), target=onward[0])))
        yield first, _course(network, first, names[way], site, LEAST_APPROACH, 0.0)
        second = Way((last._replace(origin=waiting, inside=tuple(onward)),))
        name = f"{names[way]} (second stage)"
        course = _course(network, second, name, site, 0.0, _CYCLE_EXIT, _WAITING_BOX)
        route = replace(course.route, signal=by_entry.get(network.second_signals[waiting.id], ""))
        yield second, course._replace(route=route)


def _exit_length(network: Network, first: Lane, least: float) -> float:
    lanes = network.lanes_after(first, _LONGEST_EXIT + _PROGRAMS_ROOM)
    length = sum(lane.length for lane in lanes)
    if (group := network.coordinated.get(network.end_of(lanes[-1].edge))) is not None:
        is_loop = group == network.coordinated[network.start_of(first.edge)]
        length -= math.inf if is_loop else _PROGRAMS_ROOM
    elif network.may_hold_up(lanes[-1]):
        length -= _DRIVERS_ROOM
    return max(min(length, _LONGEST_EXIT), least)


def _course(
    network: Network,
    way: Way,
    name: str,
    site: Site,
    least_approach: float,
    exit_length: float,
    most_approach: float = LONGEST_APPROACH,
) -> Course:
    before = network.lanes_before(way.links[0].origin, LONGEST_APPROACH)
    after = network.lanes_after(way.exit, exit_length + site.safety.sensor_range)
    approach, onward = (sum(lane.length for lane in lanes) for lanes in (before, after))
    lanes = [*_placed(before[:-1], -approach), *way.lanes[:-1], *_placed(after, way.length)]
    group = network.coordinated[network.end_of(way.roads[0])]
    if network.coordinated.get(network.start_of(before[0].edge)) == group:
        # A loop, whose first part is an exit.
        approach -= loop_clearance(site.largest_body.length)
        least_approach = min(least_approach, approach)
    first = -max(min(approach, most_approach), least_approach)
    last = way.length + exit_length
    drawn_to = max(min(way.length + onward, last + site.safety.sensor_range), last)
    pieces = [
        Piece(lane.shape, at, lane.length, abs(lane.index - old.index) * (lane.edge == old.edge))
        for (old, _), (lane, at) in pairwise([lanes[0], *lanes])
    ]
    knots = cut(centre_line(pieces), first, drawn_to)
    has_line = onward < site.safety.sensor_range and network.may_hold_up(after[-1])
    route = MeasuredRoute(
        name,
        points=tuple(point for _, point in knots),
        stop_line=-first,
        speed_limits=limits_along([(at, lane.speed) for lane, at in lanes], first, last),
        next_line=way.length + onward - _LINE_SETBACK if has_line else None,
        distances=tuple(at - first for at, _ in knots),
        arm=way.roads[0],
        beyond=drawn_to - last,
    )
    return Course(way, route, lanes)


def limits_along(
    limits: Sequence[tuple[float, float]], first: float, last: float
) -> tuple[tuple[float, float], ...]:
    """The changes of the limit between two positions, from each lane's start and limit."""
    changes = [(first, limits[0][1])]
    for at, limit in limits:
        if at <= changes[-1][0]:
            changes[-1] = changes[-1][0], limit
        elif at < last and limit != changes[-1][1]:
            changes.append((at, limit))
    return tuple(changes)


def _placed(lanes: Sequence[Lane], start: float) -> list[tuple[Lane, float]]:
    starts = accumulate((lane.length for lane in lanes), initial=start)
    return list(zip(lanes, starts, strict=False))
