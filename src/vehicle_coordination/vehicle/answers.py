"""Answers one query from a problem. It changes nothing, so it may run in another thread."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.messages import Answer, Forecast, Query, Reply
from vehicle_coordination.vehicle.outlook import Outlook
from vehicle_coordination.vehicle.route_mpc import RouteMpc
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.problem import (
    OutOfReachError,
    SolverError,
    Trajectory,
    VehicleProblem,
    VehicleSolver,
)

_SPARE_ROOM = 0.5
"""Metres beyond its passage in which a vehicle that follows an obstacle must be able to stop."""
_LEAST_SPEED = 0.5
"""m/s at which it must be able to leave the zone, or it would only ever near the exit."""


class Result(NamedTuple):
    query: Query
    answer: Reply
    """It still has the query's header."""
    passage: Trajectory | None = None
    failure: SolverError | None = None


class Answers:
    """For one plan, whose horizon begins in the problem's state."""

    def __init__(
        self, setup: VehicleSetup, problem: VehicleProblem, solver: VehicleSolver, margin: float
    ) -> None:
        self.problem = problem
        self._setup = setup
        self._solver = solver
        self._margin = margin
        self._route = RouteMpc(setup, problem) if setup.vehicle.route else None

    def to(self, query: Query, outlook: Outlook | None = None) -> Result:
        heading = query.header, query.plan, query.round
        try:
            if self._route is None:
                evaluations = self._solver.evaluate(self.problem, query.probes, query.method)
                return Result(query, Answer(*heading, evaluations))
            if query.ceiling or not query.probes:
                passage = self._passage(self._route, query, outlook)
                positions = tuple(passage.positions.tolist())
                headway = self._route.rule.headway(float(passage.speeds.max()))
                answer = Answer(*heading, (), positions, passage.cost, self._margin, headway)
                return Result(query, answer, passage)
            if outlook and outlook.obstacles:
                # Better to bow out now than after the others have made room.
                self._passage(self._route, query, outlook)
            evaluations, motions = zip(*map(self._route.evaluate, query.probes), strict=True)
            return Result(query, Forecast(*heading, evaluations, motions, self._margin))
        except SolverError as error:
            return refusal(query, error)

    def _passage(self, route: RouteMpc, query: Query, outlook: Outlook | None) -> Trajectory:
        """To the route's end; or behind an obstacle only through the zone, if there is room."""
        asked = query.probes[0] if query.probes else Probe(), query.ceiling, query.reach_limit
        passage, site = route.passage(*asked), self._setup.site
        if not (outlook and outlook.obstacles):
            return passage
        times = query.start + site.sampling_time * np.arange(len(passage.speeds))
        brakes = self._setup.following_brakes._replace(deceleration=route.rule.braking)
        if not outlook.hinders(times, passage.positions + brakes.distances(passage.speeds)):
            return passage
        behind = RouteMpc(self._setup, self.problem, obstacle=True)
        spare = max(_SPARE_ROOM, _LEAST_SPEED * (behind.rule.delay + behind.rule.seconds))
        if outlook.nearest_stop < self.problem.zone[1] + behind.rule.metres + spare:
            raise OutOfReachError(outlook.reason)
        return behind.passage(*asked, outlook.nearest_stop)


def refusal(query: Query, failure: SolverError | None = None) -> Result:
    return Result(query, Answer(query.header, query.plan, query.round), failure=failure)
