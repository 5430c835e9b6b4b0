"""The paper's SQP for one crossing order, as a generator that asks for what it needs."""

from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp.curvature import learn_kinks
from vehicle_coordination.coordinator.sqp.newton import Outcome, newton_step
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

# A step is not worth a round if it moves no time by so many seconds, and saves less than this
# share of the cost. At a kink the residual never falls, so only this test can end the search.
_NEGLIGIBLE_PLAIN = (1e-9, 1e-10)
_NEGLIGIBLE = (1e-5, 1e-7)
_NEGLIGIBLE_IF_ROUGH = (1e-3, 1e-5)
# V counts as rough for a few steps after a rejected trial, and once Newton has had its time.
_STEPS_PAST_KINK = 2
_NEWTON_STEPS, _NEWTON_STEPS_PLAIN = 6, 20

_MOST_TRIALS = 100
_MOST_BACKTRACKS = 10
_BACKTRACKS_AT_KINK = 3
_KINK_MEMORY = 0.25


class _Iterate(NamedTuple):
    point: Floats
    cost: float
    violation: float
    inside: bool
    usable: bool


class Sqp:
    """Finds the cheapest slots for one order, from any evaluated start.

    With `foresight`, steps allow for how V steepens towards the edges of the feasible times.
    """

    def __init__(self, order: tuple[str, ...], not_before: float, foresight: bool) -> None:
        self._order = order
        self._not_before = float(not_before)
        self._foresight = foresight
        self._step = np.empty(2 * len(order))
        self._multipliers = np.zeros((2 * len(order), 2))
        self._kinks = np.zeros((len(order), 3))
        self._smooth_steps = _STEPS_PAST_KINK
        self._merit_weight = self._moved = 0.0
        self._history: list[Iteration] = []
        self._iterations = self._trials = 0
        self._best: _Iterate | None = None

    def solve(self, start: Sequence[Evaluation], held: bool = False) -> Probing[Plan]:
        """A start at slots that are `held` is not left for a trifle, so that they stay steady."""
        if held:
            self._smooth_steps = 0
        self._move_to(self._measured(start))
        status = yield from self._descend()
        if status is PlanStatus.INFEASIBLE or self._best is None:
            # Linearised bounds prove nothing, so find out on the true ones.
            if refusal := (yield from self._restore()):
                return refusal
            status = yield from self._descend()
        if status is PlanStatus.CONVERGED:
            return self._plan(status, self._at)
        if status is PlanStatus.ITERATION_LIMIT:
            return self._plan(status, self._best, f"no convergence in {self._trials} trials")
        return self._plan(PlanStatus.STALLED, self._best, "no step lowers the cost")

    def _descend(self) -> Probing[PlanStatus]:
        while True:
            point = self._at.point
            outcome = Outcome(
                *newton_step(
                    point,
                    self._not_before,
                    self._foresight,
                    self._kinks,
                    self._multipliers,
                    self._step,
                )
            )
            if not outcome.feasible:
                return PlanStatus.INFEASIBLE
            slots = dict(zip(self._order, map(tuple, point[:, :2].tolist()), strict=True))
            self._history.append(Iteration(slots, self._at.cost, outcome.residual, self._moved))
            if self._is_optimal(outcome):
                return PlanStatus.CONVERGED
            if self._trials >= _MOST_TRIALS:
                return PlanStatus.ITERATION_LIMIT
            self._iterations += 1
            length = yield from self._line_search(outcome)
            if length is None:
                return PlanStatus.STALLED
            self._moved = length * outcome.longest

    def _is_optimal(self, outcome: Outcome) -> bool:
        if not self._at.usable:
            return False
        if max(outcome.residual, outcome.complementarity) <= _TOLERANCE:
            return True
        seconds, share = _NEGLIGIBLE if self._foresight else _NEGLIGIBLE_PLAIN
        newton_steps = _NEWTON_STEPS if self._foresight else _NEWTON_STEPS_PLAIN
        if self._smooth_steps < _STEPS_PAST_KINK or self._iterations >= newton_steps:
            seconds, share = _NEGLIGIBLE_IF_ROUGH
        return outcome.longest <= seconds and abs(outcome.slope) <= share * max(self._at.cost, 1.0)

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
            goal = merit + _ARMIJO_SHARE * length * descent
            times = at.point[:, :2] + length * self._step.reshape(-1, 2)
            trial = yield from self._try(times.tolist())
            if trial.cost + weight * trial.violation > goal and (
                trial.cost < goal or not trial.inside
            ):
                # Only the bend of the bounds spoilt it, which a second-order correction mends.
                trial = yield from self._try(_put_off(trial.point, self._not_before))
            if trial.cost + weight * trial.violation <= goal:
                self._move_to(trial)
                if not backtracks:
                    self._smooth_steps += 1
                    self._kinks *= _KINK_MEMORY
                return length
            learnt |= learn_kinks(at.point, trial.point, self._multipliers, self._kinks)
            self._smooth_steps = 0
            if (learnt and backtracks + 1 >= _BACKTRACKS_AT_KINK) or self._is_optimal(outcome):
                return 0.0
        return None

    def _restore(self) -> Probing[Plan | None]:
        """Move to the schedule in which everyone hurries, or refuse the order.

        The earliest exit rises with the entry time, so that schedule fits if any does.
        Each round settles at least one more vehicle, and usually all of them.
        """
        self._multipliers.fill(0.0)
        self._kinks.fill(0.0)
        for _ in range(len(self._order) + 3):
            slots, misfit, missing = _hurried(self._at.point, self._not_before)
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
        return _Iterate(point, *pt.measure(point, self._not_before))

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


def _put_off(point: Floats, not_before: float) -> list[Interval]:
    """The slots, each as much later as its bounds and the one before it demand."""
    slots, free = [], not_before
    for own in point.tolist():
        t_in = max(own[pt.T_IN], free)
        slots.append((t_in, _moved_exit(own, _clipped_exit(own), t_in)))
        free = slots[-1][1] + pt.SEPARATION
    return slots


def _hurried(point: Floats, not_before: float) -> tuple[list[Interval], int | None, float]:
    """Everyone's earliest slot by the linearised bounds, the first misfit, and what it lacks."""
    slots, misfit, missing, free = [], None, 0.0, not_before
    for i, own in enumerate(point.tolist()):
        if misfit is None and free > own[pt.LAST_IN]:
            misfit, missing = i, free - own[pt.LAST_IN]
        t_in = min(max(free, own[pt.FIRST_IN]), own[pt.LAST_IN])
        slots.append((t_in, _moved_exit(own, own[pt.FIRST_OUT], t_in)))
        free = slots[-1][1] + pt.SEPARATION
    return slots, misfit, missing
