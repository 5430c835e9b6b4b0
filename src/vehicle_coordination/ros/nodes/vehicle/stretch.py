"""Whether a vehicle is outside the coordinated stretch, where Autoware may control its speed.

It must be known to be outside: with no position, or off its route near the zone, it is inside.
"""

import math

import numpy as np

from vehicle_coordination.ros.nodes.inputs.messages import Located
from vehicle_coordination.ros.vehicle_config import VehicleConfig

_APPROACH = 200.0
"""Metres before the zone. With brakes of 3 m/s^2, that is room to stop from 110 km/h."""
_FRESH = 0.5
"""Seconds for which a position tells where the vehicle is."""


class Stretch:
    def __init__(self, own: VehicleConfig) -> None:
        setup = own.setup
        self._entry = setup.zone[0]
        self._end = max(setup.route_end, setup.zone[1] + setup.margin)
        self._end = self._end if setup.run_out.place == math.inf else math.inf
        self._point, first = own.path.point(np.array([self._entry, own.path.start])).tolist()
        self._radius = min(math.dist(self._point, first), _APPROACH)
        self._has_left = False

    def distance(self, located: Located | None, is_through: bool, now: float) -> float:
        """Metres from the zone, or 0 within the stretch."""
        if located is None or now - located.stamp > _FRESH:
            return 0.0
        distance, position = math.dist(self._point, located.point), located.position
        if position is None:
            self._has_left &= distance <= self._radius
            is_outside = self._has_left or distance > self._radius
        else:
            self._has_left = position >= self._end and (
                is_through or self._has_left or distance > self._radius
            )
            is_outside = self._has_left or position < self._entry - _APPROACH
        return max(distance, 1.0) if is_outside else 0.0
