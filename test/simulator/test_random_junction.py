"""Drawn junctions: what they cover, a short part of the campaign, and the search among them."""

import json
import math
import shlex
from collections import Counter

import pytest

from vehicle_coordination.cli.main import main
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import (
    SENSOR_HEADING_ERROR,
    SENSOR_SIZE_ERROR,
    FaultKind,
    ScenarioError,
)
from vehicle_coordination.simulator.campaign.running import run_campaign
from vehicle_coordination.simulator.random_junction.search import _least_room
from vehicle_coordination.simulator.randomise import randomise
from vehicle_coordination.simulator.simulation import simulate

# One worker, so that the scenarios are drawn once.
pytestmark = pytest.mark.xdist_group("drawn")


@pytest.fixture(scope="module")
def drawn():
    return [randomise(load_scenario("random_junction"), seed) for seed in range(110)]


def test_a_part_of_the_campaign_has_no_conflict_no_broken_limit_and_nobody_left():
    totals = run_campaign("random_junction", [], {}, range(12), jobs=1).summary()
    assert (totals["conflicts"], totals["broken_limits"]) == (0, 0)
    assert totals["vehicles_completed"] == totals["vehicles_total"] > 40


@pytest.mark.long
def test_the_draws_span_roads_vehicles_and_faults(drawn):
    vehicles = [vehicle for scenario in drawn for vehicle in scenario.vehicles]
    approaches = [route.stop_line for scenario in drawn for route in scenario.site.routes]
    for values, least, most in (
        ([3.6 * each.desired_speed for each in vehicles], 7, 119),
        ([each.body.length for each in vehicles], 3.5, 17),
        ([-each.acceleration_limits[0] for each in vehicles], 1.5, 6),
        ([each.acceleration_limits[1] for each in vehicles], 0.4, 2.5),
        ([each.site.horizon * each.site.sampling_time for each in drawn], 0.5, 60),
        (approaches, 20, 450),
        ([each.plant.grade for each in vehicles], -0.07, 0.07),
        ([each.plant.brake_gain for each in vehicles], 0.7, 1.3),
        ([each.plant.dead_time for each in vehicles], 0.01, 0.25),
        ([each.gps.speed_noise for each in vehicles], 0.01, 0.3),
        ([each.site.safety.sensor_field_of_view for each in drawn], 120, 350),
        ([len(each.vehicles) for each in drawn], 3, 20),
    ):
        assert min(values) < least < most < max(values)
    kinds = Counter(
        overlap.kind
        for scenario in drawn
        for one, other in zip(scenario.vehicles, scenario.vehicles[1:], strict=False)
        for overlap in junction_of(scenario.site).overlaps(
            one.route, one.body, other.route, other.body
        )
    )
    assert min(kinds[kind] for kind in OverlapKind) > 10
    names = {route.id for scenario in drawn for route in scenario.site.routes}
    assert {"a0_c0", "a1_c0", "a2_c2"} <= names
    # A lane that ends or swaps sets the entry back.
    assert sum(min(junction_of(each.site).entries.values()) < -20 for each in drawn) > 3
    assert {fault.kind for scenario in drawn for fault in scenario.faults} == set(FaultKind)


@pytest.mark.long
def test_a_third_of_the_draws_have_people_inside_the_assumptions(drawn):
    mixed = [each for each in drawn if each.site.signals]
    assert 0.25 < len(mixed) / len(drawn) < 0.45
    assert {0.0, 1.0} < {each.automated_share for each in mixed}
    assert {each.site.roadside_sensor is None for each in mixed} == {False, True}
    people = [(person, each.site) for each in mixed for person in each.people]
    assert {p.way == "cycle" for p, _ in people if p.kind == "cyclist"} == {False, True}
    speeds = [p.desired_speed for p, _ in people if p.kind == "pedestrian"]
    assert 0.2 <= min(speeds) < 0.3 < 2.2 < max(speeds) <= 2.5
    assert max(p.red_running - site.signals.red_running for p, site in people) == 0.0


@pytest.mark.long
def test_every_error_stays_inside_its_bound(drawn):
    for scenario in drawn:
        safety = scenario.site.safety
        for each in scenario.vehicles:
            shift = sum(fault.size for fault in scenario.faults if fault.target == each.id)
            for error, bound in (
                (3 * each.gps.position_noise, safety.position_error),
                (each.gps.bias, safety.position_bias),
                (each.gps.bias + shift, safety.position_bias),
                (each.gps.latency, safety.gps_outage),
                (each.plant.actuator_lag + each.plant.dead_time, safety.actuator_lag),
                (each.plant.grade, safety.grade),
                (math.log(each.plant.brake_gain), -math.log(safety.actuator_strength)),
                (math.log(each.plant.engine_gain), -math.log(safety.actuator_strength)),
                (each.sensor.heading_noise, SENSOR_HEADING_ERROR),
                (each.sensor.size_noise, SENSOR_SIZE_ERROR),
                (each.plant.clock_offset, safety.clock_offset),
                (1 - each.plant.brake_strength, 1 - safety.actuator_strength),
                (1 - each.plant.engine_strength, 1 - safety.actuator_strength),
                (each.sensor.gap_noise, safety.sensor_error),
                (each.sensor.speed_noise, safety.sensor_speed_error),
                (each.sensor.delay, safety.sensor_delay),
                (each.sensor.dropout, safety.sensor_dropout),
            ):
                assert abs(error) <= bound + 1e-9


def test_the_policy_can_be_set_and_what_is_drawn_cannot():
    assert randomise(load_scenario("random_junction", ["order=fcfs"]), 0).policy.order == "fcfs"
    with pytest.raises(ScenarioError, match="radio: is drawn from the seed"):
        load_scenario("random_junction", ["radio.loss=0.5"])


UNCOORDINATED = "--set", "coordination=false", "--seed", "2"


def search(capsys, tmp_path, *arguments):
    status = main(["search", "--json", "--out", str(tmp_path), *arguments])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.long
def test_the_search_finds_a_failure_and_shrinks_it_to_a_file_that_replays(capsys, tmp_path):
    status, found = search(capsys, tmp_path, "--runs", "100", *UNCOORDINATED)
    replay = [*shlex.split(found["worst_run"])[1:], "--out", str(tmp_path)]
    assert (status, found["status"], main(replay)) == (4, "conflict", 4)
    assert main([*replay, "--set", "coordination=true"]) == 0
    small = load_scenario(found["scenario"])
    assert len(small.vehicles) <= 3
    assert small.faults == ()


@pytest.mark.long
def test_without_a_failure_the_search_keeps_its_closest_call(capsys, tmp_path):
    status, found = search(capsys, tmp_path, "--runs", "3")
    assert (status, found["status"], found["runs"]) == (0, "done", 3)
    assert found["least_room"] > 0
    assert load_scenario(found["scenario"]).site.routes


def test_passing_a_driver_in_the_next_lane_is_no_close_call():
    lanes = [
        {"id": name, "points": [[-110, y], [0, y], [60, 10 * y]], "stop_line": 100}
        for name, y in (("left", 0.98), ("right", -0.98))
    ]
    slow = {"id": "h", "route": "left", "depart": 0, "automated": False, "desired_speed": 3}
    arrivals = [slow | {"speed": 3}, {"id": "a", "route": "right", "depart": 8, "automated": True}]
    run = simulate(load_scenario({"routes": lanes, "traffic": {"arrivals": arrivals}}))
    driver, ours = sorted(run.tracks, key=lambda each: each.time[0])
    assert not run.verdict.conflicts
    assert ours.time[-1] < driver.time[-1]
    assert _least_room(run)[0] > 0
