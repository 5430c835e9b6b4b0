"""A primal-dual active-set method for the speeds: exact and quick, but not sure to converge.

`active[CHANGES, k]` is -1, 0 or 1 as the change from v_k to v_k+1 is at its lower limit, free, or
at its upper limit; `active[SPEEDS, k]` says the same of v_k. For a given active set one backward
sweep factorises the QP and leaves a 2x2 problem in the position constraints' multipliers. One
forward sweep then gives the speeds and the other multipliers, and corrects the set wherever a sign
or a limit is wrong.
"""

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
from vehicle_coordination.vehicle.solvers.banded.speed_qp import (
    PositionConstraint,
    SpeedQp,
    cost_scale,
    locate,
    residual_of,
)

ActiveSet = NDArray[np.int8]
CHANGES, SPEEDS = 0, 1

# Columns of the factorisation. The cost to go from v_k has the derivative
# CURVATURE v_k + OFFSET + ENTRY multiplier_in + EXIT multiplier_out.
# A speed that active bounds fix has CURVATURE -1, and its value in OFFSET.
CURVATURE, OFFSET, ENTRY, EXIT, GAIN = range(5)
COLUMNS = 5

WARM_LIMIT, COLD_LIMIT = np.int64(12), np.int64(50)
"""Iterations from a guess, and from none. Typed, or numba would compile the method for each."""
SPEED_TOLERANCE = 1e-10
DISTANCE_TOLERANCE = 1e-8
"""m/s and metres: a hundred times the rounding of sums over a long horizon."""


@inner
def _drop_dependent(qp: SpeedQp, active: ActiveSet) -> None:
    """Where bounded changes join two fixed speeds, the bounds are dependent, so one is dropped."""
    fixed, speed = True, qp.speed
    for k in range(1, qp.top.size):
        change_bound, speed_bound = active[CHANGES, k - 1], active[SPEEDS, k]
        fixed = fixed and change_bound != 0
        if fixed:
            speed += qp.most_change if change_bound > 0 else qp.least_change
        if speed_bound != 0:
            limit = qp.top[k] if speed_bound > 0 else 0.0
            if fixed and speed_bound * (speed - limit) <= SPEED_TOLERANCE:
                active[SPEEDS, k] = 0
            else:
                if fixed:
                    active[CHANGES, k - 1] = 0
                fixed, speed = True, limit


@inner
def factorise(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    active: ActiveSet,
    factor: Floats,
) -> tuple:
    """Fill `factor`. Returns e and S, where the position residuals are e - S multipliers."""
    _drop_dependent(qp, active)
    curvature = offset = row_in = row_out = fixed_speed = 0.0
    e_in, e_out = -enter.target, -leave.target
    s_in = s_both = s_out = 0.0
    fixed = False
    for k in range(qp.top.size - 1, 0, -1):
        curvature += qp.q
        offset -= qp.q * qp.desired[k]
        row_in += enter.row[k]
        row_out += leave.row[k]
        change_bound, speed_bound = active[CHANGES, k - 1], active[SPEEDS, k]
        change = qp.most_change if change_bound > 0 else qp.least_change
        if speed_bound != 0:
            fixed, fixed_speed = True, qp.top[k] if speed_bound > 0 else 0.0
        if fixed:
            factor[k, CURVATURE], factor[k, OFFSET], factor[k, GAIN] = -1.0, fixed_speed, 0.0
            e_in += row_in * fixed_speed
            e_out += row_out * fixed_speed
            curvature, offset = qp.r, -qp.r * fixed_speed
            row_in = row_out = 0.0
            fixed, fixed_speed = change_bound != 0, fixed_speed - change
            continue
        factor[k, CURVATURE], factor[k, OFFSET] = curvature, offset
        factor[k, ENTRY], factor[k, EXIT] = row_in, row_out
        if change_bound != 0:
            factor[k, GAIN] = 0.0
            e_in += row_in * change
            e_out += row_out * change
            offset += curvature * change
            continue
        gain = factor[k, GAIN] = 1.0 / (qp.r + curvature)
        e_in -= gain * row_in * offset
        e_out -= gain * row_out * offset
        s_in += gain * row_in * row_in
        s_both += gain * row_in * row_out
        s_out += gain * row_out * row_out
        carried = qp.r * gain
        curvature = qp.r * curvature * gain
        offset *= carried
        row_in *= carried
        row_out *= carried
    e_in += (row_in + enter.row[0]) * qp.speed
    e_out += (row_out + leave.row[0]) * qp.speed
    return e_in, e_out, s_in, s_both, s_out


