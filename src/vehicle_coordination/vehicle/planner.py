"""The vehicle's part in planning: answers queries, and turns grants into controllers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Answer, Grant, Query
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.exit_check import Outlook
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.passage_tracker import PassageTracker
from vehicle_coordination.vehicle.route_mpc import (
    RouteProblem,
    plan_passage,
)
from vehicle_coordination.vehicle.setup import VehicleSetup, planned_zone
from vehicle_coordination.vehicle.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import (
    OutOfReachError,
    SolverError,
    Trajectory,
    VehicleProblem,
)
from vehicle_coordination.vehicle.state_machine import StateMachine

_TOP_SPEED_SHARE = 0.97
_SPARE_ROOM = 0.5
"""Metres beyond its passage in which a vehicle that follows an obstacle must be able to stop."""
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
        self._setup = setup
        self._share = _PLANNING_SHARE if setup.site.margin is None and not setup.route else 1.0
        self._planning_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._control_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._initial: InitialCondition | None = None
        self._passages: dict[int, Trajectory] = {}

    def job_for(self, query: Query, now: float, state: State) -> Job:
        initial = self._initial
        if initial is None or initial.plan != (query.header.boot, query.plan):
            initial = self._initial = self._predict_start(query, now, state)
            self._passages = {}
            if self._setup.route is not None:
                self._state_machine.approach = self._tracker(
                    initial, (query.start, query.start), None
                )
        if self._setup.route is None:
            return partial(self._evaluate, query, initial.problem)
        outlook = self._state_machine.exit_check.outlook(now, state)
        route = RouteProblem(self._setup, initial.problem)
        return partial(self._offer_passage, query, route, outlook)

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
        if self._setup.route is None:
            return SlotMpc(grant.slot, initial.problem, self._control_solver, self._control)
        if initial.plan != (grant.header.boot, grant.plan) or grant.round not in self._passages:
            return None
        return self._tracker(initial, grant.slot, self._passages[grant.round])

    def _predict_start(self, query: Query, now: float, state: State) -> InitialCondition:
        control, controller = self._control, self._state_machine.controller
        predicted = controller.predict(query.start) if isinstance(controller, SlotMpc) else None
        approach = [predicted] if predicted else control.predict(now, state, query.start)
        position, speed, acceleration = approach[-1]
        low, high = control.limits
        problem = self._setup.problem._replace(
            position=position,
            speed=speed,
            acceleration=acceleration,
            acceleration_limits=(self._share * low, self._share * high),
            top_speed=_TOP_SPEED_SHARE * control.top_speed,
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

    def _offer_passage(self, query: Query, route: RouteProblem, outlook: Outlook) -> Result:
        try:
            passage = self._passage(query, route, outlook)
        except SolverError as error:
            return refusal(query, str(error))
        answer = Answer(
            query.header,
            query.plan,
            query.round,
            positions=tuple(passage.positions.tolist()),
            cost=passage.cost,
            margin=self._control.margin,
            headway=route.headway(float(passage.speeds.max())),
        )
        return Result(query, answer, passage)

    def _passage(self, query: Query, route: RouteProblem, outlook: Outlook) -> Trajectory:
        """To the route's end; or behind an obstacle only through the zone, if there is room."""
        plan = partial(plan_passage, route, self._planning_solver, query.ceiling, query.reach_limit)
        passage = plan()
        times = query.start + route.problem.sampling_time * np.arange(len(passage.speeds))
        reaches = passage.positions + route.brakes.distances(passage.speeds)
        if not outlook.hinders(times, reaches):
            return passage
        stop_by = outlook.nearest_stop - self._state_machine.tolerance
        if (
            stop_by
            < route.problem.zone[1] + 2.0 * route.setup.site.safety.sensor_error + _SPARE_ROOM
        ):
            raise OutOfReachError(outlook.reason)
        return plan(stop_by)


def refusal(query: Query, failure: str) -> Result:
    return Result(query, Answer(query.header, query.plan, query.round), failure=failure)
