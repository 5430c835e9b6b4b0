"""A simulated car's receiver and forward sensor. `offset` is the error of its clock."""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from random import Random

from vehicle_coordination.protocol.messages import (
    Fix,
    LeaderReading,
    ObjectReading,
    Reading,
    RoadReading,
    SensedObject,
    SpeedReading,
)
from vehicle_coordination.scenario.model import FaultKind, Gps, Sensor, Site
from vehicle_coordination.simulator.trace_player import TracePlayer

Outline = tuple[float, float, float, float, float, float, float]
"""A body's true pose, and then its length, width and speed."""

_RIM = tuple((along, across) for along in (-0.5, 0.5) for across in (0.0, -0.5, 0.5))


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

    def __init__(self, settings: Sensor, random: Random, site: Site, now: float) -> None:
        self._settings = settings
        self._random = random
        self._period = period = site.sampling_time
        self._range = site.safety.sensor_range
        self._edge = math.cos(math.radians(0.5 * site.safety.sensor_field_of_view))
        errors = settings.gap_noise, settings.speed_noise, settings.heading_noise
        self._is_noisy = any((*errors, settings.size_noise))
        self._on_the_way: deque[RoadReading] = deque(maxlen=self._periods(settings.delay) + 1)
        self._next_dropout = now + period + random.expovariate(1.0 / settings.dropout_period)
        self._silent_periods = 0

    def objects(self, stamp: float, own: Outline, others: Iterable[Outline]) -> ObjectReading:
        """Whatever has its centre, a corner or the middle of an end in range and in view."""
        x0, y0, cos, sin, length, _, _ = own
        x0, y0, seen = x0 + 0.5 * length * cos, y0 + 0.5 * length * sin, []
        for other in others:
            x, y, c, s, length, width, speed = other
            x, y = (x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin
            c, s = c * cos + s * sin, s * cos - c * sin
            if other is not own and (
                self._covers(x, y)
                or any(
                    self._covers(
                        x + a * length * c - b * width * s, y + a * length * s + b * width * c
                    )
                    for a, b in (_RIM if math.hypot(x, y) - length - width < self._range else ())
                )
            ):
                truth = SensedObject(x, y, math.atan2(s, c), length, width, speed * c, speed * s)
                seen.append(self._blurred(truth) if self._is_noisy else truth)
        # Their order must not give away who is who.
        return ObjectReading(stamp, math.atan2(sin, cos), tuple(sorted(seen)))

    def leaders(self, stamp: float, truth: Sequence[tuple[float, float]]) -> LeaderReading:
        """From gaps and speeds, where another simulator has picked out the leaders."""
        gaps = tuple([gap + self._error(self._settings.gap_noise) for gap, _ in truth])
        speeds = tuple([speed + self._error(self._settings.speed_noise) for _, speed in truth])
        return LeaderReading(stamp, gaps, speeds)

    def deliver(self, now: float, reading: RoadReading) -> list[RoadReading]:
        """Once a period: the reading that arrives, if any does."""
        sensor, random = self._settings, self._random
        self._on_the_way.append(reading)
        if sensor.dropout and now >= self._next_dropout:
            self._silent_periods = random.randint(0, self._periods(sensor.dropout))
            pause = random.expovariate(1.0 / sensor.dropout_period)
            self._next_dropout = now + (self._silent_periods + 0.5) * self._period + pause
        if self._silent_periods:
            self._silent_periods -= 1
            return []
        return [self._on_the_way[0]]

    def _covers(self, x: float, y: float) -> bool:
        distance = math.hypot(x, y)
        return distance <= self._range and x >= self._edge * distance

    def _blurred(self, truth: SensedObject) -> SensedObject:
        sensor, draw = self._settings, self._random.random
        x, y, heading, length, width, velocity_x, velocity_y = truth
        shift = cmath.rect(sensor.gap_noise * math.sqrt(draw()), math.tau * draw())
        drift = cmath.rect(sensor.speed_noise * math.sqrt(draw()), math.tau * draw())
        return SensedObject(
            x + shift.real,
            y + shift.imag,
            heading + math.radians(sensor.heading_noise) * (2.0 * draw() - 1.0),
            abs(length + sensor.size_noise * (2.0 * draw() - 1.0)),
            abs(width + sensor.size_noise * (2.0 * draw() - 1.0)),
            velocity_x + drift.real,
            velocity_y + drift.imag,
        )

    def _error(self, most: float) -> float:
        return self._random.uniform(-most, most) if most else 0.0

    def _periods(self, seconds: float) -> int:
        return int(seconds / self._period + 1e-6)
