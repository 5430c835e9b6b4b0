"""Users' own vehicle models: what is found for them, how they drive, and how they may fail."""

import json
import re
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import own_models
import pytest
from common import OPTIMA, assert_all_through
from own_models import Smooth, install

import vehicle_coordination as vc
from vehicle_coordination.cli.main import main
from vehicle_coordination.scenario.model import Policy, Site, Vehicle
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.own_model.checking import ModelError
from vehicle_coordination.vehicle.own_model.completion import OwnModel
from vehicle_coordination.vehicle.own_model.loading import ModelLoadError
from vehicle_coordination.vehicle.own_model.runners import ProcessRunner
from vehicle_coordination.vehicle.solvers.factory import make_solver

CAR = Vehicle("car", -70.0, 14.0, 14.0, zone=(0.0, 8.0))
CROSSING = {
    "horizon": 150,
    "routes": [
        {"id": "main", "points": [[-90, 0], [40, 0]], "stop_line": 85},
        {"id": "side", "points": [[0, -90], [0, 40]], "stop_line": 85},
    ],
    "vehicle_types": {"car": {"speed": 12, "desired_speed": 12}},
    "vehicles": [
        {"id": "a", "type": "car", "route": "main", "position": -66},
        {"id": "b", "type": "car", "route": "side", "position": -65},
        {"id": "c", "type": "car", "route": "main", "position": -84},
    ],
}


class Ours:
    """Our own model through the public interface, without the fields named."""

    def __init__(self, *left_out, share=1.0):
        self.solver, self.left_out, self.share = make_solver("banded"), left_out, share

    def evaluate(self, problem, t_in, t_out):
        limits = tuple(self.share * each for each in problem.acceleration_limits)
        own = self.solver.evaluate(problem._replace(acceleration_limits=limits), t_in, t_out)
        reached = own.evaluation[:2]
        if any(t and abs(t - to) > 1e-9 for t, to in zip((t_in, t_out), reached, strict=True)):
            return None
        fields = own.gradient, own.hessian, own.entry_bounds, own.exit_bounds
        return replace(vc.SlotCost(own.cost, own.speeds, *fields), **dict.fromkeys(self.left_out))


BARE = "gradient", "hessian", "entry_bounds", "exit_bounds"


def completed(model):
    setup = set_up_vehicle(replace(CAR, model=model), Site(margin=0.0), Policy())
    return OwnModel(setup), setup.problem


def both_kinds(model, **keys):
    own = {
        f"vehicle_types.car.{key}": value
        for key, value in {"model": model, **keys}.items()
        if value
    }
    return {
        "shared zone": lambda: vc.load_scenario("test_track", own | {"lead_in": {}}),
        "routes": lambda: vc.load_scenario(CROSSING, own),
    }


@pytest.mark.parametrize("left_out", [BARE, ("hessian",), ("gradient",)])
@pytest.mark.parametrize("slot", [(5.0, 5.58), (5.9, 6.5), (4.4, 4.88), (5.5, None)])
def test_derivatives_by_differences_agree_with_the_analytic_ones(left_out, slot):
    model, problem = completed(Ours(*left_out))
    found, exact = model.evaluate(problem, *slot), make_solver("banded").evaluate(problem, *slot)
    assert found.cost == pytest.approx(exact.cost)
    for own, expected in (found.gradient, exact.gradient), (found.hessian, exact.hessian):
        assert own == pytest.approx(expected, abs=0.05 * max(np.abs(expected).max(), 10.0))


@pytest.mark.parametrize("left_out", [BARE, ()])
@pytest.mark.parametrize("slot", [(1.0, None), (9.0, None), (5.0, 5.1), (5.0, 7.0)])
def test_time_bounds_inside_the_vehicles_own_are_found(left_out, slot):
    model, problem = completed(Ours(*left_out, share=0.3))
    weak = problem._replace(acceleration_limits=(-0.9, 0.6))
    found = model.evaluate(problem, *slot).evaluation
    exact = make_solver("banded").evaluate(weak, *slot).evaluation
    assert found.t_in == pytest.approx(exact.t_in, abs=3e-3)
    if slot[1] is None:
        assert found.t_in in (found.earliest_in, found.latest_in)
    else:
        assert found.t_out == pytest.approx(exact.t_out, abs=3e-3)
        assert found.t_out in (found.earliest_out.value, found.latest_out.value)


