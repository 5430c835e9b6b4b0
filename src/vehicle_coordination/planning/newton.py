"""The arithmetic of one SQP iteration, on the evaluations of the vehicles in crossing order.

A point is an array with one row a vehicle. Times, steps and multipliers have two rows a
vehicle, t_in and then t_out, as the chain QP has.
"""

import math
from collections.abc import Iterable

import numpy as np

from vehicle_coordination.planning import chain_qp as qp
from vehicle_coordination.vehicle.banded.compiling import entry, inner
from vehicle_coordination.vehicle.evaluation import Evaluation
from vehicle_coordination.vehicle.problem import Floats

T_IN, T_OUT, COST, BY_IN, BY_OUT, BY_IN_IN, BY_IN_OUT, BY_OUT_OUT, FIRST_IN, LAST_IN = range(10)
FIRST_OUT, FIRST_OUT_SLOPE, FIRST_OUT_CURVATURE = range(10, 13)
LAST_OUT, LAST_OUT_SLOPE, LAST_OUT_CURVATURE = range(13, 16)

SEPARATION = 1e-6
"""Seconds planned between slots, so that what is left of an error cannot make them overlap."""

_LEAST_EIGENVALUE = 1e-4
_WORST_CONDITION = 1e-10
_LEAST_SLOPE = 1e-2


def as_point(evaluations: Iterable[Evaluation]) -> Floats:
    values: list[float] = []
    for t_in, t_out, cost, gradient, hessian, first_in, last_in, first_out, last_out in evaluations:
        values += (t_in, t_out, cost, *gradient, *hessian, first_in, last_in, *first_out, *last_out)
    return np.array(values, np.float64).reshape(-1, 16)


@inner
def _regularised(a: float, b: float, c: float) -> tuple[float, float, float]:
    """The block [[a, b], [b, c]] with its eigenvalues raised to a small positive value."""
    radius = math.hypot((a - c) / 2, b)
    high, low = (a + c) / 2 + radius, (a + c) / 2 - radius
    least = max(_LEAST_EIGENVALUE, _WORST_CONDITION * high)
    if low >= least:
        return a, b, c
    if high <= least:
        return least, 0.0, least
    scale = (high - least) / (2 * radius)
    return least + scale * (a - low), scale * b, least + scale * (c - low)


@entry("(f8[:, ::1], f8)")
def measure(point: Floats, not_before: float) -> tuple[float, float, bool]:
    """The cost, the l1 norm of the violations, and whether the slots could be granted.

    They can if they are exclusive once each t_out is clipped to its bounds.
    """
    cost = violation = 0.0
    free = clipped_free = not_before
    usable = True
    for i in range(len(point)):
        t_in, t_out = point[i, T_IN], point[i, T_OUT]
        clipped = max(min(t_out, point[i, LAST_OUT]), point[i, FIRST_OUT])
        cost += point[i, COST]
        violation += max(free - t_in, 0.0) + abs(t_out - clipped)
        usable &= max(clipped_free, point[i, FIRST_IN]) <= t_in <= point[i, LAST_IN]
        usable &= t_in < clipped <= point[i, LAST_OUT] and abs(t_out - clipped) <= SEPARATION
        free, clipped_free = t_out + SEPARATION, clipped
    return cost, violation, usable and math.isfinite(cost)


@entry("(f8[:, ::1], f8[:, ::1], f8)")
def _subproblem(point: Floats, multipliers: Floats, not_before: float) -> Floats:
    chain = np.zeros((2 * len(point), qp.COLUMNS))
    for i in range(len(point)):
        own, enter, leave = point[i], chain[2 * i], chain[2 * i + 1]
        price = multipliers[2 * i, qp.LINK]
        bend = own[FIRST_OUT_CURVATURE] if price > 0 else own[LAST_OUT_CURVATURE]
        enter[qp.DIAGONAL], enter[qp.COUPLING], leave[qp.DIAGONAL] = _regularised(
            own[BY_IN_IN] + price * bend, own[BY_IN_OUT], own[BY_OUT_OUT]
        )
        enter[qp.GRADIENT], leave[qp.GRADIENT] = own[BY_IN], own[BY_OUT]
        enter[qp.LOWER] = max(own[FIRST_IN], not_before) - own[T_IN]
        enter[qp.UPPER] = own[LAST_IN] - own[T_IN]
        enter[qp.FLOOR] = own[FIRST_OUT] - own[T_OUT]
        enter[qp.FLOOR_SLOPE] = max(own[FIRST_OUT_SLOPE], _LEAST_SLOPE)
        enter[qp.ROOF] = own[LAST_OUT] - own[T_OUT]
        enter[qp.ROOF_SLOPE] = own[LAST_OUT_SLOPE] if own[LAST_OUT_SLOPE] > _LEAST_SLOPE else 0.0
        leave[qp.LOWER], leave[qp.UPPER] = -np.inf, np.inf
        leave[qp.FLOOR_SLOPE] = leave[qp.ROOF_SLOPE] = 1.0
        leave[qp.ROOF] = np.inf
        if i + 1 < len(point):
            leave[qp.FLOOR] = own[T_OUT] + SEPARATION - point[i + 1, T_IN]
    return chain


@entry("(f8[:, ::1], f8[::1], f8[:, ::1])")
def _appraise(
    chain: Floats, step: Floats, multipliers: Floats
) -> tuple[bool, float, float, float, float, float]:
    residual = complementarity = slope = longest = largest = above = 0.0
    for j in range(len(chain)):
        row, bound, link = chain[j], multipliers[j, qp.BOUND], multipliers[j, qp.LINK]
        side = qp.FLOOR if link >= 0 else qp.ROOF
        stationarity = row[qp.GRADIENT] - bound - above + link * row[side + 1]
        violation = max(row[qp.LOWER], -row[qp.UPPER], row[qp.FLOOR], -row[qp.ROOF])
        residual = max(residual, abs(stationarity), violation)
        complementarity = max(complementarity, abs(link * row[side]), abs(bound * step[j]))
        slope += row[qp.GRADIENT] * step[j]
        longest = max(longest, abs(step[j]))
        largest = max(largest, abs(bound), abs(link))
        above = link
    return math.isfinite(slope), residual, complementarity, slope, longest, largest


def newton_step(
    point: Floats, not_before: float, multipliers: Floats, step: Floats
) -> tuple[bool, float, float, float, float, float]:
    """Solve the QP at `point`, fill in `step`, and replace the multipliers by the QP's.

    Returns whether it was feasible, the paper's KKT residual, the complementarity error,
    the slope of the cost along the step, the longest step and the largest multiplier.
    """
    chain = _subproblem(point, multipliers, not_before)
    if not qp.solve_chain(chain, step, multipliers):
        return False, np.inf, np.inf, 0.0, 0.0, 0.0
    return _appraise(chain, step, multipliers)


@entry("(f8[:, ::1], f8[::1], f8, f8)")
def trial_times(point: Floats, step: Floats, length: float, not_before: float) -> Floats:
    times = np.empty((len(point), 2))
    for i in range(len(point)):
        times[i, 0] = max(point[i, T_IN] + length * step[2 * i], not_before)
        times[i, 1] = point[i, T_OUT] + length * step[2 * i + 1]
    return times
