import json
import math
from dataclasses import replace
from itertools import pairwise
from random import Random
from statistics import median

import pytest
from common import OPTIMA
from fleets import KINDS, SEVEN_SCENARIOS, negotiate, plan_fleet, random_fleet, reference_case

from vehicle_coordination.protocol.evaluation import Bound, Evaluation
from vehicle_coordination.protocol.messages import Answer
from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Policy
from vehicle_coordination.simulator.solve import solve
from vehicle_coordination.vehicle.solvers.factory import make_solver

METHODS = ["projection", "relaxation"]


def solved(name, **policy):
    return solve(reference_case(name, **policy))


def assert_exclusive(plan, not_before=0.0):
    slots = [plan.slots[vehicle] for vehicle in plan.order]
    assert slots[0][0] >= not_before
    assert all(t_in < t_out for t_in, t_out in slots)
    assert all(ahead[1] <= behind[0] for ahead, behind in pairwise(slots))


def assert_drivable(plan, fleet):
    for vehicle, slot in plan.slots.items():
        assert make_solver("banded").control(fleet[vehicle], *slot).miss < 1e-6


def assert_at_optimum(plan, name):
    assert plan.status is PlanStatus.CONVERGED
    assert plan.cost == pytest.approx(OPTIMA[name]["cost"], rel=1e-3)
    for vehicle, slot in OPTIMA[name]["slots"].items():
        assert plan.slots[vehicle] == pytest.approx(slot, abs=5e-3)
    assert_exclusive(plan)


