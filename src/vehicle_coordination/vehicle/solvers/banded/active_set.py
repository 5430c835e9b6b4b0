"""A primal-dual active-set method on the chain: exact and quick, but not sure to settle.

`active[LINKS, k]` is -1, 0 or 1 as the change from v_k to v_k+1 is at its lower limit, free, or at
its upper limit; `active[PINS, k]` says the same of v_k. For a given active set one backward sweep
factorises the QP and leaves a 2x2 problem in the gates' multipliers. One forward sweep then gives
the speeds and the other multipliers, and mends the set wherever a sign or a limit is wrong.
"""

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner
from vehicle_coordination.vehicle.solvers.banded.chain import (
    Chain,
    Gate,
    cost_scale,
    excess,
    locate,
)

ActiveSet = NDArray[np.int8]
LINKS, PINS = 0, 1

# Columns of the factorisation. The cost to go from v_k has the derivative
# CURVATURE v_k + OFFSET + ENTRY multiplier_in + EXIT multiplier_out.
# A speed that a pin fixes, by itself or through links, has CURVATURE -1 and its value in OFFSET.
CURVATURE, OFFSET, ENTRY, EXIT, COMPLIANCE = range(5)
COLUMNS = 5

SPEED_TOLERANCE = 1e-10
DISTANCE_TOLERANCE = 1e-8


@inner
def _untangle(chain: Chain, active: ActiveSet) -> None:
    """Wherever links join two fixed speeds, let one constraint go: they are dependent."""
    fixed, speed = True, chain.speed
    for k in range(1, chain.top.size):
        link, pin = active[LINKS, k - 1], active[PINS, k]
        fixed = fixed and link != 0
        if fixed:
            speed += chain.rise if link > 0 else chain.fall
        if pin != 0:
            limit = chain.top[k] if pin > 0 else 0.0
            if fixed and pin * (speed - limit) <= SPEED_TOLERANCE:
                active[PINS, k] = 0
            else:
                if fixed:
                    active[LINKS, k - 1] = 0
                fixed, speed = True, limit


@inner
def factorise(chain: Chain, enter: Gate, leave: Gate, active: ActiveSet, factor: Floats) -> tuple:
    """Fill `factor`. The gates' excess is then e - S multipliers; returns e and S."""
    _untangle(chain, active)
    curvature = offset = row_in = row_out = fixed_speed = 0.0
    e_in, e_out = -enter.target, -leave.target
    s_in = s_both = s_out = 0.0
    fixed = False
    for k in range(chain.top.size - 1, 0, -1):
        curvature += chain.pull
        offset -= chain.pull * chain.desired[k]
        row_in += enter.row[k]
        row_out += leave.row[k]
        link, pin = active[LINKS, k - 1], active[PINS, k]
        change = chain.rise if link > 0 else chain.fall
        if pin != 0:
            fixed, fixed_speed = True, chain.top[k] if pin > 0 else 0.0
        if fixed:
            factor[k, CURVATURE], factor[k, OFFSET], factor[k, COMPLIANCE] = -1.0, fixed_speed, 0.0
            e_in += row_in * fixed_speed
            e_out += row_out * fixed_speed
            curvature, offset = chain.stiffness, -chain.stiffness * fixed_speed
            row_in = row_out = 0.0
            fixed, fixed_speed = link != 0, fixed_speed - change
            continue
        factor[k, CURVATURE], factor[k, OFFSET] = curvature, offset
        factor[k, ENTRY], factor[k, EXIT] = row_in, row_out
        if link != 0:
            factor[k, COMPLIANCE] = 0.0
            e_in += row_in * change
            e_out += row_out * change
            offset += curvature * change
            continue
        compliance = factor[k, COMPLIANCE] = 1.0 / (chain.stiffness + curvature)
        e_in -= compliance * row_in * offset
        e_out -= compliance * row_out * offset
        s_in += compliance * row_in * row_in
        s_both += compliance * row_in * row_out
        s_out += compliance * row_out * row_out
        carried = chain.stiffness * compliance
        curvature = chain.stiffness * curvature * compliance
        offset *= carried
        row_in *= carried
        row_out *= carried
    e_in += (row_in + enter.row[0]) * chain.speed
    e_out += (row_out + leave.row[0]) * chain.speed
    return e_in, e_out, s_in, s_both, s_out


