"""When the SQP has converged: the paper's test, and two that we use in its place."""

from typing import NamedTuple, Protocol

from vehicle_coordination.coordinator.sqp.nlp import Iterate
from vehicle_coordination.coordinator.sqp.subproblem import Step


class StoppingTest(Protocol):
    def is_met(self, at: Iterate, step: Step) -> bool:
        """For a feasible iterate, and the solution of the QP there."""

    def residual(self, step: Step) -> float:
        """The quantity that it tests, for a plan's history."""


class KktTest(NamedTuple):
    """The KKT residual (9). We test complementarity too, which (9) leaves out."""

    tolerance: float = 1e-2
    """The paper's epsilon."""

    def is_met(self, at: Iterate, step: Step) -> bool:
        return max(step.kkt_residual, step.complementarity) <= self.tolerance

    def residual(self, step: Step) -> float:
        return step.kkt_residual


class StepTest(NamedTuple):
    """The next step is short, and would save little.

    The KKT residual is badly scaled: gradients reach 1e5, and jump where V is not smooth.
    """

    seconds: float = 2e-3
    """About 3 cm at 50 km/h, which is the error of a good position fix."""
    saving: float = 5e-4
    """As a share of the cost. Drawing in the time bounds already costs up to this much."""

    def is_met(self, at: Iterate, step: Step) -> bool:
        is_short = step.norm <= self.seconds and not step.is_truncated
        return is_short and _saving(at, step) <= self.saving

    def residual(self, step: Step) -> float:
        return step.norm


class InexactTest(NamedTuple):
    """The next step is short, or would save little. For times that passages then make exact."""

    seconds: float
    saving: float = 1e-3
    """As a share of the cost: a tenth of what describing a passage by two times loses anyway."""

    def is_met(self, at: Iterate, step: Step) -> bool:
        return step.norm <= self.seconds or _saving(at, step) <= self.saving

    def residual(self, step: Step) -> float:
        return step.norm


def _saving(at: Iterate, step: Step) -> float:
    return abs(step.cost_change) / max(at.cost, 1.0)
