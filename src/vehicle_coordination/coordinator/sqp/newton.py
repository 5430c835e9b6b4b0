"""One SQP subproblem: build it from the evaluations and handovers, solve it, judge it."""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.sqp import curvature, qp
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner

BOUNDS = 4
"""Rows for each vehicle: its earliest and latest entry, and its earliest and latest exit."""

_LEAST_SLOPE = 1e-2
_FORESIGHT_PASSES = 6


class Outcome(NamedTuple):
    feasible: bool
    residual: float
    """The paper's KKT residual, with the QP's multipliers."""
    complementarity: float
    slope: float
    """Of the cost along the step."""
    change: float
    """Of the cost over the whole step, by the QP."""
    longest: float
    """The largest change of a time."""
    price: float
    """The largest multiplier of a constraint that an iterate can violate."""
    cut_short: bool
    """A wall has shortened the step, so that its length says nothing of the way left to go."""


@inner
def put_bounds(point: Floats, i: int, not_before: float, rows: Floats) -> None:
    own = point[i]
    rises = own[pt.LAST_OUT_SLOPE] > _LEAST_SLOPE
    bounds = (
        (own[pt.T_IN] - max(own[pt.FIRST_IN], not_before), 1.0, 0.0),
        (own[pt.LAST_IN] - own[pt.T_IN], -1.0, 0.0),
        (own[pt.T_OUT] - own[pt.FIRST_OUT], -max(own[pt.FIRST_OUT_SLOPE], _LEAST_SLOPE), 1.0),
        (own[pt.LAST_OUT] - own[pt.T_OUT], own[pt.LAST_OUT_SLOPE] if rises else 0.0, -1.0),
    )
    for k in range(BOUNDS):
        rows[k, qp.FIRST], rows[k, qp.SECOND] = -1, i
        rows[k, qp.GAP], rows[k, qp.SECOND_IN], rows[k, qp.SECOND_OUT] = bounds[k]


@allocating
def _all_rows(point: Floats, handovers: Floats, not_before: float, bounds_at: np.ndarray) -> Floats:
    """Each vehicle's handovers, which are sorted by the second, and then its bounds."""
    rows, h = np.zeros((len(handovers) + BOUNDS * len(point), qp.COLUMNS)), 0
    for i in range(len(point)):
        while h < len(handovers) and handovers[h, qp.SECOND] <= i:
            for column in range(qp.COLUMNS):
                rows[h + BOUNDS * i, column] = handovers[h, column]
            h += 1
        bounds_at[i] = h + BOUNDS * i
        put_bounds(point, i, not_before, rows[bounds_at[i] :])
    return rows


@inner
def _judge(
    rows: Floats, multipliers: Floats, step: Floats, gradient: Floats, change: float
) -> tuple[bool, float, float, float, float, float, float]:
    residual = complementarity = slope = longest = price = 0.0
    for i in range(len(step)):
        for k in range(2):
            slope += gradient[i, k] * step[i, k]
            longest = max(longest, abs(step[i, k]))
    for r in range(len(rows)):
        row, force = rows[r], multipliers[r]
        residual = max(residual, -row[qp.GAP])
        if force > 0.0:
            complementarity = max(complementarity, abs(force * row[qp.GAP]))
            on_entry = row[qp.FIRST] < 0 and row[qp.SECOND_OUT] == 0.0
            price = max(price, 0.0 if on_entry and row[qp.GAP] >= 0.0 else force)
            for k in range(2):
                gradient[int(row[qp.SECOND]), k] -= force * row[qp.SECOND_IN + k]
                if row[qp.FIRST] >= 0:
                    gradient[int(row[qp.FIRST]), k] += force * row[qp.FIRST_IN + k]
    for i in range(len(step)):
        residual = max(residual, abs(gradient[i, 0]), abs(gradient[i, 1]))
    finite = math.isfinite(slope + residual + price + change) and longest < 1e9
    return finite, residual, complementarity, slope, change, longest, price


@entry("(f8[:, ::1], f8[:, ::1], f8, b1, f8[:, ::1], f8[::1], f8[::1], f8[:, ::1])")
def newton_step(
    point: Floats,
    handovers: Floats,
    not_before: float,
    foresight: bool,
    kinks: Floats,
    prices: Floats,
    multipliers: Floats,
    step: Floats,
) -> tuple[bool, float, float, float, float, float, float, bool]:
    """Fill in `step`, replace the multipliers by the QP's, and return the fields of an Outcome.

    `prices` are the multipliers of each vehicle's earliest exit, less those of its latest.
    """
    count = len(point)
    bounds_at = np.empty(count, np.int64)
    rows = _all_rows(point, handovers, not_before, bounds_at)
    exact, roots = np.empty((count, 3)), np.empty((count, 3))
    shares, gradient = np.ones((count, 2)), np.empty((count, 2))
    for i in range(count):
        gradient[i, 0], gradient[i, 1] = point[i, pt.BY_IN], point[i, pt.BY_OUT]
        exact[i, 0], exact[i, 1], exact[i, 2] = curvature.block(point[i], prices[i], kinks[i])
        qp.set_block(roots, i, exact[i, 0], exact[i, 1], exact[i, 2])
    change = np.inf
    for passes in range(1 + _FORESIGHT_PASSES * foresight):
        for i in range(count if passes else 0):
            a, b, c = curvature.over_step(point[i], exact[i], step[i, 0], step[i, 1], shares[i])
            qp.set_block(roots, i, a, b, c)
        change = qp.solve(roots, gradient, rows, step, multipliers, np.inf)
        if not change < np.inf:
            multipliers.fill(0.0)
            return False, np.inf, np.inf, 0.0, 0.0, 0.0, 0.0, False
    cut_short = False
    for i in range(count):
        prices[i] = multipliers[bounds_at[i] + 2] - multipliers[bounds_at[i] + 3]
        cut_short |= curvature.has_wall(point[i]) and prices[i] == 0.0 and abs(step[i, 1]) > 1e-5
    return (*_judge(rows, multipliers, step, gradient, change), cut_short)
