"""Armijo backtracking on the l1 merit function (Section III-C), and what we add to it."""

from typing import NamedTuple

from vehicle_coordination.coordinator.sqp.hessian import Hessian
from vehicle_coordination.coordinator.sqp.nlp import Iterate, Nlp, Probing
from vehicle_coordination.coordinator.sqp.restoration import delayed_slots
from vehicle_coordination.coordinator.sqp.subproblem import Step

INEXACT_TOLERANCE = 0.03
"""Seconds to which times are wanted where passages make them exact: under a third of a period."""

_GAMMA, _BETA = 0.01, 0.5
"""The paper's values, for the sufficient decrease and for the backtracking."""
_PENALTY_FACTOR = 1.5
"""Sigma in (10) must exceed the largest multiplier. It is kept at least this many times that."""
_MOST_BACKTRACKS = 10
"""The step is then a thousandth of the QP's."""
_BACKTRACKS_BEFORE_NEW_QP = 3
"""Once the Hessian has been corrected, a new QP is likelier to help than a fourth round."""


class Accepted(NamedTuple):
    iterate: Iterate
    step_size: float
    """Alpha in (6). 0 asks for a new QP at the same iterate, since the Hessian has changed."""


class LineSearch:
    """The vehicles project each trial, so under `projection` the test (12) is the test (14)."""

    shortest_step = 0.0

    def __init__(self, nlp: Nlp, hessian: Hessian) -> None:
        self._nlp = nlp
        self._hessian = hessian
        self._sigma = 0.0

    def search(self, at: Iterate, step: Step) -> Probing[Accepted | None]:
        least_sigma = _PENALTY_FACTOR * step.largest_multiplier
        self._sigma = max(least_sigma, (self._sigma + least_sigma) / 2)
        derivative = step.cost_slope - self._sigma * at.violation  # (11)
        is_corrected = False
        for backtracks in range(_MOST_BACKTRACKS):
            alpha = _BETA**backtracks
            if backtracks and alpha * step.norm < self.shortest_step:
                break
            sufficient = self._merit(at) + _GAMMA * alpha * derivative  # (12)
            trial = yield from self._nlp.evaluate(at.moved(step.direction, alpha))
            if self._accepts_at_once(at, trial):
                return Accepted(trial, alpha)
            if self._merit(trial) > sufficient:
                trial = yield from self._second_try(trial, sufficient)
            if self._merit(trial) <= sufficient:
                if not backtracks:
                    self._hessian.fade_correction()
                return Accepted(trial, alpha)
            is_corrected |= self._hessian.correct(at, trial)
            if is_corrected and backtracks + 1 >= _BACKTRACKS_BEFORE_NEW_QP:
                return Accepted(at, 0.0)
        return None

    def _merit(self, iterate: Iterate) -> float:
        return iterate.cost + self._sigma * iterate.violation  # (10)

    def _accepts_at_once(self, at: Iterate, trial: Iterate) -> bool:
        return False

    def _second_try(self, trial: Iterate, sufficient: float) -> Probing[Iterate]:
        """What to test in place of a trial that has failed."""
        yield from ()
        return trial


class CorrectedLineSearch(LineSearch):
    """If a trial fails only through the curvature of the time bounds, a second-order correction
    is applied.
    """

    def _second_try(self, trial: Iterate, sufficient: float) -> Probing[Iterate]:
        if trial.cost < sufficient or not trial.is_within_bounds:
            return (yield from self._nlp.evaluate(delayed_slots(trial, self._nlp.not_before).slots))
        return trial


class InexactLineSearch(LineSearch):
    """It also accepts a trial that lowers the violation, or that is the last one allowed.

    The precedence constraints on routes are curved, and the next QP corrects for that as well as
    a shorter step would, in the same number of rounds.
    """

    shortest_step = INEXACT_TOLERANCE / 2

    def _accepts_at_once(self, at: Iterate, trial: Iterate) -> bool:
        if not (trial.violation < at.violation or self._nlp.is_out_of_trials):
            return False
        if at.is_feasible and trial.is_feasible:
            self._hessian.fade_correction()
        self._hessian.correct(at, trial)
        return True
