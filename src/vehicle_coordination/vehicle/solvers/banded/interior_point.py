"""Mehrotra's interior-point method for the speeds: slower than the active set, but sure.

The position constraints stay out of the Riccati recursion, in a 2x2 Schur complement. The
intervals of their multipliers give the last four complementary pairs: the slacks are a multiplier's
distances to either end, and the duals are the metres under and over the target.
"""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inlined, inner
from vehicle_coordination.vehicle.solvers import mehrotra
from vehicle_coordination.vehicle.solvers.banded.active_set import (
    CHANGES,
    SPEEDS,
    WARM_LIMIT,
    ActiveSet,
    copy_set,
    factorise,
    solve_active_set,
)
from vehicle_coordination.vehicle.solvers.banded.riccati import (
    FALL,
    KINDS,
    RISE,
    SPEED,
    STOP,
    TOP,
    factorise_stages,
    gradient,
    left_sides,
    respond,
)
from vehicle_coordination.vehicle.solvers.banded.speed_qp import (
    PositionConstraint,
    SpeedQp,
    cost,
    cost_scale,
    dot,
    residual_of,
)

ITERATION_LIMIT = 100

_boundary_rate, _centring = inner(mehrotra.boundary_rate), inner(mehrotra.centring)
_corrector_weight = inner(mehrotra.corrector_weight)


class Point(NamedTuple):
    """An iterate, or a step from one."""

    motion: Floats
    multipliers: Floats
    slack: Floats
    dual: Floats


class Newton(NamedTuple):
    """The linearised KKT system."""

    constraints: int
    """2, or 0 if neither is in use."""
    constraint_rows: Floats
    constraint_responses: Floats
    residual: Floats
    """Of the inequalities, and then of the position constraints."""
    weights: Floats
    gains: Floats
    target: Floats
    """The product that each pair should reach, divided by its slack."""
    linear_term: Floats
    sides: Floats
    """The inequalities' part of the step's slack, with a row for each kind."""
    weight_rows: Floats
    """The same view of the weights."""


@inner
def _add(target: Floats, share: float, change: Floats) -> None:
    for i in range(target.size):
        target[i] += share * change[i]


