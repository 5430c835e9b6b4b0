"""The compiled entry point: sets up the QP, solves it, and reads off what was asked."""

import math

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inlined, inner
from vehicle_coordination.vehicle.solvers.banded.active_set import (
    COLD_LIMIT,
    COLUMNS,
    WARM_LIMIT,
    ActiveSet,
    is_empty,
    responses,
    solve_active_set,
)
from vehicle_coordination.vehicle.solvers.banded.reach import time_to_cover
from vehicle_coordination.vehicle.solvers.banded.speed_qp import (
    NUMBERS,
    Numbers,
    PositionConstraint,
    SpeedQp,
    cost,
    distance_row,
    feed_forward,
    locate,
    residual_of,
)

VALUE, TIMES, CONTROL = range(3)
"""What `solve` is asked for."""
SIGNATURE = f"(i8, {NUMBERS}, f8, f8, f8, f8, f8[::1], i1[:, ::1], f8[:, ::1])"


@inlined
def by_active_set(
    qp: SpeedQp,
    enter: PositionConstraint,
    leave: PositionConstraint,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
) -> tuple[bool, float, float]:
    """From the last set, and then from none. Returns success and the two multipliers."""
    for limit in (0 if is_empty(active) else WARM_LIMIT, COLD_LIMIT):
        solved, m_in, m_out = solve_active_set(qp, enter, leave, active, factor, speeds, limit)
        if solved:
            return True, m_in, m_out
        active.fill(0)
    return False, 0.0, 0.0


@inner
def _motion_at(time: float, step: float, speeds: Floats) -> tuple[float, float]:
    k, share = locate(time, step, speeds.size - 1)
    change = speeds[k + 1] - speeds[k]
    return speeds[k] + share * change, change / step


@inner
def cost_hessian(
    gram: Floats, multipliers: tuple, speeds: tuple, accelerations: tuple, held: tuple
) -> tuple[float, float, float]:
    """Differentiate the KKT system by the two times, and eliminate the active constraints."""
    for j in range(2):
        for i in range(4):
            gram[i, 2 + j] *= multipliers[j]
        for i in range(4):
            gram[2 + j, i] *= multipliers[j]
    for j in range(2):
        gram[2 + j, 2 + j] -= multipliers[j] * accelerations[j]
        gram[j, 2 + j] -= speeds[j]
        gram[2 + j, j] -= speeds[j]
    # Where the constraints are dependent the true curvature is infinite; it is kept finite.
    floor = 1e-14 * gram[1, 1] + 1e-30
    for j in range(2):
        if held[j]:
            pivot = max(gram[j, j], floor if j else 1e-30)
            for row in range(j + 1, 4):
                for column in range(j + 1, 4):
                    gram[row, column] -= gram[row, j] * gram[j, column] / pivot
    return -gram[2, 2], -gram[2, 3], -gram[3, 3]


@inner
def drive(qp: SpeedQp, position: float, motion: Floats) -> None:
    """Fill in positions and accelerations, and clip the speeds' rounding to the hard limits."""
    motion[0, 0], motion[1, 0] = position, qp.speed
    speed = qp.speed
    for k in range(1, motion.shape[1]):
        following = min(max(motion[1, k], speed + qp.least_change, 0.0), speed + qp.most_change)
        position += qp.step * (speed + following) / 2
        motion[0, k], motion[1, k] = position, following
        motion[2, k - 1] = (following - speed) / qp.step
        speed = following


@inner
def _arrival(motion: Floats, step: float, position: float) -> float:
    if motion[0, 0] >= position:
        return 0.0
    for k in range(motion.shape[1] - 1):
        if motion[0, k + 1] >= position:
            rest = time_to_cover(position - motion[0, k], motion[1, k], motion[2, k])
            return k * step + min(rest, step)
    return math.inf


