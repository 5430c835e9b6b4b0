"""Mehrotra's interior-point method on the stages, with an l1 penalty on every row.

A row reads value + slack - violation = 0. Its multiplier lies between 0 and its penalty, and is
complementary to the slack; what is left of the penalty is complementary to the violation. Speed
limits and the following rule are linearised anew in each of the first iterations.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
from vehicle_coordination.vehicle.solvers import mehrotra
from vehicle_coordination.vehicle.solvers.route.model import (
    PENALTY,
    STAGE,
    VALUE,
    Model,
    cost_and_gradient,
    gradient_of,
    linearise,
)
from vehicle_coordination.vehicle.solvers.route.stages import add_outer, factorise, respond

# The columns of the rows' variables, with their steps three further on.
SLACK, VIOLATION, MULTIPLIER, WEIGHT, _SHIFT = 0, 1, 2, 6, 7
_STEP = 3

_FIRST_GAP, _LAST_GAP = 1.0, 1e-6
"""Mean complementarity. The cost is scaled so that 1 is a second at 1 m/s^2."""
_FEASIBLE = 1e-3
"""Metres or m/s: a tenth of the clearance that the rows leave."""
_LINEARISATIONS = 25
"""More than a solve takes as a rule. After them the problem is a QP, and so cannot cycle."""
_ITERATIONS = 60

_boundary_rate, _centring = inner(mehrotra.boundary_rate), inner(mehrotra.centring)
_corrector_weight = inner(mehrotra.corrector_weight)


@inner
def _direction(
    knots: Floats, gains: Floats, rows: Floats, pairs: Floats, linear_term: Floats, move: Floats
) -> None:
    """`linear_term` comes in as the cost's gradient. Fills in `move` and the multipliers' steps."""
    for r in range(len(rows)):
        k, load = int(rows[r, STAGE]), pairs[r, MULTIPLIER] + pairs[r, WEIGHT] * pairs[r, _SHIFT]
        for i in range(4):
            linear_term[k, i] += load * rows[r, i]
    respond(knots, gains, linear_term, move)
    for r in range(len(rows)):
        pairs[r, MULTIPLIER + _STEP] = pairs[r, WEIGHT] * (
            _change(rows, r, move) + pairs[r, _SHIFT]
        )


@inner
def _change(rows: Floats, r: int, move: Floats) -> float:
    own = move[int(rows[r, STAGE])]
    return rows[r, 0] * own[0] + rows[r, 1] * own[1] + rows[r, 2] * own[2] + rows[r, 3] * own[3]


@inner
def _longest(rows: Floats, pairs: Floats) -> float:
    """The steps of slack and violation come in as their targets. Returns the feasible share."""
    steepest = 1e-9
    for r in range(len(rows)):
        own = pairs[r]
        y, dy = own[MULTIPLIER], own[MULTIPLIER + _STEP]
        rest = rows[r, PENALTY] - y
        own[SLACK + _STEP] -= own[SLACK] * (1 + dy / y)
        own[VIOLATION + _STEP] -= own[VIOLATION] * (1 - dy / rest)
        for value, step in (
            (y, dy),
            (rest, -dy),
            (own[SLACK], own[SLACK + _STEP]),
            (own[VIOLATION], own[VIOLATION + _STEP]),
        ):
            steepest = _boundary_rate(steepest, value, step)
    return 1.0 / steepest


@inner
def _gap(rows: Floats, pairs: Floats, share: float) -> float:
    total = 0.0
    for r in range(len(rows)):
        own = pairs[r]
        y = own[MULTIPLIER] + share * own[MULTIPLIER + _STEP]
        total += y * (own[SLACK] + share * own[SLACK + _STEP])
        total += (rows[r, PENALTY] - y) * (own[VIOLATION] + share * own[VIOLATION + _STEP])
    return total / (2 * len(rows))


@inner
def _set_targets(rows: Floats, pairs: Floats, centre: float, weight: float) -> None:
    for r in range(len(rows)):
        own = pairs[r]
        y, dy = own[MULTIPLIER], weight * own[MULTIPLIER + _STEP]
        own[SLACK + _STEP] = (centre - own[SLACK + _STEP] * dy) / y
        own[VIOLATION + _STEP] = (centre + own[VIOLATION + _STEP] * dy) / (rows[r, PENALTY] - y)
        own[_SHIFT] = rows[r, VALUE] + own[SLACK + _STEP] - own[VIOLATION + _STEP]


@inner
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@allocating
def minimise(
    model: Model,
    allowed: Floats,
    knots: Floats,
    cost: Floats,
    wanted: Floats,
    rows: Floats,
    z: Floats,
) -> tuple[bool, Floats]:
    """Bring `z` near `wanted` by the Hessian `cost`. Returns success and the rows' variables."""
    pairs, hessian = np.zeros((len(rows), 8)), np.empty_like(cost)
    work = np.zeros((4, len(z), 4))
    gains, gradient, linear_term, move = work[0], work[1], work[2], work[3]
    linearise(model, allowed, knots, z, rows)
    for r in range(len(rows)):
        pairs[r, SLACK] = max(-rows[r, VALUE], 0.5)
        pairs[r, MULTIPLIER] = _FIRST_GAP / pairs[r, SLACK]
        pairs[r, VIOLATION] = _FIRST_GAP / rows[r, PENALTY]
    gap = _FIRST_GAP
    for iteration in range(_ITERATIONS):
        copy_into(hessian, cost)
        off = 0.0
        for r in range(len(rows)):
            own = pairs[r]
            y, rest = own[MULTIPLIER], rows[r, PENALTY] - own[MULTIPLIER]
            own[WEIGHT] = y * rest / (own[SLACK] * rest + own[VIOLATION] * y)
            add_outer(hessian, int(rows[r, STAGE]), own[WEIGHT], gradient_of(rows, r))
            if rows[r, VALUE] > -0.1 or own[SLACK] < 0.1:
                off = max(off, abs(rows[r, VALUE] + own[SLACK] - own[VIOLATION]))
        if gap < 2 * _LAST_GAP and off < _FEASIBLE:
            return True, pairs
        factorise(knots, hessian, gains)
        cost_and_gradient(cost, wanted, z, gradient)
        centre = weight = share = 0.0
        for corrects in range(2):
            _set_targets(rows, pairs, centre, weight)
            copy_into(linear_term, gradient)
            _direction(knots, gains, rows, pairs, linear_term, move)
            share = min(1.0, 0.99 * _longest(rows, pairs))
            if not corrects:
                centre = max(_centring(gap, _gap(rows, pairs, share), 2), _LAST_GAP)
                weight = _corrector_weight(share)
        gap = _gap(rows, pairs, share)
        if not gap < np.inf:
            break
        for r in range(len(rows)):
            rows[r, VALUE] += share * _change(rows, r, move)
            for column in range(_STEP):
                pairs[r, column] += share * pairs[r, column + _STEP]
        for i in range(z.size):
            z.flat[i] += share * move.flat[i]
        if iteration < _LINEARISATIONS:
            _linearise_anew(model, allowed, knots, z, rows, pairs)
    return False, pairs


@inner
def _linearise_anew(
    model: Model, allowed: Floats, knots: Floats, z: Floats, rows: Floats, pairs: Floats
) -> None:
    """An inactive row takes up the difference in its slack, so that no step is spent on that."""
    for r in range(len(rows)):
        pairs[r, _SHIFT] = rows[r, VALUE]
    linearise(model, allowed, knots, z, rows)
    for r in range(len(rows)):
        slack = pairs[r, SLACK] + pairs[r, _SHIFT] - rows[r, VALUE]
        if slack > 0.5 * pairs[r, SLACK]:
            pairs[r, MULTIPLIER] *= min(pairs[r, SLACK] / slack, 1.0)
            pairs[r, SLACK] = slack
