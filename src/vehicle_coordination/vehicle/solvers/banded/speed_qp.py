"""The vehicle's QP (1) in its speeds v_0..v_N, with v_0 given.

    minimise    the sum of  q/2 (v_k - desired_k)^2 + r/2 (v_k+1 - v_k)^2
    subject to  least_change <= v_k+1 - v_k <= most_change,  0 <= v_k <= top_k

Here q = 2 Q and r = 2 R / Ts^2, and the Hessian is tridiagonal. The position constraints (1e) and
(1f) are two dense rows, `row @ v = target`, that enter the Lagrangian as
`multiplier * (row @ v - target)`. Each multiplier is confined to an interval, which says all about
its constraint: (-w, w) is an equality under the l1 penalty w, (0, w) is a soft <=, (-w, 0) a
soft >=, and (0, 0) no constraint.
"""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner


class Numbers(NamedTuple):
    """A `VehicleProblem` as the kernels take it. Behind a lag, `speed` is the settled speed."""

    step: float
    position: float
    speed: float
    acceleration: float
    lag: float
    desired_speed: float
    speed_weight: float
    acceleration_weight: float
    brake: float
    engine: float
    top_speed: float
    to_entry: float
    to_exit: float


NUMBERS = f"UniTuple(f8, {len(Numbers._fields)})"


class SpeedQp(NamedTuple):
    step: float
    speed: float
    q: float
    r: float
    least_change: float
    most_change: float
    desired: Floats
    top: Floats


class PositionConstraint(NamedTuple):
    row: Floats
    target: float
    least: float
    """The interval of the multiplier."""
    most: float


@inner
def locate(time: float, step: float, horizon: int) -> tuple[int, float]:
    """The step in which a time falls, and the share of it that has passed."""
    k = max(min(int(time / step), horizon - 1), 0)
    return k, time / step - k


@allocating
def distance_row(time: float, step: float, horizon: int) -> Floats:
    """The weights of the speeds in the distance covered by a time."""
    k, share = locate(time, step, horizon)
    row = np.zeros(horizon + 1)
    for j in range(k + 1):
        row[j] = step
    row[0] -= step / 2
    row[k + 1] = step * share * share / 2
    row[k] += step * (share - 0.5) - row[k + 1]
    return row


@inner
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@inner
def residual_of(constraint: PositionConstraint, speeds: Floats) -> float:
    total = -constraint.target
    for k in range(speeds.size):
        total += constraint.row[k] * speeds[k]
    return total


@inner
def cost(qp: SpeedQp, speeds: Floats) -> float:
    errors, changes = (speeds[0] - qp.desired[0]) ** 2, 0.0
    for k in range(1, speeds.size):
        errors += (speeds[k] - qp.desired[k]) ** 2
        changes += (speeds[k] - speeds[k - 1]) ** 2
    return (qp.q * errors + qp.r * changes) / 2


@inner
def feed_forward(qp: SpeedQp, reference: Floats, k: int) -> float:
    """What to add to a desired speed, so that the cost is on changes other than the reference's."""
    if k == 0:
        return 0.0
    later = reference[k + 1] - reference[k] if k + 1 < reference.size else 0.0
    return qp.r / qp.q * (reference[k] - reference[k - 1] - later)


@inner
def cost_scale(qp: SpeedQp) -> float:
    """2 (Q + R): tolerances are relative to it, so that the weights' unit does not matter."""
    return qp.q + qp.r * qp.step**2