@allocating
def set_up(task: int, own: Numbers, reference: Floats, active: ActiveSet) -> SpeedQp:
    """For the MPC, it also moves the active set on by one step."""
    size = active.shape[1]
    qp = SpeedQp(
        own.step,
        own.speed,
        2 * own.speed_weight,
        2 * own.acceleration_weight / own.step**2,
        own.brake * own.step,
        own.engine * own.step,
        np.empty(size),
        np.empty(size),
    )
    for k in range(size):
        qp.desired[k], qp.top[k] = own.desired_speed, own.top_speed
        if reference.size:
            qp.desired[k] = reference[k] + feed_forward(qp, reference, k)
        if task == CONTROL and k + 1 < size:
            active[0, k], active[1, k] = active[0, k + 1], active[1, k + 1]
    return qp


@inlined
def position_constraints(
    task: int, rows: tuple, targets: tuple, penalties: tuple
) -> tuple[PositionConstraint, PositionConstraint]:
    """The MPC may enter late and leave early. Otherwise both times are to be met."""
    both_ways = 0.0 if task == CONTROL else 1.0
    return (
        PositionConstraint(rows[0], targets[0], -both_ways * penalties[0], penalties[0]),
        PositionConstraint(rows[1], targets[1], -penalties[1], both_ways * penalties[1]),
    )


@inlined
def constraints_at(
    task: int, own: Numbers, qp: SpeedQp, times: tuple, penalties: tuple
) -> tuple[PositionConstraint, PositionConstraint]:
    horizon = qp.top.size - 1
    rows = distance_row(times[0], qp.step, horizon), distance_row(times[1], qp.step, horizon)
    return position_constraints(task, rows, (own.to_entry, own.to_exit), penalties)


@inlined
def read_off(
    task: int,
    own: Numbers,
    qp: SpeedQp,
    constraints: tuple[PositionConstraint, PositionConstraint],
    times: tuple[float, float],
    multipliers: tuple[float, float],
    factor: Floats,
    motion: Floats,
) -> tuple[float, tuple[float, float], tuple[float, float, float]]:
    (enter, leave), (t_in, t_out), (m_in, m_out) = constraints, times, multipliers
    step, position, speeds = qp.step, own.position, motion[1]
    penalty_in, penalty_out = enter.most, -leave.least
    nothing = (0.0, 0.0, 0.0)
    if task == VALUE:
        v_in, u_in = _motion_at(t_in, step, speeds)
        v_out, u_out = _motion_at(t_out, step, speeds)
        held = (abs(m_in) < penalty_in, abs(m_out) < penalty_out)
        gram = responses(qp, enter, leave, t_in, t_out, factor)
        hessian = cost_hessian(gram, (m_in, m_out), (v_in, v_out), (u_in, u_out), held)
        # The Lagrangian holds the penalty, and is insensitive to small errors in the speeds.
        value = (
            cost(qp, speeds)
            + m_in * residual_of(enter, speeds)
            + m_out * residual_of(leave, speeds)
        )
        return value, (m_in * v_in, m_out * v_out), hessian
    drive(qp, position, motion)
    if task == TIMES:
        t_in = _arrival(motion, step, position + own.to_entry)
        pair = t_in, _arrival(motion, step, position + own.to_exit)
    else:
        early = residual_of(enter, speeds) if penalty_in else 0.0
        pair = early, -residual_of(leave, speeds) if penalty_out else 0.0
    return cost(qp, speeds), pair, nothing


@entry(SIGNATURE)
def solve(
    task: int,
    numbers: tuple,
    t_in: float,
    t_out: float,
    penalty_in: float,
    penalty_out: float,
    reference: Floats,
    active: ActiveSet,
    motion: Floats,
) -> tuple[bool, float, tuple[float, float], tuple[float, float, float]]:
    """Fill `motion` with positions, speeds and accelerations. A penalty of 0 drops a constraint.

    Returns success, the cost, and a pair: the gradient for VALUE, which also gets the Hessian;
    the times of entering and leaving for TIMES; the metres early and late for CONTROL.
    """
    own, factor = Numbers(*numbers), np.empty((motion.shape[1], COLUMNS))
    qp, times = set_up(task, own, reference, active), (t_in, t_out)
    enter, leave = constraints_at(task, own, qp, times, (penalty_in, penalty_out))
    solved, m_in, m_out = by_active_set(qp, enter, leave, active, factor, motion[1])
    return solved, *read_off(task, own, qp, (enter, leave), times, (m_in, m_out), factor, motion)