@inner
def _start(qp: SpeedQp, constraints: tuple, speeds: Floats, system: Newton, point: Point) -> None:
    """Constant speed, with slacks that are positive and so leave a residual."""
    n, residual = len(system.gains), system.sides
    for k in range(n):
        point.motion[SPEED, k] = qp.speed
    left_sides(point.motion, residual)
    for k in range(n):
        # A bound that is out of reach stands in for none.
        fastest = qp.speed + (k + 1) * qp.most_change + 1.0
        residual[RISE, k] -= qp.most_change
        residual[FALL, k] += qp.least_change
        residual[TOP, k] -= min(qp.top[k + 1], fastest)

    # The method stalls if it starts below the multipliers that it needs, up to the penalty.
    product = max(300 * cost_scale(qp), constraints[0].most, -constraints[1].least)
    for i in range(residual.size):
        floor = 1.0 if i >= STOP * n else qp.most_change - qp.least_change
        side = residual[i // n, i % n]
        point.slack[i] = max(abs(side), floor)
        system.residual[i] = side + point.slack[i]
    for j in range(system.constraints):
        constraint, i = constraints[j], residual.size + 2 * j
        point.multipliers[j] = (constraint.most + constraint.least) / 2
        # A constraint that is not in use keeps an empty row, and so has no effect.
        point.slack[i] = point.slack[i + 1] = (constraint.most - constraint.least) / 2 or 1.0
        if constraint.most > constraint.least:
            system.residual[i] = residual_of(constraint, speeds)
            for k in range(n):
                system.constraint_rows[j, SPEED, k] = constraint.row[k + 1]
    for i in range(point.slack.size):
        point.dual[i] = product / point.slack[i]


@inner
def _schur_row(system: Newton, point: Point, step: Point, j: np.int64) -> tuple[float, float]:
    """A constraint's diagonal entry in the Schur complement, and its right side."""
    row, i = system.constraint_rows[j, SPEED], system.sides.size + 2 * j
    diagonal = (
        system.weights[i] + system.weights[i + 1] - dot(row, system.constraint_responses[j, SPEED])
    )
    wanted = system.target[i] - point.dual[i] - system.target[i + 1] + point.dual[i + 1]
    return diagonal, wanted + system.residual[i] + dot(row, step.motion[SPEED])


@inner
def _eliminate_constraints(system: Newton, point: Point, step: Point) -> None:
    """Find the step in the constraints' multipliers, and add its effect to the motion."""
    diagonal_in, wanted_in = _schur_row(system, point, step, np.int64(0))
    diagonal_out, wanted_out = _schur_row(system, point, step, np.int64(1))
    coupling = -dot(system.constraint_rows[0, SPEED], system.constraint_responses[1, SPEED])
    det = max(diagonal_in * diagonal_out - coupling**2, 1e-15 * diagonal_in * diagonal_out)
    step.multipliers[0] = (wanted_in * diagonal_out - wanted_out * coupling) / det
    step.multipliers[1] = (wanted_out * diagonal_in - wanted_in * coupling) / det
    for j in range(2):
        shift, i = step.multipliers[j], system.sides.size + 2 * j
        step.slack[i], step.slack[i + 1] = shift, -shift
        for row in range(2):
            _add(step.motion[row], shift, system.constraint_responses[j, row])


@inner
def _direction(qp: SpeedQp, system: Newton, point: Point, step: Point) -> float:
    """Fill in the Newton step towards `target`; returns the share of it that reaches a boundary."""
    weights, target, residual = system.weights, system.target, system.residual
    size = system.sides.size
    for i in range(size):
        step.slack[i] = target[i] + weights[i] * residual[i]
    gradient(qp, point.motion, system.sides, system.linear_term)
    for j in range(system.constraints):
        _add(system.linear_term[SPEED], point.multipliers[j], system.constraint_rows[j, SPEED])
    respond(system.gains, system.linear_term, step.motion)

    if system.constraints:
        _eliminate_constraints(system, point, step)

    left_sides(step.motion, system.sides)
    for i in range(size):
        step.slack[i] = -residual[i] - step.slack[i]
    for i in range(target.size):
        step.dual[i] = target[i] - point.dual[i] - weights[i] * step.slack[i]
    steepest = 1e-9
    for i in range(target.size):
        steepest = _boundary_rate(steepest, point.slack[i], step.slack[i])
        steepest = _boundary_rate(steepest, point.dual[i], step.dual[i])
    return 1.0 / steepest


@inner
def _gap(point: Point, step: Point, share: float) -> float:
    total = 0.0
    for i in range(point.slack.size):
        total += (point.slack[i] + share * step.slack[i]) * (point.dual[i] + share * step.dual[i])
    return total


@inner
def _predict_and_correct(
    qp: SpeedQp, system: Newton, point: Point, step: Point, gap: float
) -> float:
    """Fill in one iteration's step; returns the share of it to take."""
    for i in range(system.target.size):
        system.weights[i], system.target[i] = point.dual[i] / point.slack[i], 0.0
    factorise_stages(qp, system.weight_rows, system.gains)
    for j in range(system.constraints):
        respond(system.gains, system.constraint_rows[j], system.constraint_responses[j])
    share = min(1.0, _direction(qp, system, point, step))
    centre = _centring(gap, _gap(point, step, share), 3) / system.target.size
    weight = _corrector_weight(share)
    for i in range(system.target.size):
        system.target[i] = (centre - weight * step.slack[i] * step.dual[i]) / point.slack[i]
    return min(1.0, 0.995 * _direction(qp, system, point, step))


@inner
def _guess_active_set(system: Newton, scale: float, active: ActiveSet) -> None:
    """A constraint that binds has a dual that outlasts its slack."""
    weights = system.weight_rows
    for k in range(len(system.gains)):
        active[CHANGES, k] = int(weights[RISE, k] > scale) - int(weights[FALL, k] > scale)
        active[SPEEDS, k + 1] = int(weights[TOP, k] > scale) - int(weights[STOP, k] > scale)


@inner
def _snapped(constraint: PositionConstraint, multiplier: float, speeds: Floats) -> float:
    """The multiplier of a constraint that is missed, or slack, is at an end of its interval."""
    gap = residual_of(constraint, speeds)
    end = constraint.most if gap > 0 else constraint.least
    near = abs(multiplier - end) <= 1e-3 * (constraint.most - constraint.least)
    return end if near and abs(gap) > 1e-8 else multiplier


@allocating
def _solve(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    active: ActiveSet,
    speeds: Floats,
) -> tuple[bool, float, float]:
    """Fill in the speeds and a guess of the active set; returns success and the multipliers."""
    n, kinds = speeds.size - 1, KINDS
    constraints = 2 if enter.most > enter.least or leave.most > leave.least else 0
    pairs = np.zeros((7, kinds * n + 2 * constraints))
    motions = np.zeros((7, 2, n))
    point = Point(motions[0], np.zeros(2), pairs[0], pairs[1])
    step = Point(motions[1], np.zeros(2), pairs[2], pairs[3])
    system = Newton(
        constraints,
        motions[2:4],
        motions[4:6],
        pairs[4],
        pairs[5],
        np.zeros((n, 2)),
        pairs[6],
        motions[6],
        step.slack[: kinds * n].reshape((kinds, n)),
        pairs[5][: kinds * n].reshape((kinds, n)),
    )
    speeds.fill(qp.speed)
    _start(qp, (enter, leave), speeds, system, point)

    remaining, gap, solved = 1.0, dot(point.slack, point.dual), False
    for _ in range(ITERATION_LIMIT):
        share = _predict_and_correct(qp, system, point, step, gap)
        gap = _gap(point, step, share)
        if not gap < np.inf:
            break
        for row in range(2):
            _add(point.motion[row], share, step.motion[row])
        _add(point.multipliers, share, step.multipliers)
        _add(point.slack, share, step.slack)
        _add(point.dual, share, step.dual)
        _add(speeds[1:], share, step.motion[SPEED])
        # Computed anew, the residual would be rounding noise that the last weights amplify.
        for i in range(system.residual.size):
            system.residual[i] *= 1 - share
        remaining *= 1 - share
        allowed = 1e-10 * (cost_scale(qp) + cost(qp, speeds))
        allowed += 1e-13 * (abs(point.multipliers[0]) + abs(point.multipliers[1]))
        if remaining < 1e-11 and gap < allowed:
            solved = True
            break
    _guess_active_set(system, cost_scale(qp), active)
    m_in, m_out = point.multipliers[0], point.multipliers[1]
    return solved, _snapped(enter, m_in, speeds), _snapped(leave, m_out, speeds)


@inlined
def by_interior_point(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
) -> tuple[bool, float, float]:
    """As `kernel.by_active_set`. The active-set method then tries to make the result exact."""
    solved, m_in, m_out = _solve(qp, enter, leave, active, speeds)
    exact, guess = np.zeros(speeds.size), active.copy()
    polished, exact_in, exact_out = solve_active_set(
        qp, enter, leave, guess, factor, exact, WARM_LIMIT
    )
    if not polished:
        factorise(qp, enter, leave, active, factor)
        return solved, m_in, m_out
    copy_set(guess, active)
    for k in range(speeds.size):
        speeds[k] = exact[k]
    return True, exact_in, exact_out
