"""The fastest that a vehicle may go at each point of its route."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path

SPACING = 0.25
_UNDER = 0.02
_BEFORE, _AFTER, _ROUND = 1, 2, 1
"""Cells by which a limit is lengthened, and over which its corners are rounded."""


class Cap(NamedTuple):
    """A speed that is not to be exceeded between two positions."""

    first: float
    last: float
    speed: float


class SpeedProfile:
    """The route's limits and the caps, with a ramp that slows down in time for each.

    A limit holds for `position_bound` further at both ends, and begins `lag` seconds earlier.
    """

    def __init__(
        self,
        path: Path,
        caps: tuple[Cap, ...],
        deceleration: float,
        position_bound: float,
        lag: float,
    ) -> None:
        self.first = path.start
        self._positions = np.arange(path.start, path.end + 2 * SPACING, SPACING)
        limits = _widened(self._cell_limits(path), position_bound, lag)
        for first, last, speed in caps:
            within = (self._positions >= first - SPACING) & (self._positions <= last + SPACING)
            limits[within] = np.minimum(limits[within], speed)
        ramp = 2.0 * deceleration * self._positions
        self.speeds = np.sqrt(np.minimum.accumulate((limits**2 + ramp)[::-1])[::-1] - ramp)
        self.top = float(self.speeds.max())
        self._listed: list[float] = self.speeds.tolist()

    def along(self, positions: Floats) -> Floats:
        return np.interp(positions, self._positions, self.speeds)

    def at(self, position: float) -> float:
        index = int((position - self.first) / SPACING + 0.5)
        return self._listed[min(max(index, 0), len(self._listed) - 1)]

    def _cell_limits(self, path: Path) -> Floats:
        """The lowest limit from each position to the next."""
        limits, changes = path.speed_limit(self._positions), path.limit_changes()
        changes = changes[(changes > self.first) & (changes < self._positions[-1])]
        cells = np.searchsorted(self._positions, changes, side="right") - 1
        np.minimum.at(limits, cells, path.speed_limit(changes))
        return limits


def _widened(cells: Floats, bound: float, lag: float) -> Floats:
    limits = cells.copy()
    for shift in range(1, min(math.ceil(bound / SPACING) + 2, len(cells))):
        limits[shift:] = np.minimum(limits[shift:], cells[:-shift])
    early = np.ceil((bound + lag * np.where(np.isfinite(cells), cells, 0.0)) / SPACING)
    for shift in range(1, min(int(early.max()) + 1, len(cells))):
        coming = np.where(early[shift:] >= shift, cells[shift:], np.inf)
        limits[:-shift] = np.minimum(limits[:-shift], coming)
    return limits


speed_profile = lru_cache(maxsize=512)(SpeedProfile)
"""Vehicles of one type on one route share theirs."""


@lru_cache(maxsize=512)
def rounded_speeds(profile: SpeedProfile, acceleration: float) -> Floats:
    """A little below the profile and without its corners, which an optimiser cannot follow."""
    # Beyond the route's end, it goes on speeding up to the last limit.
    run_out = math.ceil(profile.speeds[-1] ** 2 / (2.0 * acceleration * SPACING))
    padded = np.pad(profile.speeds, (_AFTER, _BEFORE + run_out), "edge")
    speeds = sliding_window_view(padded, _AFTER + _BEFORE + 1).min(1)
    ramp = 2.0 * acceleration * SPACING * np.arange(len(speeds))
    speeds = np.sqrt(np.minimum.accumulate(speeds**2 - ramp) + ramp)
    speeds = sliding_window_view(np.pad(speeds, _ROUND, "edge"), 2 * _ROUND + 1).mean(1)
    return np.where(speeds < profile.top - 1e-6, speeds - _UNDER, speeds)
