"""Mehrotra's interior-point method on the chain: slower than the active set, but sure.

It also takes bounds on position, so its Newton steps come from a Riccati recursion in position
and speed. Column k of every array belongs to the step from sample k to k + 1, and to the state
at its end. The gates stay out of the recursion, in a 2x2 Schur complement.
"""

import numpy as np

from vehicle_coordination.vehicle.banded.active_set import LINKS, PINS, ActiveSet
from vehicle_coordination.vehicle.banded.chain import Chain, Gate, cost, cost_scale, excess
from vehicle_coordination.vehicle.banded.compiling import inner
from vehicle_coordination.vehicle.problem import Floats

# The inequalities, each `left side <= bound`, in blocks of N. The last two are optional.
RISE, FALL, STOP, TOP, CEILING, REACH = range(6)
# Forces on, or changes of, the three quantities of a step.
CHANGE, SPEED, DISTANCE = range(3)

ITERATION_LIMIT = 100


@inner
def _factorise(chain: Chain, headway: float, weights: Floats, gains: Floats) -> None:
    """The cost to go is [[a, b], [b, c]]. Carrying its determinant avoids all cancellation."""
    n, h = gains.shape[0], chain.step
    a = b = c = det = 0.0
    for k in range(n - 1, -1, -1):
        on_speed = chain.pull + weights[STOP * n + k] + weights[TOP * n + k]
        det += on_speed * a
        c += on_speed
        if weights.size > CEILING * n:
            ceiling, reach = weights[CEILING * n + k], weights[REACH * n + k]
            det += ceiling * c
            a += ceiling
            det += reach * max(c - headway * (2 * b - headway * a), 0.0)
            a, b, c = a + reach, b + reach * headway, c + reach * headway**2
        own = chain.stiffness + weights[RISE * n + k] + weights[FALL * n + k]
        inverse = 1.0 / (own + c + h * (b + h * a / 4))
        by_distance = b + h * a / 2
        gains[k, CHANGE] = inverse
        gains[k, DISTANCE] = inverse * by_distance
        gains[k, SPEED] = inverse * (c + h * (b / 2 + by_distance))
        a, b, c, det = (
            inverse * (own * a + det),
            inverse * (own * (b + h * a) + det * h / 2),
            inverse * (own * (c + h * (2 * b + h * a)) + det * h * h / 4),
            inverse * own * det,
        )


@inner
def _respond(h: float, gains: Floats, force: Floats, move: Floats) -> None:
    """The move that minimises the factorised quadratic plus force @ move."""
    n = gains.shape[0]
    on_distance = on_speed = 0.0
    for k in range(n - 1, -1, -1):
        on_distance += force[DISTANCE, k]
        on_speed += force[SPEED, k]
        push = force[CHANGE, k] + h / 2 * on_distance + on_speed
        move[CHANGE, k] = -gains[k, CHANGE] * push
        on_speed += h * on_distance - gains[k, SPEED] * push
        on_distance -= gains[k, DISTANCE] * push
    distance = speed = 0.0
    for k in range(n):
        change = move[CHANGE, k] - gains[k, DISTANCE] * distance - gains[k, SPEED] * speed
        distance += h * speed + h / 2 * change
        speed += change
        move[CHANGE, k], move[SPEED, k], move[DISTANCE, k] = change, speed, distance


@inner
def _left_sides(headway: float, motion: Floats, sides: Floats) -> None:
    n = motion.shape[1]
    block = sides.reshape(-1, n)
    for k in range(n):
        block[RISE, k], block[FALL, k] = motion[CHANGE, k], -motion[CHANGE, k]
    for k in range(n):
        block[TOP, k], block[STOP, k] = motion[SPEED, k], -motion[SPEED, k]
    if len(block) > CEILING:
        for k in range(n):
            block[CEILING, k] = motion[DISTANCE, k]
            block[REACH, k] = motion[DISTANCE, k] + headway * motion[SPEED, k]


@inner
def _gradient(chain: Chain, headway: float, motion: Floats, duals: Floats, force: Floats) -> None:
    n = motion.shape[1]
    block = duals.reshape(-1, n)
    for k in range(n):
        force[CHANGE, k] = chain.stiffness * motion[CHANGE, k] + block[RISE, k] - block[FALL, k]
    for k in range(n):
        error = motion[SPEED, k] - chain.desired[k + 1]
        force[SPEED, k] = chain.pull * error + block[TOP, k] - block[STOP, k]
    if len(block) > CEILING:
        for k in range(n):
            force[SPEED, k] += headway * block[REACH, k]
            force[DISTANCE, k] = block[CEILING, k] + block[REACH, k]


