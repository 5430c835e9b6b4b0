"""What a vehicle believes about itself and the road ahead, and whether that is good enough."""

import math
from collections import deque
from collections.abc import Callable

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Fix, LeaderReading, Reading, SpeedReading
from vehicle_coordination.vehicle.actuator_monitor import ActuatorMonitor
from vehicle_coordination.vehicle.estimator import Estimator
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.setup import VehicleSetup

_LEADER_TIMEOUT = 0.5
_MOST_READINGS = 500
_LONGEST_OVERRUN = 60.0


class Perception:
    """`applied` gives the acceleration that was asked for at a time since the last update."""

    def __init__(
        self,
        setup: VehicleSetup,
        control: LongitudinalControl,
        applied: Callable[[float], float],
    ) -> None:
        vehicle, site = setup.vehicle, setup.site
        self.estimator = Estimator(site.safety, vehicle.model_lag)
        self.readings: deque[Reading] = deque(maxlen=_MOST_READINGS)
        self.leader = LeaderReading(-math.inf, math.inf, 0.0)
        self.rejected_input = (-math.inf, "it has no position fix")
        """When the receiver last gave something unusable, and what."""
        self._monitor = ActuatorMonitor(control.limits, control.period)
        self._control = control
        self._applied = applied
        self._outage = site.safety.gps_outage
        self._follows = vehicle.route is not None

    def update(self, now: float) -> State | None:
        """Take in the readings, and tell the longitudinal control what follows from them."""
        estimator, control = self.estimator, self._control
        self._predict(now)
        while self.readings:
            reading = self.readings.popleft()
            # One stamp from the future would make every true one after it look overtaken.
            if reading.stamp <= now + control.period:
                self._take_in(reading)
        self._predict(now)
        if (state := estimator.state) is None:
            return None
        self._monitor.update(now, state.speed, self._applied(now - control.period))
        if self._monitor.limits != control.limits:
            control.set_limits(self._monitor.limits)
        control.excess = estimator.excess
        if (age := now - self.leader.stamp) <= _LEADER_TIMEOUT:
            control.see_leader(state.position - state.speed * age, *self.leader[1:])
        return state

    def inhibit(self, now: float) -> tuple[str, bool]:
        """Why the vehicle may not commit to a slot, if so, and whether it should also stop."""
        estimator = self.estimator
        lost = now - estimator.fix_time > self._outage
        if self.rejected_input[0] >= estimator.fix_time:
            return self.rejected_input[1], lost
        if lost:
            return "its position fix is stale", True
        if now - estimator.speed_time > self._outage:
            return "its speed reading is stale", True
        if self._follows and now - self.leader.stamp > _LEADER_TIMEOUT:
            return "its forward sensor is silent", True
        if self._control.excess > 0.0:
            return "its position is less certain than safety.position_error allows", False
        return "", False

    def _take_in(self, reading: Reading) -> None:
        if isinstance(reading, Fix):
            self.estimator.add_fix(*reading)
        elif isinstance(reading, SpeedReading):
            self.estimator.add_speed(*reading)
        elif reading.gap > -math.inf and 0.0 <= reading.speed < math.inf:
            self.leader = max(self.leader, reading)

    def _predict(self, now: float) -> None:
        """In whole periods, since after an overrun the command has changed on the way."""
        estimator, period = self.estimator, self._control.period
        if estimator.state is None or now <= estimator.time:
            return
        while 1.5 * period < now - estimator.time < _LONGEST_OVERRUN:
            estimator.predict(estimator.time + period, self._applied(estimator.time))
        estimator.predict(now, self._applied(estimator.time))
