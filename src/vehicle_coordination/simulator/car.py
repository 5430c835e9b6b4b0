"""One simulated vehicle: its drive-by-wire system, its motion and its receiver."""

import math
from array import array

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.protocol.messages import Command, Fix, Reading, SpeedReading
from vehicle_coordination.scenario.model import FaultKind, Scenario, Vehicle
from vehicle_coordination.simulator.faults import ActiveFaults
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.simulator.trace_player import TracePlayer


class Car:
    def __init__(
        self, vehicle: Vehicle, scenario: Scenario, seed: int, state: State, first_step: int
    ) -> None:
        self.vehicle = vehicle
        self.state = state
        self.command: Command | None = None
        self.faults = ActiveFaults(scenario.faults, vehicle.id)
        self.first_step = first_step
        self.positions = array("d", [state.position])
        self.speeds = array("d", [state.speed])
        self._period = scenario.site.sampling_time
        self._random = random_stream(seed, "gps", vehicle.id)
        gps, now = vehicle.gps, first_step * self._period
        self._trace = TracePlayer(gps.trace, now, self._random) if gps.trace else None
        self._next_bad_fix = math.inf
        if gps.bad_fix_period:
            self._next_bad_fix = now + gps.bad_fix_period * self._random.uniform(0.1, 1.0)

    def step(self, now: float) -> None:
        plant = self.vehicle.plant
        low, high = self.vehicle.acceleration_limits
        wanted = low
        if self.command and self.command.enable and FaultKind.STALL not in self.faults.active:
            wanted = self.command.acceleration_at(now + plant.clock_offset, -low)
        possible = min(max(wanted, low * plant.brake_strength), high * plant.engine_strength)
        self.state = advance(self.state, possible, self._period, plant.actuator_lag)
        self.positions.append(self.state.position)
        self.speeds.append(self.state.speed)

    def readings(self, now: float) -> list[Reading]:
        """Stamped by the vehicle's own clock. Wheel speed goes on through a GPS outage."""
        gps, random, active = self.vehicle.gps, self._random, self.faults.active
        stamp = now + self.vehicle.plant.clock_offset
        position_error, speed_error = self._trace.at(now) if self._trace else (0.0, 0.0)
        if gps.speed_noise:
            speed_error += random.gauss(0.0, gps.speed_noise)
        readings: list[Reading] = [SpeedReading(stamp, self.state.speed + speed_error)]
        if FaultKind.GPS_OUTAGE in active:
            return readings
        position_error += gps.bias + active.get(FaultKind.GPS_SHIFT, 0.0)
        if gps.position_noise:
            position_error += random.gauss(0.0, gps.position_noise)
        if now >= self._next_bad_fix:
            self._next_bad_fix += gps.bad_fix_period or math.inf
            position_error += random.choice((-1, 1)) * random.uniform(*gps.bad_fix_size)
        position = self._position_before(gps.latency) + position_error
        return [*readings, Fix(stamp - gps.latency, position, gps.position_noise)]

    def _position_before(self, seconds: float) -> float:
        if not seconds:
            return self.state.position
        sample = len(self.positions) - 1 - seconds / self._period
        if sample <= 0.0:
            return self.positions[0] + self.speeds[0] * sample * self._period
        whole = int(sample)
        earlier, later = self.positions[whole], self.positions[whole + 1]
        return earlier + (sample - whole) * (later - earlier)
