"""The vehicle's QP behind an actuator lag, solved on the kernel of the double integrator.

With a lag T, the settled speed w = v + T a changes by the command alone, so the limits are the
double integrator's in w. The speed limits are put on w too, which keeps them for v. The speed v is
a low-pass filter of w, and the position at any time is linear in w.

Only the cost on v is not banded. The same cost on w lies above it, so each step of an accelerated
proximal gradient method is one solve of the banded QP, with other desired speeds.
"""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner
from vehicle_coordination.vehicle.solvers.banded.active_set import (
    COLUMNS,
    CURVATURE,
    GAIN,
    ActiveSet,
)
from vehicle_coordination.vehicle.solvers.banded.interior_point import by_interior_point
from vehicle_coordination.vehicle.solvers.banded.kernel import (
    CONTROL,
    SIGNATURE,
    TIMES,
    by_active_set,
    cost_hessian,
    drive,
    position_constraints,
    set_up,
)
from vehicle_coordination.vehicle.solvers.banded.speed_qp import (
    Numbers,
    SpeedQp,
    distance_row,
    dot,
    locate,
    residual_of,
)

_TOLERANCE = 1e-10
"""Of a step, relative to the largest entry: that of the active-set method."""
_MOST_STEPS = 3000
"""A weight on speed that is a million times that on acceleration takes about 300."""
_DISTANCE, _SPEED, _ACCELERATION = range(3)


class _Lag(NamedTuple):
    seconds: float
    acceleration: float
    """At the start."""
    decay: float
    """Of an acceleration in one step."""
    momentum: float


@inner
def _speeds(qp: SpeedQp, lag: _Lag, acceleration: float, settled: Floats, speeds: Floats) -> None:
    speeds[0] = settled[0] - lag.seconds * acceleration
    rate = (1.0 - lag.decay) / qp.step
    for k in range(1, settled.size):
        acceleration = lag.decay * acceleration + rate * (settled[k] - settled[k - 1])
        speeds[k] = settled[k] - lag.seconds * acceleration


@inner
def _pull_back(qp: SpeedQp, lag: _Lag, gradient: Floats) -> None:
    """Turn a gradient by the speeds into one by the settled speeds: the adjoint of `_speeds`."""
    rate, costate = lag.seconds * (1.0 - lag.decay) / qp.step, 0.0
    for k in range(gradient.size - 1, 0, -1):
        later, costate = costate, gradient[k] + lag.decay * costate
        gradient[k] -= rate * (costate - later)


@inner
def _accelerate(lag: _Lag, new: Floats, last: Floats, ahead: Floats) -> bool:
    """Nesterov's extrapolation. Returns whether the iteration has converged."""
    change = size = 0.0
    for k in range(new.size):
        change, size = max(change, abs(new[k] - ahead[k])), max(size, abs(new[k]))
        ahead[k], last[k] = new[k] + lag.momentum * (new[k] - last[k]), new[k]
    return not change > _TOLERANCE * size


@allocating
def _outputs(qp: SpeedQp, lag: _Lag, time: float) -> tuple[Floats, Floats]:
    """Distance, speed and acceleration at a time, as rows on the settled speeds plus constants."""
    horizon = qp.top.size - 1
    k, share = locate(time, qp.step, horizon)
    rows, constants = np.zeros((3, horizon + 1)), np.empty(3)
    left = math.exp(-share * qp.step / lag.seconds)
    weight = (1.0 - left) / qp.step
    for j in range(k, -1, -1):
        rows[_ACCELERATION, j + 1] += weight
        rows[_ACCELERATION, j] -= weight
        if j:
            weight, left = left * (1.0 - lag.decay) / qp.step, left * lag.decay
    rows[_SPEED, k], rows[_SPEED, k + 1] = 1.0 - share, share
    distances = distance_row(time, qp.step, horizon)
    for j in range(k + 2):
        rows[_SPEED, j] -= lag.seconds * rows[_ACCELERATION, j]
        rows[_DISTANCE, j] = distances[j] - lag.seconds * rows[_SPEED, j]
    constants[_ACCELERATION] = left * lag.acceleration
    constants[_SPEED] = -lag.seconds * constants[_ACCELERATION]
    first_speed = qp.speed - lag.seconds * lag.acceleration
    constants[_DISTANCE] = lag.seconds * (first_speed - constants[_SPEED])
    return rows, constants


@inner
def _banded_response(qp: SpeedQp, factor: Floats, load: Floats) -> None:
    """Multiply by the inverse of the banded Hessian on the active set, in place."""
    carried = response = 0.0
    for k in range(load.size - 1, 0, -1):
        carried = load[k] = carried + load[k]
        if factor[k, GAIN] > 0 or factor[k, CURVATURE] < 0:
            carried *= qp.r * factor[k, GAIN]
    load[0] = 0.0
    for k in range(1, load.size):
        if factor[k, GAIN] > 0 or factor[k, CURVATURE] < 0:
            response = factor[k, GAIN] * (qp.r * response + load[k])
        load[k] = response


