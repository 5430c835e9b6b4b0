"""The compiled entry points: solve for a slot, and read off sensitivities or samples."""

import math

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner
from vehicle_coordination.vehicle.solvers.route import extremes
from vehicle_coordination.vehicle.solvers.route import model as mo
from vehicle_coordination.vehicle.solvers.route.interior_point import (
    MULTIPLIER,
    VIOLATION,
    WEIGHT,
    copy_into,
    minimise,
)
from vehicle_coordination.vehicle.solvers.route.model import Model
from vehicle_coordination.vehicle.solvers.route.stages import (
    POSITION,
    add_outer,
    factorise,
    pulled_back,
    respond,
    stage_of,
    state_in,
)

MODEL = "UniTuple(f8, 18)"
_VECTOR, _MATRIX = "f8[::1]", "f8[:, ::1]"
_SOLUTION = f"{_VECTOR}, {_MATRIX}, f8[:, :, ::1], {_MATRIX}, {_MATRIX}"

_FIRST_STAGES = (0.2, 0.3)
"""Short, so that a new plan takes effect at once."""
_STAGE = 0.5
"""Seconds. The default jerk limit needs about two stages to reach full acceleration."""
_MOST_STAGES = 100
_TAIL_STAGES = 6
"""Long ones after the fine ones, to the end of the horizon."""
_SETTLING = 6.0
"""Seconds after the zone that have fine stages."""

_EQUALITY_WEIGHT = 1e6
"""Of the two position constraints. It leaves an error of about a millionth in the responses."""
_ACTIVE_WEIGHT = 30.0
"""A row whose weight is below this binds too weakly to resist a change of the times."""
_LEVEL_LIMIT_WEIGHT, _RAMP_WEIGHT = 1e4, 3.0
"""A speed limit cannot be got round; other rows soon cease to bind, or another takes over."""
_MISSED = 0.01
"""Metres of violation from which a time counts as out of reach: ten times the tolerance."""
_LEAST_SLACK = 1e-3
"""Metres. An interior-point method needs a feasible set with an inside."""


@allocating
def _knots(model: Model, fine_until: float, horizon: float) -> Floats:
    stage = _STAGE
    while stage * _MOST_STAGES < fine_until or stage < model.period:
        stage *= 2
    fine = math.ceil(fine_until / stage)
    tail = min(max(int((horizon - fine * stage) / (2 * stage)), 0), _TAIL_STAGES)
    knots = np.zeros(len(_FIRST_STAGES) + fine + tail + 1)
    long = min((horizon - fine * stage) / max(tail, 1), 4 * stage)
    for k in range(knots.size - 1):
        if k < len(_FIRST_STAGES):
            knots[k + 1] = knots[k] + _FIRST_STAGES[k]
        else:
            knots[k + 1] = knots[k] + (stage if k < len(_FIRST_STAGES) + fine else long)
    return knots


@inner
def _is_level(allowed: Floats) -> bool:
    lowest = highest = allowed[0]
    for speed in allowed:
        lowest, highest = min(lowest, speed), max(highest, speed)
    return highest - lowest < 1e-6


@inner
def _held_until(model: Model, ceiling: Floats, position: float) -> float:
    for k in range(ceiling.size - 1, -1, -1):
        if ceiling[k] < position:
            return k * model.period
    return 0.0


