"""One simulated vehicle: its motion, its sensors, and the guard that drives its actuators."""

import math
from array import array
from collections.abc import Sequence

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Fix, Reading, RoadReading
from vehicle_coordination.scenario.model import Fault, FaultKind
from vehicle_coordination.simulator.faults import ActiveFaults
from vehicle_coordination.simulator.plant import Dynamics
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.simulator.sensors import ForwardSensor, GpsReceiver, Outline
from vehicle_coordination.vehicle.guard import Guard
from vehicle_coordination.vehicle.setup import VehicleSetup

_FIRST_FIXES = 2


class Car:
    def __init__(
        self, setup: VehicleSetup, faults: Sequence[Fault], seed: int, state: State, first_step: int
    ) -> None:
        self.setup = setup
        self.vehicle = vehicle = setup.vehicle
        self.state = state
        self.guard = Guard(setup)
        self.faults = ActiveFaults(faults, vehicle.id)
        self.first_step = first_step
        self.positions = array("d", [state.position])
        self.speeds = array("d", [state.speed])
        self.readings: list[Reading] = []
        """Of this period, stamped by the vehicle's own clock."""
        self._period = setup.site.sampling_time
        self._dynamics = Dynamics(vehicle, self._period, state.acceleration)
        now = first_step * self._period
        self._gps = GpsReceiver(vehicle.gps, random_stream(seed, "gps", vehicle.id), now)
        random = random_stream(seed, "sensor", vehicle.id)
        self.sensor = ForwardSensor(vehicle.sensor, random, setup.site, now)

    @property
    def outline(self) -> Outline:
        """On a route."""
        assert self.setup.route is not None
        (position, speed, _), body = self.state, self.vehicle.body
        return (*self.setup.route.pose_at(position, body.length), body.length, body.width, speed)

    def sense(self, now: float, road: RoadReading | None) -> None:
        """`road` is what `sensor` makes of this moment, on a route."""
        offset, latency = self.vehicle.plant.clock_offset, self.vehicle.gps.latency
        # Its sensors were running before it appeared, for long enough to know where it is.
        earlier = math.ceil(latency / self._period) + _FIRST_FIXES if len(self.speeds) == 1 else 0
        self.readings = []
        for periods in range(earlier, -1, -1):
            age = periods * self._period
            truth = self._position_before(age + latency), self.state.speed
            self.readings += self._gps.read(now - age, offset, *truth, self.faults.active)
        if road is not None:
            self.readings += self.sensor.deliver(now, road._replace(stamp=now + offset))
        for reading in self.readings:
            if not isinstance(reading, Fix):
                self.guard.observe(reading)

    def step(self, now: float) -> None:
        command = self.guard.command(now + self.vehicle.plant.clock_offset)
        if command is None or FaultKind.STALL in self.faults.active:
            command = self.vehicle.acceleration_limits[0]
        self.state = self._dynamics.step(self.state, command)
        self.positions.append(self.state.position)
        self.speeds.append(self.state.speed)

    def _position_before(self, seconds: float) -> float:
        if not seconds:
            return self.state.position
        sample = len(self.positions) - 1 - seconds / self._period
        if sample <= 0.0:
            return self.positions[0] + self.speeds[0] * sample * self._period
        whole = int(sample)
        earlier, later = self.positions[whole], self.positions[whole + 1]
        return earlier + (sample - whole) * (later - earlier)
