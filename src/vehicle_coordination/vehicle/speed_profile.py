"""The fastest that a vehicle may go at each point of its route."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path

SPACING = 0.25
"""Metres, less than any vehicle's position is known to by default."""
_UNDER = 0.02
"""m/s below a limit, which covers the optimiser's tolerance."""
_BEFORE, _AFTER, _ROUND = 1, 2, 1
"""Cells by which a limit is lengthened, and over which its corners are rounded."""


class Cap(NamedTuple):
    """A speed that is not to be exceeded between two positions."""

    first: float
    last: float
    speed: float


class SpeedProfile:
    """The speeds at positions that are SPACING apart, from `first` on."""

    def __init__(self, first: float, speeds: Floats) -> None:
        self.first = first
        self.speeds = speeds
        self.top = float(speeds.max())
        self._listed: list[float] = speeds.tolist()

    def along(self, positions: Floats) -> Floats:
        return np.interp(positions, self.first + SPACING * np.arange(len(self.speeds)), self.speeds)

    def at(self, position: float) -> float:
        index = int((position - self.first) / SPACING + 0.5)
        return self._listed[min(max(index, 0), len(self._listed) - 1)]


NO_LIMITS = SpeedProfile(0.0, np.full(1, math.inf))


@lru_cache(maxsize=512)
def speed_profile(
    path: Path, caps: tuple[Cap, ...], deceleration: float, position_bound: float, lag: float
) -> SpeedProfile:
    """The route's limits and the caps, with a ramp that slows down in time for each.

    A limit holds for `position_bound` further at both ends, and begins `lag` seconds earlier.
    """
    positions = np.arange(path.start, path.end + 2 * SPACING, SPACING)
    limits = _widened(_cell_limits(path, positions), position_bound, lag)
    for first, last, speed in caps:
        within = (positions >= first - SPACING) & (positions <= last + SPACING)
        limits[within] = np.minimum(limits[within], speed)
    ramp = 2.0 * deceleration * positions
    speeds = np.sqrt(np.minimum.accumulate((limits**2 + ramp)[::-1])[::-1] - ramp)
    return SpeedProfile(path.start, speeds)


def _cell_limits(path: Path, positions: Floats) -> Floats:
    """The lowest limit from each position to the next."""
    limits, changes = path.speed_limit(positions), path.limit_changes()
    changes = changes[(changes > path.start) & (changes < positions[-1])]
    cells = np.searchsorted(positions, changes, side="right") - 1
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
