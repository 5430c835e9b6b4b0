"""The paper's SQP for one crossing order, as a generator that asks for what it needs."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.coordinator.sqp.curvature import learn_kinks
from vehicle_coordination.coordinator.sqp.newton import BOUNDS, Outcome, newton_step
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.plan import Iteration, Plan, PlanStatus
from vehicle_coordination.scenario.model import Interval

Result = TypeVar("Result")
Probing = Generator[list[Probe], list[Evaluation], Result]
"""Yields one probe for each vehicle in crossing order, and is sent their evaluations."""

# The paper's epsilon, gamma and beta.
_TOLERANCE = 1e-2
_ARMIJO_SHARE = 0.01
_BACKTRACKING = 0.5

# With foresight the residual is scaled to the seconds by which a step would move a time, since
# gradients reach 1e5 and jump at kinks. The step must also save less than a share of the cost.
_SECONDS, _SHARE = 2e-3, 5e-4
_SHARE_IF_ROUGH = 1e-3
_NEGLIGIBLE = 1e-9
"""Seconds. A step this short will not lower the paper's residual any further."""

_MOST_BACKTRACKS = 10
_BACKTRACKS_AT_KINK = 3
_KINK_MEMORY = 0.25


class _Iterate(NamedTuple):
    point: Floats
    handovers: Floats
    cost: float
    violation: float
    inside: bool
    usable: bool


class Settings(NamedTuple):
    not_before: float = 0.0
    foresight: bool = False
    """Steps allow for how V steepens towards the edges of the feasible times."""
    rough: float = 0.0
    """Where passages will make the times exact: the seconds to which they are wanted."""
    most_trials: int = 100


