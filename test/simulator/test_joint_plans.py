"""What planning together does for vehicles on routes, in closed loop."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from true_cost import platoon_case, true_cost

from vehicle_coordination import load_scenario, simulate, solve, summary
from vehicle_coordination.coordinator.routes import effort, model
from vehicle_coordination.protocol.messages import Grant, Phase
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.world import World
from vehicle_coordination.vehicle.answers import Answers, refusal
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.planner import LocalPlanner

CASES = Path(__file__).parents[1] / "reference" / "routes"
CROSSING = """
format: 1
horizon: 300
routes:
- {id: west, points: [[-210, -1.75], [60, -1.75]], stop_line: 204, speed_limits: [[-204, 17.4]]}
- {id: south, points: [[1.75, -210], [1.75, 60]], stop_line: 204, speed_limits: [[-204, 17.4]]}
"""
LATE_TRUCK = """
traffic:
  arrivals:
  - {id: car, route: west, depart: 0, desired_speed: 13.9}
  - {id: truck, route: south, depart: 1.2, desired_speed: 15, speed_weight: 30,
     acceleration_weight: 30}
"""


def crossing(folder, text, *overrides):
    (folder / "case.yaml").write_text(CROSSING + text)
    return load_scenario(folder / "case.yaml", overrides)


def grants_of(scenario):
    """The run, and the slots that each vehicle was granted in turn."""
    world, grants = World(scenario, 0), {}
    send = world.send

    def overhear(message, time):
        if isinstance(message, Grant) and message.slot:
            grants.setdefault(message.header.vehicle, {})[message.number] = message.slot
        send(message, time)

    world.send = overhear
    runner = Runner(world)
    while not world.finished:
        runner.step()
    slots = {name: list(own.values()) for name, own in grants.items()}
    return world.run(runner.plans, runner.events), slots


def assert_clean(run):
    result = summary(run)
    assert (result["conflicts"], result["broken_limits"], result["not_through"]) == (0, 0, {})


def jerks(run):
    period = run.site.sampling_time
    return np.concatenate([np.abs(np.diff(track.speed, 2)) / period**2 for track in run.tracks])


@cache
def four_way(*overrides):
    return simulate(load_scenario("four_way", ["duration=60", *overrides]), 1)


def test_one_hurries_and_one_waits_and_the_times_are_not_samples():
    plan = solve(load_scenario(CASES / "two_cars.yaml")).plan
    alone = {"car1": (120 - 2.5) / 13.9, "car2": (123.5 - 2.5) / 13.9}
    assert plan.slots["car1"][0] < alone["car1"] - 0.2
    assert plan.slots["car2"][0] > alone["car2"] + 0.2
    assert all(abs(time * 10 - round(time * 10)) > 1e-3 for time in plan.slots["car1"])


@pytest.mark.parametrize(("name", "optimum"), [("close_platoon", 263.764), ("two_cars", 110.891)])
def test_the_true_motion_costs_little_more_than_the_joint_optimum(name, optimum):
    scenario = load_scenario(CASES / f"{name}.yaml")
    assert true_cost(scenario, simulate(scenario)) <= 1.2 * optimum


@pytest.mark.parametrize("seed", range(4))
def test_so_it_does_with_platoons_and_unequal_weights(seed):
    """`benchmarks/true_cost.py` finds these plans within 1.03 of the optimum."""
    scenario = platoon_case(seed)
    assert true_cost(scenario, simulate(scenario)) <= 1.2 / 1.03 * solve(scenario).plan.cost


def test_a_grant_is_revised_to_spare_a_costly_truck_and_then_left_alone(tmp_path):
    run, slots = grants_of(crossing(tmp_path, LATE_TRUCK))
    assert_clean(run)
    assert [len(slots["car"]), len(slots["truck"])] == [2, 1]
    assert abs(slots["car"][1][0] - slots["car"][0][0]) > 0.3
    assert np.ptp(run.tracks[1].speed) < 0.15


def test_without_updates_a_grant_stays_and_the_truck_gives_way(tmp_path):
    run, slots = grants_of(crossing(tmp_path, LATE_TRUCK, "updates=false"))
    assert_clean(run)
    assert [len(slots["car"]), len(slots["truck"])] == [1, 1]
    assert np.ptp(run.tracks[1].speed) > 0.4


def test_a_platoon_that_meets_nobody_is_granted_once(tmp_path):
    platoon = ", ".join(f"{{id: a{k}, route: west, depart: {1.3 * k}}}" for k in range(12))
    _, slots = grants_of(crossing(tmp_path, f"traffic: {{arrivals: [{platoon}]}}"))
    assert list(map(len, slots.values())) == [1] * 12


def test_a_lane_carries_what_the_following_rule_allows(tmp_path):
    flow = "duration: 15\ntraffic: {flows: [{route: west, rate: 8000 /h, desired_speed: 13.9}]}"
    run = simulate(crossing(tmp_path, flow))
    assert_clean(run)
    passing = [np.interp(0.0, track.position, track.time) for track in run.tracks]
    assert 3600 * (len(passing) - 1) / np.ptp(passing) > 2600


@pytest.mark.parametrize(("limit", "longest"), [(model._LONGEST_POSTPONEMENT, 25.0), (1e9, None)])
@pytest.mark.long
def test_a_cheap_vehicle_is_not_put_off_for_ever(tmp_path, monkeypatch, limit, longest):
    monkeypatch.setattr(model, "_LONGEST_POSTPONEMENT", limit)
    all_revised = effort.effort_at(0.0).scheduling._replace(most_revised=30, most_updated=30)
    monkeypatch.setattr(model.Routes, "scheduling", lambda *_: all_revised)
    stream = ", ".join(f"{{id: a{k}, route: west, depart: {k}}}" for k in range(36))
    cheap = "{id: cheap, route: south, depart: 3.5, speed_weight: 1e-3, acceleration_weight: 1e-3}"
    run = simulate(crossing(tmp_path, f"traffic: {{arrivals: [{cheap}, {stream}]}}"))
    assert_clean(run)
    delay = next(track.delay for track in run.tracks if track.id == "cheap")
    assert delay < longest if longest else delay > 25.0


def test_driving_is_smooth():
    assert_clean(four_way())
    assert np.percentile(jerks(four_way()), 99) <= 3.0
    assert jerks(four_way()).max() <= 6.0


def test_it_is_the_jerk_limit_that_makes_it_smooth(monkeypatch):
    monkeypatch.setattr(LongitudinalControl, "eased", lambda _, command, *rest: command)
    limits = [f"vehicle_types.{kind}.jerk_limit=100" for kind in ("car", "truck")]
    assert jerks(four_way(*limits)).max() > 6.0


def test_a_lossy_radio_costs_little_time():
    lossy = four_way("radio.loss=0.3")
    assert_clean(lossy)
    assert summary(lossy)["mean_delay"] <= 1.25 * summary(four_way())["mean_delay"]


def test_vehicles_that_answer_as_in_release_1_get_through_beside_others(monkeypatch):
    """They ignore probes, offer a passage to every query, and refuse one once granted."""
    job_for, to, offers = LocalPlanner.job_for, Answers.to, []

    def is_old(setup):
        return setup.vehicle.route.startswith(("west", "south"))

    def old_job(planner, query, now, state):
        if is_old(planner._setup) and planner._state_machine.phase is Phase.GRANTED:
            return lambda: refusal(query)
        return job_for(planner, query, now, state)

    def old_answer(answers, query):
        if is_old(answers._setup):
            offers.append(query)
            query = query._replace(probes=())
        return to(answers, query)

    monkeypatch.setattr(LocalPlanner, "job_for", old_job)
    monkeypatch.setattr(Answers, "to", old_answer)
    run = simulate(load_scenario("four_way", ["duration=60"]), 1)
    assert_clean(run)
    assert len(offers) > 10
    assert summary(run)["mean_delay"] < 3 * summary(four_way())["mean_delay"]


def test_where_lanes_fork_early_a_follower_may_enter_before_its_leader(tmp_path):
    pocket = "[[-210, -1.75], [-150, -1.75], [-130, 1.75], [60, 1.75]]"
    route = f"- {{id: pocket, points: {pocket}, stop_line: 204, speed_limits: [[-120, 6]]}}\n"
    kinds = ["pocket", "west", "south"]
    stream = ", ".join(f"{{id: a{k}, route: {kinds[k % 3]}, depart: {k}}}" for k in range(15))
    run = simulate(crossing(tmp_path, route + f"traffic: {{arrivals: [{stream}]}}"))
    assert_clean(run)
    assert run.tracks[1].slot[1] < run.tracks[0].slot[0]
    assert not run.events