@pytest.mark.parametrize("left_out", [BARE, ()])
@pytest.mark.parametrize("name", OPTIMA)
def test_our_model_through_the_public_interface_reaches_the_papers_optimum(name, left_out):
    base = vc.load_scenario(name)
    models = {f"vehicles.{car.id}.model": Ours(*left_out) for car in base.vehicles}
    plan = vc.solve(vc.load_scenario(name, models)).plan
    assert plan.status is vc.PlanStatus.CONVERGED
    assert plan.cost == pytest.approx(OPTIMA[name]["cost"], rel=2e-3)


@pytest.mark.parametrize("kind", ["shared zone", "routes"])
def test_the_plan_weighs_the_models_own_cost(kind):
    def slot(weight):
        scenario = both_kinds(None)[kind]()
        first, *others = scenario.vehicles
        vehicles = replace(first, model=Smooth(weight)), *others
        scenario = replace(scenario, vehicles=vehicles, policy=Policy("fcfs"))
        return vc.solve(scenario).plan.slots[first.id][0]

    car = both_kinds(None)[kind]().vehicles[0]
    alone = -car.position / car.speed - 0.2
    assert abs(slot(300.0) - alone) < 0.5 * abs(slot(0.01) - alone)


class Dips(Smooth):
    """It likes to be 2 m/s slower between 1 s and 4 s, as our model never would."""

    def evaluate(self, problem, t_in, t_out):
        samples = np.arange(0.0, 25.0, problem.sampling_time)
        dip = np.interp(samples, (0, 1, 2.5, 4), (0, 0, -2, 0))
        shifted = problem._replace(zone=tuple(edge + 3.0 for edge in problem.zone))
        answer = super().evaluate(shifted, t_in, t_out)
        return replace(answer, speeds=answer.speeds + np.resize(dip, len(answer.speeds)))


@pytest.mark.parametrize("keys", [{"zone": [0, 8]}, {"route": "main"}])
def test_the_vehicle_drives_the_models_motion(keys):
    car = {"id": "a", "position": -84, "speed": 10, "desired_speed": 10, "model": Dips()} | keys
    routes = {"routes": CROSSING["routes"]} if "route" in keys else {}
    run = vc.simulate(vc.load_scenario({"horizon": 150, "vehicles": [car]} | routes))
    assert_all_through(run)
    assert run.events == ()
    assert run.tracks[0].speed.min() == pytest.approx(8.0, abs=0.45)


FAILURES = {
    "Raises": r"raised ZeroDivisionError: no gear \(own_models.py, line \d+\)",
    "Exits": "raised SystemExit: 3",
    "Sleeps": r"took over 0.5 s for an answer \(model_timeout\)",
    "Spins": "took over 0.5 s",
    "ReturnsText": "returned a str, not a SlotCost",
    "ReturnsNan": "returned nan in its cost",
    "Teleports": "returned speeds that begin at",
    "Refuses": "has no motion through the zone",
}


def failing(name, kind):
    timeout = 0.5 if name in ("Sleeps", "Spins") else 60
    return both_kinds(getattr(own_models, name)(), model_timeout=timeout)[kind]()


@pytest.mark.parametrize("kind", ["shared zone", "routes"])
@pytest.mark.parametrize("name", FAILURES)
def test_a_model_that_fails_is_named_and_replaced(name, kind):
    run = vc.simulate(failing(name, kind))
    assert_all_through(run)
    said = "\n".join(event.text for event in run.events)
    assert re.search(
        f"its model '{name}' {FAILURES[name]}.*built-in model plans in its place", said
    )


def test_solve_does_not_pass_off_our_model_as_the_users():
    plan = vc.solve(failing("Raises", "routes")).plan
    assert (plan.status, plan.slots) == (vc.PlanStatus.STALLED, {})
    assert "its model 'Raises' raised ZeroDivisionError" in plan.reason


