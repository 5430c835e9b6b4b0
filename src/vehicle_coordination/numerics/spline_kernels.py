"""Cubic Hermite splines over whole samples: fitting one with few knots, and sampling it.

A knot is a row of three integers: its sample, and its value and slope by sample in quanta.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import entry, inner


@inner
def _between(
    value: float, slope: float, end_value: float, end_slope: float, length: int, k: int
) -> tuple[float, float, float]:
    """Value, slope and curvature, k samples into a segment."""
    mean = (end_value - value) / length
    square = (3.0 * mean - 2.0 * slope - end_slope) / length
    cube = (slope + end_slope - 2.0 * mean) / (length * length)
    return (
        value + k * (slope + k * (square + k * cube)),
        slope + k * (2.0 * square + 3.0 * k * cube),
        2.0 * square + 6.0 * k * cube,
    )


@inner
def _fits(curve: Floats, first: int, last: int, tolerances: tuple[float, float]) -> bool:
    value, slope = np.rint(curve[0, first]), np.rint(curve[1, first])
    end_value, end_slope = np.rint(curve[0, last]), np.rint(curve[1, last])
    for k in range(first + 1, last):
        there = _between(value, slope, end_value, end_slope, last - first, k - first)
        if abs(there[0] - curve[0, k]) > tolerances[0]:
            return False
        if abs(there[1] - curve[1, k]) > tolerances[1]:
            return False
    return True


@entry("(f8[:, ::1], UniTuple(f8, 2), i8[:, ::1])")
def fit(curve: Floats, tolerances: tuple[float, float], knots: Indices) -> int:
    """Fill `knots` for the values and slopes in `curve`, all in quanta. Returns their number, or 0
    if they are too many. Each segment is made as long as doubling and then halving can find.
    """
    at, end = 0, curve.shape[1] - 1
    for count in range(len(knots)):
        knots[count, 0] = at
        knots[count, 1], knots[count, 2] = np.rint(curve[0, at]), np.rint(curve[1, at])
        if at == end:
            return count + 1
        good, bad = at + 1, end + 1
        while bad - good > 1:
            trial = min(2 * good - at, end) if bad > end else (good + bad) // 2
            if _fits(curve, at, trial, tolerances):
                good = trial
            else:
                bad = trial
        at = good
    return 0


@entry("(i8[:, ::1], f8, f8[:, ::1])")
def sample(knots: Indices, quantum: float, curve: Floats) -> None:
    """Fill in the value, the slope and the curvature at every sample."""
    curve[0, 0], curve[1, 0], curve[2, 0] = quantum * knots[0, 1], quantum * knots[0, 2], 0.0
    for j in range(len(knots) - 1):
        first, length = knots[j, 0], knots[j + 1, 0] - knots[j, 0]
        value, slope = quantum * knots[j, 1], quantum * knots[j, 2]
        end_value, end_slope = quantum * knots[j + 1, 1], quantum * knots[j + 1, 2]
        for k in range(length + 1):
            there = _between(value, slope, end_value, end_slope, length, k)
            # The curvature jumps at a knot, and gets the mean of its two sides.
            curvature = 0.5 * (curve[2, first] + there[2]) if j and not k else there[2]
            curve[0, first + k], curve[1, first + k] = there[0], there[1]
            curve[2, first + k] = curvature
