"""The vehicle's part in planning: answers queries, and turns grants into controllers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Answer, Grant, Query
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.route_mpc import (
    PassageTracker,
    RouteProblem,
    plan_passage,
    route_problem,
)
from vehicle_coordination.vehicle.setup import VehicleSetup, planned_zone
from vehicle_coordination.vehicle.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import SolverError, Trajectory, VehicleProblem
from vehicle_coordination.vehicle.state_machine import StateMachine

_PLANNING_SHARE = 0.9
"""Under the default margin, slots leave some of the limits unused, to make up for a lag."""


class InitialCondition(NamedTuple):
    """Where one plan starts from. It is fixed at the plan's first query."""

    plan: tuple[int, int]
    start: float
    approach: list[State]
    problem: VehicleProblem


class Result(NamedTuple):
    query: Query
    answer: Answer
    """It still has the query's header."""
    passage: Trajectory | None = None
    failure: str = ""


Job = Callable[[], Result]
"""Touches nothing that the control loop uses, so it may run in another thread."""


class LocalPlanner:
    def __init__(
        self, setup: VehicleSetup, control: LongitudinalControl, state_machine: StateMachine
    ) -> None:
        self._control = control
        self._state_machine = state_machine
        self._problem = setup.problem
        self._share = _PLANNING_SHARE if setup.site.margin is None else 1.0
        self._planning_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._control_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._end = setup.route.end if setup.route else None
        self._initial: InitialCondition | None = None
        self._passages: dict[int, Trajectory] = {}

    def job_for(self, query: Query, now: float, state: State, leader_speed: float) -> Job:
        initial = self._initial
        if initial is None or initial.plan != (query.header.boot, query.plan):
            initial = self._initial = self._predict_start(query, now, state, leader_speed)
            self._passages = {}
            if self._end is not None:
                self._state_machine.approach = self._tracker(
                    initial, (query.start, query.start), None
                )
        if self._end is None:
            return partial(self._evaluate, query, initial.problem)
        own = self._control
        assert own.profile is not None
        route = route_problem(initial.problem, own.profile, own.limits, own.brakes, self._end)
        return partial(self._offer_passage, query, route)

    def remember(self, result: Result) -> None:
        plan = result.query.header.boot, result.query.plan
        if result.passage is not None and self._initial is not None and self._initial.plan == plan:
            self._passages[result.query.round] = result.passage

    def forget(self) -> None:
        """Stop standing by the answers given so far."""
        self._initial = None

    def controller_for(self, grant: Grant) -> Controller | None:
        """None if the grant rests on an answer that this vehicle no longer stands by."""
        assert grant.slot is not None
        initial = self._initial
        if initial is None:
            return None
        if self._end is None:
            return SlotMpc(grant.slot, initial.problem, self._control_solver, self._control)
        if initial.plan != (grant.header.boot, grant.plan) or grant.round not in self._passages:
            return None
        return self._tracker(initial, grant.slot, self._passages[grant.round])

    def _predict_start(
        self, query: Query, now: float, state: State, leader_speed: float
    ) -> InitialCondition:
        control, controller = self._control, self._state_machine.controller
        predicted = controller.predict(query.start) if isinstance(controller, SlotMpc) else None
        approach = (
            [predicted] if predicted else control.predict(now, state, query.start, leader_speed)
        )
        position, speed, acceleration = approach[-1]
        low, high = control.limits
        problem = self._problem._replace(
            position=position,
            speed=speed,
            acceleration=acceleration,
            acceleration_limits=(self._share * low, self._share * high),
            zone=planned_zone(control.zone, control.margin, state.position),
        )
        return InitialCondition((query.header.boot, query.plan), query.start, approach, problem)

    def _tracker(
        self, initial: InitialCondition, slot: tuple[float, float], passage: Trajectory | None
    ) -> PassageTracker:
        positions, speeds, _ = np.array(initial.approach).T
        start = initial.start - self._control.period * (len(positions) - 1)
        if passage is not None:
            positions = np.concatenate([positions[:-1], passage.positions])
            speeds = np.concatenate([speeds[:-1], passage.speeds])
        return PassageTracker(slot, start, positions, speeds, self._control)

    def _evaluate(self, query: Query, problem: VehicleProblem) -> Result:
        if problem.position >= problem.zone[0]:
            return refusal(query, "")
        try:
            evaluations = self._planning_solver.evaluate(problem, query.probes, query.method)
        except SolverError as error:
            return refusal(query, str(error))
        return Result(query, Answer(query.header, query.plan, query.round, evaluations))

    def _offer_passage(self, query: Query, route: RouteProblem) -> Result:
        try:
            passage = plan_passage(route, self._planning_solver, query.ceiling, query.reach_limit)
        except SolverError as error:
            return refusal(query, str(error))
        answer = Answer(
            query.header,
            query.plan,
            query.round,
            positions=tuple(passage.positions.tolist()),
            cost=passage.cost,
            margin=self._control.margin,
            headway=route.headway,
        )
        return Result(query, answer, passage)


def refusal(query: Query, failure: str) -> Result:
    return Result(query, Answer(query.header, query.plan, query.round), failure=failure)
