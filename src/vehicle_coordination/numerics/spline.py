"""A sampled curve as a few knots, which is how motions and limits go over the radio."""

import math
from types import ModuleType
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats

Knot = tuple[int, int, int]
"""A sample, and the value and the slope by sample there, both in quanta."""

_FINEST = -30
"""The exponent of a quantum that loses nothing: a nanometre."""


class Spline(NamedTuple):
    """Cubic between its knots. They are integers, so every computer reads the same curve."""

    exponent: int
    """The quantum is 2 to this power."""
    knots: tuple[Knot, ...]

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.knots[-1][0] + 1

    def sampled(self) -> Floats:
        """Three rows: the value, and its first and second derivative by sample."""
        curve = np.empty((3, self.size))
        kernels().sample(np.array(self.knots, np.int64), 2.0**self.exponent, curve)
        return curve

    @classmethod
    def through(cls, values: Floats, slopes: Floats) -> "Spline":
        """With a knot at every sample."""
        quanta = np.rint(np.array([values, slopes]) * 2.0**-_FINEST).astype(np.int64).tolist()
        return cls(_FINEST, tuple(zip(range(len(values)), *quanta, strict=True)))

    @classmethod
    def fitted(
        cls, values: Floats, slopes: Floats, tolerances: tuple[float, float], most_knots: int
    ) -> tuple["Spline", float]:
        """Within the tolerances of value and slope at every sample.

        They are doubled until `most_knots` suffice. Also returns that of the value in the end.
        """
        curve, knots = np.array([values, slopes]), np.empty((most_knots, 3), np.int64)
        if not math.isfinite(curve.sum()):
            raise ValueError("the curve is not finite")
        of_value, of_slope = tolerances
        while True:
            # Rounded knots then use up at most an eighth of either tolerance.
            exponent = math.floor(math.log2(min(of_value / 4.0, of_slope / 4.0)))
            scale = 2.0**-exponent
            if count := kernels().fit(curve * scale, (of_value * scale, of_slope * scale), knots):
                return cls(exponent, tuple(map(tuple, knots[:count].tolist()))), of_value
            of_value, of_slope = 2.0 * of_value, 2.0 * of_slope


def kernels() -> ModuleType:
    """They are compiled or loaded at the first call, since a shared zone does without them."""
    from vehicle_coordination.numerics import spline_kernels

    return spline_kernels
