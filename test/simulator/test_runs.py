"""The runs of a test day, with the deployed programs and guards on a made-up clock."""

from dataclasses import replace
from itertools import count
from random import Random

import numpy as np
import pytest

from vehicle_coordination import ScenarioError
from vehicle_coordination.coordinator import runs as roadside
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.queues import Queues
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.protocol.messages import Briefing, Fix, Readiness, Stage
from vehicle_coordination.report.measures import stops, waiting_time
from vehicle_coordination.ros.rehearsal_plan import PLAN, plan_rehearsal
from vehicle_coordination.ros.settings import read_settings
from vehicle_coordination.ros.vehicle_config import own_road
from vehicle_coordination.simulator.live_car import LiveCar
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.tracks import make_track
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.guard import Guard
from vehicle_coordination.vehicle.program import VehicleProgram
from vehicle_coordination.vehicle.runs import Runs

PERIOD = 0.1


class Day:
    """Messages take no time. Those of the vehicles in `unheard` are lost, both ways."""

    def __init__(self, loss=0.0, **given):
        self.plan = plan = plan_rehearsal(read_settings(PLAN, given))
        self.now, self.loss, self.random, self.boots = 1000.0, loss, Random(0), count(1)
        self.restart_coordinator()
        own = {k: set_up_vehicle(v, plan.site, plan.policy) for k, v in plan.vehicles.items()}
        self.runs = {name: Runs(setup, waits=True) for name, setup in own.items()}
        self.programs = {name: VehicleProgram(setup, 1) for name, setup in own.items()}
        self.guards = {name: Guard(setup) for name, setup in own.items()}
        self.unheard, self.events = set(), []

    def restart_coordinator(self):
        setup = CoordinatorSetup(self.plan.site, self.plan.policy, self.plan.vehicles)
        self.coordinator = Coordinator(setup, next(self.boots))
        self.roadside = roadside.Runs(self.coordinator, self.plan.site)

    @property
    def state(self):
        return self.roadside.state

    def start(self, number=0, **places):
        run, plan, self.cars = self.plan.runs[number], self.plan, {}
        self.scenario, places = run.scenario, plan.starting_places(run) | places
        for each in run.scenario.vehicles:
            setup = plan.setup_in(run, each)
            path = setup.route or own_road(each.id, plan.road_of(each.id))
            self.cars[each.id] = LiveCar(setup, each, path, places[each.id], number, self.now)
        self.samples = {name: [] for name in self.cars}
        self.run_for(0.5)
        self.roadside.start(run.scenario, self.now)

    def run_for(self, seconds, until=bool):
        for _ in range(round(seconds / PERIOD)):
            if until():
                break
            self.now += PERIOD
            for name, car in self.cars.items():
                car.move(self.now + 1e-6)
                self.samples[name].append((self.now, *car.state[:2]))
            for name in self.cars:
                self._tick(name)
            self._down([*self.roadside.tick(self.now), *self.coordinator.tick(self.now)])
            self.events += [each.text for each in self.coordinator.take_events()]

    def drive(self):
        self.run_for(120, lambda: not self.roadside.is_active)
        assert self.state.stage is Stage.DONE, self.state

    def tracks(self):
        """On the run's clock."""
        tracks = []
        for name, car in self.cars.items():
            time, *motion = np.transpose(self.samples[name])
            own = car.setup.vehicle, self.plan.site, car.path, time - self.state.zero, *motion
            tracks.append(make_track(*own, None, "", car.setup.zone[1]))
        assert not judge(tracks).conflicts
        return tracks

    def order(self):
        def entry(track):
            return track.time[np.argmax(track.position > track.zone[0])]

        return [track.id for track in sorted(self.tracks(), key=entry) if track.completed]

    def _tick(self, name):
        car, runs, now = self.cars[name], self.runs[name], self.now
        if runs.take_task(self.programs[name], now):
            self.programs[name] = VehicleProgram(runs.setup, next(self.boots) + 1)
            self.guards[name] = Guard(runs.setup)
        program, guard = self.programs[name], self.guards[name]
        for reading in car.sense([each.outline for each in self.cars.values() if each is not car]):
            program.observe(reading)
            if not isinstance(reading, Fix):
                guard.observe(reading)
        program.hold = runs.hold
        command, messages = program.tick(now)
        if command:
            guard.receive(command)
        if (acceleration := guard.command(now)) is not None:
            car.obey(acceleration, now)
        self._up([*messages, *runs.tick(program, now)])

    def _arriving(self, messages):
        heard = (each for each in messages if each.header.vehicle not in self.unheard)
        return [each for each in heard if self.random.random() >= self.loss]

    def _up(self, messages):
        for each in self._arriving(messages):
            hear = self.roadside.hear if isinstance(each, Readiness) else self.coordinator.receive
            self._down(hear(each, self.now))

    def _down(self, messages):
        for each in self._arriving(messages):
            program = self.programs[name := each.header.vehicle]
            if isinstance(each, Briefing):
                self.runs[name].hear(each, program, self.now)
                continue
            self._up(program.receive(each, self.now))
            if job := program.take_job():
                self._up(program.finish_job(job(), self.now))


