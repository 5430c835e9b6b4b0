"""Who goes first in each pair that meets, by a depth-first search on the SQP's own model.

A pair is only decided once the cheapest times for the pairs so far bring it into conflict. The
earliest conflict is taken first, so a search that runs out of budget has tried most alternatives
for the latest arrivals, whose order is the one still open.
"""

import numpy as np

from vehicle_coordination.coordinator.sqp import curvature, newton, qp
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import allocating, entry, inner

# The columns of a pair. Its rows from AHEAD to BEHIND hold if ONE goes first, and those from BEHIND
# to END if OTHER does. A sense is 1 or -1 for these two, and 0 for undecided.
ONE, OTHER, AHEAD, BEHIND, END, TRY_FIRST = range(6)

_SHORT = 1e-6
"""Seconds by which a handover may be short, for rounding."""


@inner
def _room(pairs: Indices, p: int, sense: int, rows: Floats, x: Floats) -> float:
    least, side = np.inf, AHEAD if sense > 0 else BEHIND
    for r in range(pairs[p, side], pairs[p, side + 1]):
        least = min(least, qp.slack(rows, r, x))
    return least


@inner
def _decide(pairs: Indices, p: int, sense: int, after: np.ndarray) -> bool:
    """`after[i, j]` says that j comes after i, directly or not. False if that makes a cycle."""
    i, j = (pairs[p, ONE], pairs[p, OTHER]) if sense > 0 else (pairs[p, OTHER], pairs[p, ONE])
    if after[j, i]:
        return False
    if not after[i, j]:
        for earlier in range(len(after)):
            if earlier == i or after[earlier, i]:
                after[earlier, j] = True
                for later in range(len(after)):
                    after[earlier, later] |= after[j, later]
    return True


@inner
def _next_pair(
    point: Floats, pairs: Indices, rows: Floats, x: Floats, senses: Indices, after: np.ndarray
) -> int:
    """The pair to decide next. If there is none, `senses` is completed and -1 returned."""
    chosen, earliest = -1, np.inf
    for p in range(len(pairs)):
        if not senses[p]:
            time = point[pairs[p, ONE], pt.T_IN] + x[pairs[p, ONE], 0]
            if pairs[p, OTHER] < len(point):
                time = max(time, point[pairs[p, OTHER], pt.T_IN] + x[pairs[p, OTHER], 0])
            if time < earliest and (
                max(_room(pairs, p, 1, rows, x), _room(pairs, p, -1, rows, x)) < -_SHORT
            ):
                chosen, earliest = p, time
    if chosen >= 0:
        return chosen
    after.fill(False)
    for p in range(len(pairs)):
        if senses[p]:
            _decide(pairs, p, senses[p], after)
    for p in range(len(pairs)):
        if not senses[p]:
            senses[p] = 1 if _room(pairs, p, 1, rows, x) >= _room(pairs, p, -1, rows, x) else -1
            if not _decide(pairs, p, senses[p], after):
                return p
    return -1


@allocating
def _model(point: Floats, handovers: Floats) -> tuple[Floats, Floats, Floats]:
    count = len(point)
    rows = np.zeros((len(handovers) + newton.BOUNDS * count, qp.COLUMNS))
    roots, gradient, no_kink = np.empty((count, 3)), np.empty((count, 2)), np.zeros(3)
    for r in range(len(handovers)):
        for column in range(qp.COLUMNS):
            rows[r, column] = handovers[r, column]
    for i in range(count):
        newton.put_bounds(point, i, 0.0, rows[len(handovers) + newton.BOUNDS * i :])
        gradient[i, 0], gradient[i, 1] = point[i, pt.BY_IN], point[i, pt.BY_OUT]
        a, b, c = curvature.block(point[i], 0.0, no_kink)
        qp.set_block(roots, i, a, b, c)
    return roots, gradient, rows


@inner
def _switch_rows(
    pairs: Indices, senses: Indices, handovers: Floats, rows: Floats, after: np.ndarray
) -> bool:
    """Switch on the rows of the pairs that are decided. False if they make a cycle."""
    after.fill(False)
    for p in range(len(pairs)):
        if senses[p] and not _decide(pairs, p, senses[p], after):
            return False
        for r in range(pairs[p, AHEAD], pairs[p, END]):
            on = senses[p] == (1 if r < pairs[p, BEHIND] else -1)
            rows[r, qp.GAP] = handovers[r, qp.GAP] if on else np.inf
    return True


@inner
def _keep(cost: float, senses: Indices, costs: Floats, found: Indices) -> None:
    k = len(costs) - 1
    while k > 0 and costs[k - 1] > cost:
        costs[k] = costs[k - 1]
        for p in range(len(senses)):
            found[k, p] = found[k - 1, p]
        k -= 1
    costs[k] = cost
    for p in range(len(senses)):
        found[k, p] = senses[p]


@entry("(f8[:, ::1], f8[:, ::1], i8[:, ::1], i8[::1], i8, i8, f8, f8, f8[::1], i8[:, ::1])")
def search(
    point: Floats,
    handovers: Floats,
    pairs: Indices,
    given: Indices,
    vehicles: int,
    budget: int,
    below: float,
    doubt: float,
    costs: Floats,
    found: Indices,
) -> tuple[bool, float]:
    """Fill `found` with the cheapest senses that complete `given`, and `costs` with their changes
    of cost, which are `below`. Those are left out that are dearer than the best by a share `doubt`
    of what the handovers cost it. Returns whether `budget` QPs sufficed, and the change of cost
    without handovers.
    """
    roots, gradient, rows = _model(point, handovers)
    x, multipliers = np.zeros((len(point), 2)), np.zeros(len(rows))
    after, senses = np.zeros((vehicles, vehicles), np.bool_), np.zeros(len(pairs), np.int64)
    _switch_rows(pairs, senses, handovers, rows, after)
    least = qp.solve(roots, gradient, rows, x, multipliers)
    # Each level is a pair, its sense, and whether the other sense is still to come.
    path, depth = np.zeros((len(pairs) + 1, 3), np.int64), 0
    costs.fill(np.inf)
    for _ in range(budget):
        for p in range(len(pairs)):
            senses[p] = given[p]
        for level in range(depth):
            senses[path[level, 0]] = path[level, 1]
        cost = np.inf
        if _switch_rows(pairs, senses, handovers, rows, after):
            cost = qp.solve(roots, gradient, rows, x, multipliers)
        if not cost < np.inf:
            multipliers.fill(0.0)
        if cost < min(below, costs[-1], costs[0] + doubt * (costs[0] - least) + 1e-9):
            p = _next_pair(point, pairs, handovers, x, senses, after)
            if p >= 0:
                nearer = _room(pairs, p, 1, handovers, x) >= _room(pairs, p, -1, handovers, x)
                path[depth, 0], path[depth, 2] = p, 1
                path[depth, 1] = pairs[p, TRY_FIRST] or (1 if nearer else -1)
                depth += 1
                continue
            _keep(cost, senses, costs, found)
        while depth and not path[depth - 1, 2]:
            depth -= 1
        if not depth:
            return True, least
        path[depth - 1, 1], path[depth - 1, 2] = -path[depth - 1, 1], 0
    return False, least
