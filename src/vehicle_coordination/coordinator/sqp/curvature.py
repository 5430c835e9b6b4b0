"""Each vehicle's 2x2 block of the QP's Hessian: the exact one, and where that misleads.

A block [[a, b], [b, c]] is the triple (a, b, c). `price` is the multiplier of the bounds on
t_out: positive for the earliest exit, negative for the latest.
"""

import math

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner

Block = tuple[float, float, float]

_LEAST_EIGENVALUE = 1e-4
_WORST_CONDITION = 1e-10
_NEAR_EDGE = 1e-3
_LEAST_ROOM = 1e-4
_ROOM_SHARE = 2.5
"""The law has 2. V flattens faster than that further in, and drawn fleets take fewest rounds so."""


@inner
def _regularised(a: float, b: float, c: float) -> Block:
    """The block with its eigenvalues raised to a small positive value."""
    radius = math.hypot((a - c) / 2, b)
    high, low = (a + c) / 2 + radius, (a + c) / 2 - radius
    least = max(_LEAST_EIGENVALUE, _WORST_CONDITION * high)
    if low >= least:
        return a, b, c
    if high <= least:
        return least, 0.0, least
    scale = (high - least) / (2 * radius)
    return least + scale * (a - low), scale * b, least + scale * (c - low)


@inner
def has_wall(own: Floats) -> bool:
    """Relaxation's penalty is steep and straight, but ends at the edge: a step stops there."""
    outside = max(own[pt.FIRST_OUT] - own[pt.T_OUT], own[pt.T_OUT] - own[pt.LAST_OUT])
    return outside > 0 or (outside > -_NEAR_EDGE and own[pt.BY_OUT_OUT] <= 0)


@inner
def block(own: Floats, price: float, kink: Floats) -> Block:
    """The regularised Hessian of the Lagrangian, plus what has been learnt of kinks."""
    bend = own[pt.FIRST_OUT_CURVATURE] if price > 0 else own[pt.LAST_OUT_CURVATURE]
    a, b, c = _regularised(own[pt.BY_IN_IN] + price * bend, own[pt.BY_IN_OUT], own[pt.BY_OUT_OUT])
    early, late = own[pt.FIRST_OUT] - own[pt.T_OUT], own[pt.T_OUT] - own[pt.LAST_OUT]
    if has_wall(own):
        wall = abs(own[pt.BY_OUT]) / (max(early, late, 0.0) + _NEAR_EDGE)
        slope = own[pt.FIRST_OUT_SLOPE] if early > late else own[pt.LAST_OUT_SLOPE]
        a, b, c = a + wall * slope**2, b - wall * slope, c + wall
    return _regularised(a + kink[0], b + kink[1], c + kink[2])


@entry("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1])")
def learn_kinks(point: Floats, trial: Floats, prices: Floats, kinks: Floats) -> bool:
    """Add the curvature that a rejected trial shows a block to lack (an SR1 update), if any.

    Where a vehicle is at its limits nearly throughout, its gradient jumps. Without this the
    line search would shorten everyone's step to nothing at that one vehicle's kink.
    """
    learnt = False
    for i in range(len(point)):
        own, there, price = point[i], trial[i], prices[i]
        a, b, c = block(own, price, kinks[i])
        d_in, d_out = there[pt.T_IN] - own[pt.T_IN], there[pt.T_OUT] - own[pt.T_OUT]
        jump_in = there[pt.BY_IN] - own[pt.BY_IN] - a * d_in - b * d_out
        slope = pt.FIRST_OUT_SLOPE if price > 0 else pt.LAST_OUT_SLOPE
        jump_in += price * (there[slope] - own[slope])
        jump_out = there[pt.BY_OUT] - own[pt.BY_OUT] - b * d_in - c * d_out
        lacking = jump_in * d_in + jump_out * d_out
        expected = a * d_in**2 + 2 * b * d_in * d_out + c * d_out**2
        if lacking > expected > 0 and there[pt.FIRST_OUT] <= there[pt.T_OUT] <= there[pt.LAST_OUT]:
            kinks[i, 0] += jump_in**2 / lacking
            kinks[i, 1] += jump_in * jump_out / lacking
            kinks[i, 2] += jump_out**2 / lacking
            learnt = True
    return learnt


@inner
def _secant_share(share: float, move: float, room: float, slope: float, curvature: float) -> float:
    """The mean curvature over a move away from an edge, as a share of that at its start.

    At a distance s from the edge, V falls like sqrt(s). The last `share` turns the move into a
    change of slope, from which this law gives the next; the two are averaged for stability.
    """
    room = max(room + _LEAST_ROOM, -slope / curvature / 2)
    load = min(max(share * move / room / _ROOM_SHARE, -5.0), 0.85)
    return math.sqrt(share * 2 * (1 - load) ** 2 / (2 - load))


@inner
def over_step(own: Floats, exact: Floats, d_in: float, d_out: float, shares: Floats) -> Block:
    """The block's mean over a step: stiffer towards the edges, and softer away from them.

    Plain Newton steps run into an edge, and then only triple their distance from it each time.
    """
    across = exact[2]
    tilt = exact[1] / across
    along = exact[0] - across * tilt**2
    early, late = own[pt.T_IN] - own[pt.FIRST_IN], own[pt.LAST_IN] - own[pt.T_IN]
    inward = 1.0 if early < late else -1.0
    slope = own[pt.BY_IN] - tilt * own[pt.BY_OUT]
    shares[0] = _secant_share(shares[0], inward * d_in, min(early, late), inward * slope, along)
    room = own[pt.T_OUT] - own[pt.FIRST_OUT]
    move = d_out - own[pt.FIRST_OUT_SLOPE] * d_in + min(room, 0.0)
    shares[1] = _secant_share(shares[1], move, max(room, 0.0), own[pt.BY_OUT], across)
    across *= shares[1]
    return along * shares[0] + across * tilt**2, across * tilt, across
