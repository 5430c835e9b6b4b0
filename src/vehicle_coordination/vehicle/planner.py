"""The vehicle's part in planning: where a plan starts from, and grants turned into controllers."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Grant, Query
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.answers import Answers, Result, refusal
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.passage_tracker import PassageTracker
from vehicle_coordination.vehicle.setup import VehicleSetup, planned_zone
from vehicle_coordination.vehicle.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import Trajectory
from vehicle_coordination.vehicle.state_machine import StateMachine

_TOP_SPEED_SHARE = 0.97
_PLANNING_SHARE = 0.9
"""Under the default margin, slots leave some of the limits unused, to make up for a lag."""
_LATE_START = 2.0
"""Actuator lags: one for the brakes to let go, and one for the engine to pull."""
_GRANT_WAIT = 2.0
"""Seconds into an offered passage for which a waiting vehicle keeps to it."""


class InitialCondition(NamedTuple):
    """Where one plan starts from. It is fixed at the plan's first query."""

    plan: tuple[int, int]
    start: float
    approach: list[State]
    answers: Answers


Job = Callable[[], Result]
"""Touches nothing that the control loop uses, so it may run in another thread."""


def _planning_share(setup: VehicleSetup) -> float:
    """Of the acceleration limits. The rest must make up for a late start from the stop line."""
    if setup.site.margin is not None or setup.route:
        return 1.0
    distance = setup.zone[1] + setup.margin - setup.stop_line()
    seconds = math.sqrt(2.0 * distance / setup.limits[1])
    late = _LATE_START * setup.site.safety.actuator_lag
    return min(_PLANNING_SHARE, (seconds / (seconds + late)) ** 2)


class LocalPlanner:
    def __init__(
        self, setup: VehicleSetup, control: LongitudinalControl, state_machine: StateMachine
    ) -> None:
        self._control = control
        self._state_machine = state_machine
        self._setup = setup
        self._share = _planning_share(setup)
        self._planning_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._control_solver = make_solver(setup.policy.solver, setup.vehicle.model_lag)
        self._initial: InitialCondition | None = None
        self._passages: dict[int, Trajectory] = {}

    def job_for(self, query: Query, now: float, state: State) -> Job:
        initial, state_machine = self._initial, self._state_machine
        if initial is None or initial.plan != (query.header.boot, query.plan):
            initial = self._initial = self._predict_start(query, now, state)
            self._passages = {}
            if self._setup.route is not None:
                state_machine.approach = self._tracker(initial, (query.start, query.start), None)
        problem = initial.answers.problem
        if problem.position >= problem.zone[0]:
            return partial(refusal, query)
        if self._setup.route is None:
            return partial(initial.answers.to, query)
        outlook = state_machine.exit_check.outlook(now, state)
        stop = outlook.nearest_stop - state_machine.tolerance
        return partial(initial.answers.to, query, outlook._replace(nearest_stop=stop))

    def remember(self, result: Result) -> None:
        initial, plan = self._initial, (result.query.header.boot, result.query.plan)
        if result.passage is not None and initial is not None and initial.plan == plan:
            self._passages[result.query.round] = result.passage
            # So that a grant that comes late still fits.
            until = initial.start + _GRANT_WAIT
            self._state_machine.approach = self._tracker(initial, (until, until), result.passage)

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
            return SlotMpc(grant.slot, initial.answers.problem, self._control_solver, self._control)
        if initial.plan != (grant.header.boot, grant.plan) or grant.round not in self._passages:
            return None
        return self._tracker(initial, grant.slot, self._passages[grant.round])

    def _predict_start(self, query: Query, now: float, state: State) -> InitialCondition:
        control, state_machine = self._control, self._state_machine
        driving = state_machine.controller
        approach = driving.predict(now, query.start) if driving else []
        approach = approach or control.predict(now, state, state_machine.applied(now), query.start)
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
        answers = Answers(self._setup, problem, self._planning_solver, control.margin)
        return InitialCondition((query.header.boot, query.plan), query.start, approach, answers)

    def _tracker(
        self, initial: InitialCondition, slot: Interval, passage: Trajectory | None
    ) -> PassageTracker:
        positions, speeds, _ = np.array(initial.approach).T
        start = initial.start - self._control.period * (len(positions) - 1)
        if passage is not None:
            positions = np.concatenate([positions[:-1], passage.positions])
            speeds = np.concatenate([speeds[:-1], passage.speeds])
        return PassageTracker(slot, start, positions, speeds, self._control)
