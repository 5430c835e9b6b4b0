"""A route as a line in the plane: where a body is at a position, and how fast it may go there."""

import copy
import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Route, ScenarioError

LATERAL_ACCELERATION = 3.0
"""m/s^2 in a curve, on routes that state no speed limits."""

CURVE_CHORD = 3.0
"""Metres. Long enough to see the curve that a polyline stands for, not its corners."""

Pose = tuple[float, float, float, float]
"""x and y of the centre of a body, and the cosine and sine of its heading."""

_CURVE_STEP = 0.5
_FASTEST_CURVE = 70.0
_PROJECTION_REACH = 15.0


@dataclass(frozen=True)
class MeasuredRoute(Route):
    """A route along lanes that cannot be moved or cut to fit, such as SUMO's."""

    distances: tuple[float, ...] = ()
    """Of each point from the first. They need not be those of the line."""
    beyond: float = 0.0
    """Metres of its points that lie after its end. They tell a sensor how the road goes on."""
    signal: str = ""
    """Of a cycle route: another one, with which it shares its signal."""


class Path:
    """Positions are metres along the route from its stop line; it goes on straight at both ends."""

    def __init__(self, route: Route) -> None:
        points = np.array(route.points, dtype=float).reshape(-1, 2)
        moved = np.hypot(*np.diff(points, axis=0, prepend=np.inf).T) > 1e-9
        self._points = points[moved]
        if len(self._points) < 2:
            raise ScenarioError(f"route {route.id!r}: points needs two different points")
        steps = np.diff(self._points, axis=0)
        lengths = np.hypot(*steps.T)
        if isinstance(route, MeasuredRoute):
            lengths = np.diff(np.array(route.distances)[moved])
        self._directions = steps / lengths[:, None]
        self._knots = np.concatenate([[0.0], np.cumsum(lengths)]) - route.stop_line
        self.start = float(self._knots[0])
        self.drawn_to = float(self._knots[-1])
        self.end = self.drawn_to - (route.beyond if isinstance(route, MeasuredRoute) else 0.0)
        self.next_line = math.inf if route.next_line is None else route.next_line
        self.arm = route.arm
        self.datum = 0.0 if self.arm else self.start
        """A position that is abreast on all routes that enter by one lane."""
        self._set_limits(route.speed_limits)

    def with_limits(self, speed_limits: tuple[tuple[float, float], ...]) -> "Path":
        path = copy.copy(self)
        path._set_limits(speed_limits)
        return path

    def _set_limits(self, speed_limits: tuple[tuple[float, float], ...]) -> None:
        stated = np.array(speed_limits, dtype=float).reshape(-1, 2)
        starts, limits = (stated[:, 0], stated[:, 1]) if len(stated) else self._curve_limits()
        self._limit_starts = starts
        self._limits = np.concatenate([[np.inf], limits])

    def point(self, positions: Floats) -> Floats:
        """The points of the line, with x and y along a new last axis."""
        segment = np.searchsorted(self._knots[1:-1], positions, side="right")
        along = np.asarray(positions - self._knots[segment])
        return self._points[segment] + along[..., None] * self._directions[segment]

    def stretch(self, first: float, last: float) -> Floats:
        """The polyline between two positions."""
        corners = self._knots[(self._knots > first) & (self._knots < last)]
        return self.point(np.concatenate([[first], corners, [last]]))

    def pose(self, positions: Floats, length: float) -> tuple[Floats, Floats, Floats]:
        """x, y and heading of the centre of a body whose front bumper is at `positions`.

        The body is centred on the chord from its rear to its front, so it cuts corners.
        """
        front, rear = self.point(positions), self.point(positions - length)
        centre, chord = (front + rear) / 2, front - rear
        return centre[..., 0], centre[..., 1], np.arctan2(chord[..., 1], chord[..., 0])

    def pose_at(self, position: float, length: float) -> Pose:
        """`pose` for one position, without numpy's overhead."""
        corners, segments = self._segments
        start, x, y, dx, dy = segments[bisect_right(corners, position)]
        front_x, front_y = x + (position - start) * dx, y + (position - start) * dy
        position -= length
        start, x, y, dx, dy = segments[bisect_right(corners, position)]
        x, y = x + (position - start) * dx, y + (position - start) * dy
        dx, dy = front_x - x, front_y - y
        chord = math.hypot(dx, dy) or 1.0
        return x + 0.5 * dx, y + 0.5 * dy, dx / chord, dy / chord

    @cached_property
    def _segments(self) -> tuple[list[float], list[list[float]]]:
        rows = np.column_stack([self._knots[:-1], self._points[:-1], self._directions])
        return self._knots[1:-1].tolist(), rows.tolist()

    def speed_limit(self, positions: Floats) -> Floats:
        """The limit for a front bumper at `positions`; inf where there is none."""
        return self._limits[np.searchsorted(self._limit_starts, positions, side="right")]

    def curve_speed(self, positions: Floats, chord: float) -> Floats:
        """The speed that the bend allows, going by the chords before and after each position."""
        before, after = (self.pose(positions + ahead, chord)[2] for ahead in (0.0, chord))
        curvature = np.abs((after - before + np.pi) % (2 * np.pi) - np.pi) / chord
        return np.sqrt(LATERAL_ACCELERATION / np.maximum(curvature, 1e-12))

    def limit_changes(self) -> Floats:
        """The positions at which a new limit begins."""
        return self._limit_starts

    def project(self, x: float, y: float, near: float | None = None) -> tuple[float, float]:
        """The position closest to a point, and the distance (never negative) from it.

        Where the route passes the point twice, as a U-turn does, `near` picks the pass.
        """
        lowest = np.concatenate([[-np.inf], self._knots[1:-1]])
        highest = np.concatenate([self._knots[1:-1], [np.inf]])
        offsets = np.array([x, y]) - self._points[:-1]
        feet = self._knots[:-1] + np.sum(offsets * self._directions, axis=1)
        positions = np.clip(feet, lowest, highest)
        distances = np.hypot(*(self.point(positions) - (x, y)).T)
        # The extensions are not road: one that happens to cross the route must not capture it.
        doubt = 0.01 * np.abs(positions - np.clip(positions, self.start, self.end))
        if near is not None:
            doubt = 0.25 * np.clip(np.abs(positions - near) - 2.0, 0.0, _PROJECTION_REACH)
            # Only whole passes compete, or the doubt would drag the answer towards `near`.
            around = np.pad(distances, 1, constant_values=np.inf)
            inner = (feet >= lowest) & (feet <= highest)
            doubt[~inner & (distances > np.minimum(around[:-2], around[2:]))] = np.inf
        best = np.argmin(distances + doubt)
        return float(positions[best]), float(distances[best])

    def _curve_limits(self) -> tuple[Floats, Floats]:
        if len(self._points) == 2:
            return np.empty(0), np.empty(0)
        starts = np.arange(self.start, self.end + CURVE_CHORD + _CURVE_STEP, _CURVE_STEP)
        limits = self.curve_speed(starts + _CURVE_STEP / 2, CURVE_CHORD)
        return starts, np.where(limits > _FASTEST_CURVE, np.inf, limits)
