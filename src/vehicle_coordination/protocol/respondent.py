"""The vehicle's part in planning: answers queries, and turns grants into courses."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from vehicle_coordination.protocol.messages import Answer, Grant, Query
from vehicle_coordination.protocol.pilot import Pilot
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import Policy, Site, Vehicle
from vehicle_coordination.vehicle.course import Course
from vehicle_coordination.vehicle.driver import Driver
from vehicle_coordination.vehicle.motion import State
from vehicle_coordination.vehicle.problem import SolverError, Trajectory, VehicleProblem
from vehicle_coordination.vehicle.route_mpc import (
    PassageTracker,
    RouteProblem,
    plan_passage,
    route_problem,
)
from vehicle_coordination.vehicle.setup import planned_zone, vehicle_problem
from vehicle_coordination.vehicle.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers import make_solver

_PLANNING_SHARE = 0.9
"""Under the default margin, slots leave some authority unused, to make up for a lag."""


class Outset(NamedTuple):
    """Where one plan starts from. It is fixed at the plan's first query."""

    plan: tuple[int, int]
    start: float
    prelude: list[State]
    problem: VehicleProblem


class Result(NamedTuple):
    query: Query
    answer: Answer
    """It still has the query's header."""
    passage: Trajectory | None = None
    failure: str = ""


Job = Callable[[], Result]
"""Touches nothing that the control loop uses, so it may run in another thread."""


class Respondent:
    def __init__(
        self, vehicle: Vehicle, site: Site, policy: Policy, driver: Driver, pilot: Pilot
    ) -> None:
        self._driver = driver
        self._pilot = pilot
        self._problem = vehicle_problem(vehicle, site)
        self._share = _PLANNING_SHARE if site.margin is None else 1.0
        self._planning_solver = make_solver(policy.solver, vehicle.model_lag)
        self._control_solver = make_solver(policy.solver, vehicle.model_lag)
        self._end = junction_of(site).path(vehicle.route).end if vehicle.route else None
        self._outset: Outset | None = None
        self._passages: dict[int, Trajectory] = {}

    def job_for(self, query: Query, now: float, state: State, leader_speed: float) -> Job:
        outset = self._outset
        if outset is None or outset.plan != (query.header.boot, query.plan):
            outset = self._outset = self._set_out(query, now, state, leader_speed)
            self._passages = {}
            if self._end is not None:
                self._pilot.prelude = self._tracker(outset, (query.start, query.start), None)
        if self._end is None:
            return partial(self._evaluate, query, outset.problem)
        route = route_problem(outset.problem, self._driver, self._end)
        return partial(self._offer_passage, query, route)

    def remember(self, result: Result) -> None:
        plan = result.query.header.boot, result.query.plan
        if result.passage is not None and self._outset is not None and self._outset.plan == plan:
            self._passages[result.query.round] = result.passage

    def forget(self) -> None:
        """Stop standing by the answers given so far."""
        self._outset = None

    def course_for(self, grant: Grant) -> Course | None:
        """None if the grant rests on an answer that this vehicle no longer stands by."""
        assert grant.slot is not None
        outset = self._outset
        if outset is None:
            return None
        if self._end is None:
            return SlotMpc(grant.slot, outset.problem, self._control_solver, self._driver)
        if outset.plan != (grant.header.boot, grant.plan) or grant.round not in self._passages:
            return None
        return self._tracker(outset, grant.slot, self._passages[grant.round])

    def _set_out(self, query: Query, now: float, state: State, leader_speed: float) -> Outset:
        driver, course = self._driver, self._pilot.course
        foreseen = course.foresee(query.start) if isinstance(course, SlotMpc) else None
        prelude = [foreseen] if foreseen else driver.foresee(now, state, query.start, leader_speed)
        position, speed, acceleration = prelude[-1]
        low, high = driver.limits
        problem = self._problem._replace(
            position=position,
            speed=speed,
            acceleration=acceleration,
            acceleration_limits=(self._share * low, self._share * high),
            zone=planned_zone(driver.zone, driver.margin, state.position),
        )
        return Outset((query.header.boot, query.plan), query.start, prelude, problem)

    def _tracker(
        self, outset: Outset, slot: tuple[float, float], passage: Trajectory | None
    ) -> PassageTracker:
        positions, speeds, _ = np.array(outset.prelude).T
        start = outset.start - self._driver.period * (len(positions) - 1)
        if passage is not None:
            positions = np.concatenate([positions[:-1], passage.positions])
            speeds = np.concatenate([speeds[:-1], passage.speeds])
        return PassageTracker(slot, start, positions, speeds, self._driver)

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
            margin=self._driver.margin,
            headway=route.headway,
        )
        return Result(query, answer, passage)


def refusal(query: Query, failure: str) -> Result:
    return Result(query, Answer(query.header, query.plan, query.round), failure=failure)