def assert_started_as_stated(day):
    for track, stated in zip(day.tracks(), day.scenario.vehicles, strict=True):
        assert np.interp(0.0, track.time, track.position) == pytest.approx(stated.position, abs=0.5)
        assert np.interp(0.0, track.time, track.speed) == pytest.approx(stated.speed, abs=0.2)


AWKWARD = (
    "safety={actuator_lag: 0.3, actuator_strength: 0.85, grade: 3 %};"
    "vehicles.*.plant={actuator_lag: 0.15, dead_time: 0.1, engine_gain: 0.85, grade: 3 %}"
)


@pytest.mark.parametrize(("loss", "changes"), [(0.0, ""), (0.3, AWKWARD)])
def test_the_papers_run_in_two_orders(loss, changes):
    day = Day(loss, vary="order=[car3,car1,car2],[car2,car3,car1]", set=changes)
    for number, order in enumerate((["car3", "car1", "car2"], ["car2", "car3", "car1"])):
        day.start(number)
        day.drive()
        assert_started_as_stated(day)
        assert day.order() == order
    assert not day.events


def test_routes_and_weights_change_and_cars_stop_one_behind_the_other():
    vary = "vehicles.car2.route=south_east,south_north; vehicles.car1.speed_weight=50,0.02"
    changes = "vehicles.*.stop_position=120; vehicle_types.car.speed=16 km/h"
    day, delays = Day(scenario="test_track_routes", vary=vary, set=changes), []
    for number, queue in enumerate((3, 2)):
        day.start(number)
        day.drive()
        assert_started_as_stated(day)
        day.run_for(3)
        eastwards = [each for each in day.tracks() if each.route.endswith("east")]
        *followers, first = sorted(eastwards, key=lambda each: each.x[-1])
        assert first.position[-1] == pytest.approx(120, abs=1.0)
        assert len(eastwards) == queue
        gaps = np.diff([each.x[-1] for each in (*followers, first)]) - first.body.length
        assert gaps.min() > 1.5 and gaps.max() < 6.0
        assert not any(each.speed[-30:].any() for each in day.tracks())
        assert [(stops(each), waiting_time(each)) for each in day.tracks()] == [(0, 0.0)] * 3
        delays.append(day.tracks()[0].delay)
    assert delays[0] < delays[1] - 0.5


@pytest.mark.parametrize(
    ("changes", "place", "said"),
    [
        ("", -250.0, "car2: it stands at -250 m, and its run-up must begin at or before -332 m"),
        ("vehicles.car2.speed=0", -205.0, "must start from rest at -200 m"),
        ("vehicles.car2.stop_position=30", None, "leaves no room to stop beyond the zone"),
    ],
)
def test_a_car_says_why_it_is_not_ready_and_nobody_moves(changes, place, said):
    day = Day(set=changes)
    day.start(**{"car2": place} if place else {})
    day.run_for(6)
    assert (day.state.stage, said in day.state.text) == (Stage.PREPARING, True), day.state
    assert max(np.ptp(track.position) for track in day.tracks()) < 0.01


