"""The motion that an evaluation on a route stands for, and the curves that follow from it."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.following import FollowingRule

TIME, FRONT, REACH, STOP = 0, 1, 4, 7
ROWS = 10
"""The rows of a sampled motion: the time, the front, the reach of the following rule, and where the
hardest braking would end. Each of the last three is followed by its derivatives by t_in and t_out.
"""

_FRONT_TOLERANCES = 0.03, 0.02
"""Metres and m/s. They move a reach by about 0.1 m, or a third of the SQP's tolerance at 10 m/s."""
_DERIVATIVE_TOLERANCE = 0.04
"""As a share of the largest derivative, and of that a second. The derivatives themselves are only
good to 20 %.
"""
_MOST_KNOTS = 12, 8, 8
"""For the three splines, so that the forecasts of six orders fit one frame."""


class Motion(NamedTuple):
    """The front's position around the zone, and its derivatives by the slot's two times.

    The splines' samples are `step` apart, from `start` on.
    """

    start: float
    step: float
    front: Spline
    by_in: Spline
    by_out: Spline

    @classmethod
    def fitted(cls, start: float, step: float, curves: Floats) -> "Motion":
        """`curves` has the values and their rates for each of the three splines."""
        error = _DERIVATIVE_TOLERANCE * max(float(np.abs(curves[1:, 0]).max()), 1.0)
        tolerances = _FRONT_TOLERANCES, (error, error), (error, error)
        splines = (
            Spline.fitted(values, rates * step, (of_value, of_rate * step), most)[0]
            for (values, rates), (of_value, of_rate), most in zip(
                curves, tolerances, _MOST_KNOTS, strict=True
            )
        )
        return cls(start, step, *splines)

    def sampled(self, rule: FollowingRule, leader_braking: float) -> Floats:
        curves = np.array([self.front.sampled(), self.by_in.sampled(), self.by_out.sampled()])
        positions, speeds = curves[:, 0], curves[:, 1] / self.step
        accelerations = curves[:, 2] / self.step**2
        by_speed, by_acceleration = rule.derivatives(speeds[0], accelerations[0])
        rows = np.empty((ROWS, self.front.size))
        rows[TIME] = self.start + self.step * np.arange(self.front.size)
        rows[FRONT:REACH] = positions
        rows[REACH:STOP] = positions + by_speed * speeds + by_acceleration * accelerations
        rows[STOP:] = positions + speeds[0] * speeds / leader_braking
        rows[REACH] = rule.reaches(positions[0], speeds[0], accelerations[0])
        rows[STOP] = positions[0] + speeds[0] ** 2 / (2.0 * leader_braking)
        return rows