@inner
def _multipliers(enter: Gate, leave: Gate, dual: tuple) -> tuple[float, float]:
    """Maximise the dual, a concave quadratic, within the gates' intervals."""
    e_in, e_out, s_in, s_both, s_out = dual
    # A gate that no free speed can move would make S singular.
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
    chain: Chain,
    enter: Gate,
    leave: Gate,
    m_in: float,
    m_out: float,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
) -> int:
    """Fill in the speeds and mend the active set; returns the number of changes."""
    tolerance = 1e-10 * cost_scale(chain) + 1e-15 * (abs(m_in) + abs(m_out))
    speed = speeds[0] = chain.speed
    changes = 0
    # `tension` is a link's elastic force plus its multiplier. Across an unpinned speed it
    # changes by that speed's gradient, to `passed`; a pin's multiplier makes up the difference.
    passed, pinned = 0.0, 0
    for k in range(1, speeds.size):
        link, curvature = active[LINKS, k - 1], factor[k, CURVATURE]
        offset = factor[k, OFFSET]
        if curvature >= 0:
            offset += m_in * factor[k, ENTRY] + m_out * factor[k, EXIT]
        if link == 0:
            previous, compliance = speed, factor[k, COMPLIANCE]
            speed = (
                offset
                if curvature < 0
                else chain.stiffness * compliance * speed - offset * compliance
            )
            change = speed - previous
            tension = chain.stiffness * change
            if not chain.fall - SPEED_TOLERANCE <= change <= chain.rise + SPEED_TOLERANCE:
                active[LINKS, k - 1] = 1 if change > 0 else -1
                changes += 1
        else:
            change = chain.rise if link > 0 else chain.fall
            speed += change
            tension = passed if curvature < 0 else -(curvature * speed + offset)
            if link * (tension - chain.stiffness * change) < -tolerance:
                active[LINKS, k - 1] = 0
                changes += 1
        if pinned * (tension - passed) < -tolerance:
            active[PINS, k - 1] = 0
            changes += 1
        speeds[k] = speed
        passed = tension + chain.pull * (speed - chain.desired[k])
        passed += m_in * enter.row[k] + m_out * leave.row[k]
        pinned = active[PINS, k]
        if pinned == 0 and not -SPEED_TOLERANCE <= speed <= chain.top[k] + SPEED_TOLERANCE:
            active[PINS, k] = 1 if speed > 0 else -1
            changes += 1
    if pinned * passed > tolerance:
        active[PINS, speeds.size - 1] = 0
        changes += 1
    return changes


@inner
def _restrain(chain: Chain, before: ActiveSet, active: ActiveSet, speeds: Floats) -> None:
    """Take back most of a sweep's changes, since together they can overshoot.

    What stays is the releases, at the ends of stretches if there are any; failing those, the
    one new constraint that was broken most.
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
            if row == LINKS:
                change = speeds[k + 1] - speeds[k]
                broken = max(change - chain.rise, chain.fall - change)
            else:
                broken = max(speeds[k] - chain.top[k], -speeds[k])
            if broken > worst:
                worst, worst_at = broken, (row, k)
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
def _complementary(gate: Gate, multiplier: float, speeds: Floats, tolerance: float) -> bool:
    gap = excess(gate, speeds)
    return abs(gap) <= tolerance or multiplier == (gate.most if gap > 0 else gate.least)


@allocating
def settle(
    chain: Chain,
    enter: Gate,
    leave: Gate,
    active: ActiveSet,
    factor: Floats,
    speeds: Floats,
    limit: int | np.int64,
) -> tuple[bool, float, float]:
    """Whether the KKT conditions were met within `limit` iterations, and the multipliers."""
    before, careful = active.copy(), False
    for iteration in range(limit):
        m_in, m_out = _multipliers(enter, leave, factorise(chain, enter, leave, active, factor))
        # Too few speeds are free to meet the gates. Mostly the last changes went too far.
        stuck = max(abs(m_in), abs(m_out)) * chain.step > 1e7 * cost_scale(chain)
        if stuck and iteration > 0 and not careful:
            careful = True
            copy_set(before, active)
            continue
        copy_set(active, before)
        if _sweep(chain, enter, leave, m_in, m_out, active, factor, speeds) == 0:
            # Multipliers as large as the exact penalty cost some digits.
            tolerance = 50 * DISTANCE_TOLERANCE if stuck else DISTANCE_TOLERANCE
            met = _complementary(enter, m_in, speeds, tolerance)
            return met and _complementary(leave, m_out, speeds, tolerance), m_in, m_out
        if careful:
            _restrain(chain, before, active, speeds)
    return False, 0.0, 0.0


@allocating
def responses(
    chain: Chain, enter: Gate, leave: Gate, t_in: float, t_out: float, factor: Floats
) -> Floats:
    """How p(t_in), p(t_out), v(t_in) and v(t_out) yield to a force on each of them.

    That is G = A K A' for those four rows A, with K the inverse Hessian on the active set.
    """
    horizon = chain.top.size - 1
    k_in, share_in = locate(t_in, chain.step, horizon)
    k_out, share_out = locate(t_out, chain.step, horizon)
    gram, rows = np.zeros((4, 4)), np.zeros(4)
    for k in range(max(k_in, k_out) + 1, 0, -1):
        rows[0] += enter.row[k]
        rows[1] += leave.row[k]
        rows[2] += share_in * (k == k_in + 1) + (1 - share_in) * (k == k_in)
        rows[3] += share_out * (k == k_out + 1) + (1 - share_out) * (k == k_out)
        compliance = factor[k, COMPLIANCE]
        if compliance > 0 or factor[k, CURVATURE] < 0:
            for i in range(4):
                for j in range(4):
                    gram[i, j] += compliance * rows[i] * rows[j]
            for i in range(4):
                rows[i] *= chain.stiffness * compliance
    return gram
