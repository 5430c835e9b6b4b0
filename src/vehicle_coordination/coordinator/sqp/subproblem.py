"""The QP (8) of one SQP iteration: built from an iterate, solved, and its solution measured."""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.coordinator.sqp.blocks import is_penalised, secant_block
from vehicle_coordination.coordinator.sqp.nlp import Iterate, Nlp
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner

BOUNDS = 4
"""Rows for each vehicle: its earliest and latest entry, and its earliest and latest exit."""

_LEAST_SLOPE = 1e-2
"""Of a bound on t_out by t_in. A flatter one is almost parallel to a precedence constraint."""
_LEAST_MOVE = 1e-5
"""Seconds: a tenth of what the vehicles draw their bounds in by."""


class Step(NamedTuple):
    direction: Floats
    """The change of each vehicle's t_in and t_out."""
    exit_multipliers: Floats
    kkt_residual: float
    """(9), with the QP's multipliers."""
    complementarity: float
    cost_slope: float
    """The derivative of f along the direction."""
    cost_change: float
    """The QP's objective (8a)."""
    norm: float
    """The largest change of a time."""
    largest_multiplier: float
    """Of the constraints that an iterate can violate."""
    is_truncated: bool
    """It ends where a penalty does, so its length says nothing of the distance to the optimum."""


class Subproblem:
    """Each QP starts from the active set of the last."""

    def __init__(self, nlp: Nlp, start: Iterate) -> None:
        self._not_before = nlp.not_before
        self._multipliers = np.zeros(len(start.precedence) + BOUNDS * len(start.point))

    def solve(self, at: Iterate, blocks: Floats, secant_passes: int) -> Step | None:
        """None if the linearised constraints are infeasible."""
        is_solved, fields = _solve(
            at.point, at.precedence, self._not_before, blocks, secant_passes, self._multipliers
        )
        return Step._make(fields) if is_solved else None


@inner
def put_bounds(point: Floats, i: int, not_before: float, rows: Floats) -> None:
    own = point[i]
    earliest_slope = max(own[pt.EARLIEST_OUT_SLOPE], _LEAST_SLOPE)
    latest_slope = own[pt.LATEST_OUT_SLOPE] if own[pt.LATEST_OUT_SLOPE] > _LEAST_SLOPE else 0.0
    bounds = (
        (own[pt.T_IN] - max(own[pt.EARLIEST_IN], not_before), 1.0, 0.0),
        (own[pt.LATEST_IN] - own[pt.T_IN], -1.0, 0.0),
        (own[pt.T_OUT] - own[pt.EARLIEST_OUT], -earliest_slope, 1.0),
        (own[pt.LATEST_OUT] - own[pt.T_OUT], latest_slope, -1.0),
    )
    for k in range(BOUNDS):
        rows[k, qp.FIRST], rows[k, qp.SECOND] = -1, i
        rows[k, qp.SLACK], rows[k, qp.SECOND_IN], rows[k, qp.SECOND_OUT] = bounds[k]


@allocating
def _all_rows(
    point: Floats, precedence: Floats, not_before: float, bounds_at: np.ndarray
) -> Floats:
    """(8b): for each vehicle, the precedence constraints in which it is second, then its bounds."""
    rows, h = np.zeros((len(precedence) + BOUNDS * len(point), qp.COLUMNS)), 0
    for i in range(len(point)):
        while h < len(precedence) and precedence[h, qp.SECOND] <= i:
            for column in range(qp.COLUMNS):
                rows[h + BOUNDS * i, column] = precedence[h, column]
            h += 1
        bounds_at[i] = h + BOUNDS * i
        put_bounds(point, i, not_before, rows[bounds_at[i] :])
    return rows


@inner
def _measure(
    rows: Floats, multipliers: Floats, step: Floats, gradient: Floats, change: float
) -> tuple[float, float, float, float, float, float]:
    """The six numbers of a Step. `gradient` comes in as f's, and ends as the Lagrangian's."""
    residual = complementarity = slope = norm = largest = 0.0
    for i in range(len(step)):
        for k in range(2):
            slope += gradient[i, k] * step[i, k]
            norm = max(norm, abs(step[i, k]))
    for r in range(len(rows)):
        row, multiplier = rows[r], multipliers[r]
        residual = max(residual, -row[qp.SLACK])
        if multiplier > 0.0:
            complementarity = max(complementarity, abs(multiplier * row[qp.SLACK]))
            on_entry = row[qp.FIRST] < 0 and row[qp.SECOND_OUT] == 0.0
            largest = max(largest, 0.0 if on_entry and row[qp.SLACK] >= 0.0 else multiplier)
            for k in range(2):
                gradient[int(row[qp.SECOND]), k] -= multiplier * row[qp.SECOND_IN + k]
                if row[qp.FIRST] >= 0:
                    gradient[int(row[qp.FIRST]), k] += multiplier * row[qp.FIRST_IN + k]
    for i in range(len(step)):
        residual = max(residual, abs(gradient[i, 0]), abs(gradient[i, 1]))
    return residual, complementarity, slope, change, norm, largest


@entry("(f8[:, ::1], f8[:, ::1], f8, f8[:, ::1], i8, f8[::1])")
def _solve(
    point: Floats,
    precedence: Floats,
    not_before: float,
    blocks: Floats,
    secant_passes: int,
    multipliers: Floats,
) -> tuple[bool, tuple]:
    """Returns success and the fields of a Step, and replaces the multipliers by the QP's."""
    count = len(point)
    bounds_at = np.empty(count, np.int64)
    rows = _all_rows(point, precedence, not_before, bounds_at)
    roots, ratios, gradient = np.empty((count, 3)), np.ones((count, 2)), np.empty((count, 2))
    step, on_exits = np.zeros((count, 2)), np.empty(count)
    for i in range(count):
        gradient[i, 0], gradient[i, 1] = point[i, pt.GRADIENT_IN], point[i, pt.GRADIENT_OUT]
        qp.set_block(roots, i, blocks[i, 0], blocks[i, 1], blocks[i, 2])
    change = np.inf
    for passes in range(1 + secant_passes):
        for i in range(count if passes else 0):
            a, b, c = secant_block(point[i], blocks[i], step[i, 0], step[i, 1], ratios[i])
            qp.set_block(roots, i, a, b, c)
        change = qp.solve(roots, gradient, rows, step, multipliers, np.inf)
        if not change < np.inf:
            multipliers.fill(0.0)
            break
    is_truncated = False
    for i in range(count):
        on_exits[i] = multipliers[bounds_at[i] + 2] - multipliers[bounds_at[i] + 3]
        is_free = on_exits[i] == 0.0 and abs(step[i, 1]) > _LEAST_MOVE
        is_truncated |= is_free and is_penalised(point[i])
    numbers = _measure(rows, multipliers, step, gradient, change)
    residual, _, slope, _, norm, largest = numbers
    is_solved = math.isfinite(slope + residual + largest + change) and norm < 1e9
    return is_solved, (step, on_exits, *numbers, is_truncated)
