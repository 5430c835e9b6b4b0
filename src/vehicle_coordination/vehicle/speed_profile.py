"""The fastest that a vehicle wants to go at each point of its route."""

from functools import lru_cache

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path

_SPACING = 0.5


class SpeedProfile:
    """The desired speed and the limits, with a ramp that slows down in time for each."""

    def __init__(self, path: Path, desired_speed: float, deceleration: float) -> None:
        self._start = path.start
        self._positions = np.arange(path.start, path.end + 2 * _SPACING, _SPACING)
        limits = np.minimum(
            path.speed_limit(self._positions), path.speed_limit(self._positions + _SPACING)
        )
        ramp = 2.0 * deceleration * self._positions
        energy = np.minimum(limits, desired_speed) ** 2 + ramp
        self._speeds = np.sqrt(np.minimum.accumulate(energy[::-1])[::-1] - ramp)
        self._listed: list[float] = self._speeds.tolist()
        self.top = float(self._speeds.max())

    def along(self, positions: Floats) -> Floats:
        return np.interp(positions, self._positions, self._speeds)

    def at(self, position: float) -> float:
        index = int((position - self._start) / _SPACING)
        return self._listed[min(max(index, 0), len(self._listed) - 1)]


speed_profile = lru_cache(maxsize=512)(SpeedProfile)
"""Vehicles of one type on one route share theirs."""
