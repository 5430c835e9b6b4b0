"""The cost and the constraints of a vehicle on a route, stage by stage.

    minimise  the integral of  q (v - desired)^2 + (1 - q) a^2 + a trace of j^2

Every constraint is `value <= 0` at one time, under an l1 penalty. So there is always a solution,
and the penalties say what gives way first: the slot, then the leaders, last the vehicle's limits.
"""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
from vehicle_coordination.vehicle.solvers.route.stages import (
    JERK,
    Row,
    add_outer,
    pulled_back,
    stage_of,
    state_in,
)

# The kinds of row, and their penalties.
RISE, FALL, ENGINE, BRAKE, STOP, TOP, CEILING, REACH, NOT_BEYOND, NOT_SHORT = range(10)
PENALTIES = (1e6, 1e6, 1e6, 1e6, 1e6, 2e4, 2e3, 2e3, 1.5e2, 1.5e2)
"""Only their ratios matter: each kind is ten times or more above the kind that it outranks."""

# The columns of a row: its gradient by the stage's variables comes first.
VALUE, KIND, STAGE, SINCE, BOUND, PENALTY = range(4, 10)
COLUMNS = 10
ROWS_A_STAGE = 12

_JERK_WEIGHT = 1e-3
"""It makes the problem strictly convex, and is too small to change the motion."""
_GAUSS = 0.5 - 0.5 / math.sqrt(3.0)
_ROUNDING = 1e-3
"""Of the corners of the following rule, which Newton's method would circle."""
_CLEARANCE = 0.01
"""Metres short of a limit: half of what the coordinator tolerates beyond it."""


class Model(NamedTuple):
    position: float
    speed: float
    acceleration: float
    desired_speed: float
    speed_share: float
    """q = Q / (Q + R)."""
    brake: float
    engine: float
    jerk: float
    entry: float
    exit: float
    period: float
    first: float
    spacing: float
    """The speeds allowed are given at positions that are `spacing` apart from `first` on."""
    braking: float
    delay: float
    overshoot: float
    seconds: float
    metres: float
    """These five are the following rule."""


@inner
def allowed_at(model: Model, allowed: Floats, position: float) -> tuple[float, float]:
    """The highest speed, and its slope."""
    cells = (position - model.first) / model.spacing
    if not 0.0 < cells < allowed.size - 1:
        return allowed[0 if cells <= 0.0 else -1], 0.0
    cell = int(cells)
    rise = allowed[cell + 1] - allowed[cell]
    return allowed[cell] + (cells - cell) * rise, rise / model.spacing


@inner
def _positive_part(x: float) -> tuple[float, float]:
    root = math.sqrt(x * x + _ROUNDING)
    return (x + root) / 2, (1 + x / root) / 2


@inner
def reach(model: Model, p: float, v: float, a: float) -> tuple[float, float, float]:
    """The following rule's reach, and its derivatives by speed and acceleration."""
    rising, by_a = _positive_part(a)
    misjudged, by_v = _positive_part(model.seconds * v + model.metres)
    held = model.delay * model.overshoot
    late = v + held * rising
    slope = model.delay + late / model.braking
    value = p + late * (model.delay + late / (2 * model.braking)) + misjudged
    return value, slope + by_v * model.seconds, slope * held * by_a


@inner
def slowest(model: Model, time: float, braking: float) -> tuple[float, float]:
    """Position and speed under braking that builds up within the jerk limit, or a little more."""
    rise = max(model.acceleration, 0.0) ** 2 / (2 * model.jerk)
    wait = (model.acceleration + braking) / model.jerk * (1.0 if rise else 0.5) + 0.1
    speed = model.speed + rise
    braked = min(max(time - wait, 0.0), speed / braking)
    travel = speed * (min(time, wait) + braked) - braking * braked * braked / 2
    return model.position + travel, speed - braking * braked


@inner
def _put(rows: Floats, count: int, kind: int, k: int, since: float, bound: float) -> int:
    rows[count, KIND], rows[count, STAGE], rows[count, SINCE] = kind, k, since
    rows[count, BOUND], rows[count, PENALTY] = bound, PENALTIES[kind]
    return count + 1


@inner
def _put_limit(
    model: Model, knots: Floats, k: int, kind: int, limit: Floats, rows: Floats, count: int
) -> int:
    """A limit that is given by sample: at the stage's end, and where it sags most before that."""
    first = int(knots[k] / model.period + 1e-6)
    last = min(int(knots[k + 1] / model.period + 1e-6), limit.size - 1)
    if last <= first:
        return count
    slope, deepest, depth = (limit[last] - limit[first]) / (last - first), last, 2 * _CLEARANCE
    for sample in range(first + 1, last):
        below = limit[first] + slope * (sample - first) - limit[sample]
        if below > depth:
            deepest, depth = sample, below
    for sample in range(deepest, last + 1, max(last - deepest, 1)):
        since = sample * model.period - knots[k]
        count = _put(rows, count, kind, k, since, limit[sample] - _CLEARANCE)
    return count


