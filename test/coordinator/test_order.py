from dataclasses import replace
from itertools import permutations

import pytest
from fleets import KINDS, plan_fleet, random_fleet

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Policy
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

BEST, FCFS = Policy("best"), Policy("fcfs")
CAR = VehicleProblem(0.1, 250, -200.0, 13.9, 13.9, 1.0, 10.0, (-3.0, 1.6), (0.0, 8.0))


def papers_cars():
    scenario = load_scenario("scenario_1")
    return {
        car.id: set_up_vehicle(car, scenario.site, scenario.policy).problem
        for car in scenario.vehicles
    }


def all_costs(fleet):
    plans = (plan_fleet(fleet, Policy(order)) for order in permutations(fleet))
    return sorted(plan.cost for plan in plans if plan.slots)


@pytest.mark.parametrize("method", ["projection", "relaxation"])
def test_best_order_of_the_papers_cars(method):
    plan = plan_fleet(papers_cars(), replace(BEST, method=method))
    assert plan.order == ("car1", "car2", "car3", "car4", "car5", "car6")
    assert plan.cost == pytest.approx(880.16, abs=0.02)
    assert plan.exhaustive
    assert plan.rounds <= 10


def test_42_orders_of_the_papers_cars_can_be_driven():
    costs = all_costs(papers_cars())
    assert len(costs) == 42
    assert costs[:2] == pytest.approx([880.1592, 1118.6858], rel=1e-3)


@pytest.mark.parametrize("kind", ["mixed", "tight", "standing", "stopping"])
def test_best_matches_trying_every_order(kind):
    arrival_beaten = 0
    for seed, size in enumerate([2, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5, 5, 6]):
        fleet = random_fleet(kind, size, seed, sampling_time=0.2)
        plan, cheapest = plan_fleet(fleet, BEST), all_costs(fleet)[0]
        assert plan.cost == pytest.approx(cheapest, rel=1e-3, abs=1e-6), seed
        assert plan.exhaustive
        arrival = plan_fleet(fleet, FCFS)
        arrival_beaten += not arrival.slots or arrival.cost > 1.01 * cheapest + 1e-6
    assert arrival_beaten >= 2


@pytest.mark.parametrize("kind", KINDS)
def test_eight_vehicles_take_few_rounds_and_no_swap_improves_them(kind):
    fleet = random_fleet(kind, 8, seed=1)
    plan = plan_fleet(fleet, BEST)
    assert plan.exhaustive
    assert plan.rounds <= 12
    for k in range(7):
        order = (*plan.order[:k], plan.order[k + 1], plan.order[k], *plan.order[k + 2 :])
        rival = plan_fleet(fleet, Policy(order))
        assert not rival.slots or rival.cost >= plan.cost * (1 - 1e-3)


def test_identical_vehicles_keep_the_order_in_which_they_are_listed():
    fleet = dict.fromkeys("hgfedcba", CAR)
    plan = plan_fleet(fleet, BEST)
    assert (plan.order, plan.exhaustive) == (tuple(fleet), True)


@pytest.mark.parametrize("size", [9, 14, 35])
def test_more_than_eight_are_searched_locally_and_beat_arrival_order(size):
    gains = []
    for seed in range(3):
        fleet = random_fleet("mixed", size, seed, sampling_time=0.25)
        fleet = {name: own._replace(horizon=40 + 8 * size) for name, own in fleet.items()}
        plan, arrival = plan_fleet(fleet, BEST), plan_fleet(fleet, FCFS)
        assert (plan.status, plan.exhaustive) == (PlanStatus.CONVERGED, False)
        gains.append(1 - plan.cost / arrival.cost if arrival.slots else 1.0)
    assert min(gains) >= 0
    assert max(gains) > 0.05


def test_no_order_can_be_driven():
    fleet = dict.fromkeys("abc", CAR._replace(position=-10.0))
    plan = plan_fleet(fleet, BEST)
    assert (plan.status, plan.exhaustive, plan.misfit) == (PlanStatus.INFEASIBLE, True, "b")
    assert plan.reason.startswith("no order can be driven")


def test_fcfs_goes_by_arrival_time_and_not_by_distance():
    fleet = {
        "near": CAR._replace(position=-50.0, speed=5.0, desired_speed=5.0),
        "fast": CAR._replace(position=-130.0),
    }
    assert plan_fleet(fleet, FCFS).order == ("fast", "near")


@pytest.mark.parametrize("policy", [BEST, FCFS])
@pytest.mark.parametrize(("lead", "order"), [(0.0, "ba"), (0.02, "ba"), (6.0, "ab")])
def test_held_order_wins_near_ties_only(policy, lead, order):
    fleet = {"a": CAR._replace(position=CAR.position + lead), "b": CAR}
    held = plan_fleet(fleet, Policy(("b", "a")))
    plan = plan_fleet(fleet, policy, guess=held.slots)
    assert plan.order == tuple(order)
    if policy is BEST:
        assert plan.exhaustive == (lead != 0.02)


def test_newcomer_does_not_shuffle_like_vehicles_that_hold_slots():
    fleet = dict.fromkeys("abc", CAR)
    held = plan_fleet(fleet, Policy(("c", "a", "b")))
    plan = plan_fleet({**fleet, "d": CAR._replace(position=-210.0)}, BEST, guess=held.slots)
    assert plan.order == ("c", "a", "b", "d")
