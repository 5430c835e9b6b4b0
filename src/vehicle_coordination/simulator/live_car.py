"""A simulated car on wall-clock time. It has no guard, since the deployed one drives it."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Reading
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Vehicle
from vehicle_coordination.simulator.plant import Dynamics
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.simulator.sensors import ForwardSensor, GpsReceiver, Outline
from vehicle_coordination.vehicle.setup import VehicleSetup

_STEP = 0.01
_TIMEOUT = 0.5
"""Seconds without a command after which its driver brakes."""


class LiveCar:
    """It stands at `position`. `equipment` has the plant and the sensors that it is given."""

    def __init__(
        self,
        setup: VehicleSetup,
        equipment: Vehicle,
        path: Path,
        position: float,
        seed: int,
        now: float,
    ) -> None:
        self.setup, self.path, self.state, self.time = setup, path, State(position, 0.0), now
        name, self._limits = setup.vehicle.id, setup.vehicle.acceleration_limits
        self._dynamics = Dynamics(equipment, _STEP, self._limits[0])
        self._gps = GpsReceiver(equipment.gps, random_stream(seed, "gps", name), now)
        random = random_stream(seed, "sensor", name)
        self._sensor = ForwardSensor(equipment.sensor, random, setup.site, now)
        self._past = deque([position], maxlen=round(equipment.gps.latency / _STEP) + 1)
        self._command, self._commanded_at = 0.0, -math.inf

    @property
    def outline(self) -> Outline:
        (position, speed, _), body = self.state, self.setup.vehicle.body
        return (*self.path.pose_at(position, body.length), body.length, body.width, speed)

    def obey(self, acceleration: float, now: float) -> None:
        self.move(now)
        self._command, self._commanded_at = acceleration, now

    def move(self, now: float) -> None:
        while self.time + _STEP <= now:
            is_driven = self.time < self._commanded_at + _TIMEOUT
            self.state = self._dynamics.step(
                self.state, self._command if is_driven else self._limits[0]
            )
            self.time += _STEP
            self._past.append(self.state.position)

    def sense(self, others: Iterable[Outline]) -> list[Reading]:
        """Once a period."""
        readings = self._gps.read(self.time, 0.0, self._past[0], self.state.speed, {})
        if self.setup.has_forward_sensor:
            objects = self._sensor.objects(self.time, self.outline, others)
            readings += self._sensor.deliver(self.time, objects)
        return readings

    def point(self, position: float) -> list[float]:
        return self.path.point(np.array(position)).tolist()
