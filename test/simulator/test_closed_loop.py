"""Whole runs in one shared zone, judged on true positions."""

import json

import numpy as np
import pytest
from closed_loop import dangerous_errors, driven_cost
from common import OPTIMA, assert_all_through

from vehicle_coordination.cli.main import main
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.simulation import simulate
from vehicle_coordination.vehicle.solvers.banded.solver import BandedSolver
from vehicle_coordination.vehicle.solvers.problem import SolverError


def drive(*overrides, scenario="test_track", seed=0):
    return simulate(load_scenario(scenario, overrides), seed)


def fault(kind, target, **when):
    return f"faults=[{json.dumps({'kind': kind, 'target': target, **when})}]"


def by_id(run):
    return {track.id: track for track in run.tracks}


def assert_stopped_short(track, reason):
    assert track.position.max() < track.zone[0]
    assert track.speed[-1] == 0.0
    assert reason in track.reason


@pytest.mark.parametrize("name", OPTIMA)
def test_reference_cases_are_driven_on_their_optimal_slots_with_no_margin(name):
    run = drive(scenario=name)
    assert_all_through(run)
    for track, vehicle in zip(run.tracks, load_scenario(name).vehicles, strict=True):
        assert track.slot == pytest.approx(OPTIMA[name]["slots"][track.id], abs=5e-3)
        assert np.interp(0.0, track.time, track.position) == pytest.approx(vehicle.position)


@pytest.mark.parametrize("seed", range(8))
def test_test_track_keeps_its_planned_boundaries_and_its_one_plan(seed):
    run = drive(seed=seed)
    assert_all_through(run)
    metres, seconds = dangerous_errors(run)
    assert metres < 0.15
    assert seconds < 0.012
    assert len(run.plans) == 1
    for track in run.tracks:
        assert (track.time[0], track.speed[0]) == (pytest.approx(-31.3), 0.0)
        assert np.interp(0.0, track.time, track.position) == pytest.approx(-200.0, abs=0.2)


def test_a_seed_repeats_its_run():
    first, again, other = (drive("radio.loss=0.3", seed=seed).tracks[2] for seed in (1, 1, 2))
    assert np.array_equal(first.position, again.position)
    assert not np.array_equal(first.position[:300], other.position[:300])


SURVIVED = {
    "half of all messages lost": ["radio.loss=0.5"],
    "messages late, repeated and out of order": [
        "radio={delay: 0.3, jitter: 0.8, duplication: 0.5}"
    ],
    "bursts of loss": ["radio={burst_period: 2, burst_length: 1}"],
    "the radio dies once the slots are out": ["faults=[{kind: blackout, time: -5}]"],
    "no radio until all stand": ["faults=[{kind: blackout, time: -40, duration: 70}]"],
    "coordinator dies in mid-plan": [fault("crash", "coordinator", time=-7.2, duration=2)],
    "coordinator dies after granting": [fault("crash", "coordinator", time=2, duration=2)],
    "a car's program dies far out": [fault("crash", "car1", time=3, duration=2)],
    "a car's program dies too late to stop": [fault("crash", "car2", position=-15, duration=0.5)],
    "a car's program dies in the zone for good": [fault("crash", "car3", position=1)],
    "a car is held up on the approach": [fault("stall", "car1", time=7, duration=4)],
    "GPS drops out for a second in the zone": [
        fault("gps_outage", "car2", position=-9, duration=1)
    ],
    "GPS drops out for long": [fault("gps_outage", "car1", time=3, duration=20)],
    "GPS jumps 6 m ahead and stays": [fault("gps_shift", "car1", time=3, size=6)],
    "GPS jumps 6 m back and stays": [fault("gps_shift", "car2", time=3, size=-6)],
    "fixes arrive late": ["vehicle_types.car.gps={latency: 0.3}"],
    "actuators lag": ["safety.actuator_lag=0.3", "vehicle_types.car.plant={actuator_lag: 0.3}"],
    "a car knows its own lag": [
        "vehicles.car1.model_lag=0.3",
        "vehicles.car1.plant.actuator_lag=0.3",
    ],
    "an engine far weaker than stated": [
        "vehicles.car1.plant.engine_strength=0.2",
        "vehicles.car1.speed=20 km/h",
        "vehicles.car1.position=-150",
    ],
    "a slower control loop": ["sampling_time=0.25", "horizon=80"],
    "the relaxation method": ["method=relaxation"],
}