@inner
def _multipliers(
    enter: PositionConstraint, leave: PositionConstraint, dual: tuple
) -> tuple[float, float]:
    """Maximise the dual, a concave quadratic, within the constraints' intervals."""
    e_in, e_out, s_in, s_both, s_out = dual
    # A constraint that no free speed can move would make S singular.
    s_in += 1e-15 * s_in + 1e-10 / max(enter.most - enter.least, 1e-100)
    s_out += 1e-15 * s_out + 1e-10 / max(leave.most - leave.least, 1e-100)
    m_in = (e_in * s_out - e_out * s_both) / (s_in * s_out - s_both * s_both)
    m_in = min(max(m_in, enter.least), enter.most)
    m_out = (e_out - s_both * m_in) / s_out
    clipped = min(max(m_out, leave.least), leave.most)
    if clipped != m_out:
        m_in = min(max((e_in - s_both * clipped) / s_in, enter.least), enter.most)
    return m_in, clipped


@inner
def _sweep(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    m_in: float,
    m_out: float,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
) -> int:
    """Fill in the speeds and correct the active set; returns the number of changes."""
    tolerance = 1e-10 * cost_scale(qp) + 1e-15 * (abs(m_in) + abs(m_out))
    speed = speeds[0] = qp.speed
    changes = 0
    # The costate is the cost's slope by a change, plus that change's multiplier. Across a free
    # speed it moves by that speed's gradient. At a bound, the bound's multiplier adds to that.
    next_costate, last_speed_bound = 0.0, 0
    for k in range(1, speeds.size):
        change_bound, curvature = active[CHANGES, k - 1], factor[k, CURVATURE]
        offset = factor[k, OFFSET]
        if curvature >= 0:
            offset += m_in * factor[k, ENTRY] + m_out * factor[k, EXIT]
        if change_bound == 0:
            previous, gain = speed, factor[k, GAIN]
            speed = offset if curvature < 0 else qp.r * gain * speed - offset * gain
            change = speed - previous
            costate = qp.r * change
            if not qp.least_change - SPEED_TOLERANCE <= change <= qp.most_change + SPEED_TOLERANCE:
                active[CHANGES, k - 1] = 1 if change > 0 else -1
                changes += 1
        else:
            change = qp.most_change if change_bound > 0 else qp.least_change
            speed += change
            costate = next_costate if curvature < 0 else -(curvature * speed + offset)
            if change_bound * (costate - qp.r * change) < -tolerance:
                active[CHANGES, k - 1] = 0
                changes += 1
        if last_speed_bound * (costate - next_costate) < -tolerance:
            active[SPEEDS, k - 1] = 0
            changes += 1
        speeds[k] = speed
        next_costate = costate + qp.q * (speed - qp.desired[k])
        next_costate += m_in * enter.row[k] + m_out * leave.row[k]
        last_speed_bound = active[SPEEDS, k]
        if last_speed_bound == 0 and not -SPEED_TOLERANCE <= speed <= qp.top[k] + SPEED_TOLERANCE:
            active[SPEEDS, k] = 1 if speed > 0 else -1
            changes += 1
    if last_speed_bound * next_costate > tolerance:
        active[SPEEDS, speeds.size - 1] = 0
        changes += 1
    return changes


