"""The simulated plant, and vehicles on grades and with poor actuators."""

import math
from pathlib import Path

import numpy as np
import pytest
from closed_loop import SLOPES, dangerous_errors
from common import assert_all_through

from vehicle_coordination import ScenarioError, load_scenario, simulate
from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import Plant, Vehicle
from vehicle_coordination.simulator.plant import Dynamics

CASES = Path(__file__).with_name("cases")
ON_5_PERCENT = 9.80665 * 0.05 / math.hypot(1, 0.05)


def speeds(commands, speed=10.0, **plant):
    dynamics, states = Dynamics(Vehicle("a", plant=Plant(**plant)), 0.1, 0.0), [State(0.0, speed)]
    for command in commands:
        states.append(dynamics.step(states[-1], command))
    return np.array([each.speed for each in states])


@pytest.mark.parametrize(
    ("plant", "command", "acceleration"),
    [
        ({}, -2.0, -2.0),
        ({"grade": -0.05}, 0.0, ON_5_PERCENT),
        ({"grade": 0.05, "engine_gain": 0.8, "brake_gain": 0.1}, 1.0, 0.8 - ON_5_PERCENT),
        ({"brake_gain": 0.8}, -9.0, -2.4),
        ({"brake_gain": 1.2}, -3.0, -3.6),
        ({"brake_gain": 0.8, "brake_strength": 0.8}, -3.0, -2.4),
        ({"engine_strength": 0.5}, 2.0, 1.0),
    ],
)
def test_what_a_steady_command_brings_about(plant, command, acceleration):
    assert np.diff(speeds([command] * 10, **plant)) / 0.1 == pytest.approx([acceleration] * 10)


def test_a_dead_time_need_not_be_whole_periods():
    assert speeds([1.0] * 4, dead_time=0.25) == pytest.approx([10, 10, 10, 10.05, 10.15])


def test_at_rest_weak_braking_lets_it_roll_downhill_and_lagging_brakes_hold_it_back():
    assert speeds([-0.5] * 10, 0.0, grade=-0.08)[-1] == pytest.approx(0.28, abs=0.01)
    setting_off = speeds([-3.0] * 30 + [1.0] * 10, 0.0, actuator_lag=0.4)[30:]
    assert np.count_nonzero(setting_off == 0.0) == math.ceil(0.4 * math.log(4.0) / 0.1)


@pytest.mark.parametrize("seed", [2, 30])
def test_speed_noise_is_not_taken_for_weak_brakes(seed):
    run = simulate(load_scenario(CASES / "noisy_speed.yaml"), seed)
    assert_all_through(run)
    assert not [event for event in run.events if "broken" in event.text]


@pytest.mark.parametrize("seed", [1, 13])
@pytest.mark.parametrize("case", SLOPES)
def test_the_test_track_keeps_its_slots_on_a_slope(case, seed):
    """With seed 13, an MPC that ignores the dead time leaves about 0.1 m late."""
    run = simulate(load_scenario("test_track", SLOPES[case]), seed)
    assert_all_through(run)
    assert dangerous_errors(run)[0] < 0.06
    assert (len(run.plans), run.events) == (1, ())


def with_no_slot(plant, on_route, position=-90, speed=13.9, **keys):
    car = {"id": "a", "position": position, "speed": speed, "plant": plant}
    if on_route:
        keys["routes"] = [{"id": "r", "points": [[-150, 0], [50, 0]], "stop_line": 140}]
    keys["vehicles"] = [car | ({"route": "r"} if on_route else {"zone": [0, 10]})]
    keys |= {"horizon": 200, "radio": {"loss": 1}, "lead_in": {"duration": 0, "planning": 0}}
    return simulate(load_scenario(keys))


@pytest.mark.parametrize("on_route", [False, True])
@pytest.mark.parametrize(
    ("plant", "said"),
    [
        ({"grade": "-8 %"}, "safety.grade is broken: it drives as on "),
        ({"grade": "8 %"}, "safety.grade is broken: it drives as on "),
        ({"brake_gain": 0.7}, "safety.actuator_strength is broken: its brakes give 7"),
        ({"dead_time": 0.4}, "safety.actuator_lag is broken"),
    ],
)
def test_beyond_the_stated_bounds_it_still_stops_and_names_the_bound(plant, said, on_route):
    run = with_no_slot(plant, on_route)
    assert run.tracks[0].position[-1] < -1.0
    assert not run.tracks[0].speed[-100:].any()
    (named,) = [event.text for event in run.events if "broken" in event.text]
    assert named.startswith(said)


