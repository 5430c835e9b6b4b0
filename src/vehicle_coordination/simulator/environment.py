"""What the programs at one junction meet: their cars, the radio and the faults.

Each period: ask who is `running`, hand out `readings`, take in commands and messages, pass on
`deliveries`, `step`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.protocol.messages import (
    Grant,
    GuardCommand,
    Message,
    Phase,
    Reading,
    RoadsideReading,
    Status,
)
from vehicle_coordination.scenario.model import COORDINATOR, Fault, FaultKind, Interval, Radio
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.faults import ActiveFaults
from vehicle_coordination.simulator.radio import RadioNetwork
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.simulator.roadside_sensor import RoadsideTracker
from vehicle_coordination.simulator.sensors import Outline
from vehicle_coordination.simulator.signal_posts import SignalPosts


class Environment:
    def __init__(
        self,
        coordinator: CoordinatorSetup,
        radio: Radio,
        faults: Sequence[Fault],
        seed: int,
        first_step: int,
    ) -> None:
        self.coordinator_setup = coordinator
        self.site, self.policy, self.seed = coordinator.site, coordinator.policy, seed
        self.cars: dict[str, Car] = {}
        """Those on the road, and those beyond its end that the coordinator has yet to release."""
        self.statuses: dict[str, Status] = {}
        """The last that each vehicle sent, heard or not."""
        self.slots: dict[str, Interval] = {}
        """The last slot that each vehicle said it held."""
        self.roadside_reading: RoadsideReading | None = None
        """Of this period, if there is a sensor."""
        self._tracker = self.site.roadside_sensor and RoadsideTracker(
            self.site, random_stream(seed, "roadside")
        )
        self._period = self.site.sampling_time
        self._step = first_step
        self.radio = RadioNetwork(radio, seed, self.now, self._is_cut_off)
        self._coordinator_faults = ActiveFaults(faults, COORDINATOR)
        self._offers: dict[str, dict[int, Interval]] = {}
        self._released: set[str] = set()
        self.signal_posts = self.site.signals and SignalPosts(self.site, self.now)

    @property
    def now(self) -> float:
        return self._step * self._period

    def is_running(self, name: str) -> bool:
        """Whether the program of this vehicle, or of COORDINATOR, should be up."""
        if name == COORDINATOR:
            return FaultKind.CRASH not in self._coordinator_faults.active
        return name in self.cars and FaultKind.CRASH not in self.cars[name].faults.active

    def running(self) -> dict[str, float]:
        """The programs of this period, each with how far its clock is ahead."""
        cars = {name: car for name, car in self.cars.items() if self.is_running(name)}
        running = {name: car.vehicle.plant.clock_offset for name, car in cars.items()}
        if self.policy.enabled and self.is_running(COORDINATOR):
            running[COORDINATOR] = 0.0
        self.radio.keep_running(running, self.now)
        return running

    def readings(self, vehicle: str) -> list[Reading]:
        return self.cars[vehicle].readings

    def declared_gone(self) -> list[str]:
        """Whom an operator, who watches the road, names to the running coordinator now."""
        return []

    def command(self, vehicle: str, command: GuardCommand) -> None:
        self.cars[vehicle].guard.receive(command)

    def send(self, message: Message, time: float) -> None:
        vehicle = message.header.vehicle
        if isinstance(message, Status):
            self.statuses[vehicle] = message
            if slot := self._offers.get(vehicle, {}).get(message.held_grant):
                self.slots[vehicle] = slot
            elif message.held_grant and message.phase is Phase.COMMITTED:
                self.slots.pop(vehicle, None)  # It crosses on green, with no slot to keep.
        elif isinstance(message, Grant) and message.slot and message.plan:
            self._offers.setdefault(vehicle, {})[message.number] = message.slot
        self.radio.send(message, time)

    def deliveries(self) -> Iterator[tuple[float, list[Message]]]:
        """What reaches running programs in this period, by the true time of arrival."""
        for time, messages in self.radio.arrivals(self.now + self._period):
            grants = (each for each in messages if isinstance(each, Grant))
            self._released.update(each.header.vehicle for each in grants if each.released)
            yield time, messages

    def step(self) -> None:
        now = self.now
        for car in self.cars.values():
            car.step(now)
        self._step += 1
        if self.signal_posts:
            self.signal_posts.update(self.now)

    def _offered_until(self, vehicle: str) -> float:
        """The end of the last slot that it was sent."""
        return max((end for _, end in self._offers.get(vehicle, {}).values()), default=-math.inf)

    def _sense_from_roadside(self, outlines: Mapping[Any, Outline]) -> None:
        if self._tracker:
            reading = self._tracker.read(self.now, outlines)
            is_out = FaultKind.SENSOR_OUTAGE in self._coordinator_faults.active
            self.roadside_reading = None if is_out else reading

    def _is_cut_off(self, name: str) -> bool:
        faults = self._coordinator_faults if name == COORDINATOR else self.cars[name].faults
        return FaultKind.BLACKOUT in faults.active
