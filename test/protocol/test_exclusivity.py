"""Slots that vehicles may still act on never overlap, whatever is done to radio and programs.

The rule is checked from outside, on what was sent and what vehicles hold, not on the ledger.
"""

from itertools import combinations
from random import Random

import hypothesis
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.protocol.messages import Downlink, Grant, Phase, Status
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.world import World
from vehicle_coordination.vehicle.program import VehicleProgram

SCENARIO = load_scenario(
    "test_track", ["order=best", "lead_in={duration: 1, planning: 1}", "horizon=250"]
)
TROUBLES = (
    "disturb",
    "cut_or_mend_link",
    "restart_vehicle",
    "restart_coordinator",
    "replay_old_messages",
)


class HostileRadio(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.world = World(SCENARIO, 0)
        self.boot = 0
        self.state = None
        self.programs, self.said, self.orphans = {}, {}, {}
        self.in_flight, self.history, self.grants = [], [], {}
        self.cut_off, self.braking = set(), set()
        self.restart_coordinator()
        for vehicle in SCENARIO.vehicles:
            self.restart_vehicle(vehicle.id)

    @initialize(seed=st.integers(0, 999), periods=st.integers(0, 20))
    def begin(self, seed, periods):
        self.random = Random(seed)
        self.drive(periods, 0.0, 0.0)

    @rule(
        troubles=st.sets(st.sampled_from(TROUBLES), min_size=1),
        seed=st.integers(0, 999),
        periods=st.integers(2, 25),
        loss=st.sampled_from([0.3, 0.0, 0.6]),
        late=st.sampled_from([0.7, 0.0]),
    )
    def make_trouble(self, troubles, seed, periods, loss, late):
        cars = Random(seed)
        for trouble in sorted(troubles):
            getattr(self, trouble)(cars.choice(sorted(self.programs)))
        self.drive(periods, loss, late)
        self.braking = set()

    def drive(self, periods, loss, late):
        world = self.world
        for _ in range(periods):
            for name, program in self.programs.items():
                for reading in world.readings(name):
                    program.observe(reading)
                command, messages = program.tick(world.now)
                if command:
                    forced = command._replace(command=command.command._replace(acceleration=-3.0))
                    world.command(name, forced if name in self.braking else command)
                self.send(messages)
            self.send(self.coordinator.tick(world.now))
            for _ in range(2):
                arriving, self.in_flight = self.in_flight, []
                self.random.shuffle(arriving)
                for message in arriving:
                    if self.random.random() < late:
                        self.in_flight.append(message)
                    elif self.random.random() >= loss:
                        self.deliver(message)
            world.step()

    def disturb(self, car):
        if self.programs[car].health(self.world.now).phase in (Phase.WAITING, Phase.GRANTED):
            self.braking = {car}

    def cut_or_mend_link(self, car):
        self.cut_off = set() if self.cut_off else {car}

    def replay_old_messages(self, car):
        old = [message for message in self.history if message.header.vehicle == car]
        for message in self.random.sample(old, min(40, len(old))):
            self.deliver(message)

    def restart_coordinator(self, _=None):
        self.boot += 1
        self.coordinator = Coordinator(self.world.setup.coordinator, self.boot, self.state)

    def restart_vehicle(self, car):
        self.boot += 1
        if car in self.programs:
            self.orphans[car] = self.held(car)
        self.programs[car] = VehicleProgram(self.world.setup.vehicles[car], self.boot)
        self.said[car] = (self.boot, 0)

    def send(self, messages):
        self.state = self.coordinator.take_state() or self.state
        for message in messages:
            car = message.header.vehicle
            if isinstance(message, Status):
                self.said[car] = message.header.boot, message.seen_grant
                if message.phase in (Phase.WAITING, Phase.CLEARED) or message.speed < 0.15:
                    self.orphans.pop(car, None)
            elif isinstance(message, Grant) and message.slot:
                self.grants[car, message.vehicle_boot, message.number] = message.slot
        self.in_flight += messages
        self.history += messages
        self.check_exclusivity()

    def deliver(self, message):
        car, now = message.header.vehicle, self.world.now
        if car in self.cut_off:
            return
        if not isinstance(message, Downlink):
            self.send(self.coordinator.receive(message, now))
            return
        self.send(self.programs[car].receive(message, now))
        if job := self.programs[car].take_job():
            self.send(self.programs[car].finish_job(job(), now))

    def held(self, car):
        """What it acts on, and what a program that died may have left it driving by."""
        health = self.programs[car].health(self.world.now)
        own = [health.slot] if health.slot and health.phase is not Phase.CLEARED else []
        return own + self.orphans.get(car, [])

    def open_offers(self, car):
        boot, seen = self.said[car]
        if self.programs[car].health(self.world.now).phase is Phase.CLEARED:
            return []
        return [
            s
            for (c, b, number), s in self.grants.items()
            if (c, b) == (car, boot) and number > seen
        ]

    def check_exclusivity(self):
        slots = [(car, s) for car in self.programs for s in self.held(car) + self.open_offers(car)]
        for (one, first), (other, second) in combinations(slots, 2):
            assert one == other or first[1] <= second[0] or second[1] <= first[0]


TestHostileRadio = HostileRadio.TestCase
TestHostileRadio.settings = settings(
    max_examples=50,
    stateful_step_count=14,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(HealthCheck),
)
