"""What a vehicle believes about itself and the road ahead, and whether that is good enough."""

import math

from vehicle_coordination.numerics.kinematics import STANDING, State
from vehicle_coordination.scenario.model import Site
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.routes.clearing_traffic import ClearingTraffic
from vehicle_coordination.vehicle.sensor_fusion import Applied, SensorFusion
from vehicle_coordination.vehicle.setup import VehicleSetup

NO_FIX = "it has no position fix"
_LEAST_SENSOR_TIMEOUT = 0.5
"""Seconds: five readings of a sensor that runs at 10 Hz."""


def sensor_timeout(site: Site) -> float:
    """The age at which the forward sensor's newest reading shows it to be silent."""
    oldest = site.safety.sensor_delay + site.safety.sensor_dropout + 2.0 * site.sampling_time
    return max(oldest, _LEAST_SENSOR_TIMEOUT)


class Perception:
    def __init__(self, setup: VehicleSetup, control: LongitudinalControl, applied: Applied) -> None:
        safety = setup.site.safety
        self._fusion = SensorFusion(setup, control, applied)
        self.estimator = self._fusion.estimator
        self.readings = self._fusion.readings
        self._control = control
        self._outage = safety.gps_outage
        self._follows = setup.has_forward_sensor
        self._sensor_timeout = sensor_timeout(setup.site)
        self._clearing = ClearingTraffic(setup) if setup.site.signals and self._follows else None

    def update(self, now: float) -> State | None:
        """Take in the readings, and tell the longitudinal control what follows from them."""
        estimator, control = self.estimator, self._control
        self._fusion.update(now)
        if (state := estimator.state) is None:
            return None
        if self._follows:
            ahead = self._fusion.ahead(estimator.offset)
            if ahead.stamp > -math.inf:
                control.ahead = ahead.shifted(estimator.offset)
            elif state.speed < STANDING:
                control.ahead = ahead._replace(free_to=state.position)
            else:
                # Just restarted: the guard does better than a program that sees nothing yet.
                return None
        control.extra_error = estimator.extra_error
        control.locate(state)
        return state

    def clearing_traffic(self, beyond: float) -> float:
        """As `ClearingTraffic.first_place`, by the newest objects."""
        scan = self._fusion.scan
        return self._clearing.first_place(scan, beyond) if self._clearing and scan else math.inf

    def inhibit(self, now: float) -> tuple[str, bool]:
        """Why the vehicle may not commit to a slot, if so, and whether it should also stop."""
        estimator = self.estimator
        if estimator.fix_time == -math.inf:
            return NO_FIX, True
        if now - estimator.fix_time > self._outage:
            return "its position fix is stale", True
        if now - estimator.speed_time > self._outage:
            return "its speed reading is stale", True
        if self._follows and now - self._fusion.road_time > self._sensor_timeout:
            return "its forward sensor is silent", True
        if self._control.extra_error > 0.0:
            return "its position is less certain than safety.position_error allows", False
        return "", False
