"""Evaluations as an array, with one row each, for the compiled parts of the planner."""

import math
from collections.abc import Iterable

import numpy as np

from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner
from vehicle_coordination.protocol.evaluation import Evaluation

T_IN, T_OUT, COST, BY_IN, BY_OUT, BY_IN_IN, BY_IN_OUT, BY_OUT_OUT, FIRST_IN, LAST_IN = range(10)
FIRST_OUT, FIRST_OUT_SLOPE, FIRST_OUT_CURVATURE = range(10, 13)
LAST_OUT, LAST_OUT_SLOPE, LAST_OUT_CURVATURE = range(13, 16)

SEPARATION = 1e-6
"""Seconds planned between slots, so that what is left of an error cannot make them overlap."""
_BEND_ROOM = 2e-5
"""Seconds by which a step may cut a bound on t_out, which is drawn in by five times as much."""


def as_point(evaluations: Iterable[Evaluation]) -> Floats:
    values: list[float] = []
    for t_in, t_out, cost, gradient, hessian, first_in, last_in, first_out, last_out in evaluations:
        values += (t_in, t_out, cost, *gradient, *hessian, first_in, last_in, *first_out, *last_out)
    return np.array(values, np.float64).reshape(-1, 16)


@entry("(f8[:, ::1],)")
def one_place(point: Floats) -> Floats:
    """The handovers of a zone that all share: each leaves before the next enters."""
    rows = np.zeros((len(point) - 1, qp.COLUMNS))
    for i in range(len(rows)):
        rows[i, qp.FIRST], rows[i, qp.SECOND] = i, i + 1
        rows[i, qp.FIRST_OUT] = rows[i, qp.SECOND_IN] = 1.0
        rows[i, qp.GAP] = point[i + 1, T_IN] - point[i, T_OUT] - SEPARATION
    return rows


@inner
def _clipped_exit(point: Floats, i: int) -> float:
    return max(min(point[i, T_OUT], point[i, LAST_OUT]), point[i, FIRST_OUT])


@entry("(f8[:, ::1], f8[:, ::1], f8, f8)")
def measure(
    point: Floats, handovers: Floats, not_before: float, overlap: float
) -> tuple[float, float, bool, bool]:
    """The cost, the l1 norm of the violations, whether every t_out is inside its bounds, and
    whether, once it is clipped there, no handover is short by more than `overlap`.
    """
    cost = violation = 0.0
    inside = usable = True
    for i in range(len(point)):
        t_in, t_out, clipped = point[i, T_IN], point[i, T_OUT], _clipped_exit(point, i)
        cost += point[i, COST]
        violation += max(not_before - t_in, 0.0) + abs(t_out - clipped)
        inside &= abs(t_out - clipped) <= SEPARATION
        usable &= max(not_before, point[i, FIRST_IN]) <= t_in <= point[i, LAST_IN]
        usable &= t_in < clipped <= point[i, LAST_OUT]
    for row in handovers:
        i, gap = int(row[qp.FIRST]), row[qp.GAP]
        violation += max(-gap, 0.0)
        if i >= 0:
            gap -= row[qp.FIRST_OUT] * (_clipped_exit(point, i) - point[i, T_OUT])
        usable &= gap >= -overlap
    return cost, violation, inside, inside and usable and math.isfinite(cost)


@entry("(f8[:, ::1], f8[:, ::1], f8)")
def can_be_driven(point: Floats, times: Floats, not_before: float) -> bool:
    """Whether slots near the point follow each other, and keep the bounds as those bend."""
    free, fits = not_before, True
    for i in range(len(point)):
        own, t_in, t_out = point[i], times[i, 0], times[i, 1]
        moved = t_in - own[T_IN]
        first = own[FIRST_OUT] + moved * (
            own[FIRST_OUT_SLOPE] + moved * own[FIRST_OUT_CURVATURE] / 2
        )
        last = own[LAST_OUT] + moved * (own[LAST_OUT_SLOPE] + moved * own[LAST_OUT_CURVATURE] / 2)
        room = min(_BEND_ROOM, (own[LAST_OUT] - own[FIRST_OUT]) / 8)
        fits &= max(free, own[FIRST_IN] - 1e-9) <= t_in <= own[LAST_IN] + 1e-9
        fits &= max(first - room, t_in) < t_out <= last + room
        free = t_out
    return fits
