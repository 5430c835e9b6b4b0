"""The decomposition against one central NLP, solved by IPOPT."""

import pytest
from central_nlp import CentralNlp
from fleets import plan_fleet, random_fleet

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.model import Policy
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

CAR = VehicleProblem(0.1, 120, -40.0, 10.0, 10.0, 1.0, 1.0, (-3.0, 2.0), (0.0, 8.0))


def assert_agrees(fleet, order="fcfs"):
    plans = [plan_fleet(fleet, Policy(order, method)) for method in ("projection", "relaxation")]
    central = CentralNlp([fleet[vehicle] for vehicle in plans[0].order], tolerance=1e-8).solve()
    assert central.converged
    for plan in plans:
        assert plan.status is PlanStatus.CONVERGED
        assert plan.cost == pytest.approx(central.cost, rel=1e-3, abs=1e-6)
        for vehicle, slot in zip(plan.order, central.slots, strict=True):
            assert plan.slots[vehicle] == pytest.approx(slot, abs=5e-3)
    return plans[0]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["mixed", "tight", "standing", "stopping"])
def test_random_fleet(kind, seed):
    assert_agrees(random_fleet(kind, (1, 2, 3, 3, 4)[seed], seed, (0.1, 0.2, 0.25)[seed % 3]))


def test_no_conflict_takes_one_round():
    plan = assert_agrees({"near": CAR, "far": CAR._replace(position=-90.0, desired_speed=12.0)})
    assert plan.rounds == 1


def test_car_that_must_stop_and_wait():
    fleet = {
        "truck": CAR._replace(position=-2.0, speed=0.0, acceleration_limits=(-2.0, 0.6)),
        "car": CAR._replace(position=-9.0, speed=6.0),
    }
    plan = assert_agrees(fleet, order=("truck", "car"))
    speeds = make_solver("banded").control(fleet["car"], *plan.slots["car"]).speeds
    assert (speeds < 1e-6).sum() >= 5
