"""Driving on a route: plan the cheapest passage under the coordinator's limits, then keep to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import Brakes, State, advance, tracking_command
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.controller import Guidance, state_between
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.setup import GENTLE_SHARE
from vehicle_coordination.vehicle.solvers.problem import (
    Corridor,
    OutOfReachError,
    Trajectory,
    VehicleProblem,
    VehicleSolver,
)
from vehicle_coordination.vehicle.speed_profile import SpeedProfile

_BRAKE_SHARE = 0.8
_ENGINE_SHARE = 0.9
"""Passages leave part of the limits unused, for the feedback that keeps to them."""
_FREE_ITERATIONS = 4
_ITERATIONS = 9
_SPEED_TOLERANCE = 0.05
_SETTLED_METRES = 0.5
_CRAWL = 0.5
_SPEED_MISS_SECONDS = 0.5


class RouteProblem(NamedTuple):
    problem: VehicleProblem
    profile: SpeedProfile
    end: float
    headway: float


def route_problem(
    problem: VehicleProblem, profile: SpeedProfile, limits: Interval, brakes: Brakes, end: float
) -> RouteProblem:
    limits = _BRAKE_SHARE * limits[0], _ENGINE_SHARE * limits[1]
    # The stopping distance is convex in speed, so its chord is a safe linear stand-in.
    top = max(profile.top, problem.speed)
    headway = brakes.reach(State(0.0, top), 0.0) / top
    problem = problem._replace(acceleration_limits=limits, desired_speed=profile.top)
    return RouteProblem(problem, profile, end, headway)


def plan_passage(
    route: RouteProblem,
    solver: VehicleSolver,
    ceiling: Sequence[float],
    reach_limit: Sequence[float],
) -> Trajectory:
    """The MPC's trajectory to the end of the route.

    Speed limits depend on position, which a QP cannot say. So they are read off the previous
    solution until it settles, and from then on only tightened until none is broken.
    """
    problem = route.problem
    times = problem.sampling_time * np.arange(problem.horizon + 1, dtype=np.float64)
    # A bound that not even braking can meet would only distort the rest of the solution.
    slowest = np.maximum(problem.speed + problem.acceleration_limits[0] * times, 0.0)
    travel = np.cumsum(slowest) - 0.5 * (slowest + slowest[0])
    nearest = problem.position + problem.sampling_time * travel + 1e-3
    easing = problem.speed + GENTLE_SHARE * problem.acceleration_limits[0] * times
    corridor = Corridor(
        desired_speeds=np.full(len(times), problem.desired_speed),
        top_speeds=times,
        ceiling=np.maximum(_padded(ceiling, len(times)), nearest),
        reach_limit=np.maximum(_padded(reach_limit, len(times)), nearest + route.headway * slowest),
        headway=route.headway,
    )
    positions = np.minimum(problem.position + problem.speed * times, corridor.ceiling)
    allowed = np.maximum(route.profile.along(positions), easing)
    for iteration in range(_ITERATIONS):
        if iteration > _FREE_ITERATIONS:
            allowed = np.minimum(allowed, corridor.top_speeds)
        corridor = corridor._replace(top_speeds=allowed)
        trajectory = solver.control(problem, None, None, corridor)
        moved = np.abs(np.minimum(trajectory.positions, route.end) - positions).max()
        positions = np.minimum(trajectory.positions, route.end)
        allowed = np.maximum(route.profile.along(positions), easing)
        lawful = (trajectory.speeds - allowed).max() < _SPEED_TOLERANCE
        if lawful and (moved < _SETTLED_METRES or iteration >= _FREE_ITERATIONS):
            break
    return _to_the_end(trajectory, route)


def _padded(samples: Sequence[float], length: int) -> Floats:
    padded = np.full(length, np.inf)
    padded[: len(samples)] = samples[:length]
    return padded


def _to_the_end(trajectory: Trajectory, route: RouteProblem) -> Trajectory:
    """Cut at the end of the route, or coast on to it."""
    positions, speeds = trajectory.positions, trajectory.speeds
    end = max(route.end, route.problem.zone[1])
    if positions[-1] < end:
        if positions[-1] < route.problem.zone[1] or speeds[-1] < _CRAWL:
            raise OutOfReachError("it cannot leave the zone within its horizon")
        stride = speeds[-1] * route.problem.sampling_time
        coasting = np.arange(positions[-1] + stride, end + 2.0 * stride, stride)
        positions = np.concatenate([positions, coasting])
        speeds = np.concatenate([speeds, np.full(len(coasting), speeds[-1])])
    count = int(np.argmax(positions >= end)) + 1
    return trajectory._replace(positions=positions[:count], speeds=speeds[:count])


class PassageTracker:
    """Keeps to a granted passage, since other vehicles' passages are timed against it."""

    def __init__(
        self,
        slot: Interval,
        start: float,
        positions: Floats,
        speeds: Floats,
        control: LongitudinalControl,
    ) -> None:
        self.slot = slot
        self.end = start + control.period * (len(positions) - 1)
        self._start = start
        self._positions = positions
        self._speeds = speeds
        self._commands: list[float] = (np.diff(speeds) / control.period).tolist()
        self._control = control

    def guide(self, now: float, state: State, deviation: float) -> Guidance:
        planned = self._planned(now)
        slower = _SPEED_MISS_SECONDS * (planned.speed - state.speed)
        behind = planned.position - state.position
        return Guidance(self._command(state, planned), max(abs(behind), abs(behind + slower)))

    def fallback(self, now: float, state: State) -> tuple[float, ...]:
        period = self._control.period
        first = round((now - self._start) / period) + 1
        commands = self._commands[first:]
        # Played blind, a speed error would grow into a position error: take it out first.
        after = advance(state, self._command(state, self._planned(now)), period)
        steps = max(round(1.0 / period), 1)
        extra = (self._planned(now + period).speed - after.speed) / (steps * period)
        return (*[command + extra for command in commands[:steps]], *commands[steps:])

    def _planned(self, time: float) -> State:
        return state_between(
            self._positions, self._speeds, self._control.period, time - self._start
        )

    def _command(self, state: State, planned: State) -> float:
        return tracking_command(state, planned, self._control.period)