@inner
def _along(gate: Gate, move: Floats) -> float:
    total = 0.0
    for k in range(move.shape[1]):
        total += gate.row[k + 1] * move[SPEED, k]
    return total


@inner
def _start(chain: Chain, limits: Floats, headway: float, speeds: Floats) -> tuple:
    """Constant speed, with slacks that are positive and so leave a residual."""
    n = speeds.size - 1
    motion = np.zeros((3, n))
    for k in range(n + 1):
        speeds[k] = chain.speed
    for k in range(n):
        motion[SPEED, k], motion[DISTANCE, k] = chain.speed, (k + 1) * chain.step * chain.speed
    size = (CEILING + len(limits)) * n
    slack, residual = np.zeros(size), np.zeros(size)
    _left_sides(headway, motion, residual)
    for k in range(n):
        # A bound that is out of reach stands in for none.
        fastest = chain.speed + (k + 1) * chain.rise + 1.0
        farthest = fastest * ((k + 1) * chain.step + headway) + 1.0
        residual[RISE * n + k] -= chain.rise
        residual[FALL * n + k] += chain.fall
        residual[TOP * n + k] -= min(chain.top[k + 1], fastest)
        for j in range(len(limits)):
            residual[(CEILING + j) * n + k] -= min(limits[j, k + 1], farthest)
    for i in range(size):
        slack[i] = max(abs(residual[i]), 1.0 if i >= STOP * n else chain.rise - chain.fall)
        residual[i] += slack[i]
    return motion, slack, residual