@entry(f"({MODEL}, {_VECTOR}, f8, f8, f8, {_VECTOR}, {_VECTOR}, {_VECTOR})")
def solve(
    numbers: tuple,
    allowed: Floats,
    horizon: float,
    t_in: float,
    t_out: float,
    ceiling: Floats,
    reach_limit: Floats,
    reference: Floats,
) -> tuple[bool, Floats, Floats, Floats, Floats, Floats]:
    """A time of 0 is free. Returns success, knots, motion, the cost's Hessian, rows, and theirs."""
    model = Model(*numbers)
    top = model.desired_speed
    leaves = extremes.least_time(model, allowed, model.position, model.speed, model.exit, top)
    enters = max(t_in, _held_until(model, ceiling, model.entry))
    crossing = extremes.least_time(model, allowed, model.entry, 0.3 * top, model.exit, top)
    leaves = max(t_out or max(leaves, enters + crossing), _held_until(model, ceiling, model.exit))
    fine_until = leaves + _SETTLING
    fine_until = min(max(fine_until, reach_limit.size * model.period), 1.5 * fine_until)
    knots = _knots(model, fine_until, max(horizon, reach_limit.size * model.period))
    z, cost = np.zeros((knots.size, 4)), np.empty((knots.size - 1, 4, 4))
    rows = np.empty((mo.ROWS_A_STAGE * knots.size, mo.COLUMNS))
    rows = rows[
        : mo.list_rows(model, knots, _is_level(allowed), (t_in, t_out), ceiling, reach_limit, rows)
    ]
    mo.fill_cost(model, knots, cost)
    extremes.first_guess(model, allowed, knots, t_in, ceiling, z)
    solved, pairs = minimise(
        model, allowed, knots, cost, mo.wanted_motion(model, knots, reference), rows, z
    )
    return solved, knots, z, cost, rows, pairs


@inner
def _at(knots: Floats, z: Floats, time: float) -> tuple[float, float, float]:
    """At a steady speed after the last knot."""
    if time >= knots[-1]:
        return z[-1, 0] + z[-1, 1] * (time - knots[-1]), z[-1, 1], 0.0
    k = stage_of(knots, time)
    return state_in(z, k, time - knots[k])


@inner
def _arrival(knots: Floats, z: Floats, position: float) -> float:
    k = 0
    while k < knots.size and z[k, 0] < position:
        k += 1
    if k == knots.size:
        return knots[-1] + (position - z[-1, 0]) / max(z[-1, 1], 0.1)
    early, late = knots[max(k - 1, 0)], knots[k]
    for _ in range(24 if k else 0):
        middle = (early + late) / 2
        if state_in(z, k - 1, middle - knots[k - 1])[0] < position:
            early = middle
        else:
            late = middle
    return late


@allocating
def _responses(
    knots: Floats, z: Floats, cost: Floats, rows: Floats, pairs: Floats, times: tuple
) -> Floats:
    """How the motion follows each time, with the active rows as quadratic penalties.

    The multipliers' own curvature is left out, as in Gauss-Newton. In a turn it would make the
    Hessian indefinite over far less than a step.
    """
    hessian, work = np.empty_like(cost), np.zeros((4, len(z), 4))
    copy_into(hessian, cost)
    for r in range(len(rows)):
        kind = rows[r, mo.KIND]
        if kind < mo.NOT_BEYOND and pairs[r, WEIGHT] > _ACTIVE_WEIGHT:
            level = kind == mo.TOP and abs(rows[r, POSITION]) < 1e-3
            weight = min(
                pairs[r, WEIGHT],
                _LEVEL_LIMIT_WEIGHT
                if level
                else _RAMP_WEIGHT
                if kind == mo.TOP
                else _ACTIVE_WEIGHT,
            )
            add_outer(hessian, int(rows[r, mo.STAGE]), weight, mo.gradient_of(rows, r))
    for time in times:
        k = stage_of(knots, time)
        add_outer(hessian, k, _EQUALITY_WEIGHT, pulled_back(1.0, 0.0, 0.0, time - knots[k]))
    gains, linear_term = work[2], work[3]
    factorise(knots, hessian, gains)
    for j in range(2):
        k, speed = stage_of(knots, times[j]), _at(knots, z, times[j])[1]
        linear_term.fill(0.0)
        load = pulled_back(_EQUALITY_WEIGHT * speed, 0.0, 0.0, times[j] - knots[k])
        linear_term[k, 0], linear_term[k, 1], linear_term[k, 2], linear_term[k, 3] = load
        respond(knots, gains, linear_term, work[j])
    return work