@pytest.mark.parametrize("manoeuvre", SURVIVED)
def test_everybody_crosses_safely(manoeuvre):
    assert_all_through(drive(*SURVIVED[manoeuvre]))


def test_the_general_solver_drives_the_same_run():
    banded, general = (
        drive(f"solver={solver}", scenario="test_track_two_cars")
        for solver in ("banded", "general")
    )
    for one, other in zip(banded.tracks, general.tracks, strict=True):
        assert one.position[:480] == pytest.approx(other.position[:480], abs=0.02)


def test_a_late_fix_is_credited_with_its_age():
    assert dangerous_errors(drive("vehicles.car1.gps.latency=0.3"))[0] < 0.15


@pytest.mark.parametrize("scenario", ["test_track", "scenario_4"])
def test_without_radio_everybody_stops_and_the_run_says_why(scenario, tmp_path, capsys):
    for track in drive("radio.loss=1", scenario=scenario).tracks:
        assert_stopped_short(track, "does not hear the coordinator")
    assert main(["simulate", scenario, "--set", "radio.loss=1", "--out", str(tmp_path)]) == 3
    assert "does not hear the coordinator" in capsys.readouterr().out


HELD_BACK = {
    "silent from the start": (fault("blackout", "car2", time=-40), "does not hear"),
    "silent in mid-plan": (fault("blackout", "car2", time=-7.2), "does not hear"),
    "clock off": ("vehicles.car2.plant.clock_offset=0.08", "clock"),
    "no fix any more": (fault("gps_outage", "car2", time=2), "fix is stale"),
    "receiver too poor": ("vehicles.car2.gps.position_noise=3", "less certain"),
}


@pytest.mark.parametrize("trouble", HELD_BACK)
def test_a_car_in_trouble_stays_out_and_holds_nobody_up(trouble):
    override, reason = HELD_BACK[trouble]
    run = drive(override, "radio.delay=0.05")
    tracks = by_id(run)
    assert run.verdict.conflicts == ()
    assert_stopped_short(tracks.pop("car2"), reason)
    assert all(track.completed and track.delay < 1.5 for track in tracks.values())


def test_a_waiting_car_has_a_third_of_its_brakes_to_spare():
    run = drive("radio.loss=1", "vehicle_types.car.plant={brake_strength: 0.65}")
    assert all(track.position.max() < 0.0 for track in run.tracks)


def test_a_stall_in_the_zone_holds_back_those_who_can_still_stop():
    run = drive(
        "vehicles.car1.position=-20",
        "vehicles.car1.speed=3",
        "vehicles.car1.desired_speed=3",
        fault("stall", "car1", position=1, duration=20),
    )
    assert_all_through(run)
    assert by_id(run)["car2"].delay > 10


def test_a_car_that_restarts_while_stalled_in_the_zone_is_let_out():
    faults = [
        {"kind": kind, "target": "car1", "position": 1, "duration": 15}
        for kind in ("stall", "crash")
    ]
    slow = "position=-20", "speed=3", "desired_speed=3"
    away = "faults=" + json.dumps(
        [
            *faults,
            *(
                {"kind": "blackout", "target": c, "time": -40, "duration": 52}
                for c in ("car2", "car3")
            ),
        ]
    )
    run = drive(*(f"vehicles.car1.{setting}" for setting in slow), away)
    assert_all_through(run)
    assert "lets car1 drive out of the zone" in [event.text for event in run.events]


@pytest.mark.parametrize("then", ["gps_outage", "crash"])
def test_a_car_that_stalls_a_hair_inside_the_zone_keeps_it_closed(then, tmp_path):
    (file := tmp_path / "hair.yaml").write_text(f"""
        horizon: 200
        vehicles:
        - {{id: a, position: -4, speed: 0, zone: [0, 8], gps: {{bias: -0.2}}}}
        - {{id: b, position: -80, speed: 10, zone: [0, 8]}}
        faults:
        - {{kind: stall, target: a, position: -1.6, duration: 15}}
        - {{kind: {then}, target: a, time: 4, duration: 3}}
        - {{kind: blackout, target: a, time: 7.1, duration: 15}}
    """)
    run = drive(scenario=file)
    stalled = by_id(run)["a"]
    assert 0.0 < np.interp(10.0, stalled.time, stalled.position) < 0.2
    assert_all_through(run)


