"""The vehicles' evaluations as an array with one row each, for the compiled parts of the SQP."""

from collections.abc import Iterable

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation

T_IN, T_OUT, COST, GRADIENT_IN, GRADIENT_OUT = range(5)
HESSIAN_IN_IN, HESSIAN_IN_OUT, HESSIAN_OUT_OUT, EARLIEST_IN, LATEST_IN = range(5, 10)
EARLIEST_OUT, EARLIEST_OUT_SLOPE, EARLIEST_OUT_CURVATURE = range(10, 13)
LATEST_OUT, LATEST_OUT_SLOPE, LATEST_OUT_CURVATURE = range(13, 16)


def as_point(evaluations: Iterable[Evaluation]) -> Floats:
    values: list[float] = []
    for t_in, t_out, cost, gradient, hessian, first_in, last_in, first_out, last_out in evaluations:
        values += (t_in, t_out, cost, *gradient, *hessian, first_in, last_in, *first_out, *last_out)
    return np.array(values, np.float64).reshape(-1, 16)


def projected_exit(own: Floats | list[float]) -> float:
    """One vehicle's t_out, clipped to its bounds: the projection P of Section III-D."""
    return max(min(own[T_OUT], own[LATEST_OUT]), own[EARLIEST_OUT])
