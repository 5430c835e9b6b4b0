"""Map matching: the routes that a body may be driving on, going by its pose alone."""

import math
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vehicle_coordination.road.junction import Junction
from vehicle_coordination.road.path import Pose
from vehicle_coordination.scenario.model import SENSOR_HEADING_ERROR

LANE_KEEPING = 0.5
"""Metres by which a vehicle may be beside the line of its route, and still be matched to it."""

_GRID = 2.0
_TIE = 0.05
_SAMPLING = 1.0
_REFINEMENTS = 3
_HEADING_WEIGHT = 3.0
"""Metres of deviation for each radian. Ten degrees then count as much as half a metre."""
AMBIGUITY = 0.5
"""Metres of deviation beyond the best match, within which another counts if the error allows."""


class Match(NamedTuple):
    deviation: float
    route: str
    position: float
    """Of the body's front."""


class Matcher:
    def __init__(self, junction: Junction, cycle_routes: tuple[str, ...]) -> None:
        self._paths = junction.paths | {name: junction.other_ways[name][0] for name in cycle_routes}
        self._names = list(self._paths)
        # A long body's centre lies inside a curve by up to a quarter of its length.
        self._radius = 0.25 * junction.contacts.extremes[0].length + 2.0 * _GRID
        rows = []
        for number, path in enumerate(self._paths.values()):
            positions = np.arange(path.start - self._radius, path.end, _SAMPLING)
            rows.append(
                [np.full(len(positions), number), positions, *path.pose(positions + 1.0, 2.0)]
            )
        self._samples = np.hstack(rows)
        self._near = lru_cache(maxsize=20_000)(self._find_near)

    def matches(self, pose: Pose, length: float, error: float, first: str = "") -> list[Match]:
        """Best first. `error` is the most that the pose may have across its heading.

        If the route `first` is sure to be among them, it is the only one returned.
        """
        x, y, cos, sin = pose
        found = []
        for route, position, along_x, along_y in self._near(x // _GRID, y // _GRID, first):
            if cos * along_x + sin * along_y < 0.5:
                continue
            path, position = self._paths[route], position + 0.5 * length
            for _ in range(_REFINEMENTS):
                x0, y0, c, s = path.pose_at(position, length)
                position += (ahead := (x - x0) * c + (y - y0) * s)
                if abs(ahead) < 0.25:
                    break
            turn = abs(math.atan2(sin * c - cos * s, cos * c + sin * s))
            turn = max(turn - math.radians(SENSOR_HEADING_ERROR), 0.0)
            deviation = abs((y - y0) * c - (x - x0) * s) + _HEADING_WEIGHT * turn
            if deviation <= error + LANE_KEEPING and abs(ahead) < _GRID:
                found.append(Match(deviation, route, position))
                if route == first and deviation <= min(error, AMBIGUITY):
                    return found[-1:]
        found.sort()
        worst = (
            max(min(found[0].deviation + AMBIGUITY, error), found[0].deviation + _TIE)
            if found
            else 0.0
        )
        return [each for each in found if each.deviation <= worst]

    def _find_near(
        self, column: float, row: float, first: str
    ) -> list[tuple[str, float, float, float]]:
        """For each pass of a route by a cell of the grid, its nearest position and direction."""
        if first:
            return sorted(self._near(column, row, ""), key=lambda each: each[0] != first)
        numbers, positions, x, y, headings = self._samples
        distances = np.hypot(x - (column + 0.5) * _GRID, y - (row + 0.5) * _GRID)
        distances[1:][np.diff(numbers) != 0] = np.inf
        around = np.concatenate([[np.inf], distances, [np.inf]])
        nearest = (distances < self._radius) & (distances <= around[:-2]) & (distances < around[2:])
        return [
            (
                self._names[int(numbers[k])],
                float(positions[k]),
                math.cos(headings[k]),
                math.sin(headings[k]),
            )
            for k in np.flatnonzero(nearest)
        ]


_matchers: "WeakKeyDictionary[Junction, dict[tuple[str, ...], Matcher]]" = WeakKeyDictionary()


def matcher_of(junction: Junction, cycle_routes: tuple[str, ...] = ()) -> Matcher:
    made = _matchers.setdefault(junction, {})
    if cycle_routes not in made:
        made[cycle_routes] = Matcher(junction, cycle_routes)
    return made[cycle_routes]
