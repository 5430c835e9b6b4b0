"""One SQP subproblem: build it from the evaluations in crossing order, solve it, judge it.

Steps and multipliers have two rows a vehicle, t_in and then t_out, as the chain has.
"""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.sqp import chain_qp as qp
from vehicle_coordination.coordinator.sqp import curvature
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner

_LEAST_SLOPE = 1e-2
_FORESIGHT_PASSES = 6


class Outcome(NamedTuple):
    feasible: bool
    residual: float
    """The paper's KKT residual, with the QP's multipliers."""
    complementarity: float
    slope: float
    """Of the cost along the step."""
    longest: float
    """The largest change of a time."""
    price: float
    """The largest multiplier of a constraint that an iterate can violate."""


@inner
def _fill_constraints(point: Floats, not_before: float, chain: Floats) -> None:
    for i in range(len(point)):
        own, enter, leave = point[i], chain[2 * i], chain[2 * i + 1]
        enter[qp.LOWER] = max(own[pt.FIRST_IN], not_before) - own[pt.T_IN]
        enter[qp.UPPER] = own[pt.LAST_IN] - own[pt.T_IN]
        enter[qp.FLOOR] = own[pt.FIRST_OUT] - own[pt.T_OUT]
        enter[qp.FLOOR_SLOPE] = max(own[pt.FIRST_OUT_SLOPE], _LEAST_SLOPE)
        enter[qp.ROOF] = own[pt.LAST_OUT] - own[pt.T_OUT]
        rises = own[pt.LAST_OUT_SLOPE] > _LEAST_SLOPE
        enter[qp.ROOF_SLOPE] = own[pt.LAST_OUT_SLOPE] if rises else 0.0
        following = point[i + 1, pt.T_IN] if i + 1 < len(point) else own[pt.T_OUT] + 1.0
        leave[qp.LOWER], leave[qp.UPPER] = -np.inf, np.inf
        leave[qp.FLOOR], leave[qp.ROOF] = own[pt.T_OUT] + pt.SEPARATION - following, np.inf
        leave[qp.FLOOR_SLOPE] = leave[qp.ROOF_SLOPE] = 1.0


@inner
def _set_block(chain: Floats, i: int, a: float, b: float, c: float) -> None:
    chain[2 * i, qp.DIAGONAL], chain[2 * i, qp.COUPLING] = a, b
    chain[2 * i + 1, qp.DIAGONAL], chain[2 * i + 1, qp.COUPLING] = c, 0.0


@inner
def _judge(
    chain: Floats, step: Floats, multipliers: Floats
) -> tuple[bool, float, float, float, float, float]:
    residual = complementarity = slope = longest = price = above = 0.0
    for j in range(len(chain)):
        row, bound, link = chain[j], multipliers[j, qp.BOUND], multipliers[j, qp.LINK]
        side = qp.FLOOR if link >= 0 else qp.ROOF
        stationarity = row[qp.GRADIENT] - bound - above + link * row[side + 1]
        violation = max(row[qp.LOWER], -row[qp.UPPER], row[qp.FLOOR], -row[qp.ROOF])
        residual = max(residual, abs(stationarity), violation)
        complementarity = max(complementarity, abs(link * row[side]), abs(bound * step[j]))
        slope += row[qp.GRADIENT] * step[j]
        longest = max(longest, abs(step[j]))
        price = max(price, abs(link), bound if row[qp.LOWER] > 0 else 0.0)
        above = link
    finite = math.isfinite(slope + residual + price) and longest < 1e9
    return finite, residual, complementarity, slope, longest, price


@entry("(f8[:, ::1], f8, b1, f8[:, ::1], f8[:, ::1], f8[::1])")
def newton_step(
    point: Floats,
    not_before: float,
    foresight: bool,
    kinks: Floats,
    multipliers: Floats,
    step: Floats,
) -> tuple[bool, float, float, float, float, float]:
    """Fill in `step`, replace the multipliers by the QP's, and return the fields of an Outcome."""
    chain = np.empty((len(step), qp.COLUMNS))
    exact, shares = np.empty((len(point), 3)), np.empty((len(point), 2))
    _fill_constraints(point, not_before, chain)
    for i in range(len(point)):
        chain[2 * i, qp.GRADIENT] = point[i, pt.BY_IN]
        chain[2 * i + 1, qp.GRADIENT] = point[i, pt.BY_OUT]
        a, b, c = curvature.block(point[i], multipliers[2 * i, qp.LINK], kinks[i])
        _set_block(chain, i, a, b, c)
        exact[i, 0], exact[i, 1], exact[i, 2] = a, b, c
        shares[i, 0] = shares[i, 1] = 1.0
    if not qp.solve_chain(chain, step, multipliers):
        return False, np.inf, np.inf, 0.0, 0.0, 0.0
    for _ in range(_FORESIGHT_PASSES * foresight):
        for i in range(len(point)):
            d_in, d_out = step[2 * i], step[2 * i + 1]
            a, b, c = curvature.over_step(point[i], exact[i], d_in, d_out, shares[i])
            _set_block(chain, i, a, b, c)
        qp.solve_chain(chain, step, multipliers)
    return _judge(chain, step, multipliers)
