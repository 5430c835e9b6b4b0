"""Mehrotra's interior-point method on the chain: slower than the active set, but sure.

The gates stay out of the Riccati recursion, in
a 2x2 Schur complement. Their multipliers' intervals give the last four complementary pairs: the
"slacks" are the room to either end, and the "duals" the metres under and over the target.
"""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
from vehicle_coordination.vehicle.solvers.banded.active_set import LINKS, PINS, ActiveSet
from vehicle_coordination.vehicle.solvers.banded.chain import Chain, Gate, cost, cost_scale, excess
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

ITERATION_LIMIT = 100


class Point(NamedTuple):
    """An iterate, or a step from one."""

    motion: Floats
    multipliers: Floats
    slack: Floats
    dual: Floats


class Newton(NamedTuple):
    """The linearised KKT system."""

    gates: int
    """2, or 0 if neither is in use."""
    gate_forces: Floats
    gate_moves: Floats
    residual: Floats
    """Of the inequalities, and then of the gates."""
    weights: Floats
    gains: Floats
    aim: Floats
    """The product that each pair should reach, divided by its slack."""
    force: Floats
    sides: Floats
    """The inequalities' part of the step's slack, with a row for each kind."""
    weight_rows: Floats
    """The same view of the weights."""


@inner
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@inner
def _add(target: Floats, share: float, change: Floats) -> None:
    for i in range(target.size):
        target[i] += share * change[i]