@allocating
def _responses(qp: SpeedQp, lag: _Lag, factor: Floats, entering: Floats, leaving: Floats) -> Floats:
    """As `active_set.responses`, for the true Hessian, by the same iteration as the solution."""
    rows = entering[_DISTANCE], leaving[_DISTANCE], entering[_SPEED], leaving[_SPEED]
    gram, work = np.empty((4, 4)), np.empty((3, qp.top.size))
    new, last, ahead = work[0], work[1], work[2]
    for i in range(4):
        work.fill(0.0)
        for _ in range(_MOST_STEPS):
            _speeds(qp, lag, 0.0, ahead, new)
            _pull_back(qp, lag, new)
            for k in range(new.size):
                new[k] = rows[i][k] + qp.q * (ahead[k] - new[k])
            _banded_response(qp, factor, new)
            if _accelerate(lag, new, last, ahead):
                break
        for j in range(4):
            gram[i, j] = dot(rows[j], new)
    return gram


@inner
def _arrival(qp: SpeedQp, lag: _Lag, motion: Floats, settled: Floats, position: float) -> float:
    if motion[0, 0] >= position:
        return 0.0
    for k in range(motion.shape[1] - 1):
        if motion[0, k + 1] >= position:
            command, early, late = motion[2, k], 0.0, qp.step
            trailing = settled[k] - motion[1, k] - lag.seconds * command
            for _ in range(45):
                since = (early + late) / 2
                travel = since * (motion[1, k] + command * since / 2)
                travel += trailing * (since + lag.seconds * math.expm1(-since / lag.seconds))
                early, late = (since, late) if motion[0, k] + travel < position else (early, since)
            return k * qp.step + late
    return math.inf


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
    """As `kernel.solve`. The last row of `motion` gets the commands."""
    own, size = Numbers(*numbers), motion.shape[1]
    qp = set_up(task, own, reference, active)
    # The least ratio of the true cost's curvature to the banded one's, over all frequencies.
    scaled = own.lag * math.sqrt(own.speed_weight / own.acceleration_weight)
    root = math.sqrt(1.0 - (scaled / (1.0 + scaled)) ** 2)
    lag = _Lag(own.lag, own.acceleration, math.exp(-own.step / own.lag), (1 - root) / (1 + root))
    (rows_in, at_in), (rows_out, at_out) = _outputs(qp, lag, t_in), _outputs(qp, lag, t_out)
    rows = rows_in[_DISTANCE], rows_out[_DISTANCE]
    targets = own.to_entry - at_in[_DISTANCE], own.to_exit - at_out[_DISTANCE]
    enter, leave = position_constraints(task, rows, targets, (penalty_in, penalty_out))

    factor, work = np.empty((size, COLUMNS)), np.full((5, size), qp.speed)
    settled, last, ahead, wanted, feed_forward = work[0], work[1], work[2], work[3], work[4]
    for k in range(size):
        wanted[k] = reference[k] if reference.size else own.desired_speed
        feed_forward[k] = qp.desired[k] - wanted[k]
    solved, m_in, m_out, errors = False, 0.0, 0.0, motion[1]
    for _ in range(_MOST_STEPS):
        _speeds(qp, lag, lag.acceleration, ahead, errors)
        for k in range(size):
            errors[k] -= wanted[k]
        _pull_back(qp, lag, errors)
        for k in range(size):
            qp.desired[k] = ahead[k] - errors[k] + feed_forward[k]
        solved, m_in, m_out = by_active_set(qp, enter, leave, active, factor, settled)
        if not solved:
            solved, m_in, m_out = by_interior_point(qp, enter, leave, active, factor, settled)
        if _accelerate(lag, settled, last, ahead) or not solved:
            break

    for k in range(size):
        motion[1, k] = settled[k]
    drive(qp, own.position, motion)
    for k in range(size):
        last[k] = motion[1, k]
    _speeds(qp, lag, lag.acceleration, last, motion[1])
    cost = 0.0
    for k in range(size):
        motion[0, k] += lag.seconds * (motion[1, 0] - motion[1, k])
        cost += own.speed_weight * (motion[1, k] - wanted[k]) ** 2
        cost += own.acceleration_weight * motion[2, k - 1] ** 2 if k else 0.0
    early, late = residual_of(enter, last), -residual_of(leave, last)
    if task == CONTROL:
        return solved, cost, (early * bool(penalty_in), late * bool(penalty_out)), (0.0, 0.0, 0.0)
    if task == TIMES:
        t_in = _arrival(qp, lag, motion, last, own.position + own.to_entry)
        t_out = _arrival(qp, lag, motion, last, own.position + own.to_exit)
        return solved, cost, (t_in, t_out), (0.0, 0.0, 0.0)
    for j in range(_SPEED, _ACCELERATION + 1):
        at_in[j] += dot(rows_in[j], settled)
        at_out[j] += dot(rows_out[j], settled)
    hessian = cost_hessian(
        _responses(qp, lag, factor, rows_in, rows_out),
        (m_in, m_out),
        (at_in[_SPEED], at_out[_SPEED]),
        (at_in[_ACCELERATION], at_out[_ACCELERATION]),
        (abs(m_in) < penalty_in, abs(m_out) < penalty_out),
    )
    gradient = m_in * at_in[_SPEED], m_out * at_out[_SPEED]
    return solved, cost + m_in * early - m_out * late, gradient, hessian