def test_cars_that_are_put_right_at_the_zone_take_turns():
    near = "vehicle_types.car.position=-0.2", "vehicle_types.car.speed=0"
    run = drive(*near, "margin=0.1", scenario="three_cars")
    assert_all_through(run)
    assert all(track.slot for track in run.tracks)


def test_a_time_out_alone_does_not_free_the_zone():
    faults = [
        {"kind": "blackout", "target": "car1", "time": 0},
        {"kind": "blackout", "target": "car2", "time": -40, "duration": 65},
    ]
    tracks = by_id(drive("faults=" + json.dumps(faults)))
    assert tracks["car1"].completed
    assert_stopped_short(tracks["car2"], "car1 has not reported leaving the zone")


@pytest.mark.parametrize("kind", ["blackout", "crash"])
def test_the_operator_frees_the_zone(kind):
    faults = [
        {"kind": kind, "target": "car1", "position": 0},
        {"kind": "blackout", "target": "car2", "time": -40, "duration": 65},
    ]
    assert_all_through(drive("faults=" + json.dumps(faults), "operator_delay=30"))


def test_an_order_that_cannot_be_driven_costs_time_and_is_reported():
    run = drive("order=[car6,car5,car4,car3,car2,car1]", scenario="scenario_1")
    assert_all_through(run)
    assert any("are missing" in event.text for event in run.events)


@pytest.mark.parametrize("car", ["car1", "car2", "car3"])
def test_updates_beat_fixed_slots_for_a_disturbed_car(car):
    disturbed = "order=best", fault("stall", car, time=4, duration=2)
    scenario = load_scenario("test_track", disturbed)
    updated, fixed = (drive(*disturbed, f"updates={on}") for on in ("true", "false"))
    assert_all_through(updated)
    assert_all_through(fixed)
    assert driven_cost(updated, scenario) < 0.95 * driven_cost(fixed, scenario)


@pytest.mark.parametrize(("fails_from", "crosses"), [(-120.0, False), (-10.0, True)])
def test_a_failing_solver_stops_the_car_or_keeps_the_last_plan(fails_from, crosses, monkeypatch):
    control = BandedSolver.control

    def failing(self, problem, *rest):
        if problem.position > fails_from:
            raise SolverError("made to fail")
        return control(self, problem, *rest)

    monkeypatch.setattr(BandedSolver, "control", failing)
    run = drive()
    assert run.verdict.conflicts == ()
    assert [bool(track.position.max() > 0.0) for track in run.tracks] == [crosses] * 3


@pytest.mark.parametrize("scenario", ["test_track", "four_way"])
def test_the_referee_sees_collisions_with_coordination_off(scenario):
    assert drive("coordination=false", scenario=scenario).verdict.conflicts


def test_recorded_traces_are_replayed(tmp_path):
    radio, gps = tmp_path / "radio.csv", tmp_path / "gps.csv"
    radio.write_text("time,delay\n0,1.5\n100,1.5\n")
    gps.write_text("time,position_error,speed_error\n0,-0.4,0\n100,-0.4,0\n")
    run = drive(f"radio.trace={radio}", f"vehicles.car1.gps.trace={gps}", "lead_in.planning=25")
    assert_all_through(run)
    plan = run.plans[0]
    assert plan.ended - plan.began == pytest.approx(3.0 * plan.plan.rounds)
    car1 = by_id(run)["car1"]
    assert np.interp(0.0, car1.time, car1.position) == pytest.approx(-199.6, abs=0.1)


def test_a_lead_in_too_short_to_stop_is_bad_input():
    with pytest.raises(ScenarioError, match=r"lead_in.*could not stop before the zone"):
        drive("lead_in.duration=1", "lead_in.planning=1", scenario="scenario_1")