@entry(f"({MODEL}, {_VECTOR}, {_VECTOR}, f8, f8, {_SOLUTION})")
def differentiate(
    numbers: tuple,
    allowed: Floats,
    reference: Floats,
    t_in: float,
    t_out: float,
    knots: Floats,
    z: Floats,
    cost: Floats,
    rows: Floats,
    pairs: Floats,
) -> tuple[tuple, tuple, Floats]:
    """(t_in, t_out, V, gradient, Hessian), the bounds, and the motion's derivatives by the times.

    A time that was out of reach is replaced by the one reached, which then is a bound too.
    """
    model, r, asked = Model(*numbers), 0, (t_in, t_out)
    ends = np.zeros((2, 3))
    for j in range(2):
        ends[j, 0] = asked[j]
        if asked[j] > 0.0:
            ends[j, 1] = pairs[r, MULTIPLIER] - pairs[r + 1, MULTIPLIER]
            ends[j, 2] = pairs[r, VIOLATION] - pairs[r + 1, VIOLATION]
            r += 2
        if asked[j] == 0.0 or abs(ends[j, 2]) > _MISSED:
            ends[j, 0] = _arrival(knots, z, model.exit if j else model.entry)
    (t_in, m_in, early_in), (t_out, m_out, early_out) = ends[0], ends[1]
    moves = _responses(knots, z, cost, rows, pairs, (t_in, t_out))
    value = mo.cost_and_gradient(cost, mo.wanted_motion(model, knots, reference), z, moves[3])
    v_in, v_out = _at(knots, z, t_in)[1], _at(knots, z, t_out)[1]
    hessian = (
        _EQUALITY_WEIGHT * v_in * (_at(knots, moves[0], t_in)[0] + v_in),
        _EQUALITY_WEIGHT * v_in * _at(knots, moves[1], t_in)[0],
        _EQUALITY_WEIGHT * v_out * (_at(knots, moves[1], t_out)[0] + v_out),
    )
    first = extremes.least_time(model, allowed, model.position, model.speed, model.entry, np.inf)
    soonest = extremes.earliest_exit(model, allowed, t_in)
    bounds = (
        t_in if early_in < -_MISSED else min(first, t_in),
        max(extremes.latest_entry(model), t_in),
        # A slot that is too short is missed at either end.
        t_out if max(early_in, -early_out) > _MISSED else min(soonest, t_out),
        2.0 * (extremes.earliest_exit(model, allowed, t_in + 0.5) - soonest),
    )
    return (t_in, t_out, value, m_in * v_in, m_out * v_out, *hessian), bounds, moves[:2]


@entry(f"({_VECTOR}, {_MATRIX}, f8[:, :, ::1], f8, f8, f8[:, :, ::1])")
def trace(
    knots: Floats, z: Floats, moves: Floats, start: float, step: float, curves: Floats
) -> None:
    """Fill in position and speed: those of the motion, and their derivatives by the two times."""
    for k in range(curves.shape[2]):
        for j in range(3):
            of = moves[j - 1] if j else z
            curves[j, 0, k], curves[j, 1, k], _ = _at(knots, of, start + k * step)


@entry(f"({_VECTOR}, {_MATRIX}, f8)")
def sample(knots: Floats, z: Floats, period: float) -> Floats:
    """The positions and speeds at each period."""
    motion = np.empty((2, int(knots[-1] / period) + 1))
    for k in range(motion.shape[1]):
        motion[0, k], motion[1, k], _ = _at(knots, z, k * period)
    return motion


@entry(f"({MODEL}, {_VECTOR}, {_VECTOR})")
def raise_to_reachable(numbers: tuple, ceiling: Floats, reach_limit: Floats) -> None:
    """A limit that braking within the jerk limit cannot keep would only distort the motion."""
    model = Model(*numbers)
    for k in range(max(ceiling.size, reach_limit.size)):
        time = k * model.period
        p, v = mo.slowest(model, time, model.brake)
        if k < ceiling.size:
            ceiling[k] = max(ceiling[k], p + _LEAST_SLACK)
        if k < reach_limit.size:
            a = model.acceleration - model.jerk * (time - model.period)
            reach_limit[k] = max(reach_limit[k], mo.reach(model, p, v, a)[0] + _LEAST_SLACK)