@pytest.mark.parametrize("on_route", [False, True])
def test_it_holds_on_a_ramp_that_it_knows_nothing_of(on_route):
    (track,) = with_no_slot({"grade": "-14 %"}, on_route, position=-3.8, speed=0).tracks
    assert track.position[-1] < -3.0
    assert not track.speed[-100:].any()


@pytest.mark.parametrize("begins", [-45, -20, -8])
def test_it_stops_though_a_downhill_begins_only_while_it_brakes(begins, monkeypatch):
    def step(dynamics, state, command, plain=Dynamics.step):
        dynamics._gravity = 1.6 * ON_5_PERCENT * (state.position > begins)
        return plain(dynamics, state, command)

    monkeypatch.setattr(Dynamics, "step", step)
    assert with_no_slot({}, on_route=False).tracks[0].position[-1] < -2.0


def test_it_sets_off_on_the_steepest_hill_with_the_weakest_engine():
    bounds = {"grade": "10 %", "actuator_strength": 0.6}
    (track,) = with_no_slot(
        {"grade": "10 %", "engine_gain": 0.6}, True, -30, 0, safety=bounds
    ).tracks
    assert track.position[-1] > -12.0


def test_the_guard_keeps_a_dead_car_to_its_passage_on_a_hill():
    def crossing(*faults):
        keys = {"safety": {"grade": "6 %"}, "faults": list(faults)}
        keys["traffic.arrivals"] = [
            {"id": "a", "depart": 0, "route": "east", "plant": {"grade": 0.06}}
        ]
        return simulate(load_scenario(CASES / "two_crashes.yaml", keys)).tracks[0].position[:160]

    crash = {"kind": "crash", "target": "a", "position": -20}
    assert crossing(crash) == pytest.approx(crossing(), abs=0.1)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("vehicles.car1.plant.grade=-5", r"plant.grade: must be at least -0.4.*write `-5 %`"),
        ("safety.grade=5", r"safety.grade: must be at most 0.4.*write `5 %`"),
        ("safety.grade=20 %", r"safety.grade: 'car1' is not sure to climb on a grade of 20 %"),
        ("vehicles.car1.plant.brake_gain=0", "brake_gain: must be above 0"),
    ],
)
def test_a_grade_or_gain_that_cannot_be_meant_is_refused(change, complaint):
    with pytest.raises(ScenarioError, match=complaint):
        load_scenario("test_track", [change])


def test_the_bound_on_the_grade_may_be_written_as_a_downhill():
    assert load_scenario("test_track", ["safety.grade=-5 %"]).site.safety.grade == 0.05


def on_a_grade(grade, car, **keys):
    route = {"id": "r", "points": [[-100, 0], [50, 0]], "stop_line": 90}
    route["speed_limits"] = [[-90, 7.5]]
    car = {"id": "a", "route": "r", "plant": {"grade": grade}} | car
    keys |= {"sampling_time": 0.5, "safety": {"grade": abs(grade)}, "routes": [route]}
    return load_scenario(keys | {"vehicles": [car]})


def test_a_car_that_may_not_creep_uphill_does_not_plan_as_if_it_did():
    """The command that would move it could take the same car downhill over the line."""
    car = {"position": -30, "speed": 3, "desired_speed": 3, "acceleration_limits": [-1.85, 2]}
    faults = [{"kind": "blackout", "target": "coordinator", "time": 0, "duration": 30}]
    run = simulate(on_a_grade(0.08, car, faults=faults, radio={"delay": 0.45}))
    assert_all_through(run)
    assert "it would miss its slot" not in [event.text for event in run.events]


def test_at_a_slow_sampling_rate_it_keeps_a_limit_while_it_learns_a_downhill():
    car = {"position": -88, "speed": 7.5, "desired_speed": 10, "gps": {"speed_noise": 0.05}}
    runs = [simulate(on_a_grade(-0.08, car), seed) for seed in range(20)]
    assert max(run.tracks[0].overspeed for run in runs) < 0.25
