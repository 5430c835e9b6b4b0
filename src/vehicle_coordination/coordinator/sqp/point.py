"""Evaluations as an array, with one row each, for the compiled parts of the planner."""

import math
from collections.abc import Iterable

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry
from vehicle_coordination.protocol.evaluation import Evaluation

T_IN, T_OUT, COST, BY_IN, BY_OUT, BY_IN_IN, BY_IN_OUT, BY_OUT_OUT, FIRST_IN, LAST_IN = range(10)
FIRST_OUT, FIRST_OUT_SLOPE, FIRST_OUT_CURVATURE = range(10, 13)
LAST_OUT, LAST_OUT_SLOPE, LAST_OUT_CURVATURE = range(13, 16)

SEPARATION = 1e-6
"""Seconds planned between slots, so that what is left of an error cannot make them overlap."""


def as_point(evaluations: Iterable[Evaluation]) -> Floats:
    values: list[float] = []
    for t_in, t_out, cost, gradient, hessian, first_in, last_in, first_out, last_out in evaluations:
        values += (t_in, t_out, cost, *gradient, *hessian, first_in, last_in, *first_out, *last_out)
    return np.array(values, np.float64).reshape(-1, 16)


@entry("(f8[:, ::1], f8)")
def measure(point: Floats, not_before: float) -> tuple[float, float, bool, bool]:
    """Of vehicles in crossing order: the cost, the l1 norm of the violations, whether every
    t_out is inside its bounds, and whether the slots could be granted once it is clipped there.
    """
    cost = violation = 0.0
    free = clipped_free = not_before
    inside = usable = True
    for i in range(len(point)):
        t_in, t_out = point[i, T_IN], point[i, T_OUT]
        clipped = max(min(t_out, point[i, LAST_OUT]), point[i, FIRST_OUT])
        cost += point[i, COST]
        violation += max(free - t_in, 0.0) + abs(t_out - clipped)
        inside &= abs(t_out - clipped) <= SEPARATION
        usable &= max(clipped_free, point[i, FIRST_IN]) <= t_in <= point[i, LAST_IN]
        usable &= t_in < clipped <= point[i, LAST_OUT]
        free, clipped_free = t_out + SEPARATION, clipped
    return cost, violation, inside, inside and usable and math.isfinite(cost)
