"""Plans on routes against one central NLP, solved by IPOPT."""

import json

import pytest
from central_routes import REFERENCE, REFERENCE_CASES, CentralRoutes, random_case, reference_case

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.simulator.solve import solve

OPTIMA = json.loads((REFERENCE / "optima.json").read_text())
MOST = 1.05


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_reference_case(name):
    plan = solve(reference_case(name)).plan
    assert plan.status is PlanStatus.CONVERGED
    assert plan.cost <= MOST * OPTIMA[name]["cost"]


@pytest.mark.parametrize("seed", [0, 2])
def test_turns_and_merges(seed):
    scenario = random_case(3, seed)
    plan = solve(scenario).plan
    assert plan.status is PlanStatus.CONVERGED
    central = CentralRoutes(scenario, plan.order).solve()
    assert central.converged
    assert plan.cost <= MOST * central.cost