@inner
def solve_interior(
    chain: Chain,
    enter: Gate,
    leave: Gate,
    limits: Floats,
    headway: float,
    active: ActiveSet,
    speeds: Floats,
) -> tuple[bool, float, float]:
    """Fill in the speeds and a guess of the active set; returns success and the multipliers.

    `limits` has no rows, or two: bounds on the distance, and on distance + headway speed.
    """
    n, scale = speeds.size - 1, cost_scale(chain)
    motion, slack, residual = _start(chain, limits, headway, speeds)
    size = slack.size
    dual, weights, pushes = np.zeros(size), np.zeros(size), np.zeros(size)
    d_slack, d_dual, aim = np.zeros(size), np.zeros(size), np.zeros(size)
    gains, force, move = np.zeros((n, 3)), np.zeros((3, n)), np.zeros((3, n))
    mean = 30.0 * scale
    for i in range(size):
        dual[i] = mean / slack[i]

    # Gate j's multiplier is room[2j] above its least and room[2j+1] below its most. The
    # partners of these are `miss`: the metres by which the row is under and over its target.
    gates = (enter, leave)
    gate_force, gate_move = np.zeros((2, 3, n)), np.zeros((2, 3, n))
    room, miss, d_room, d_miss, gate_aim = (
        np.zeros(4), np.zeros(4), np.zeros(4), np.zeros(4), np.zeros(4),
    )  # fmt: skip
    multiplier, gate_residual, give, wanted = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(2)
    used = [j for j in range(2) if gates[j].most > gates[j].least]
    for j in used:
        gate = gates[j]
        inset = min(scale, (gate.most - gate.least) / 2)
        multiplier[j] = min(max(0.0, gate.least + inset), gate.most - inset)
        room[2 * j], room[2 * j + 1] = multiplier[j] - gate.least, gate.most - multiplier[j]
        miss[2 * j], miss[2 * j + 1] = mean / room[2 * j], mean / room[2 * j + 1]
        gate_residual[j] = excess(gate, speeds) + miss[2 * j] - miss[2 * j + 1]
        for k in range(n):
            gate_force[j, SPEED, k] = gate.row[k + 1]
    pairs = size + 2 * len(used)

    # Residuals shrink by exactly the step's share; computed anew they would be rounding noise,
    # which the large weights of the last iterations amplify.
    remaining, gap, solved = 1.0, mean * pairs, False
    for _ in range(ITERATION_LIMIT):
        for i in range(size):
            weights[i], aim[i] = dual[i] / slack[i], 0.0
        _factorise(chain, headway, weights, gains)
        give[0] = give[1] = 1.0
        for j in used:
            _respond(chain.step, gains, gate_force[j], gate_move[j])
            give[j] = miss[2 * j] / room[2 * j] + miss[2 * j + 1] / room[2 * j + 1]
            give[j] -= _along(gates[j], gate_move[j]) * (1 + 1e-14)
            gate_aim[2 * j] = gate_aim[2 * j + 1] = 0.0
        coupling = -_along(enter, gate_move[1]) if len(used) == 2 else 0.0
        det = max(give[0] * give[1] - coupling**2, 1e-15 * give[0] * give[1])

        length = 1.0
        for corrector in range(2):
            # `aim` is the product that each pair should reach, divided by its slack or room.
            for i in range(size):
                pushes[i] = aim[i] + weights[i] * remaining * residual[i]
            _gradient(chain, headway, motion, pushes, force)
            for j in used:
                for k in range(n):
                    force[SPEED, k] += multiplier[j] * gate_force[j, SPEED, k]
            _respond(chain.step, gains, force, move)
            for j in used:
                wanted[j] = remaining * gate_residual[j] + _along(gates[j], move)
                wanted[j] += gate_aim[2 * j] - miss[2 * j] - gate_aim[2 * j + 1] + miss[2 * j + 1]
            worst = 1e-300
            for j in used:
                shift = (wanted[j] * give[1 - j] - wanted[1 - j] * coupling) / det
                for row in range(3):
                    for k in range(n):
                        move[row, k] += shift * gate_move[j, row, k]
                d_room[2 * j], d_room[2 * j + 1] = shift, -shift
                for i in range(2 * j, 2 * j + 2):
                    d_miss[i] = gate_aim[i] - miss[i] - miss[i] / room[i] * d_room[i]
                    worst = max(worst, -d_room[i] / room[i], -d_miss[i] / miss[i])
            _left_sides(headway, move, d_slack)
            for i in range(size):
                d_slack[i] = -remaining * residual[i] - d_slack[i]
                d_dual[i] = aim[i] - dual[i] - weights[i] * d_slack[i]
            worst = _steepest_fall(dual, d_dual, _steepest_fall(slack, d_slack, worst))
            length = min(1.0, (0.995 if corrector else 1.0) / worst)
            reached = _gap(slack, d_slack, dual, d_dual, length)
            reached += _gap(room, d_room, miss, d_miss, length)
            if corrector:
                gap = reached
                break
            centre = min(reached / gap, 1.0) ** 3 * gap / pairs
            # After a short predictor its second-order term is a poor guide.
            trust = min(1.0, 3 * length)
            for i in range(size):
                aim[i] = (centre - trust * d_slack[i] * d_dual[i]) / slack[i]
            for j in used:
                for i in range(2 * j, 2 * j + 2):
                    gate_aim[i] = (centre - trust * d_room[i] * d_miss[i]) / room[i]

        if not gap < np.inf:
            break
        for i in range(size):
            slack[i] += length * d_slack[i]
            dual[i] += length * d_dual[i]
        for row in range(3):
            for k in range(n):
                motion[row, k] += length * move[row, k]
        for k in range(n):
            speeds[k + 1] = motion[SPEED, k]
        for j in used:
            multiplier[j] += length * d_room[2 * j]
            for i in range(2 * j, 2 * j + 2):
                room[i] += length * d_room[i]
                miss[i] += length * d_miss[i]
        remaining *= 1 - length
        allowed = 1e-10 * (scale + cost(chain, speeds))
        allowed += 1e-13 * (abs(multiplier[0]) + abs(multiplier[1]))
        if remaining < 1e-11 and gap < allowed:
            solved = True
            break

    # A constraint that binds has a dual that outlasts its slack.
    for k in range(n):
        for row, column, lower, upper in ((LINKS, k, FALL, RISE), (PINS, k + 1, STOP, TOP)):
            active[row, column] = 0
            if dual[lower * n + k] > scale * slack[lower * n + k]:
                active[row, column] = -1
            elif dual[upper * n + k] > scale * slack[upper * n + k]:
                active[row, column] = 1
    for j in used:
        if room[2 * j] < 1e-6 * room[2 * j + 1] and miss[2 * j] > 1e-8:
            multiplier[j] = gates[j].least if gates[j].least != 0 else multiplier[j]
        if room[2 * j + 1] < 1e-6 * room[2 * j] and miss[2 * j + 1] > 1e-8:
            multiplier[j] = gates[j].most if gates[j].most != 0 else multiplier[j]
    return solved, multiplier[0], multiplier[1]


@inner
def _steepest_fall(values: Floats, changes: Floats, worst: float) -> float:
    """The largest of `worst` and -changes / values."""
    for i in range(values.size):
        if -changes[i] > worst * values[i]:
            worst = -changes[i] / values[i]
    return worst


@inner
def _gap(first: Floats, d_first: Floats, second: Floats, d_second: Floats, length: float) -> float:
    total = 0.0
    for i in range(first.size):
        total += (first[i] + length * d_first[i]) * (second[i] + length * d_second[i])
    return total
