"""Planning on a route: the cheapest passage under the coordinator's limits, to the route's end."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import Brakes
from vehicle_coordination.protocol.validity import MOST_SAMPLES
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.problem import (
    Corridor,
    OutOfReachError,
    Trajectory,
    VehicleProblem,
    VehicleSolver,
)
from vehicle_coordination.vehicle.solvers.rollout import roll_out
from vehicle_coordination.vehicle.speed_profile import SPACING

_BRAKE_SHARE = 0.8
_ENGINE_SHARE = 0.9
"""Passages leave part of the limits unused, for the feedback that keeps to them."""
_EASING_SHARE = 0.7
"""For a vehicle that starts too fast. It is steeper than the ramps, or it would never meet one."""
_FREE_ITERATIONS = 4
_ITERATIONS = 7
_SPEED_TOLERANCE = 0.05
_SETTLED_METRES = 0.5
_LOOK_AHEAD = 4.0
"""Seconds of the horizon after the zone has become free."""
_NONE = np.empty(0)


class RouteProblem(NamedTuple):
    setup: VehicleSetup
    problem: VehicleProblem
    """With the limits that the vehicle is sure to reach."""

    @property
    def brakes(self) -> Brakes:
        braking = -self.problem.acceleration_limits[0]
        return self.setup.following_brakes._replace(deceleration=braking)

    def headway(self, speed: float) -> float:
        """Up to this speed, position + headway * speed is beyond the point where it can stop."""
        brakes = self.brakes
        return brakes.reaction + brakes.lag + speed / (2.0 * brakes.deceleration)


def plan_passage(
    route: RouteProblem,
    solver: VehicleSolver,
    ceiling: Sequence[float],
    reach_limit: Sequence[float],
    stop_by: float = math.inf,
) -> Trajectory:
    """With `stop_by`, it stays able to stop there, and the passage ends just beyond the zone."""
    setup, problem = route
    assert setup.profile is not None
    period, (entry, beyond) = problem.sampling_time, problem.zone
    # A gap may be read too short, and is then taken to be shorter still.
    misread = 2.0 * setup.site.safety.sensor_error
    ceilings, reach_limits = np.array(ceiling, dtype=float), np.array(reach_limit) - misread
    if (entry - problem.position) / setup.profile.top > problem.horizon * period:
        raise OutOfReachError("it is still too far from the junction")
    if np.count_nonzero(ceilings < entry) > problem.horizon:
        raise OutOfReachError("the junction is booked as far ahead as it can plan")
    held = int(np.count_nonzero(ceilings < beyond)) + round(_LOOK_AHEAD / period)
    problem = problem._replace(horizon=max(problem.horizon, held))
    route, end = route._replace(problem=problem), setup.route_end
    if stop_by < math.inf:
        end = beyond
        samples = len(reach_limits) + _samples_to(end, setup, problem.position)
        reach_limits = np.minimum(_padded(reach_limits, samples), stop_by - misread)
    optimum = _optimum(route, solver, ceilings, reach_limits, end)
    positions, speeds = _roll_out(route, optimum.speeds, end, ceilings, reach_limits)
    return Trajectory(positions, speeds, np.diff(speeds) / period, optimum.cost, 0.0)


def free_run(route: RouteProblem) -> Floats:
    """The speeds on an empty road, from the problem's state to the end of the route."""
    speed = np.array([route.problem.speed])
    return _roll_out(route, speed, route.setup.route_end, _NONE, _NONE)[1]


def _optimum(
    route: RouteProblem, solver: VehicleSolver, ceiling: Floats, reach_limit: Floats, end: float
) -> Trajectory:
    """Speed limits depend on position, and the room to stop on the square of the speed.

    A QP can say neither. So both are read off the previous solution until it settles, and from
    then on the speed limits are only tightened.
    """
    profile, brakes = route.setup.profile, route.brakes
    assert profile is not None
    low, high = route.problem.acceleration_limits
    problem = route.problem._replace(
        acceleration_limits=(_BRAKE_SHARE * low, _ENGINE_SHARE * high), desired_speed=profile.top
    )
    times = problem.sampling_time * np.arange(problem.horizon + 1, dtype=np.float64)
    ceiling, reach_limit = _padded(ceiling, len(times)), _padded(reach_limit, len(times))
    headway = route.headway(max(profile.top, problem.speed))
    # A bound that not even braking can meet would only distort the rest of the solution.
    slowest = np.maximum(problem.speed + problem.acceleration_limits[0] * times, 0.0)
    travel = np.cumsum(slowest) - 0.5 * (slowest + slowest[0])
    nearest = problem.position + problem.sampling_time * travel + 1e-3
    easing = problem.speed + _EASING_SHARE * low * times
    ceiling = np.maximum(ceiling, nearest)
    desired = np.full(len(times), problem.desired_speed)
    positions = np.minimum(problem.position + problem.speed * times, ceiling)
    speeds = top_speeds = allowed = np.maximum(profile.along(positions), easing)
    for iteration in range(_ITERATIONS):
        top_speeds = np.minimum(allowed, top_speeds) if iteration > _FREE_ITERATIONS else allowed
        line = reach_limit + headway * speeds - brakes.distances(speeds)
        line = np.maximum(line, nearest + headway * slowest)
        corridor = Corridor(desired, top_speeds, ceiling, line, headway)
        trajectory = solver.control(problem, None, None, corridor)
        moved = np.abs(np.minimum(trajectory.positions, end) - positions).max()
        positions, speeds = np.minimum(trajectory.positions, end), trajectory.speeds
        allowed = np.maximum(profile.along(positions), easing)
        lawful = (speeds - allowed).max() < _SPEED_TOLERANCE
        if lawful and (moved < _SETTLED_METRES or iteration >= _FREE_ITERATIONS):
            break
    return trajectory


def _roll_out(
    route: RouteProblem, wanted: Floats, end: float, ceiling: Floats, reach_limit: Floats
) -> tuple[Floats, Floats]:
    setup, problem = route
    profile, brakes, (low, high) = setup.profile, route.brakes, problem.acceleration_limits
    assert profile is not None
    delay = setup.brakes.reaction + brakes.lag
    samples = len(wanted) + max(len(ceiling), len(reach_limit)) + 200
    while samples < MOST_SAMPLES:
        motion = np.empty((2, samples))
        count = roll_out(
            np.ascontiguousarray(wanted),
            problem.position,
            end,
            setup.vehicle.desired_speed,
            setup.cruise_gain,
            _ENGINE_SHARE * high,
            _EASING_SHARE * -low,
            problem.sampling_time,
            profile.speeds,
            profile.first,
            SPACING,
            ceiling,
            reach_limit,
            brakes.deceleration,
            delay,
            brakes.reaction + brakes.lag - delay,
            motion,
        )
        if count:
            return motion[0, :count], motion[1, :count]
        samples *= 4
    raise OutOfReachError(f"its passage would have over {MOST_SAMPLES:,} samples")


def _samples_to(end: float, setup: VehicleSetup, position: float) -> int:
    """More than it takes to get there at a crawl."""
    assert setup.profile is not None
    slowest = min(float(setup.profile.speeds.min()), 1.0)
    return round(((end - position) / slowest + 30.0) / setup.site.sampling_time)


def _padded(samples: Floats, length: int) -> Floats:
    padded = np.full(length, np.inf)
    padded[: len(samples)] = samples[:length]
    return padded