@pytest.mark.parametrize("first_guess", ["ordered", "plain"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", OPTIMA)
def test_reference_optimum(name, method, first_guess):
    assert_at_optimum(solved(name, method=method, first_guess=first_guess).plan, name)


@pytest.mark.parametrize(
    ("name", "method"), [("scenario_3", "projection"), ("three_cars", "relaxation")]
)
def test_reference_optimum_on_general_solvers(name, method):
    assert_at_optimum(solved(name, method=method, solver="general").plan, name)


@pytest.mark.parametrize(("first_guess", "most"), [("ordered", 23), ("plain", 70)])
def test_trials_over_the_seven_scenarios(first_guess, most):
    plans = [solved(name, first_guess=first_guess).plan for name in SEVEN_SCENARIOS]
    assert sum(plan.linesearch_iterations for plan in plans) <= most
    assert all(plan.rounds == plan.linesearch_iterations + 1 for plan in plans)


def test_plain_iteration_ends_on_the_papers_residual():
    plan = solved("three_cars", first_guess="plain").plan
    assert len(plan.history) == plan.sqp_iterations + 1
    assert plan.history[-1].residual <= 1e-2 < plan.history[-2].residual
    assert plan.history[-1].slots == plan.slots


@pytest.mark.parametrize(("first_guess", "tolerance"), [("ordered", 2e-3), ("plain", 1e-2)])
def test_converged_means_that_the_residual_is_within_its_tolerance(first_guess, tolerance):
    plans = [
        plan_fleet(random_fleet(kind, 5, seed), Policy("fcfs", first_guess=first_guess))
        for kind in KINDS
        for seed in range(12)
    ]
    residuals = [p.history[-1].residual for p in plans if p.status is PlanStatus.CONVERGED]
    assert len(residuals) > 30
    assert max(residuals) <= tolerance


def test_summary_is_plain_json():
    solution = solved("three_cars")
    summary = json.loads(json.dumps(solution.summary(), allow_nan=False))
    assert summary == solution.summary()
    assert summary["status"] == "converged"
    assert summary["order"] == list(summary["slots"]) == ["car1", "car2", "car3"]
    assert summary["exhaustive"] is None


@pytest.mark.parametrize("method", METHODS)
def test_infeasible_order_names_the_vehicles_and_the_missing_time(method):
    order = "[car6, car1, car2, car3, car4, car5]"
    plan = solved("scenario_1", order=order, method=method).plan
    # car6 at full throttle leaves after 68 m; car1 at full brake enters after 55 m.
    leaves = (math.sqrt((60 / 3.6) ** 2 + 4 * 68) - 60 / 3.6) / 2
    enters = (80 / 3.6 - math.sqrt((80 / 3.6) ** 2 - 4 * 55)) / 2
    assert (plan.status, plan.misfit, plan.slots) == (PlanStatus.INFEASIBLE, "car1", {})
    assert "car1 must enter" in plan.reason
    assert "behind car6" in plan.reason
    assert float(plan.reason.split(": ")[-1].split()[0]) == pytest.approx(leaves - enters, abs=2e-3)


def test_vehicle_out_of_reach_is_infeasible():
    scenario = load_scenario("three_cars")
    plan = solve(replace(scenario, site=replace(scenario.site, horizon=80))).plan
    assert (plan.status, plan.misfit) == (PlanStatus.INFEASIBLE, "car1")
    assert "cannot leave the zone within 8 s" in plan.reason


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_random_fleets_converge_to_slots_that_can_be_driven(kind, method):
    converged = 0
    for seed in range(35):
        fleet = random_fleet(kind, 2 + seed % 7, seed, (0.1, 0.05, 0.2)[seed % 3])
        not_before = seed % 4 * 0.7
        plan = plan_fleet(fleet, Policy("fcfs", method), not_before)
        if plan.status is not PlanStatus.INFEASIBLE:
            assert plan.status is PlanStatus.CONVERGED, seed
            assert_exclusive(plan, not_before)
            assert_drivable(plan, fleet)
            converged += 1
    assert converged >= 20


def test_order_is_refused_exactly_when_hurrying_does_not_fit():
    verdicts = set()
    for seed in range(150):
        fleet = random_fleet("tight", 4, seed)
        free, misfit = 0.0, None
        for vehicle, problem in fleet.items():
            own = make_solver("banded").evaluate(problem, free, 0.0).evaluation
            if own.t_in < free:
                misfit = vehicle
                break
            free = own.t_out
        plan = plan_fleet(fleet, Policy(tuple(fleet)))
        assert (plan.misfit, bool(plan.slots)) == (misfit, misfit is None), seed
        verdicts.add(misfit)
    assert verdicts == {None, "car2", "car3", "car4"}


@pytest.mark.parametrize(("order", "rounds"), [("fcfs", 1), ("best", 2)])
def test_unchanged_states_keep_their_slots(order, rounds):
    taken = []
    for seed in range(21):
        fleet = random_fleet("mixed", 2 + seed % 7, seed)
        first = plan_fleet(fleet, Policy(order))
        again = plan_fleet(fleet, Policy(order), guess=first.slots)
        taken.append(again.rounds)
        for vehicle, slot in first.slots.items():
            assert again.slots[vehicle] == pytest.approx(slot, abs=1e-9)
    assert median(taken) == rounds
    assert max(taken) <= 2 * rounds - 1


def test_given_order_may_name_vehicles_that_take_no_part():
    fleet = random_fleet("alike", 2, 0)
    assert plan_fleet(fleet, Policy(("car2", "car9", "car1"))).order == ("car2", "car1")


def _nonsense(draw, probe):
    def number():
        size = draw.choice([0.0, 1e-300, 1e-3, 1.0, 1.0, 10.0, 1e6, 1e150, 1e308])
        return size * draw.uniform(-0.3, 1)

    def sometimes(sound):
        return number() if draw.random() < 0.1 else sound

    t_in = sometimes(draw.uniform(1, 3) if probe.t_in is None else probe.t_in)
    t_out = sometimes(t_in + 1 if probe.t_out is None else probe.t_out)
    return Evaluation(
        t_in,
        t_out,
        number(),
        (number(), number()),
        (number(), number(), number()),
        sometimes(1.0),
        sometimes(9.0),
        Bound(sometimes(t_in + 0.5), sometimes(1.0), number()),
        Bound(sometimes(10.0), sometimes(0.0), number()),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", ["fcfs", "best"])
def test_nonsense_answers_end_in_no_slots_or_exclusive_ones(order):
    with_slots = 0
    for seed in range(400):
        draw = Random(seed)
        vehicles = [str(number) for number in range(draw.choice([1, 2, 3, 5, 9]))]
        guess = {vehicle: (draw.uniform(1, 5), 6.0) for vehicle in vehicles[: seed % 4]}
        negotiation = negotiate(vehicles, Policy(order), 0.5, guess)
        with pytest.raises(StopIteration) as end:
            questions = next(negotiation)
            for _ in range(1000):
                probes = {vehicle: own.probes for vehicle, own in questions.items()}
                assert all(0 < len(own) <= 100 for own in probes.values())
                times = [time for own in probes.values() for probe in own for time in probe]
                assert all(time is None or math.isfinite(time) for time in times), seed
                said = {v: tuple(_nonsense(draw, probe) for probe in probes[v]) for v in probes}
                questions = negotiation.send({v: Answer(None, 1, 1, said[v]) for v in said})
        if (plan := end.value.value.plan).slots:
            assert_exclusive(plan, 0.5)
            with_slots += 1
    assert with_slots > 50
