"""Mehrotra's interior-point method on the stages, with an l1 penalty on every row.

A row reads value + room - excess = 0. Its multiplier lies between 0 and its penalty, and is
complementary to the room; what is left of the penalty is complementary to the excess. Speed limits
and the following rule are linearised anew in each of the first iterations.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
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
ROOM, EXCESS, MULTIPLIER, WEIGHT, _SHIFT = 0, 1, 2, 6, 7
_STEP = 3

_FIRST_GAP = 1.0
_LAST_GAP = 1e-6
_FEASIBLE = 1e-3
_LINEARISATIONS = 25
_ITERATIONS = 60


@inner
def _direction(
    knots: Floats, gains: Floats, rows: Floats, pairs: Floats, force: Floats, move: Floats
) -> None:
    """`force` comes in as the cost's gradient. Fills in `move` and the multipliers' steps."""
    for r in range(len(rows)):
        k, push = int(rows[r, STAGE]), pairs[r, MULTIPLIER] + pairs[r, WEIGHT] * pairs[r, _SHIFT]
        for i in range(4):
            force[k, i] += push * rows[r, i]
    respond(knots, gains, force, move)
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
    """The steps of room and excess come in as their aims. Returns the share that is feasible."""
    steepest = 1e-9
    for r in range(len(rows)):
        own = pairs[r]
        y, dy = own[MULTIPLIER], own[MULTIPLIER + _STEP]
        rest = rows[r, PENALTY] - y
        own[ROOM + _STEP] -= own[ROOM] * (1 + dy / y)
        own[EXCESS + _STEP] -= own[EXCESS] * (1 - dy / rest)
        for value, step in (
            (y, dy),
            (rest, -dy),
            (own[ROOM], own[ROOM + _STEP]),
            (own[EXCESS], own[EXCESS + _STEP]),
        ):
            if step + steepest * value < 0:
                steepest = -step / value
    return 1.0 / steepest


@inner
def _gap(rows: Floats, pairs: Floats, share: float) -> float:
    total = 0.0
    for r in range(len(rows)):
        own = pairs[r]
        y = own[MULTIPLIER] + share * own[MULTIPLIER + _STEP]
        total += y * (own[ROOM] + share * own[ROOM + _STEP])
        total += (rows[r, PENALTY] - y) * (own[EXCESS] + share * own[EXCESS + _STEP])
    return total / (2 * len(rows))


@inner
def _aim(rows: Floats, pairs: Floats, centre: float, trust: float) -> None:
    for r in range(len(rows)):
        own = pairs[r]
        y, dy = own[MULTIPLIER], trust * own[MULTIPLIER + _STEP]
        own[ROOM + _STEP] = (centre - own[ROOM + _STEP] * dy) / y
        own[EXCESS + _STEP] = (centre + own[EXCESS + _STEP] * dy) / (rows[r, PENALTY] - y)
        own[_SHIFT] = rows[r, VALUE] + own[ROOM + _STEP] - own[EXCESS + _STEP]


@inner
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@allocating
def minimise(
    model: Model, allowed: Floats, knots: Floats, cost: Floats, rows: Floats, z: Floats
) -> tuple[bool, Floats]:
    """Improve the motion `z` under the Hessian `cost`. Returns success and the rows' variables."""
    pairs, hessian = np.zeros((len(rows), 8)), np.empty_like(cost)
    work = np.zeros((4, len(z), 4))
    gains, gradient, force, move = work[0], work[1], work[2], work[3]
    linearise(model, allowed, knots, z, rows)
    for r in range(len(rows)):
        pairs[r, ROOM] = max(-rows[r, VALUE], 0.5)
        pairs[r, MULTIPLIER] = _FIRST_GAP / pairs[r, ROOM]
        pairs[r, EXCESS] = _FIRST_GAP / rows[r, PENALTY]
    gap = _FIRST_GAP
    for iteration in range(_ITERATIONS):
        copy_into(hessian, cost)
        off = 0.0
        for r in range(len(rows)):
            own = pairs[r]
            y, rest = own[MULTIPLIER], rows[r, PENALTY] - own[MULTIPLIER]
            own[WEIGHT] = y * rest / (own[ROOM] * rest + own[EXCESS] * y)
            add_outer(hessian, int(rows[r, STAGE]), own[WEIGHT], gradient_of(rows, r))
            if rows[r, VALUE] > -0.1 or own[ROOM] < 0.1:
                off = max(off, abs(rows[r, VALUE] + own[ROOM] - own[EXCESS]))
        if gap < 2 * _LAST_GAP and off < _FEASIBLE:
            return True, pairs
        factorise(knots, hessian, gains)
        cost_and_gradient(model, cost, z, gradient)
        centre = trust = share = 0.0
        for corrects in range(2):
            _aim(rows, pairs, centre, trust)
            copy_into(force, gradient)
            _direction(knots, gains, rows, pairs, force, move)
            share = min(1.0, 0.99 * _longest(rows, pairs))
            if not corrects:
                centre = max(min(_gap(rows, pairs, share) / gap, 1.0) ** 2 * gap, _LAST_GAP)
                # After a short predictor its second-order term is a poor guide.
                trust = min(1.0, 3 * share)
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
    """A row with room to spare takes up the difference in it, so that no step is spent on that."""
    for r in range(len(rows)):
        pairs[r, _SHIFT] = rows[r, VALUE]
    linearise(model, allowed, knots, z, rows)
    for r in range(len(rows)):
        room = pairs[r, ROOM] + pairs[r, _SHIFT] - rows[r, VALUE]
        if room > 0.5 * pairs[r, ROOM]:
            pairs[r, MULTIPLIER] *= min(pairs[r, ROOM] / room, 1.0)
            pairs[r, ROOM] = room
