"""The Hessian of the QP (8), which has a 2x2 block for each vehicle: the paper's, and two more."""

import numpy as np

from vehicle_coordination.coordinator.sqp import blocks
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp.nlp import Iterate
from vehicle_coordination.numerics.arrays import Floats

_CORRECTION_MEMORY = 0.25
"""The share that outlasts a full step. After three it is under 2 %, and the steps are Newton's."""


class Hessian:
    """That of the Lagrangian, regularised as in Section III-B.

    V is only piecewise smooth, so we add an SR1 correction after a trial that is rejected. Without
    it, the line search would shorten everyone's step to nothing at one vehicle's kink.
    """

    secant_passes = 0

    def __init__(self, start: Iterate) -> None:
        self.exit_multipliers: Floats = np.zeros(len(start.point))
        """Of each vehicle's earliest exit, less that of its latest, from the last QP."""
        self._correction = np.zeros((len(start.point), 3))

    def regularised(self, at: Iterate) -> Floats:
        return blocks.regularised_blocks(at.point, self.exit_multipliers, self._correction)

    def correct(self, at: Iterate, trial: Iterate) -> bool:
        """Add the curvature that the trial shows a block to lack. Returns whether any did."""
        return blocks.add_sr1(at.point, trial.point, self.exit_multipliers, self._correction)

    def fade_correction(self) -> None:
        self._correction *= _CORRECTION_MEMORY

    def reset(self) -> None:
        self.exit_multipliers = np.zeros(len(self._correction))
        self._correction.fill(0.0)


class SecantHessian(Hessian):
    """Each block is replaced by its mean over the step, as `blocks.secant_block` estimates it."""

    secant_passes = 6
    """The step and the means depend on each other, so the QP is solved this many times more."""


class DampedHessian(Hessian):
    """On routes it lacks the curvature of the precedence constraints, which is mostly in the
    length of a slot. So the correction starts as a damping of that length.
    """

    def __init__(self, start: Iterate) -> None:
        super().__init__(start)
        self._correction += np.outer(np.abs(start.point[:, pt.HESSIAN_OUT_OUT]), (1.0, -1.0, 1.0))