def test_a_run_cannot_ask_for_more_than_a_cars_file_allows():
    day = Day()
    own = day.runs["car1"].setup
    slow = replace(own.vehicle, desired_speed=30 / 3.6, max_speed=np.inf)
    day.runs["car1"] = Runs(replace(own, vehicle=slow), waits=True)
    day.start()
    day.run_for(4)
    assert day.state.text == (
        "car1: the run asks for 50 km/h, and its file allows 30; raise max_speed there"
    )


def test_a_run_waits_until_all_are_heard():
    day = Day()
    day.unheard.add("car1")
    day.start()
    day.run_for(10)
    assert (day.state.stage, day.state.text) == (Stage.PREPARING, "car1: it is not heard")
    day.unheard.clear()
    day.drive()
    assert day.order() == ["car1", "car2", "car3"]


@pytest.mark.parametrize("is_kept", [True, False])
def test_the_order_is_kept_for_a_car_that_loses_its_slot(is_kept, monkeypatch):
    if not is_kept:
        monkeypatch.setattr(Queues, "_rank", lambda *_: 0)
    day = Day()
    day.start()
    day.run_for(60, lambda: day.state.zero and day.now > day.state.zero + 3)
    program = day.programs["car1"]
    program.equipment = program.equipment._replace(fault="its receiver is confused")
    day.run_for(20)
    program.equipment = program.equipment._replace(fault="")
    day.drive()
    assert (day.order() == ["car1", "car2", "car3"]) == is_kept
    assert ("car2 has crossed before car1, against the order" in day.events) != is_kept


@pytest.mark.parametrize("how", ["operator", "disabled", "coordinator restarts"])
@pytest.mark.parametrize(("position", "crossed"), [(-250.0, 0), (-12.0, 1)])
def test_after_an_abort_all_stop_outside_the_zone(how, position, crossed):
    day = Day(set="time_gap=3")
    day.start()
    day.run_for(60, lambda: day.cars["car1"].state.position > position)
    state = day.state
    if how == "operator":
        day.roadside.abort("by the operator", day.now)
    elif how == "disabled":
        day.programs["car3"].enabled = False
    else:
        day.restart_coordinator()
    day.run_for(25)
    if how == "disabled":
        assert (day.state.stage, day.state.text) == (Stage.ABORTED, "car3: it is not enabled")
    day.roadside.state = state
    assert len(day.order()) == crossed
    for track in day.tracks():
        assert not track.speed[-1]
        assert not track.zone[0] < track.position[-1] < track.zone[1]


def test_a_restarted_vehicle_node_stays_on_its_tasks_route_and_ends_the_run():
    day = Day(scenario="test_track_routes", vary="vehicles.car2.route=south_north,south_east")
    day.start(1)
    day.run_for(60, lambda: day.cars["car2"].state.speed > 2.0)
    task, runs = day.runs["car2"].task, Runs(day.runs["car2"]._own, waits=False)
    runs.resume(task)
    day.runs["car2"], day.programs["car2"] = runs, VehicleProgram(runs.setup, 50)
    day.run_for(15)
    assert runs.setup.vehicle.route == "south_east"
    assert (day.state.stage, day.state.text) == (Stage.ABORTED, "car2: its node was restarted")
    assert not any(track.speed[-1] or track.position[-1] > track.zone[0] for track in day.tracks())


def test_an_order_against_the_lane_and_an_unlisted_car_are_refused():
    day = Day(scenario="test_track_routes", set="order=[car3,car2,car1]")
    with pytest.raises(ScenarioError, match="order: 'car3' starts behind 'car2' in its lane"):
        day.start()
    del day.plan.vehicles["car2"]
    with pytest.raises(ScenarioError, match="'car2' is not on the coordinator's list"):
        day.roadside.start(day.scenario, day.now)