@inner
def list_rows(
    model: Model,
    knots: Floats,
    level: bool,
    times: tuple[float, float],
    ceiling: Floats,
    reach_limit: Floats,
    rows: Floats,
) -> int:
    """Returns their number. The two rows of each time that is given come first.

    `level` says that the speed allowed is the same everywhere.
    """
    count = 0
    for end in range(2):
        if times[end] > 0.0:
            k, edge = stage_of(knots, times[end]), model.exit if end else model.entry
            count = _put(rows, count, NOT_BEYOND, k, times[end] - knots[k], edge)
            count = _put(rows, count, NOT_SHORT, k, times[end] - knots[k], edge)
    for k in range(knots.size - 1):
        h = knots[k + 1] - knots[k]
        if model.jerk * h < model.brake + model.engine:
            count = _put(rows, count, RISE, k, 0.0, model.jerk)
            count = _put(rows, count, FALL, k, 0.0, model.jerk)
        count = _put(rows, count, ENGINE, k, h, model.engine)
        count = _put(rows, count, BRAKE, k, h, model.brake)
        # A stage's speeds lie within its spline's control points, and these rows hold the next.
        half = (knots[k + 2] - knots[k + 1]) / 2 if k + 2 < knots.size else 0.0
        count = _put(rows, count, STOP, k, h, half)
        if level:
            count = _put(rows, count, TOP, k, h, half)
        for third in range(0 if level else 3):
            # A control point would keep it well short of a limit's corners.
            count = _put(rows, count, TOP, k, h * (third + 1) / 3, 0.0)
        count = _put_limit(model, knots, k, CEILING, ceiling, rows, count)
        count = _put_limit(model, knots, k, REACH, reach_limit, rows, count)
    return count


@inner
def linearise(model: Model, allowed: Floats, knots: Floats, z: Floats, rows: Floats) -> None:
    for r in range(len(rows)):
        kind, k = int(rows[r, KIND]), int(rows[r, STAGE])
        since, bound = rows[r, SINCE], rows[r, BOUND]
        p, v, a = state_in(z, k, since)
        by_p = by_v = by_a = by_j = 0.0
        if kind <= FALL:
            by_j = 1.0 if kind == RISE else -1.0
            value = by_j * z[k, JERK] - bound
        elif kind <= BRAKE:
            by_a = 1.0 if kind == ENGINE else -1.0
            value = by_a * a - bound
        elif kind == STOP:
            value, by_v, by_a = -v - bound * a, -1.0, -bound
        elif kind == TOP:
            top, slope = allowed_at(model, allowed, p + bound * v)
            # One that starts too fast is given the time to slow down.
            easing = slowest(model, knots[k] + since + bound, 0.9 * model.brake)[1]
            if easing > top and knots[k] * model.brake < model.speed:
                top, slope = easing, 0.0
            value, by_p, by_v, by_a = v + bound * a - top, -slope, 1.0 - slope * bound, bound
        elif kind == REACH:
            value, by_v, by_a = reach(model, p, v, a)
            value, by_p = value - bound, 1.0
        else:
            by_p = -1.0 if kind == NOT_SHORT else 1.0
            value = by_p * (p - bound)
        rows[r, 0], rows[r, 1], rows[r, 2], on_j = pulled_back(by_p, by_v, by_a, since)
        rows[r, JERK], rows[r, VALUE] = on_j + by_j, value


@inner
def gradient_of(rows: Floats, r: int) -> Row:
    return rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3]


@inner
def fill_cost(model: Model, knots: Floats, hessian: Floats) -> None:
    """By Gauss's rule with two points in each stage."""
    hessian.fill(0.0)
    for k in range(knots.size - 1):
        h = knots[k + 1] - knots[k]
        hessian[k, JERK, JERK] = 2 * _JERK_WEIGHT * h
        for since in (_GAUSS * h, h - _GAUSS * h):
            add_outer(hessian, k, h * model.speed_share, pulled_back(0.0, 1.0, 0.0, since))
            add_outer(hessian, k, h * (1 - model.speed_share), pulled_back(0.0, 0.0, 1.0, since))


@allocating
def wanted_motion(model: Model, knots: Floats, reference: Floats) -> Floats:
    """Each stage's first speed and its acceleration: by the reference, or if that is empty, the
    desired speed.
    """
    wanted = np.zeros((knots.size, 2))
    for k in range(knots.size):
        wanted[k, 0] = model.desired_speed
        if reference.size:
            samples = min(knots[k] / model.period, reference.size - 1.0)
            first = min(int(samples), reference.size - 2)
            rise = reference[first + 1] - reference[first]
            wanted[k, 0] = reference[first] + (samples - first) * rise
        if k:
            wanted[k - 1, 1] = (wanted[k, 0] - wanted[k - 1, 0]) / (knots[k] - knots[k - 1])
    return wanted


@inner
def cost_and_gradient(hessian: Floats, wanted: Floats, z: Floats, gradient: Floats) -> float:
    total = 0.0
    for k in range(len(z) - 1):
        v, a, j, own = z[k, 1] - wanted[k, 0], z[k, 2] - wanted[k, 1], z[k, 3], hessian[k]
        gradient[k, 0] = 0.0
        gradient[k, 1] = own[1, 1] * v + own[2, 1] * a + own[3, 1] * j
        gradient[k, 2] = own[2, 1] * v + own[2, 2] * a + own[3, 2] * j
        gradient[k, 3] = own[3, 1] * v + own[3, 2] * a + own[3, 3] * j
        total += v * gradient[k, 1] + a * gradient[k, 2] + j * gradient[k, 3]
    return total / 2
