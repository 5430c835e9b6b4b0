"""The arithmetic on each vehicle's 2x2 block of the Hessian.

A block [[a, b], [b, c]] is the triple (a, b, c). An exit multiplier is that of the bounds on t_out:
positive for the earliest exit, and negative for the latest.
"""

import math

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner

Block = tuple[float, float, float]

_LEAST_EIGENVALUE = 1e-4
"""The paper gives no value. This is far below any vehicle's curvature, which is 1 or more."""
_LEAST_EIGENVALUE_RATIO = 1e-10
"""It leaves the QP six of a double's sixteen digits."""
_NEAR_BOUND = 1e-3
"""Seconds: ten times what the vehicles draw their bounds in by."""
_BOUND_INSET = 1e-4
"""Seconds by which the vehicles draw their bounds in from the edge of the feasible times."""
_SECANT_SCALE = 2.5
"""The square-root law gives 2, but V flattens faster than that away from the edge. This value is
empirical: the seeded fleets of benchmarks/fleets.py take the fewest rounds with it.
"""
_SECANT_RANGE = -5.0, 0.85
"""Of the relative change of slope. At 1 the law's curvature would vanish."""


@inner
def _regularised(a: float, b: float, c: float) -> Block:
    """The block with its eigenvalues raised to a small positive value."""
    radius = math.hypot((a - c) / 2, b)
    high, low = (a + c) / 2 + radius, (a + c) / 2 - radius
    least = max(_LEAST_EIGENVALUE, _LEAST_EIGENVALUE_RATIO * high)
    if low >= least:
        return a, b, c
    if high <= least:
        return least, 0.0, least
    scale = (high - least) / (2 * radius)
    return least + scale * (a - low), scale * b, least + scale * (c - low)


@inner
def is_penalised(own: Floats) -> bool:
    """Under `relaxation`: whether V includes the penalty on the slack variables (13)."""
    outside = max(own[pt.EARLIEST_OUT] - own[pt.T_OUT], own[pt.T_OUT] - own[pt.LATEST_OUT])
    return outside > 0 or (outside > -_NEAR_BOUND and own[pt.HESSIAN_OUT_OUT] <= 0)


@inner
def block(own: Floats, multiplier: float, correction: Floats) -> Block:
    """The regularised Hessian of the Lagrangian, plus the SR1 correction."""
    curvature = own[pt.EARLIEST_OUT_CURVATURE if multiplier > 0 else pt.LATEST_OUT_CURVATURE]
    a, b, c = _regularised(
        own[pt.HESSIAN_IN_IN] + multiplier * curvature,
        own[pt.HESSIAN_IN_OUT],
        own[pt.HESSIAN_OUT_OUT],
    )
    early, late = own[pt.EARLIEST_OUT] - own[pt.T_OUT], own[pt.T_OUT] - own[pt.LATEST_OUT]
    if is_penalised(own):
        # The penalty is steep and linear, but ends at the bound. This ends the step there too.
        added = abs(own[pt.GRADIENT_OUT]) / (max(early, late, 0.0) + _NEAR_BOUND)
        slope = own[pt.EARLIEST_OUT_SLOPE] if early > late else own[pt.LATEST_OUT_SLOPE]
        a, b, c = a + added * slope**2, b - added * slope, c + added
    return _regularised(a + correction[0], b + correction[1], c + correction[2])


@entry("(f8[:, ::1], f8[::1], f8[:, ::1])")
def regularised_blocks(point: Floats, multipliers: Floats, correction: Floats) -> Floats:
    blocks = np.empty((len(point), 3))
    for i in range(len(point)):
        blocks[i, 0], blocks[i, 1], blocks[i, 2] = block(point[i], multipliers[i], correction[i])
    return blocks


@entry("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1])")
def add_sr1(point: Floats, trial: Floats, multipliers: Floats, correction: Floats) -> bool:
    """Update each block that has less than half the curvature seen between the two points."""
    is_updated = False
    for i in range(len(point)):
        own, there, multiplier = point[i], trial[i], multipliers[i]
        a, b, c = block(own, multiplier, correction[i])
        d_in, d_out = there[pt.T_IN] - own[pt.T_IN], there[pt.T_OUT] - own[pt.T_OUT]
        error_in = there[pt.GRADIENT_IN] - own[pt.GRADIENT_IN] - a * d_in - b * d_out
        slope = pt.EARLIEST_OUT_SLOPE if multiplier > 0 else pt.LATEST_OUT_SLOPE
        error_in += multiplier * (there[slope] - own[slope])
        error_out = there[pt.GRADIENT_OUT] - own[pt.GRADIENT_OUT] - b * d_in - c * d_out
        lacking = error_in * d_in + error_out * d_out
        expected = a * d_in**2 + 2 * b * d_in * d_out + c * d_out**2
        is_within_bounds = there[pt.EARLIEST_OUT] <= there[pt.T_OUT] <= there[pt.LATEST_OUT]
        if lacking > expected > 0 and is_within_bounds:
            correction[i, 0] += error_in**2 / lacking
            correction[i, 1] += error_in * error_out / lacking
            correction[i, 2] += error_out**2 / lacking
            is_updated = True
    return is_updated


@inner
def _secant_ratio(ratio: float, move: float, slack: float, slope: float, curvature: float) -> float:
    """The mean curvature over a move away from a bound, as a ratio to that at its start.

    At a distance s from the edge, V falls like sqrt(s). The last `ratio` turns the move into a
    change of slope, from which this law gives the next. The two are averaged for stability.
    """
    distance = max(slack + _BOUND_INSET, -slope / curvature / 2)
    change = min(max(ratio * move / distance / _SECANT_SCALE, _SECANT_RANGE[0]), _SECANT_RANGE[1])
    return math.sqrt(ratio * 2 * (1 - change) ** 2 / (2 - change))


@inner
def secant_block(own: Floats, exact: Floats, d_in: float, d_out: float, ratios: Floats) -> Block:
    """The block's mean over a step: more curved towards the bounds, and less away from them.

    Newton's steps run into a bound, and then only triple their distance from it each time. The
    block is split into a part by t_out, and a part by t_in along the cheapest t_out.
    """
    by_exit = exact[2]
    coupling = exact[1] / by_exit
    by_entry = exact[0] - by_exit * coupling**2
    early, late = own[pt.T_IN] - own[pt.EARLIEST_IN], own[pt.LATEST_IN] - own[pt.T_IN]
    inward = 1.0 if early < late else -1.0
    slope = own[pt.GRADIENT_IN] - coupling * own[pt.GRADIENT_OUT]
    ratios[0] = _secant_ratio(ratios[0], inward * d_in, min(early, late), inward * slope, by_entry)
    slack = own[pt.T_OUT] - own[pt.EARLIEST_OUT]
    move = d_out - own[pt.EARLIEST_OUT_SLOPE] * d_in + min(slack, 0.0)
    ratios[1] = _secant_ratio(ratios[1], move, max(slack, 0.0), own[pt.GRADIENT_OUT], by_exit)
    by_exit *= ratios[1]
    return by_entry * ratios[0] + by_exit * coupling**2, by_exit * coupling, by_exit
