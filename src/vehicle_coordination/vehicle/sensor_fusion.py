"""Takes in a vehicle's readings in the order of time. The program and the guard each have one."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from vehicle_coordination.protocol.messages import Fix, ObjectReading, Reading, RoadReading
from vehicle_coordination.vehicle.estimator import Estimator
from vehicle_coordination.vehicle.following import Crossing, RoadAhead, road_ahead
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.objects import ObjectFilter
from vehicle_coordination.vehicle.scan import Scan
from vehicle_coordination.vehicle.setup import VehicleSetup

_MOST_READINGS = 2000
"""That wait for a period. It bounds memory while the program stands by."""
_LONGEST_OVERRUN = 60.0
"""Seconds. A longer gap is a jump of the clock, and is not stepped through."""
_SCAN_MEMORY = 1.5
"""Seconds over which an object's acceleration is measured: less than it takes to set off."""
_MOST_SCANS = 8
"""Of that memory, which are used. More would cost time and add little."""

Applied = Callable[[float], float | None]
"""The command in force at a time since the last update; None if somebody else was driving."""


class SensorFusion:
    """It keeps `control` up to date with all but the road ahead."""

    def __init__(self, setup: VehicleSetup, control: LongitudinalControl, applied: Applied) -> None:
        self.readings: deque[Reading] = deque(maxlen=_MOST_READINGS)
        self.estimator = Estimator(
            setup.site.safety, setup.vehicle.model_lag, setup.site.sampling_time
        )
        self.road_time = -math.inf
        """The stamp of the forward sensor's newest reading."""
        self.scan: Scan | None = None
        """The objects that `ahead` last went by."""
        self._setup = setup
        self._period = setup.site.sampling_time
        self._applied = applied
        self._control = control
        self._road: deque[tuple[RoadReading, float]] = deque()
        """Its recent readings, each with the odometer at its stamp."""
        self._filter = ObjectFilter(setup) if setup.has_forward_sensor else None
        self._ahead = RoadAhead()

    def update(self, now: float) -> None:
        road: RoadReading | None = None
        while self.readings:
            reading = self.readings.popleft()
            # One stamp from the future would make every true one after it look overtaken.
            if reading.stamp > now + self._period:
                continue
            if isinstance(reading, RoadReading):
                road = reading if road is None or reading.stamp > road.stamp else road
                continue
            self._predict(min(reading.stamp, now))
            if isinstance(reading, Fix):
                self.estimator.add_fix(*reading)
            else:
                self._add_speed(*reading)
        self._predict(now)
        self._control.adapt(now, self.estimator.extra_speed_error)
        if road and road.stamp > self.road_time and self.estimator.motion is not None:
            self._add_road(road, self.estimator.motion_at(road.stamp)[0])

    def ahead(self, offset: float) -> RoadAhead:
        """On the odometer, which a jump of the fixes leaves alone. `offset` makes it a position."""
        if self._ahead.stamp < self.road_time:
            setup, (reading, odometer) = self._setup, self._road[-1]
            crossings: list[Crossing] = []
            if isinstance(reading, ObjectReading):
                assert self._filter is not None and self.estimator.motion is not None
                self.scan = scan = Scan(setup, reading, odometer + offset)
                speed = self.estimator.motion.speed
                reading, crossings = self._filter.read(scan, partial(self._earlier, offset), speed)
            sight = setup.sight.at(odometer + offset) if setup.sight else math.inf
            self._ahead = road_ahead(reading, odometer, setup.site.safety, sight)._replace(
                crossings=tuple([Crossing(place - offset, until) for place, until in crossings])
            )
        return self._ahead

    def _earlier(self, offset: float) -> Iterator[Scan]:
        stride = math.ceil(len(self._road) / _MOST_SCANS)
        for reading, odometer in list(self._road)[-1 - stride :: -stride]:
            if isinstance(reading, ObjectReading):
                yield Scan(self._setup, reading, odometer + offset)

    def _add_road(self, reading: RoadReading, odometer: float) -> None:
        self.road_time = reading.stamp
        self._road.append((reading, odometer))
        while self._road[0][0].stamp < reading.stamp - _SCAN_MEMORY:
            self._road.popleft()

    def _add_speed(self, stamp: float, speed: float) -> None:
        estimator, observer = self.estimator, self._control.actuators.observer
        before = estimator.speed_time
        estimator.add_speed(stamp, speed)
        if estimator.speed_time > before:
            observer.add_speed(stamp, speed)
            estimator.set_speed_noise(observer.noise)

    def _predict(self, time: float) -> None:
        """In whole periods, since after an overrun the command has changed on the way."""
        estimator, period = self.estimator, self._period
        if estimator.motion is None or time <= estimator.time:
            return
        while 1.5 * period < time - estimator.time < _LONGEST_OVERRUN:
            self._advance(estimator.time + period)
        self._advance(time)

    def _advance(self, time: float) -> None:
        actuators, command = self._control.actuators, self._applied(self.estimator.time)
        actuators.observer.add_command(time, command)
        expected = 0.0 if command is None else actuators.expected(command)
        self.estimator.predict(time, expected, actuators.unlearnt_gravity)