@inner
def _start(chain: Chain, gates: tuple, speeds: Floats, system: Newton, point: Point) -> None:
    """Constant speed, with slacks that are positive and so leave a residual."""
    n, residual = len(system.gains), system.sides
    for k in range(n):
        point.motion[SPEED, k] = chain.speed
    left_sides(point.motion, residual)
    for k in range(n):
        # A bound that is out of reach stands in for none.
        fastest = chain.speed + (k + 1) * chain.rise + 1.0
        residual[RISE, k] -= chain.rise
        residual[FALL, k] += chain.fall
        residual[TOP, k] -= min(chain.top[k + 1], fastest)

    # The method stalls if it starts below the multipliers that it needs, up to the penalty.
    product = max(300 * cost_scale(chain), gates[0].most, -gates[1].least)
    for i in range(residual.size):
        floor = 1.0 if i >= STOP * n else chain.rise - chain.fall
        side = residual[i // n, i % n]
        point.slack[i] = max(abs(side), floor)
        system.residual[i] = side + point.slack[i]
    for j in range(system.gates):
        gate, i = gates[j], residual.size + 2 * j
        point.multipliers[j] = (gate.most + gate.least) / 2
        # A gate that is not in use keeps an empty row, and so has no effect.
        point.slack[i] = point.slack[i + 1] = (gate.most - gate.least) / 2 or 1.0
        if gate.most > gate.least:
            system.residual[i] = excess(gate, speeds)
            for k in range(n):
                system.gate_forces[j, SPEED, k] = gate.row[k + 1]
    for i in range(point.slack.size):
        point.dual[i] = product / point.slack[i]


@inner
def _gate_equation(system: Newton, point: Point, step: Point, j: np.int64) -> tuple[float, float]:
    """A gate's diagonal entry in the Schur complement, and its right side."""
    row, i = system.gate_forces[j, SPEED], system.sides.size + 2 * j
    give = system.weights[i] + system.weights[i + 1] - _dot(row, system.gate_moves[j, SPEED])
    wanted = system.aim[i] - point.dual[i] - system.aim[i + 1] + point.dual[i + 1]
    return give, wanted + system.residual[i] + _dot(row, step.motion[SPEED])


@inner
def _move_gates(system: Newton, point: Point, step: Point) -> None:
    """Find the step in the gates' multipliers, and add its effect to the motion."""
    give_in, wanted_in = _gate_equation(system, point, step, np.int64(0))
    give_out, wanted_out = _gate_equation(system, point, step, np.int64(1))
    coupling = -_dot(system.gate_forces[0, SPEED], system.gate_moves[1, SPEED])
    det = max(give_in * give_out - coupling**2, 1e-15 * give_in * give_out)
    step.multipliers[0] = (wanted_in * give_out - wanted_out * coupling) / det
    step.multipliers[1] = (wanted_out * give_in - wanted_in * coupling) / det
    for j in range(2):
        shift, i = step.multipliers[j], system.sides.size + 2 * j
        step.slack[i], step.slack[i + 1] = shift, -shift
        for row in range(2):
            _add(step.motion[row], shift, system.gate_moves[j, row])


@inner
def _direction(chain: Chain, system: Newton, point: Point, step: Point) -> float:
    """Fill in the Newton step towards `aim`; returns the share of it that reaches a boundary."""
    weights, aim, residual = system.weights, system.aim, system.residual
    size = system.sides.size
    for i in range(size):
        step.slack[i] = aim[i] + weights[i] * residual[i]
    gradient(chain, point.motion, system.sides, system.force)
    for j in range(system.gates):
        _add(system.force[SPEED], point.multipliers[j], system.gate_forces[j, SPEED])
    respond(system.gains, system.force, step.motion)

    if system.gates:
        _move_gates(system, point, step)

    left_sides(step.motion, system.sides)
    for i in range(size):
        step.slack[i] = -residual[i] - step.slack[i]
    for i in range(aim.size):
        step.dual[i] = aim[i] - point.dual[i] - weights[i] * step.slack[i]
    steepest = 1e-9
    for i in range(aim.size):
        if (
            min(step.slack[i] + steepest * point.slack[i], step.dual[i] + steepest * point.dual[i])
            < 0
        ):
            steepest = max(-step.slack[i] / point.slack[i], -step.dual[i] / point.dual[i])
    return 1.0 / steepest


@inner
def _gap(point: Point, step: Point, share: float) -> float:
    total = 0.0
    for i in range(point.slack.size):
        total += (point.slack[i] + share * step.slack[i]) * (point.dual[i] + share * step.dual[i])
    return total


@inner
def _predict_and_correct(
    chain: Chain, system: Newton, point: Point, step: Point, gap: float
) -> float:
    """Fill in one iteration's step; returns the share of it to take."""
    for i in range(system.aim.size):
        system.weights[i], system.aim[i] = point.dual[i] / point.slack[i], 0.0
    factorise_stages(chain, system.weight_rows, system.gains)
    for j in range(system.gates):
        respond(system.gains, system.gate_forces[j], system.gate_moves[j])
    share = min(1.0, _direction(chain, system, point, step))
    centre = min(_gap(point, step, share) / gap, 1.0) ** 3 * gap / system.aim.size
    # After a short predictor its second-order term is a poor guide.
    trust = min(1.0, 3 * share)
    for i in range(system.aim.size):
        system.aim[i] = (centre - trust * step.slack[i] * step.dual[i]) / point.slack[i]
    return min(1.0, 0.995 * _direction(chain, system, point, step))


@inner
def _guess_active_set(system: Newton, scale: float, active: ActiveSet) -> None:
    """A constraint that binds has a dual that outlasts its slack."""
    weights = system.weight_rows
    for k in range(len(system.gains)):
        active[LINKS, k] = int(weights[RISE, k] > scale) - int(weights[FALL, k] > scale)
        active[PINS, k + 1] = int(weights[TOP, k] > scale) - int(weights[STOP, k] > scale)


@inner
def _snapped(gate: Gate, multiplier: float, speeds: Floats) -> float:
    """The multiplier of a gate that is missed, or slack, is at an end of its interval."""
    gap = excess(gate, speeds)
    end = gate.most if gap > 0 else gate.least
    near = abs(multiplier - end) <= 1e-3 * (gate.most - gate.least)
    return end if near and abs(gap) > 1e-8 else multiplier


@allocating
def solve_interior(
    chain: Chain,
    enter: Gate,
    leave: Gate,
    active: ActiveSet,
    speeds: Floats,
) -> tuple[bool, float, float]:
    """Fill in the speeds and a guess of the active set; returns success and the multipliers."""
    n, kinds = speeds.size - 1, KINDS
    gates = 2 if enter.most > enter.least or leave.most > leave.least else 0
    pairs = np.zeros((7, kinds * n + 2 * gates))
    motions = np.zeros((7, 2, n))
    point = Point(motions[0], np.zeros(2), pairs[0], pairs[1])
    step = Point(motions[1], np.zeros(2), pairs[2], pairs[3])
    system = Newton(
        gates,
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
    speeds.fill(chain.speed)
    _start(chain, (enter, leave), speeds, system, point)

    remaining, gap, solved = 1.0, _dot(point.slack, point.dual), False
    for _ in range(ITERATION_LIMIT):
        share = _predict_and_correct(chain, system, point, step, gap)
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
        allowed = 1e-10 * (cost_scale(chain) + cost(chain, speeds))
        allowed += 1e-13 * (abs(point.multipliers[0]) + abs(point.multipliers[1]))
        if remaining < 1e-11 and gap < allowed:
            solved = True
            break
    _guess_active_set(system, cost_scale(chain), active)
    m_in, m_out = point.multipliers[0], point.multipliers[1]
    return solved, _snapped(enter, m_in, speeds), _snapped(leave, m_out, speeds)
