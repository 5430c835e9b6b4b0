"""An exact solver for strictly convex QPs in which only neighbouring variables meet.

    minimise    x' H x / 2 + g' x                            H tridiagonal
    subject to  lower_j <= x_j <= upper_j
                floor_j + floor_slope_j x_j <= x_{j+1} <= roof_j + roof_slope_j x_j

Floor slopes are positive, and a variable under a roof has no other bound and puts no roof over
the next. Each step of this primal active-set method is one sweep down the chain and back.
Dense solvers take cubic time here, and first-order ones do not find the multipliers.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, inner

# The columns of a chain, which has one row a variable.
DIAGONAL, COUPLING, GRADIENT, LOWER, UPPER, FLOOR, FLOOR_SLOPE, ROOF, ROOF_SLOPE = range(9)
COLUMNS = 9

# The columns of the multipliers and of the working set. Both are positive where a
# constraint holds a variable up, and negative where it holds it down.
BOUND, LINK = range(2)

_TOUCHING = 1e-9


@allocating
def _bounds_that_keep_links_open(chain: Floats) -> Floats:
    """Bound x_j where its floor and roof cross, so that the two are never active together."""
    bounds = np.empty((len(chain), 2))
    for j in range(len(chain)):
        lower, upper = chain[j, LOWER], chain[j, UPPER]
        room = chain[j, ROOF] - chain[j, FLOOR]
        closing = chain[j, FLOOR_SLOPE] - chain[j, ROOF_SLOPE]
        if closing > 0:
            upper = min(upper, room / closing)
        elif closing < 0:
            lower = max(lower, room / closing)
        bounds[j, 0], bounds[j, 1] = lower, upper
    return bounds


@inner
def _feasible_start(chain: Floats, bounds: Floats, x: Floats, working: Floats) -> bool:
    """Clip each variable to what its neighbours allow, staying as near zero as may be."""
    size = len(chain)
    x[size - 1] = bounds[size - 1, 1]
    for j in range(size - 2, -1, -1):
        x[j] = min(bounds[j, 1], (x[j + 1] - chain[j, FLOOR]) / chain[j, FLOOR_SLOPE])
    for j in range(size):
        floor, roof = -np.inf, np.inf
        if j > 0:
            floor = chain[j - 1, FLOOR] + chain[j - 1, FLOOR_SLOPE] * x[j - 1]
            roof = chain[j - 1, ROOF] + chain[j - 1, ROOF_SLOPE] * x[j - 1]
        if not bounds[j, 0] <= x[j]:
            return False
        x[j] = max(min(0.0, x[j], roof), floor, bounds[j, 0])
        # One constraint a variable keeps the working set independent.
        if x[j] - floor < _TOUCHING:
            working[j - 1, LINK] = 1
        elif roof - x[j] < _TOUCHING:
            working[j - 1, LINK] = -1
        elif x[j] - bounds[j, 0] < _TOUCHING:
            working[j, BOUND] = 1
        elif bounds[j, 1] - x[j] < _TOUCHING:
            working[j, BOUND] = -1
    return True


@inner
def _slope_of_cost(chain: Floats, x: Floats, j: int) -> float:
    slope = chain[j, GRADIENT] + chain[j, DIAGONAL] * x[j]
    if j > 0:
        slope += chain[j - 1, COUPLING] * x[j - 1]
    if j + 1 < len(chain):
        slope += chain[j, COUPLING] * x[j + 1]
    return slope


@inner
def _direction(
    chain: Floats,
    x: Floats,
    working: Floats,
    slopes: Floats,
    sweep: Floats,
    held: np.ndarray,
    direction: Floats,
) -> None:
    """The way to the minimum on the working set, by a Riccati recursion.

    `held` marks variables that a bound on them, or further down the chain, keeps still.
    """
    size = len(chain)
    curvature = pull = 0.0
    for j in range(size - 1, -1, -1):
        gain = shift = 0.0
        held[j] = working[j, BOUND] != 0
        own_curvature, own_pull = chain[j, DIAGONAL], _slope_of_cost(chain, x, j)
        coupling = chain[j, COUPLING]
        if working[j, LINK] != 0:
            gain = slopes[j]
            held[j] |= held[j + 1] and gain != 0
            own_curvature += gain * (2 * coupling + gain * curvature)
            own_pull += gain * pull
        elif j + 1 < size and not held[j + 1]:
            gain, shift = -coupling / curvature, -pull / curvature
            own_curvature += coupling * gain
            own_pull += coupling * shift
        sweep[j, 0], sweep[j, 1] = gain, shift
        curvature, pull = own_curvature, own_pull
    direction[0] = 0.0 if held[0] else -pull / curvature
    for j in range(size - 1):
        direction[j + 1] = sweep[j, 0] * direction[j] + sweep[j, 1]


@inner
def _advance(chain: Floats, bounds: Floats, direction: Floats, x: Floats, working: Floats) -> bool:
    """Go as far as is feasible; True for the whole way, else the obstacle joins the working set."""
    length, row, column, sign = 1.0, -1, 0, 0
    for j in range(len(chain)):
        for side in range(2):
            inward = 1 - 2 * side
            rate = inward * direction[j]
            slack = max(inward * (x[j] - bounds[j, side]), 0.0)
            if working[j, BOUND] == 0 and slack < -rate * length:
                length, row, column, sign = -slack / rate, j, BOUND, inward
            if working[j, LINK] == 0 and j + 1 < len(chain):
                offset, slope = chain[j, FLOOR + 2 * side], chain[j, FLOOR_SLOPE + 2 * side]
                rate = inward * (direction[j + 1] - slope * direction[j])
                slack = max(inward * (x[j + 1] - offset - slope * x[j]), 0.0)
                if slack < -rate * length:
                    length, row, column, sign = -slack / rate, j, LINK, inward
    for j in range(len(chain)):
        x[j] += length * direction[j]
    if row >= 0:
        working[row, column] = sign
    return row < 0


@inner
def _multipliers(
    chain: Floats, x: Floats, working: Floats, slopes: Floats, held: np.ndarray, out: Floats
) -> None:
    """Solve stationarity from both ends of each run of active links, towards its bound."""
    size = len(chain)
    for j in range(size):
        out[j, BOUND] = out[j, LINK] = 0.0
    for j in range(size - 1, 0, -1):
        if working[j - 1, LINK] != 0 and not held[j]:
            out[j - 1, LINK] = _slope_of_cost(chain, x, j) + slopes[j] * out[j, LINK]
    for j in range(size):
        if held[j]:
            rest = _slope_of_cost(chain, x, j) - (out[j - 1, LINK] if j > 0 else 0.0)
            if working[j, BOUND] != 0:
                out[j, BOUND] = rest + slopes[j] * out[j, LINK]
            else:
                out[j, LINK] = -rest / slopes[j]


@inner
def _release(multipliers: Floats, working: Floats) -> bool:
    """Drop the constraint whose multiplier has the wrong sign by most; False if none has."""
    worst, row, column = -1e-9, -1, 0
    for j in range(len(working)):
        for kind in range(2):
            if multipliers[j, kind] * working[j, kind] < worst:
                worst, row, column = multipliers[j, kind] * working[j, kind], j, kind
    if row >= 0:
        working[row, column] = 0
    return row >= 0


@allocating
def solve_chain(chain: Floats, x: Floats, multipliers: Floats) -> bool:
    """Fill in the solution and its multipliers; False if there is no feasible point."""
    size = len(chain)
    bounds = _bounds_that_keep_links_open(chain)
    working = np.zeros((size, 2))
    if not _feasible_start(chain, bounds, x, working):
        return False
    slopes, direction = np.empty(size), np.empty(size)
    held = np.empty(size, np.bool_)
    sweep = np.empty((size, 2))
    for _ in range(20 + 10 * size):
        for j in range(size):
            slopes[j] = chain[j, FLOOR_SLOPE] if working[j, LINK] > 0 else chain[j, ROOF_SLOPE]
        _direction(chain, x, working, slopes, sweep, held, direction)
        if _advance(chain, bounds, direction, x, working):
            _multipliers(chain, x, working, slopes, held, multipliers)
            if not _release(multipliers, working):
                break
    return True