class Sqp:
    """Finds the cheapest slots for one order, from any evaluated start.

    `handovers` gives the rows that couple the vehicles at a point, sorted by the second vehicle.
    """

    def __init__(
        self,
        order: tuple[str, ...],
        settings: Settings,
        handovers: Callable[[Floats], Floats] = pt.one_place,
    ) -> None:
        self._order = order
        self._not_before, self._foresight, self._rough, self._most_trials = settings
        self._handovers = handovers
        self._step = np.empty((len(order), 2))
        self._prices = np.zeros(len(order))
        self._kinks = np.zeros((len(order), 3))
        self._merit_weight = self._moved = 0.0
        self._history: list[Iteration] = []
        self._iterations = self._trials = 0
        self._best: _Iterate | None = None
        self._next: tuple[Floats, float] | None = None

    def solve(self, start: Sequence[Evaluation], held: bool = False) -> Probing[Plan]:
        """A start at slots that are `held` is not left for a trifle, so that they stay steady."""
        self._move_to(self._measured(start))
        if self._rough:
            # Handovers bend most with the time spent in the zone, and the Hessian lacks that.
            self._kinks += np.outer(np.abs(self._at.point[:, pt.BY_OUT_OUT]), (1.0, -1.0, 1.0))
        self._multipliers = np.zeros(len(self._at.handovers) + BOUNDS * len(self._order))
        status = yield from self._descend()
        if self._rough:
            return self._rough_plan(status)
        if status is PlanStatus.INFEASIBLE or self._best is None:
            # Linearised bounds prove nothing, so find out on the true ones.
            if refusal := (yield from self._restore()):
                return refusal
            status = yield from self._descend()
        if status is PlanStatus.CONVERGED:
            plan = self._plan(status, self._at)
            stays = held and not self._iterations
            return plan if stays or not self._may_step_blindly() else self._after_step(plan)
        if status is PlanStatus.ITERATION_LIMIT:
            return self._plan(status, self._best, f"no convergence in {self._trials} trials")
        return self._plan(PlanStatus.STALLED, self._best, "no step lowers the cost")

    def _descend(self) -> Probing[PlanStatus]:
        while True:
            point = self._at.point
            outcome = Outcome(
                *newton_step(
                    point,
                    self._at.handovers,
                    self._not_before,
                    self._foresight,
                    self._kinks,
                    self._prices,
                    self._multipliers,
                    self._step,
                )
            )
            if not outcome.feasible:
                return PlanStatus.INFEASIBLE
            self._next = point[:, :2] + self._step, self._at.cost + outcome.change
            slots = dict(zip(self._order, map(tuple, point[:, :2].tolist()), strict=True))
            residual = outcome.longest if self._foresight or self._rough else outcome.residual
            self._history.append(Iteration(slots, self._at.cost, residual, self._moved))
            if self._is_optimal(outcome):
                return PlanStatus.CONVERGED
            if self._is_spent:
                return PlanStatus.ITERATION_LIMIT
            if outcome.longest < _NEGLIGIBLE and self._at.usable:
                return PlanStatus.STALLED
            self._iterations += 1
            length = yield from self._line_search(outcome)
            if length is None:
                # On routes no trial down to the tolerance was better: it stands at a kink.
                return (
                    PlanStatus.CONVERGED if self._rough and self._at.usable else PlanStatus.STALLED
                )
            self._moved = length * outcome.longest

    @property
    def _is_spent(self) -> bool:
        return self._trials >= self._most_trials

    def _is_optimal(self, outcome: Outcome) -> bool:
        if not self._at.usable:
            return False
        saves = abs(outcome.change) / max(self._at.cost, 1.0)
        if self._rough:
            return outcome.longest <= self._rough or saves <= _SHARE_IF_ROUGH
        if self._foresight:
            return outcome.longest <= _SECONDS and saves <= _SHARE and not outcome.cut_short
        return max(outcome.residual, outcome.complementarity) <= _TOLERANCE

    def _line_search(self, outcome: Outcome) -> Probing[float | None]:
        """Armijo backtracking on the l1 merit function; the length taken, or None for failure.

        The vehicles project each trial, so under projection this is the projected test.
        A length of 0 asks for a new step, from Hessians that have learnt of a kink.
        """
        at, price = self._at, 1.5 * outcome.price
        weight = self._merit_weight = max(price, (self._merit_weight + price) / 2)
        merit = at.cost + weight * at.violation
        descent = outcome.slope - weight * at.violation
        learnt = False
        for backtracks in range(_MOST_BACKTRACKS):
            length = _BACKTRACKING**backtracks
            if backtracks and length * outcome.longest < self._rough / 2:
                break
            goal = merit + _ARMIJO_SHARE * length * descent
            times = at.point[:, :2] + length * self._step
            trial = yield from self._try(times.tolist())
            if self._rough and (trial.violation < at.violation or self._is_spent):
                # Its handovers bend, and the next step corrects for that as well as a retry would.
                self._kinks *= _KINK_MEMORY if at.usable and trial.usable else 1.0
                learn_kinks(at.point, trial.point, self._prices, self._kinks)
                self._move_to(trial)
                return length
            if trial.cost + weight * trial.violation > goal and (
                not self._rough and (trial.cost < goal or not trial.inside)
            ):
                # Only the bend of the bounds spoilt it, which a second-order correction mends.
                trial = yield from self._try(_put_off(trial, self._not_before, False)[0])
            if trial.cost + weight * trial.violation <= goal:
                self._move_to(trial)
                if not backtracks:
                    self._kinks *= _KINK_MEMORY
                return length
            learnt |= learn_kinks(at.point, trial.point, self._prices, self._kinks)
            if learnt and backtracks + 1 >= _BACKTRACKS_AT_KINK:
                return 0.0
        if at.usable:
            self._next = at.point[:, :2], at.cost
        return None

    def _restore(self) -> Probing[Plan | None]:
        """Move to the schedule in which everyone hurries, or refuse the order.

        The earliest exit rises with the entry time, so that schedule fits if any does.
        Each round settles at least one more vehicle, and usually all of them.
        """
        self._prices.fill(0.0)
        self._kinks.fill(0.0)
        for _ in range(len(self._order) + 3):
            slots, misfit, missing = _put_off(self._at, self._not_before, True)
            entries = zip(slots[:misfit], self._at.point[:, pt.T_IN].tolist(), strict=False)
            settled = all(abs(slot[0] - t_in) < pt.SEPARATION / 10 for slot, t_in in entries)
            if settled and misfit is not None:
                return self._refusal(misfit, missing)
            if self._at.usable and (settled or misfit is None):
                break
            self._move_to((yield from self._try(slots)))
        return None

    def _try(self, slots: Iterable[Sequence[float]]) -> Probing[_Iterate]:
        self._trials += 1
        first = self._not_before
        return self._measured((yield [Probe(max(first, t_in), t_out) for t_in, t_out in slots]))

    def _measured(self, evaluations: Sequence[Evaluation]) -> _Iterate:
        point = pt.as_point(evaluations)
        handovers = self._handovers(point)
        overlap = self._rough or 0.999 * pt.SEPARATION
        return _Iterate(point, handovers, *pt.measure(point, handovers, self._not_before, overlap))

    def _move_to(self, iterate: _Iterate) -> None:
        self._at = iterate
        if iterate.usable and (self._best is None or iterate.cost < self._best.cost):
            self._best = iterate

    def _plan(
        self, status: PlanStatus, at: _Iterate | None, reason: str = "", misfit: str | None = None
    ) -> Plan:
        slots = {}
        if at:
            for vehicle, own in zip(self._order, at.point.tolist(), strict=True):
                slots[vehicle] = own[pt.T_IN], _clipped_exit(own)
        return Plan(
            status,
            self._order,
            slots,
            at.cost if at else None,
            self._iterations,
            self._trials,
            history=tuple(self._history),
            reason=reason,
            misfit=misfit,
        )

    def _rough_plan(self, status: PlanStatus) -> Plan:
        """The passages check the last step, whatever the status."""
        if self._next is None:
            return self._plan(status, None, "the order cannot be driven")
        if status is PlanStatus.INFEASIBLE:
            status = PlanStatus.STALLED
        reason = "" if status is PlanStatus.CONVERGED else "the times did not settle"
        return self._after_step(self._plan(status, None, reason))

    def _may_step_blindly(self) -> bool:
        """Whether the last step is sure to end in slots that can be driven, without asking."""
        assert self._next is not None
        return self._foresight and pt.can_be_driven(self._at.point, self._next[0], self._not_before)

    def _after_step(self, plan: Plan) -> Plan:
        assert self._next is not None
        times, cost = self._next
        slots = dict(zip(self._order, map(tuple, times.tolist()), strict=True))
        return replace(plan, slots=slots, cost=cost)

    def _refusal(self, misfit: int, missing: float) -> Plan:
        vehicle, latest = self._order[misfit], float(self._at.point[misfit, pt.LAST_IN])
        behind = f"behind {', '.join(self._order[:misfit])} " if misfit else ""
        reason = (
            f"{vehicle} must enter by {latest:.3f} s, but {behind}the zone is not free before "
            f"{latest + missing:.3f} s: {missing:.3g} s are missing"
        )
        return self._plan(PlanStatus.INFEASIBLE, None, reason, vehicle)


