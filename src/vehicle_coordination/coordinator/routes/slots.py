"""The cheapest slots for one order on routes, to the tolerance that the passages then remove."""

from collections.abc import Callable, Sequence

from vehicle_coordination.coordinator.sqp.hessian import DampedHessian
from vehicle_coordination.coordinator.sqp.line_search import INEXACT_TOLERANCE, InexactLineSearch
from vehicle_coordination.coordinator.sqp.nlp import Nlp, Probing
from vehicle_coordination.coordinator.sqp.solver import Sqp
from vehicle_coordination.coordinator.sqp.stopping import InexactTest
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.plan import Plan, PlanStatus


def solve_order(
    order: tuple[str, ...],
    start: Sequence[Evaluation],
    precedence: Callable[[Floats], Floats],
    most_trials: int,
) -> Probing[Plan]:
    """The last step is taken whatever the status, since the passages check it."""
    nlp = Nlp(order, precedence, INEXACT_TOLERANCE, most_trials=most_trials)
    sqp = Sqp(nlp, start, DampedHessian, InexactTest(INEXACT_TOLERANCE), InexactLineSearch)
    status = yield from sqp.run()
    if sqp.last_qp is None:
        return sqp.plan(status, reason="the order cannot be driven")
    if status is PlanStatus.STALLED and sqp.at.is_feasible:
        # No trial down to the tolerance was better, so the iterate is at a kink of V.
        return sqp.plan(PlanStatus.CONVERGED, sqp.at.times, sqp.at.cost)
    if status is PlanStatus.CONVERGED:
        return sqp.plan(status, *sqp.after_last_step())
    status = PlanStatus.STALLED if status is PlanStatus.INFEASIBLE else status
    return sqp.plan(status, *sqp.after_last_step(), "the times did not settle")
