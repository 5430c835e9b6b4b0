"""Plans a scenario once, in one process, from the vehicles' states at time 0."""

import gc
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from vehicle_coordination.coordinator.slot_planner import plan_slots
from vehicle_coordination.protocol.plan import Plan, Planner, PlanStatus
from vehicle_coordination.scenario.model import Policy, Scenario
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.factory import make_solver, solver_kind, warm_up
from vehicle_coordination.vehicle.solvers.problem import (
    OutOfReachError,
    SolverError,
    VehicleProblem,
)


@dataclass(frozen=True)
class Solution:
    plan: Plan
    solve_seconds: float
    """All vehicles' and the coordinator's work, without imports and compilation."""

    def summary(self) -> dict[str, Any]:
        plan = self.plan
        return {
            "format": 1,
            "status": plan.status.value,
            "cost": plan.cost,
            "order": list(plan.order),
            "slots": {vehicle: list(slot) for vehicle, slot in plan.slots.items()},
            "sqp_iterations": plan.sqp_iterations,
            "linesearch_iterations": plan.linesearch_iterations,
            "solve_seconds": self.solve_seconds,
            "rounds": plan.rounds,
            "exhaustive": plan.exhaustive,
            "reason": plan.reason,
        }


def solve(scenario: Scenario) -> Solution:
    """Find the crossing order and the slots of the vehicles that are present at time 0."""
    if scenario.random_vehicles or scenario.random_junction:
        from vehicle_coordination.simulator.randomise import randomise

        scenario = randomise(scenario, seed=0)
    policy = scenario.policy
    vehicles = [vehicle for vehicle in scenario.vehicles if vehicle.depart is None]
    for kind in {solver_kind(policy.solver, vehicle.model_lag) for vehicle in vehicles}:
        warm_up(kind)
    if scenario.site.routes:
        from vehicle_coordination.simulator.solve_routes import solve_routes

        return _timed(lambda: solve_routes(scenario))

    def plan() -> Plan:
        problems = {
            vehicle.id: VehicleSetup(vehicle, scenario.site, policy).problem for vehicle in vehicles
        }
        return answer_in_process(plan_slots(tuple(problems), policy), problems, policy)

    return _timed(plan)


def _timed(plan: Callable[[], Plan]) -> Solution:
    # As in timeit: one sweep over what the imports left behind takes longer than fifty plans.
    collecting = gc.isenabled()
    gc.disable()
    try:
        began = time.perf_counter()
        return Solution(plan(), time.perf_counter() - began)
    finally:
        if collecting:
            gc.enable()


def answer_in_process(
    planner: Planner, problems: Mapping[str, VehicleProblem], policy: Policy
) -> Plan:
    """Run a planner to its end, with a solver here for each vehicle that it asks."""
    solvers = {vehicle: make_solver(policy.solver, own.lag) for vehicle, own in problems.items()}
    try:
        probes = next(planner)
        while True:
            answers = {}
            for vehicle, own in probes.items():
                answers[vehicle] = solvers[vehicle].evaluate(problems[vehicle], own, policy.method)
            probes = planner.send(answers)
    except StopIteration as end:
        return end.value
    except SolverError as error:
        status = PlanStatus.INFEASIBLE if isinstance(error, OutOfReachError) else PlanStatus.STALLED
        order = tuple(problems) if isinstance(policy.order, str) else policy.order
        return Plan(status, order, reason=f"{vehicle}: {error}", misfit=vehicle)
