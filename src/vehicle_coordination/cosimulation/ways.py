"""The routes through a junction, along SUMO's own lanes."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

from vehicle_coordination.cosimulation.network import Lane, Link, Network
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED
from vehicle_coordination.road.junction import WAITING_ROOM, junction_of
from vehicle_coordination.road.path import MeasuredRoute, Path
from vehicle_coordination.road.sweep import CELL, Sweep
from vehicle_coordination.scenario.model import ScenarioError, Site

LONGEST_APPROACH = 150.0
_LONGEST_EXIT = 60.0
_RUN_OUT = 12.0
"""Metres of exit beyond the longest body, even where the lanes do not go on for so far."""
_LEAST_APPROACH = WAITING_ROOM + 15.0

Point = tuple[float, float]


class Way(NamedTuple):
    link: Link
    route: MeasuredRoute


def lay_out(network: Network, junction: str, site: Site) -> tuple[Site, dict[Link, Way]]:
    """The site with a route for each link that motor vehicles may take."""
    links = [link for link in network.links_at(junction) if link.classes - UNSERVED]
    if not links:
        raise ScenarioError(f"junction {junction!r}: no road for motor vehicles leads through it")
    if not all(link.inside for link in links):
        raise ScenarioError(
            f"junction {junction!r} has no lanes inside it; build the network without "
            "--no-internal-links"
        )
    least = site.largest_body.length + _RUN_OUT
    exits = {link.target: _exit_length(network, link.target, least) for link in links}
    # Where opposite lanes are too close, the zone takes in a whole exit.
    roomy = _LEAST_APPROACH + _LONGEST_EXIT + 2.0 * least

    def site_with(approach: float) -> tuple[Site, dict[Link, Way]]:
        ways = {k: Way(k, _route(network, k, approach, exits[k.target])) for k in links}
        return replace(site, routes=tuple(way.route for way in ways.values())), ways

    # Far along an exit, bodies that touch are SUMO's affair. The zone would grow out of sight.
    sweeps = {k: Sweep(Path(way.route), site.largest_body) for k, way in site_with(0.0)[1].items()}
    for link, other in permutations(links, 2):
        contacts = sweeps[link].contacts(sweeps[other]) if link.target is not other.target else []
        for own, _ in contacts:
            if own.last_cell * CELL > link.length + least:
                clear = own.first_cell * CELL - link.length - 1.0
                exits[link.target] = min(exits[link.target], max(clear, least))
    for approach in (_LEAST_APPROACH, roomy):
        laid_out, ways = site_with(approach)
        try:
            junction_of(laid_out)
        except ScenarioError as error:
            refusal = f"junction {junction!r}: {error}"
        else:
            return laid_out, ways
    raise ScenarioError(refusal)


def _exit_length(network: Network, first: Lane, least: float) -> float:
    return max(min(sum(lane.length for lane in _exit(network, first)), _LONGEST_EXIT), least)


def _route(
    network: Network, link: Link, least_approach: float, exit_length: float
) -> MeasuredRoute:
    before, after = _approach(network, link.origin), _exit(network, link.target)
    lanes = [*before, *link.inside, *after]
    approach = sum(lane.length for lane in before)
    starts = list(accumulate((lane.length for lane in lanes[:-1]), initial=-approach))
    first = -max(min(approach, LONGEST_APPROACH), least_approach)
    last = link.length + exit_length
    line = _line(lanes, starts)
    inner = [(at, point) for at, point in line if first + 0.01 < at < last - 0.01]
    knots = [(first, _point_at(line, first)), *inner, (last, _point_at(line, last))]
    limits: list[tuple[float, float]] = []
    for lane, start in zip(lanes, starts, strict=True):
        if (
            start + lane.length > first
            and start < last
            and not (limits and limits[-1][1] == lane.speed)
        ):
            limits.append((start if limits else first, lane.speed))
    return MeasuredRoute(
        link.id,
        points=tuple(point for _, point in knots),
        stop_line=-first,
        speed_limits=tuple(limits),
        distances=tuple(at - first for at, _ in knots),
        arm=link.origin.edge,
    )


def _approach(network: Network, last: Lane) -> list[Lane]:
    lanes = [last]
    while sum(lane.length for lane in lanes) < LONGEST_APPROACH:
        links = network.links_to(lanes[0])
        if not (links and network.is_plain(links[0])):
            break
        if network.start_of(links[0].origin.edge) == network.end_of(last.edge):
            break  # A loop: that is one of the exits.
        lanes[:0] = links[0].origin, *links[0].inside
    return lanes


def _exit(network: Network, first: Lane) -> list[Lane]:
    lanes = [first]
    while sum(lane.length for lane in lanes) < _LONGEST_EXIT:
        links = network.links_from(lanes[-1])
        if len(links) != 1 or not network.is_plain(links[0]):
            break
        lanes += links[0].onward
    return lanes


def _line(lanes: list[Lane], starts: list[float]) -> list[tuple[float, Point]]:
    """Each corner with its position. SUMO stretches a lane's shape evenly to its stated length."""
    line = [(starts[0], lanes[0].shape[0])]
    for lane, start in zip(lanes, starts, strict=True):
        along = list(accumulate(math.dist(*step) for step in pairwise(lane.shape)))
        for distance, point in zip(along, lane.shape[1:], strict=True):
            at = start + lane.length * distance / max(along[-1], 1e-9)
            if at > line[-1][0] + 0.01 and math.dist(point, line[-1][1]) > 0.01:
                line.append((at, point))
    return line


def _point_at(line: list[tuple[float, Point]], at: float) -> Point:
    """Beyond its ends the line goes on straight."""
    segments = list(pairwise(line))
    (first, (x0, y0)), (last, (x1, y1)) = next((s for s in segments if at <= s[1][0]), segments[-1])
    share = (at - first) / (last - first)
    if not first <= at <= last:
        ahead = (at - (first if at < first else last)) / math.hypot(x1 - x0, y1 - y0)
        share = ahead + (at > last)
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
