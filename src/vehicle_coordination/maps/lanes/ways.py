"""The ways through a junction."""

import cmath
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from vehicle_coordination.maps.lanes.model import Lane, MapJunction
from vehicle_coordination.maps.lines import Points, stretch
from vehicle_coordination.scenario.settings import MAX_ROUTES

_SAME_POINT = 0.5
_STUB = 0.01
_CHORD = 3.0


class Way(NamedTuple):
    """Without a change of lane. Where the map ends at the junction, an end is a mere stub."""

    entry: Lane
    inside: tuple[Lane, ...]
    exit: Lane


def ways_through(junction: MapJunction) -> list[Way]:
    """All of them, or one more than a scenario holds."""
    members = set(junction.lanes)
    before = _stubs([lane for lane in junction.lanes if not lane.previous], upstream=True)
    after = _stubs([lane for lane in junction.lanes if not lane.following], upstream=False)

    def onward(entry: Lane, path: tuple[Lane, ...]) -> Iterator[Way]:
        for lane in path[-1].following or [after[path[-1]]]:
            if lane not in members:
                yield Way(entry, path, lane)
            elif lane not in path:
                yield from onward(entry, (*path, lane))

    ways = (
        way
        for lane in junction.lanes
        for entry in lane.previous or [before[lane]]
        if entry not in members
        for way in onward(entry, (lane,))
    )
    return list(islice(ways, MAX_ROUTES + 1))


def _stubs(lanes: Sequence[Lane], *, upstream: bool) -> dict[Lane, Lane]:
    """Lanes that begin, or end, at one point get the same."""
    step, end = (1, 0) if upstream else (-1, -1)
    stubs: dict[Lane, Lane] = {}
    for lane in lanes:
        if lane not in stubs:
            point = lane.line[end]
            group = [each for each in lanes if abs(each.line[end] - point) < _SAME_POINT]
            inward = sum(_tangent(each.line[::step]) for each in group)
            line = np.array([point - _STUB * cmath.rect(1, cmath.phase(inward)), point])[::step]
            stub = Lane(lane.id, line, np.full(2, lane.speeds[end]), np.full(2, np.nan))
            stubs |= {each: stub for each in group if each not in stubs}
    return stubs


def _tangent(line: Points) -> complex:
    """At the start. On an arc, a chord's direction changes in proportion to its length."""
    near, far = (stretch(line, 0.0, length)[-1] - line[0] for length in (_CHORD, 2 * _CHORD))
    return cmath.rect(1, 2 * cmath.phase(near) - cmath.phase(far))
