"""The Python interface of release 1, and its reference for the drive-by-wire side."""

from operator import attrgetter

import numpy as np
import pytest
from promises import assert_frozen_dataclass, assert_signature_kept
from release_1.pinned import PAIR, STORED, assert_same_types, read_json

import vehicle_coordination as vc
from vehicle_coordination.protocol.messages import Command

SIGNATURES = {
    vc.load_scenario: "source, overrides=()",
    vc.solve: "scenario",
    vc.simulate: "scenario, seed=0, progress=None",
    vc.summary: "run",
    vc.write_results: "run, directory",
    vc.Solution.summary: "self",
    Command: "stamp, acceleration, speed, enable, emergency_stop, period, timeout, fallback=()",
    Command.acceleration_at: "self, time, braking",
}
ARRAYS = "time", "position", "speed", "acceleration", "x", "y", "heading"
ATTRIBUTES = {
    "Scenario": {
        "name": str,
        **dict.fromkeys(["site", "policy", "radio"], object),
        **dict.fromkeys(["vehicles", "flows", "faults"], tuple),
    },
    "Solution": {"plan": vc.Plan, "solve_seconds": float},
    "Plan": {
        "status": vc.PlanStatus,
        "reason": str,
        "order": tuple,
        "slots": dict,
        "cost": float,
        "exhaustive": bool,
        "history": tuple,
        **dict.fromkeys(["sqp_iterations", "linesearch_iterations", "rounds"], int),
    },
    "Run": {
        "verdict.least_clearance": float,
        **dict.fromkeys(["tracks", "verdict.conflicts", "plans", "events"], tuple),
    },
    "Track": {
        "id": str,
        "slot": tuple,
        "completed": bool,
        "reason": str,
        "delay": float,
        **dict.fromkeys(ARRAYS, np.ndarray),
    },
}


@pytest.fixture(scope="module")
def made():
    scenario = vc.load_scenario(PAIR)
    solution, run = vc.solve(scenario), vc.simulate(scenario)
    return dict(
        zip(ATTRIBUTES, (scenario, solution, solution.plan, run, run.tracks[0]), strict=True)
    )


def test_every_name_is_exported():
    functions = {"load_scenario", "solve", "simulate", "summary", "write_results"}
    assert set(vc.__all__) >= {*functions, *ATTRIBUTES, "PlanStatus", "ScenarioError"}


@pytest.mark.parametrize("function", SIGNATURES, ids=attrgetter("__qualname__"))
def test_a_signature_gains_only_optional_arguments_at_its_end(function):
    assert_signature_kept(function, SIGNATURES[function])


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_type_is_a_frozen_dataclass_with_its_attributes(made, name):
    assert isinstance(made[name], getattr(vc, name))
    assert_frozen_dataclass(made[name], ATTRIBUTES[name])


@pytest.mark.parametrize("word", ["converged", "infeasible", "iteration_limit", "stalled"])
def test_a_plans_status_equals_its_word(word):
    assert vc.PlanStatus[word.upper()] == word


def test_the_summaries_are_what_the_command_prints(made, tmp_path):
    then = STORED / "results" / "pair"
    assert_same_types(made["Solution"].summary(), read_json(then / "solve.json"))
    assert_same_types(vc.summary(made["Run"]), read_json(then / "summary.json"))
    assert vc.write_results(made["Run"], str(tmp_path)) == tmp_path / "report.html"
    assert read_json(tmp_path / "summary.json") == vc.summary(made["Run"])
    assert (tmp_path / "truth.csv").exists()


def test_progress_is_told_how_many_of_all_are_through():
    told = []
    vc.simulate(vc.load_scenario(PAIR), progress=lambda done, total: told.append((done, total)))
    assert (told[0], told[-1]) == ((0, 2), (2, 2))


@pytest.mark.parametrize(
    ("overrides", "speeds"),
    [
        (["vehicles.b.speed=18 km/h"], [10, 5]),
        (["vehicles.0.speed=5"], [5, 10]),
        (["vehicles[1].speed=5"], [10, 5]),
        (["vehicles.*.speed=5"], [5, 5]),
        (["vehicles.b.id=0", "vehicles.0.speed=5"], [10, 5]),
        (["vehicles.b.id=0", "vehicles[0].speed=5"], [5, 10]),
    ],
)
def test_an_override_reaches_its_vehicles(overrides, speeds):
    vehicles = vc.load_scenario(PAIR, overrides).vehicles
    assert [vehicle.speed for vehicle in vehicles] == pytest.approx(speeds)


def test_an_override_without_a_value_restores_the_default():
    assert vc.load_scenario("three_cars", ["horizon=", "sampling_time=0.2"]).site.horizon == 100


def test_bad_input_is_a_value_error_that_names_the_file_and_the_key(tmp_path):
    (file := tmp_path / "bad.yaml").write_text("horizon: long\n")
    with pytest.raises(vc.ScenarioError, match=r"bad\.yaml.*horizon"):
        vc.load_scenario(file)
    assert issubclass(vc.ScenarioError, ValueError)


@pytest.mark.parametrize(
    ("fallback", "applied_by_age"),
    [
        ((), {0.0: 1.0, 0.15: 1.0, 0.29: 1.0, 0.3: -3.0, 60.0: -3.0}),
        ((0.5,), {0.09: 1.0, 0.1: 0.5, 0.19: 0.5, 0.2: 1.0, 0.3: -3.0}),
        ((0.5, 0.4, 0.3, 0.2), {0.0: 1.0, 0.1: 0.5, 0.2: 0.4, 0.3: 0.3, 0.49: 0.2, 0.5: -3.0}),
    ],
)
def test_a_command_plays_its_fallback_then_holds_until_its_timeout_then_brakes(
    fallback, applied_by_age
):
    command = Command(100.0, 1.0, 8.0, True, False, 0.1, 0.3, fallback)
    today = {age: command.acceleration_at(100.0 + age, 3.0) for age in applied_by_age}
    assert today == applied_by_age
