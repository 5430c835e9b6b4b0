"""Runs the vehicles' and the coordinator's programs against the world, in one process."""

from collections.abc import Iterable

from vehicle_coordination.coordinator.ledger import LedgerState
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.protocol.messages import Downlink, Message
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.scenario.model import COORDINATOR
from vehicle_coordination.simulator.environment import Environment
from vehicle_coordination.vehicle.program import VehicleProgram


class Runner:
    """Computing takes no simulated time here; only the radio does."""

    def __init__(self, world: Environment) -> None:
        self.world = world
        self.programs: dict[str, VehicleProgram] = {}
        self.coordinator: Coordinator | None = None
        self.plans: list[TimedPlan] = []
        self.events: list[Event] = []
        self.stored: LedgerState | None = None
        self._boots = 0
        self._clock_offsets: dict[str, float] = {}

    def step(self) -> None:
        world = self.world
        now = world.now
        self._start_and_stop()
        for name, program in self.programs.items():
            for reading in world.readings(name):
                program.observe(reading)
            command, said = program.tick(now + self._clock_offsets[name])
            if command:
                world.command(name, command)
            self._send(said, now)
            self.events += program.take_events()
        if self.coordinator:
            if world.roadside_reading:
                self.coordinator.observe(world.roadside_reading, now)
            for name in world.declared_gone():
                self.coordinator.declare_gone(name, now)
            if posts := world.signal_posts:
                self.coordinator.hear_signals(posts.state, now)
            self._send(self.coordinator.tick(now), now)
            if posts:
                posts.heads.receive(self.coordinator.signal_request(now), now)
        for time, messages in world.deliveries():
            for message in messages:
                self._deliver(message, time)
        if self.coordinator:
            # Crashes come only between periods, so this is still before any of them can matter.
            self.stored = self.coordinator.take_state() or self.stored
            self.plans += self.coordinator.take_plans()
            self.events += self.coordinator.take_events()
        world.step()

    def _start_and_stop(self) -> None:
        world = self.world
        running = self._clock_offsets = world.running()
        self.programs = {
            name: each
            for name, each in self.programs.items()
            if name in running and each.setup is world.cars[name].setup
        }
        for name, car in world.cars.items():
            if name not in self.programs and name in running:
                self.programs[name] = VehicleProgram(car.setup, self._next_boot())
        if COORDINATOR not in running:
            self.coordinator = None
        elif self.coordinator is None:
            self.coordinator = Coordinator(world.coordinator_setup, self._next_boot(), self.stored)

    def _deliver(self, message: Message, time: float) -> None:
        if not isinstance(message, Downlink):
            assert self.coordinator is not None
            self._send(self.coordinator.receive(message, time), time)
            return
        program = self.programs[message.header.vehicle]
        own_time = time + self._clock_offsets[program.id]
        self._send(program.receive(message, own_time), time)
        if job := program.take_job():
            self._send(program.finish_job(job(), own_time), time)

    def _send(self, messages: Iterable[Message], time: float) -> None:
        for message in messages:
            self.world.send(message, time)

    def _next_boot(self) -> int:
        self._boots += 1
        return self._boots
