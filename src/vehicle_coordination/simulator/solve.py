"""Plans a scenario once, in one process, from the vehicles' states at time 0."""

import gc
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from vehicle_coordination.coordinator.conflict_model import ConflictModel, conflict_model
from vehicle_coordination.coordinator.planning import (
    DropOutError,
    Negotiation,
    Participant,
    Proposal,
    Request,
)
from vehicle_coordination.coordinator.reservation import Movement, Place
from vehicle_coordination.numerics import compiling
from vehicle_coordination.protocol.messages import Header, Query
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.road.junction import UncoveredConflictError, check_junction
from vehicle_coordination.scenario.model import Policy, Scenario, Vehicle
from vehicle_coordination.vehicle.answers import Answers
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.own_model.completion import model_for
from vehicle_coordination.vehicle.own_model.loading import check_models
from vehicle_coordination.vehicle.solvers.problem import OutOfReachError

_HEADER = Header("", 0, 1, 0.0)


@dataclass(frozen=True)
class Solution:
    plan: Plan
    solve_seconds: float
    """All vehicles' and the coordinator's work, once the problems are stated and the kernels
    loaded.
    """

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
    if scenario.random_vehicles or scenario.random_junction or scenario.site.signals:
        from vehicle_coordination.simulator.randomise import randomise

        scenario = randomise(scenario, seed=0)
    check_models(scenario)
    policy = scenario.policy
    vehicles = [vehicle for vehicle in scenario.vehicles if vehicle.depart is None]
    if scenario.site.routes:
        check_junction(scenario)
        if not vehicles:
            others = "traffic and people" if scenario.people else "traffic"
            raise scenario.error(f"vehicles: there are none at time 0, only {others}; use simulate")
    if not vehicles:
        return Solution(Plan(PlanStatus.CONVERGED, (), cost=0.0), 0.0)
    site = scenario.site
    conflicts = conflict_model(site, policy)
    setups = [set_up_vehicle(each, site, policy) for each in vehicles]
    for each in {own.problem.lag: own for own in setups}.values():
        each.warm_up(for_all_cases=False)
    conflicts.warm_up()

    def plan() -> Plan:
        answers = {
            own.vehicle.id: own.make_answers(own.problem, model_for(own), own.margin)
            for own in setups
        }
        return answer_in_process(conflicts.plan(request), answers, policy)

    with scenario.blamed_for(UncoveredConflictError):
        request = Request(_participants(conflicts, vehicles, policy))
        return _timed(plan)


def _participants(
    conflicts: ConflictModel, vehicles: Sequence[Vehicle], policy: Policy
) -> list[Participant]:
    places = {v.id: Place(Movement(v.route or "", v.body), v.position) for v in vehicles}
    return [
        Participant(
            own.id,
            *places[own.id].movement,
            {name for name, place in places.items() if conflicts.is_ahead(place, places[own.id])},
            position=own.position,
            speed=own.speed,
            has_priority=own.priority or own.id in policy.priority,
        )
        for own in vehicles
    ]


def _timed(plan: Callable[[], Plan]) -> Solution:
    # As in timeit: one sweep over what the imports left behind takes longer than fifty plans.
    collecting = gc.isenabled()
    gc.disable()
    try:
        # A kernel that is seldom needed may be loaded on the way.
        began = time.perf_counter() - compiling.seconds_spent
        return Solution(plan(), time.perf_counter() - compiling.seconds_spent - began)
    finally:
        if collecting:
            gc.enable()


def answer_in_process(
    negotiation: Negotiation[Proposal], vehicles: Mapping[str, Answers], policy: Policy
) -> Plan:
    """Run a negotiation to its end, with no radio between it and the vehicles."""
    failures = {}
    try:
        questions = next(negotiation)
        for number in count(1):
            replies = {}
            for name, question in questions.items():
                result = vehicles[name].to(Query(_HEADER, 1, number, 0.0, policy.method, *question))
                replies[name], failures[name] = result.answer, result.failure
            questions = negotiation.send(replies)
    except StopIteration as end:
        plan: Plan = end.value.plan
        return replace(plan, slots={}, cost=None) if plan.status is PlanStatus.INFEASIBLE else plan
    except DropOutError as drop_out:
        name = drop_out.vehicles[0]
        error = failures[name]
    status = PlanStatus.INFEASIBLE if isinstance(error, OutOfReachError) else PlanStatus.STALLED
    order = policy.order if isinstance(policy.order, tuple) else tuple(vehicles)
    return Plan(status, order, reason=f"{name}: {error}", misfit=name)
