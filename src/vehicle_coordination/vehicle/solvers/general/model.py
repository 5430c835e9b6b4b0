"""Vehicle models in the paper's general form."""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

POSITION, SPEED = 0, 1


class LinearModel(NamedTuple):
    """dx/dt = dynamics @ (x, u), and path @ (x_k+1, u_k) <= limits at every step.

    There is one control, held over each step. The state begins with distance and speed.
    """

    dynamics: Floats
    start: Floats
    path: Floats
    limits: Floats


def model_of(problem: VehicleProblem) -> LinearModel:
    """The double integrator, or with a lag the model whose acceleration trails the command."""
    brake, accelerate = problem.acceleration_limits
    speed = max(problem.speed, 0.0)
    if problem.lag > 0:
        rate = 1 / problem.lag
        dynamics = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -rate, rate]]
        start = [0.0, speed, problem.acceleration]
    else:
        dynamics, start = [[0, 1, 0], [0, 0, 1]], [0.0, speed]
    unit = np.eye(len(start) + 1)
    path = [unit[-1], -unit[-1], -unit[SPEED]]
    limits = [accelerate, -brake, _unavoidable_reverse(problem)]
    if problem.top_speed < math.inf:
        path.append(unit[SPEED])
        # Behind a lag, the speed goes on rising for a moment.
        limits.append(max(problem.top_speed, speed + problem.lag * max(problem.acceleration, 0.0)))
    return LinearModel(np.array(dynamics, dtype=float), *map(np.array, (start, path, limits)))


def _unavoidable_reverse(problem: VehicleProblem) -> float:
    """Brakes that fade with a lag can take the model below zero speed, whatever it commands."""
    now, most = problem.acceleration, problem.acceleration_limits[1]
    if problem.lag <= 0 or now >= 0:
        return 0.0
    lost = -problem.lag * (now + most * np.log1p(-now / most))
    return max(lost - max(problem.speed, 0.0), 0.0)
