"""Takes in a vehicle's readings in the order of time. The program and the guard each have one."""

from collections import deque
from collections.abc import Callable

from vehicle_coordination.protocol.messages import Fix, LeaderReading, Reading
from vehicle_coordination.vehicle.estimator import Estimator
from vehicle_coordination.vehicle.following import RoadAhead, road_ahead
from vehicle_coordination.vehicle.setup import VehicleSetup

_MOST_READINGS = 2000
_LONGEST_OVERRUN = 60.0


class SensorFusion:
    """`applied` gives the acceleration that was asked for at a time since the last update."""

    def __init__(self, setup: VehicleSetup, applied: Callable[[float], float]) -> None:
        self.readings: deque[Reading] = deque(maxlen=_MOST_READINGS)
        self.estimator = Estimator(
            setup.site.safety, setup.vehicle.model_lag, setup.site.sampling_time
        )
        self.ahead = RoadAhead()
        """On the estimator's odometer, which a jump of the fixes does not move."""
        self._safety = setup.site.safety
        self._period = setup.site.sampling_time
        self._applied = applied

    def update(self, now: float) -> None:
        leaders: LeaderReading | None = None
        while self.readings:
            reading = self.readings.popleft()
            # One stamp from the future would make every true one after it look overtaken.
            if reading.stamp > now + self._period:
                continue
            if isinstance(reading, LeaderReading):
                leaders = reading if leaders is None or reading.stamp > leaders.stamp else leaders
                continue
            self._predict(min(reading.stamp, now))
            if isinstance(reading, Fix):
                self.estimator.add_fix(*reading)
            else:
                self.estimator.add_speed(*reading)
        self._predict(now)
        if leaders and leaders.stamp > self.ahead.stamp and self.estimator.motion is not None:
            odometer = self.estimator.motion_at(leaders.stamp)[0]
            self.ahead = road_ahead(leaders, odometer, self._safety)

    def _predict(self, time: float) -> None:
        """In whole periods, since after an overrun the command has changed on the way."""
        estimator, period = self.estimator, self._period
        if estimator.motion is None or time <= estimator.time:
            return
        while 1.5 * period < time - estimator.time < _LONGEST_OVERRUN:
            estimator.predict(estimator.time + period, self._applied(estimator.time))
        estimator.predict(time, self._applied(estimator.time))