def _clipped_exit(own: list[float]) -> float:
    return max(min(own[pt.T_OUT], own[pt.LAST_OUT]), own[pt.FIRST_OUT])


def _moved_exit(own: list[float], t_out: float, t_in: float) -> float:
    """Where `t_out` goes if it follows the earliest exit to a new entry time."""
    moved = t_out + own[pt.FIRST_OUT_SLOPE] * (t_in - own[pt.T_IN])
    return min(max(t_in, moved), t_in + 1e6)


def _put_off(
    at: _Iterate, not_before: float, hurry: bool
) -> tuple[list[Interval], int | None, float]:
    """Each slot as much later as its linearised bounds and handovers demand, from where it is or
    from the earliest. Returns them with the first that does not fit, and the time that it lacks.
    """
    point, rows = at.point.tolist(), at.handovers.tolist()[::-1]
    slots: list[Interval] = []
    misfit, missing = None, 0.0
    for j, own in enumerate(point):
        free = not_before
        while rows and rows[-1][qp.SECOND] == j:
            i, _, gap, by_in, by_out, own_in, own_out = rows.pop()
            (t_in, t_out), before = slots[int(i)], point[int(i)]
            gap -= by_in * (t_in - before[pt.T_IN]) + by_out * (t_out - before[pt.T_OUT])
            free = max(free, own[pt.T_IN] - gap / (own_in + own_out))
        if misfit is None and free > own[pt.LAST_IN]:
            misfit, missing = j, free - own[pt.LAST_IN]
        if hurry:
            t_in, t_out = min(max(free, own[pt.FIRST_IN]), own[pt.LAST_IN]), own[pt.FIRST_OUT]
        else:
            t_in, t_out = max(own[pt.T_IN], free), _clipped_exit(own)
        slots.append((t_in, _moved_exit(own, t_out, t_in)))
    return slots, misfit, missing
