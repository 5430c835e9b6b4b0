"""An exact solver for strictly convex QPs with two variables a vehicle, coupled in pairs.

    minimise    the sum of  x_i' H_i x_i / 2 + g_i' x_i
    subject to  slack + (by second) x_second - (by first) x_first >= 0    for each row

This is Lawson and Hanson's active-set method on the dual. With the rows in crossing order its
matrix has a narrow profile, so a step takes linear time. Dense solvers take cubic time here, and
first-order ones do not find the multipliers.
"""

import math

import numpy as np

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import allocating, inner

# The columns of a row. A first of -1 is nobody, and a slack of inf switches the row off.
FIRST, SECOND, SLACK, FIRST_IN, FIRST_OUT, SECOND_IN, SECOND_OUT = range(7)
COLUMNS = 7

_FEASIBILITY_TOLERANCE = 1e-10
"""Seconds of violation that count as none: the rounding error of times up to 1e5 s."""
_LEAST_PIVOT = 1e-14
"""As a share of its diagonal entry. Below that, a row depends on those before it."""
_ACTIVE_TOLERANCE = 1e-7
"""Seconds. An active row that is further off shows that the active rows contradict each other."""


@inner
def slack_at(rows: Floats, r: int, x: Floats) -> float:
    i, j = int(rows[r, FIRST]), int(rows[r, SECOND])
    total = rows[r, SLACK] + rows[r, SECOND_IN] * x[j, 0] + rows[r, SECOND_OUT] * x[j, 1]
    return total - rows[r, FIRST_IN] * x[i, 0] - rows[r, FIRST_OUT] * x[i, 1] if i >= 0 else total


@inner
def set_block(roots: Floats, i: int, a: float, b: float, c: float) -> None:
    """Keep [[a, b], [b, c]] as L, with L' L its inverse. That squares no condition number."""
    roots[i, 0], roots[i, 1] = 1 / math.sqrt(a), b / a
    roots[i, 2] = 1 / math.sqrt(max(c - b * b / a, 1e-13 * c))


@inner
def _scaled(roots: Floats, i: int, by_in: float, by_out: float) -> tuple[float, float]:
    return roots[i, 0] * by_in, roots[i, 2] * (by_out - roots[i, 1] * by_in)


@inner
def _add_response(roots: Floats, i: int, first: float, second: float, x: Floats) -> None:
    x[i, 0] += roots[i, 0] * first - roots[i, 1] * roots[i, 2] * second
    x[i, 1] += roots[i, 2] * second


@inner
def _factorise(
    roots: Floats, rows: Floats, active: Indices, links: Indices, scaled: Floats, factor: Floats
) -> None:
    """Cholesky within the profile. `links` gets each row's vehicles and its first column."""
    first_row = links[3]
    first_row[: len(roots)] = len(active)
    for a in range(len(active)):
        r = active[a]
        i, j = int(rows[r, FIRST]), int(rows[r, SECOND])
        scaled[a, 2], scaled[a, 3] = _scaled(roots, j, rows[r, SECOND_IN], rows[r, SECOND_OUT])
        begin = first_row[j] = min(first_row[j], a)
        scaled[a, 0] = scaled[a, 1] = 0.0
        if i >= 0:
            scaled[a, 0], scaled[a, 1] = _scaled(roots, i, -rows[r, FIRST_IN], -rows[r, FIRST_OUT])
            first_row[i] = min(first_row[i], a)
            begin = min(begin, first_row[i])
        links[0, a], links[1, a], links[2, a] = i, j, begin
        for b in range(begin, a + 1):
            product = 0.0
            for own in range(2):
                for other in range(2):
                    if links[own, a] == links[other, b]:
                        product += scaled[a, 2 * own] * scaled[b, 2 * other]
                        product += scaled[a, 2 * own + 1] * scaled[b, 2 * other + 1]
            rest = product
            for c in range(max(begin, links[2, b]), b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest * factor[b, b]
            else:
                factor[a, a] = 1 / math.sqrt(max(rest, _LEAST_PIVOT * product, 1e-300))


@inner
def _correct(
    roots: Floats,
    rows: Floats,
    active: Indices,
    links: Indices,
    scaled: Floats,
    factor: Floats,
    x: Floats,
) -> None:
    """Move `x` onto the active rows, and add what that takes to the multipliers in column 4."""
    for a in range(len(active)):
        rest = -slack_at(rows, active[a], x)
        for b in range(links[2, a], a):
            rest -= factor[a, b] * scaled[b, 5]
        scaled[a, 5] = rest * factor[a, a]
    for a in range(len(active) - 1, -1, -1):
        multiplier_step = scaled[a, 5] * factor[a, a]
        for b in range(links[2, a], a):
            scaled[b, 5] -= factor[a, b] * multiplier_step
        scaled[a, 4] += multiplier_step
        for own in range(2):
            if links[own, a] >= 0:
                first, second = scaled[a, 2 * own], scaled[a, 2 * own + 1]
                _add_response(
                    roots, links[own, a], multiplier_step * first, multiplier_step * second, x
                )


@allocating
def solve(
    roots: Floats, gradient: Floats, rows: Floats, x: Floats, multipliers: Floats, below: float
) -> float:
    """Fill in the solution and return its cost; inf if there is none.

    The multipliers come in as those of a like problem, or as zeros. Once the cost cannot be
    `below` any more, it returns a lower bound that is not.
    """
    most = min(len(rows), 2 * len(roots) + 2)
    links = np.empty((5, max(most, len(roots))), np.int64)
    scaled, factor = np.empty((most, 6)), np.empty((most, most))
    added = -1
    for _ in range(20 + 4 * len(rows)):
        count = 0
        for r in range(len(rows)):
            if (multipliers[r] > 0.0 or r == added) and rows[r, SLACK] < np.inf and count < most:
                links[4, count], scaled[count, 4] = r, 0.0
                count += 1
            else:
                multipliers[r] = 0.0
        active = links[4, :count]
        for i in range(len(roots)):
            x[i, 0] = x[i, 1] = 0.0
            first, second = _scaled(roots, i, -gradient[i, 0], -gradient[i, 1])
            _add_response(roots, i, first, second, x)
        _factorise(roots, rows, active, links, scaled, factor)
        _correct(roots, rows, active, links, scaled, factor, x)
        _correct(roots, rows, active, links, scaled, factor, x)
        share, dropped = 1.0, -1
        for a in range(count):
            was = multipliers[active[a]]
            if scaled[a, 4] < 0.0 and was < share * (was - scaled[a, 4]):
                share, dropped = was / (was - scaled[a, 4]), a
        for a in range(count):
            multipliers[active[a]] += share * (scaled[a, 4] - multipliers[active[a]])
        if dropped >= 0:
            if active[dropped] == added and share == 0.0:
                return np.inf
            multipliers[active[dropped]], added = 0.0, -1
            continue
        worst, added, cost = -_FEASIBILITY_TOLERANCE, -1, 0.0
        for r in range(len(rows)):
            value = slack_at(rows, r, x)
            if multipliers[r] > 0.0:
                if not abs(value) < _ACTIVE_TOLERANCE:
                    return np.inf
                cost -= multipliers[r] * rows[r, SLACK]
            elif value < worst:
                worst, added = value, r
        for i in range(len(roots)):
            cost += gradient[i, 0] * x[i, 0] + gradient[i, 1] * x[i, 1]
        if added < 0 or cost / 2 >= below:
            return cost / 2
    return np.inf
