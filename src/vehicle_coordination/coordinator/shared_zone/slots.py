"""The cheapest slots for one order in a shared zone: the SQP, and what is done before and after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.coordinator.sqp.hessian import Hessian, SecantHessian
from vehicle_coordination.coordinator.sqp.line_search import CorrectedLineSearch
from vehicle_coordination.coordinator.sqp.nlp import Iterate, Nlp, Probing
from vehicle_coordination.coordinator.sqp.restoration import Schedule, delayed_slots
from vehicle_coordination.coordinator.sqp.solver import Sqp
from vehicle_coordination.coordinator.sqp.stopping import KktTest, StepTest, StoppingTest
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry
from vehicle_coordination.protocol.evaluation import Bound, Evaluation
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.scenario.model import FirstGuess, Interval

_SEPARATION = 1e-6
"""Seconds planned between slots, so that what is left of an error cannot make them overlap."""
_BOUND_TOLERANCE = 2e-5
"""Seconds by which a step may cut a bound on t_out, which is drawn in by five times as much."""
_SPARE_RESTORATIONS = 3
"""Rounds beyond one for each vehicle, in which the linearised bounds converge."""

_PARTS: dict[FirstGuess, tuple[type[Hessian], StoppingTest]] = {
    "plain": (Hessian, KktTest()),
    "ordered": (SecantHessian, StepTest()),
}


def solve_order(
    order: tuple[str, ...],
    start: Sequence[Evaluation],
    first_guess: FirstGuess,
    not_before: float,
    is_held: bool = False,
) -> Probing[Plan]:
    """If the start `is_held` and already passes the stopping test, the slots stay as they are."""
    nlp = Nlp(order, _precedence, 0.999 * _SEPARATION, not_before)
    hessian, stopping_test = _PARTS[first_guess]
    sqp = Sqp(nlp, start, hessian, stopping_test, CorrectedLineSearch)
    status = yield from sqp.run()
    if status is PlanStatus.INFEASIBLE or sqp.best is None:
        # Linearised bounds prove nothing, so feasibility is decided on the true ones.
        if schedule := (yield from _restore_feasibility(sqp)):
            return _refusal(sqp, schedule)
        status = yield from sqp.run()
    if status is PlanStatus.ITERATION_LIMIT:
        return sqp.plan(status, *_result(sqp.best), f"no convergence in {nlp.trials} trials")
    if status is not PlanStatus.CONVERGED:
        return sqp.plan(PlanStatus.STALLED, *_result(sqp.best), "no step lowers the cost")
    if isinstance(stopping_test, StepTest) and (sqp.iterations or not is_held):
        # That test leaves a short step, which needs no further round if it is sure to be feasible.
        slots, cost = sqp.after_last_step()
        if _stays_feasible(sqp.at.point, np.array(slots), not_before):
            return sqp.plan(status, slots, cost)
    return sqp.plan(status, *_result(sqp.at))


def warm_up(first_guess: FirstGuess) -> None:
    """A kernel's first call resolves its argument types, which takes as long as a round."""
    exits = Bound(1.5, 1.0, 0.0), Bound(9.0, 1.0, 0.0)
    optimum = Evaluation(1.0, 2.0, 0.0, (0.0, 0.0), (1.0, 0.0, 1.0), 0.0, 5.0, *exits)
    next(solve_order(("",), [optimum], first_guess, 0.0), None)


def _restore_feasibility(sqp: Sqp) -> Probing[Schedule | None]:
    """Move to the earliest schedule. If even that is infeasible, return it.

    The earliest exit rises with the entry time, so that schedule is feasible if any is.
    Each round settles at least one more vehicle, and usually all of them.
    """
    sqp.hessian.reset()
    for _ in range(len(sqp.nlp.order) + _SPARE_RESTORATIONS):
        slots, infeasible, _ = schedule = delayed_slots(sqp.at, sqp.nlp.not_before, True)
        entries = zip(slots[:infeasible], sqp.at.point[:, pt.T_IN].tolist(), strict=False)
        is_settled = all(abs(slot[0] - t_in) < _SEPARATION / 10 for slot, t_in in entries)
        if is_settled and infeasible is not None:
            return schedule
        if sqp.at.is_feasible and (is_settled or infeasible is None):
            break
        sqp.move_to((yield from sqp.nlp.evaluate(slots)))
    return None


def _refusal(sqp: Sqp, schedule: Schedule) -> Plan:
    order, (_, place, missing) = sqp.nlp.order, schedule
    assert place is not None
    vehicle, latest = order[place], float(sqp.at.point[place, pt.LATEST_IN])
    behind = f"behind {', '.join(order[:place])} " if place else ""
    reason = (
        f"{vehicle} must enter by {latest:.3f} s, but {behind}the zone is not free before "
        f"{latest + missing:.3f} s: {missing:.3g} s are missing"
    )
    return replace(sqp.plan(PlanStatus.INFEASIBLE, reason=reason), misfit=vehicle)


def _result(at: Iterate | None) -> tuple[list[Interval], float | None]:
    if at is None:
        return [], None
    return [(own[pt.T_IN], pt.projected_exit(own)) for own in at.point.tolist()], at.cost


@entry("(f8[:, ::1],)")
def _precedence(point: Floats) -> Floats:
    """(3c): each vehicle leaves before the next enters."""
    rows = np.zeros((len(point) - 1, qp.COLUMNS))
    for i in range(len(rows)):
        rows[i, qp.FIRST], rows[i, qp.SECOND] = i, i + 1
        rows[i, qp.FIRST_OUT] = rows[i, qp.SECOND_IN] = 1.0
        rows[i, qp.SLACK] = point[i + 1, pt.T_IN] - point[i, pt.T_OUT] - _SEPARATION
    return rows


@entry("(f8[:, ::1], f8[:, ::1], f8)")
def _stays_feasible(point: Floats, slots: Floats, not_before: float) -> bool:
    """Whether slots near the point follow each other, and keep the bounds to second order."""
    free_from, feasible = not_before, True
    for i in range(len(point)):
        own, t_in, t_out = point[i], slots[i, 0], slots[i, 1]
        moved = t_in - own[pt.T_IN]
        earliest = own[pt.EARLIEST_OUT] + moved * (
            own[pt.EARLIEST_OUT_SLOPE] + moved * own[pt.EARLIEST_OUT_CURVATURE] / 2
        )
        latest = own[pt.LATEST_OUT] + moved * (
            own[pt.LATEST_OUT_SLOPE] + moved * own[pt.LATEST_OUT_CURVATURE] / 2
        )
        tolerance = min(_BOUND_TOLERANCE, (own[pt.LATEST_OUT] - own[pt.EARLIEST_OUT]) / 8)
        feasible &= max(free_from, own[pt.EARLIEST_IN] - 1e-9) <= t_in <= own[pt.LATEST_IN] + 1e-9
        feasible &= max(earliest - tolerance, t_in) < t_out <= latest + tolerance
        free_from = t_out
    return feasible