@inner
def _damp_changes(qp: SpeedQp, before: ActiveSet, active: ActiveSet, speeds: Floats) -> None:
    """Take back most of a sweep's changes, since together they can overshoot.

    What stays is the releases, at the ends of stretches if there are any; failing those, the
    one new constraint that was violated most.
    """
    at_ends = released = False
    worst, worst_at = 0.0, (0, 0)
    for row in range(2):
        for k in range(speeds.size):
            if before[row, k] == active[row, k]:
                continue
            if before[row, k] != 0:
                at_ends, released = at_ends or _ends_stretch(before, row, k), True
                continue
            if row == CHANGES:
                change = speeds[k + 1] - speeds[k]
                violation = max(change - qp.most_change, qp.least_change - change)
            else:
                violation = max(speeds[k] - qp.top[k], -speeds[k])
            if violation > worst:
                worst, worst_at = violation, (row, k)
    for row in range(2):
        for k in range(speeds.size):
            if before[row, k] == active[row, k]:
                continue
            if before[row, k] != 0:
                keep = not at_ends or _ends_stretch(before, row, k)
            else:
                keep = not released and (row, k) == worst_at
            if not keep:
                active[row, k] = before[row, k]


@inner
def _ends_stretch(active: ActiveSet, row: int, k: int) -> bool:
    if k == 0 or k == active.shape[1] - 1:
        return True
    return not active[row, k - 1] == active[row, k] == active[row, k + 1]


@inner
def copy_set(source: ActiveSet, target: ActiveSet) -> None:
    for row in range(2):
        for k in range(source.shape[1]):
            target[row, k] = source[row, k]


@inner
def is_empty(active: ActiveSet) -> bool:
    """`any()` would make each start import SciPy's linear algebra, through numba."""
    for row in range(2):
        for k in range(active.shape[1]):
            if active[row, k]:
                return False
    return True


@inner
def _complementary(
    constraint: PositionConstraint, multiplier: float, speeds: Floats, tolerance: float
) -> bool:
    gap = residual_of(constraint, speeds)
    return abs(gap) <= tolerance or multiplier == (constraint.most if gap > 0 else constraint.least)


@allocating
def solve_active_set(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
    limit: int | np.int64,
) -> tuple[bool, float, float]:
    """Whether the KKT conditions were met within `limit` iterations, and the multipliers."""
    before, is_damped = active.copy(), False
    for iteration in range(limit):
        m_in, m_out = _multipliers(enter, leave, factorise(qp, enter, leave, active, factor))
        # Too few speeds are free to meet the constraints. Mostly the last changes went too far.
        is_saturated = max(abs(m_in), abs(m_out)) * qp.step > 1e7 * cost_scale(qp)
        if is_saturated and iteration > 0 and not is_damped:
            is_damped = True
            copy_set(before, active)
            continue
        copy_set(active, before)
        if _sweep(qp, enter, leave, m_in, m_out, active, factor, speeds) == 0:
            # Multipliers as large as the exact penalty cost some digits.
            tolerance = 50 * DISTANCE_TOLERANCE if is_saturated else DISTANCE_TOLERANCE
            met = _complementary(enter, m_in, speeds, tolerance)
            return met and _complementary(leave, m_out, speeds, tolerance), m_in, m_out
        if is_damped:
            _damp_changes(qp, before, active, speeds)
    return False, 0.0, 0.0


@allocating
def responses(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    t_in: float,
    t_out: float,
    factor: Floats,
) -> Floats:
    """How p(t_in), p(t_out), v(t_in) and v(t_out) respond to a linear cost on each of them.

    That is G = A K A' for those four rows A, with K the inverse Hessian on the active set.
    """
    horizon = qp.top.size - 1
    k_in, share_in = locate(t_in, qp.step, horizon)
    k_out, share_out = locate(t_out, qp.step, horizon)
    gram, rows = np.zeros((4, 4)), np.zeros(4)
    for k in range(max(k_in, k_out) + 1, 0, -1):
        rows[0] += enter.row[k]
        rows[1] += leave.row[k]
        rows[2] += share_in * (k == k_in + 1) + (1 - share_in) * (k == k_in)
        rows[3] += share_out * (k == k_out + 1) + (1 - share_out) * (k == k_out)
        gain = factor[k, GAIN]
        if gain > 0 or factor[k, CURVATURE] < 0:
            for i in range(4):
                for j in range(4):
                    gram[i, j] += gain * rows[i] * rows[j]
            for i in range(4):
                rows[i] *= qp.r * gain
    return gram
