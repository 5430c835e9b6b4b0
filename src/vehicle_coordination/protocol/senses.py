"""What a vehicle believes about itself and the road ahead, and whether that is good enough."""

import math
from collections import deque
from collections.abc import Callable

from vehicle_coordination.protocol.messages import Fix, LeaderReading, Reading, SpeedReading
from vehicle_coordination.scenario.model import Site, Vehicle
from vehicle_coordination.vehicle.authority import Authority
from vehicle_coordination.vehicle.driver import Driver
from vehicle_coordination.vehicle.estimator import Estimator
from vehicle_coordination.vehicle.motion import State

_LEADER_TIMEOUT = 0.5
_MOST_READINGS = 500
_LONGEST_OVERRUN = 60.0


class Senses:
    """`applied` gives the acceleration that was asked for at a time since the last update."""

    def __init__(
        self, vehicle: Vehicle, site: Site, driver: Driver, applied: Callable[[float], float]
    ) -> None:
        self.estimator = Estimator(site.safety, vehicle.model_lag)
        self.readings: deque[Reading] = deque(maxlen=_MOST_READINGS)
        self.leader = LeaderReading(-math.inf, math.inf, 0.0)
        self.distrust = (-math.inf, "it has no position fix")
        """When the receiver last gave something unusable, and what."""
        self._authority = Authority(driver.limits, driver.period)
        self._driver = driver
        self._applied = applied
        self._outage = site.safety.gps_outage
        self._follows = vehicle.route is not None

    def update(self, now: float) -> State | None:
        """Take in the readings, and tell the driver what follows from them."""
        estimator, driver = self.estimator, self._driver
        self._predict(now)
        while self.readings:
            reading = self.readings.popleft()
            # One stamp from the future would make every true one after it look overtaken.
            if reading.stamp <= now + driver.period:
                self._take_in(reading)
        self._predict(now)
        if (state := estimator.state) is None:
            return None
        self._authority.update(now, state.speed, self._applied(now - driver.period))
        if self._authority.limits != driver.limits:
            driver.set_limits(self._authority.limits)
        driver.excess = estimator.excess
        if (age := now - self.leader.stamp) <= _LEADER_TIMEOUT:
            driver.see_leader(state.position - state.speed * age, *self.leader[1:])
        return state

    def doubt(self, now: float) -> tuple[str, bool]:
        """Why the vehicle may not commit to a slot, if so, and whether it should also stop."""
        estimator = self.estimator
        lost = now - estimator.fix_time > self._outage
        if self.distrust[0] >= estimator.fix_time:
            return self.distrust[1], lost
        if lost:
            return "its position fix is stale", True
        if now - estimator.speed_time > self._outage:
            return "its speed reading is stale", True
        if self._follows and now - self.leader.stamp > _LEADER_TIMEOUT:
            return "its forward sensor is silent", True
        if self._driver.excess > 0.0:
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
        estimator, period = self.estimator, self._driver.period
        if estimator.state is None or now <= estimator.time:
            return
        while 1.5 * period < now - estimator.time < _LONGEST_OVERRUN:
            estimator.predict(estimator.time + period, self._applied(estimator.time))
        estimator.predict(now, self._applied(estimator.time))