@pytest.mark.parametrize("kind", ["shared zone", "routes"])
@pytest.mark.parametrize("name", ["IgnoresItsSlot", "LiesAboutEverything"])
@pytest.mark.parametrize("sound_calls", [0, 40])
def test_a_model_that_lies_causes_no_conflict(name, kind, sound_calls):
    scenario = both_kinds(getattr(own_models, name)(sound_calls), model_timeout=60)[kind]()
    run = vc.simulate(scenario)
    assert_all_through(run)
    assert not any(track.broke_limit for track in run.tracks)


def test_a_campaign_varies_models_and_keeps_those_that_it_does_not_vary():
    scenario = both_kinds(Smooth(30.0))["routes"]()
    rows = vc.campaign(scenario, 1, {"vehicles.b.model": [Smooth(0.01), Dips()]})
    assert [row["vehicles.b.model"] for row in rows] == ["Smooth", "Dips"]
    assert rows[0]["mean_delay"] != rows[1]["mean_delay"]
    (row,) = vc.campaign(scenario, 1, {"radio.loss": [0.0]})
    assert row["mean_delay"] == pytest.approx(vc.summary(vc.simulate(scenario))["mean_delay"])


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "noisy_import.py").write_text("raise RuntimeError('no licence')")
    names = {name.lower(): f"own_models:{name}" for name in ("Smooth", "Raises", "Crashes")}
    names |= {"stuck": "own_models:HoldsTheInterpreter", "broken": "noisy_import:Car"}
    install(tmp_path, monkeypatch, no_model="own_models:Path", **names)


def test_a_file_names_an_entry_point(installed, tmp_path, capsys):
    def delay(*words):
        out = "--out", str(tmp_path / str(len(words)))
        assert (
            main(["campaign", "test_track", "--seeds=2", "--jobs=2", "--json", *out, *words]) == 0
        )
        return json.loads(capsys.readouterr().out)["mean_delay"]

    assert delay("--set", "vehicles.car1.model=smooth") != pytest.approx(delay(), abs=0.01)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("smoth", "'smoth' is no installed entry point of vehicle_coordination.models; did you"),
        ("os.system", "'os.system' is no installed entry point"),
        ("own_models:Smooth", "is a path; write the name of an installed entry point"),
        ("./car.py", "is a path"),
        ("broken", "'broken' does not load: RuntimeError: no licence"),
        ("no_model", "'no_model' has no method `evaluate`"),
    ],
)
def test_a_name_that_is_no_model_is_refused(installed, name, cause, capsys):
    assert main(["solve", "three_cars", "--set", f"vehicles.car2.model={name}"]) == 2
    said = capsys.readouterr().err
    assert cause in said
    assert all(word in said for word in ("three_cars.yaml", "car2", "model"))


def test_loading_a_scenario_imports_nothing(installed):
    assert vc.load_scenario("three_cars", ["vehicles.car1.model=broken"]).vehicles[0].model
    assert "noisy_import" not in sys.modules


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("raises", "raised ZeroDivisionError"),
        ("crashes", "ended its process by SIGABRT"),
        ("stuck", "took over 2 s"),
    ],
)
def test_in_a_process_of_its_own_even_a_crash_is_survived(installed, name, cause):
    setup = set_up_vehicle(replace(CAR, model=name, model_timeout=2.0), Site(margin=0.0), Policy())
    with closing(ProcessRunner(name)) as runner:
        model = OwnModel(setup, runner)
        assert model.reference(setup.problem, None, None).slot == pytest.approx((5.0, 78 / 14))
        with pytest.raises(ModelError, match=f"its model '{name}' {cause}"):
            for late in np.arange(0.1, 0.5, 0.1):
                model.evaluate(setup.problem, 5.5 + late, 6.2 + late)
    assert model.evaluate(setup.problem, None, None).cost == pytest.approx(0.0, abs=1e-6)


def test_a_process_says_why_its_model_does_not_load(installed):
    with pytest.raises(ModelLoadError, match="RuntimeError: no licence"):
        ProcessRunner("broken")
