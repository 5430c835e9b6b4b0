"""A simulated car's receiver and forward sensor. `offset` is the error of its clock."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from random import Random

from vehicle_coordination.protocol.messages import Fix, LeaderReading, Reading, SpeedReading
from vehicle_coordination.scenario.model import FaultKind, Gps, Sensor
from vehicle_coordination.simulator.trace_player import TracePlayer


class GpsReceiver:
    def __init__(self, settings: Gps, random: Random, now: float) -> None:
        self._settings = settings
        self._random = random
        self._trace = TracePlayer(settings.trace, now, random) if settings.trace else None
        self._next_bad_fix = math.inf
        if settings.bad_fix_period:
            self._next_bad_fix = now + settings.bad_fix_period * random.uniform(0.1, 1.0)

    def read(
        self,
        now: float,
        offset: float,
        position: float,
        speed: float,
        faults: Mapping[FaultKind, float],
    ) -> list[Reading]:
        """`position` is that of one latency ago. Wheel speed goes on through a GPS outage."""
        gps, random, stamp = self._settings, self._random, now + offset
        position_error, speed_error = self._trace.at(now) if self._trace else (0.0, 0.0)
        if gps.speed_noise:
            speed_error += random.gauss(0.0, gps.speed_noise)
        readings: list[Reading] = [SpeedReading(stamp, speed + speed_error)]
        # Also through an outage, or all that it missed would come in a row afterwards.
        if is_bad := now >= self._next_bad_fix:
            self._next_bad_fix += gps.bad_fix_period or math.inf
        if FaultKind.GPS_OUTAGE in faults:
            return readings
        position_error += gps.bias + faults.get(FaultKind.GPS_SHIFT, 0.0)
        if gps.position_noise:
            position_error += random.gauss(0.0, gps.position_noise)
        if is_bad:
            position_error += random.choice((-1, 1)) * random.uniform(*gps.bad_fix_size)
        return [*readings, Fix(stamp - gps.latency, position + position_error, gps.position_noise)]


class ForwardSensor:
    """Its delay and drop-outs are whole periods, rounded down so as to stay within their bounds."""

    def __init__(self, settings: Sensor, random: Random, period: float, now: float) -> None:
        self._settings = settings
        self._random = random
        self._period = period
        self._on_the_way: deque[LeaderReading] = deque(maxlen=self._periods(settings.delay) + 1)
        self._next_dropout = now + period + random.expovariate(1.0 / settings.dropout_period)
        self._silent_periods = 0

    def read(
        self, now: float, offset: float, leaders: Sequence[tuple[float, float]]
    ) -> list[LeaderReading]:
        sensor, random = self._settings, self._random
        gaps = tuple([gap + self._error(sensor.gap_noise) for gap, _ in leaders])
        speeds = tuple([speed + self._error(sensor.speed_noise) for _, speed in leaders])
        self._on_the_way.append(LeaderReading(now + offset, gaps, speeds))
        if sensor.dropout and now >= self._next_dropout:
            self._silent_periods = random.randint(0, self._periods(sensor.dropout))
            pause = random.expovariate(1.0 / sensor.dropout_period)
            self._next_dropout = now + (self._silent_periods + 0.5) * self._period + pause
        if self._silent_periods:
            self._silent_periods -= 1
            return []
        return [self._on_the_way[0]]

    def _error(self, most: float) -> float:
        return self._random.uniform(-most, most) if most else 0.0

    def _periods(self, seconds: float) -> int:
        return int(seconds / self._period + 1e-6)
