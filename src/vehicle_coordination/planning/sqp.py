"""The paper's SQP for one crossing order, as a generator that asks for what it needs."""

from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from vehicle_coordination.planning import newton
from vehicle_coordination.planning.newton import SEPARATION
from vehicle_coordination.planning.plan import Iteration, Plan, PlanStatus
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.evaluation import Evaluation, Probe
from vehicle_coordination.vehicle.problem import Floats

Result = TypeVar("Result")
Asking = Generator[list[Probe], list[Evaluation], Result]
"""Yields one probe for each vehicle in crossing order, and is sent their evaluations."""

# The paper's epsilon, gamma and beta.
TOLERANCE = 1e-2
_ARMIJO_SHARE = 0.01
_BACKTRACKING = 0.5

_MOST_TRIALS = 60
_MOST_BACKTRACKS = 8
_NEGLIGIBLE_TIME = 1e-5
_NEGLIGIBLE_SHARE = 1e-7


class Sqp:
    """Finds the cheapest slots for one order, from any evaluated start."""

    def __init__(self, order: tuple[str, ...], not_before: float) -> None:
        self._order = order
        self._not_before = float(not_before)
        self._history: list[Iteration] = []
        self._iterations = self._trials = 0
        self._best: tuple[float, Floats] | None = None

    def solve(self, start: Sequence[Evaluation]) -> Asking[Plan]:
        self._move_to(newton.as_point(start))
        multipliers = np.zeros((2 * len(start), 2))
        step = np.empty(2 * len(start))
        weight = moved = 0.0
        restored = False
        while True:
            feasible, residual, complementarity, slope, longest, largest = newton.newton_step(
                self._point, self._not_before, multipliers, step
            )
            if feasible:
                slots = self._slots(self._point)
                self._history.append(Iteration(slots, self._cost, residual, moved))
                scale = max(self._cost, 1.0)
                if self._usable and (
                    max(residual, complementarity) <= TOLERANCE
                    or (longest <= _NEGLIGIBLE_TIME and abs(slope) <= _NEGLIGIBLE_SHARE * scale)
                ):
                    return self._plan(PlanStatus.CONVERGED, (self._cost, self._point))
                if self._trials >= _MOST_TRIALS:
                    return self._plan(
                        PlanStatus.ITERATION_LIMIT,
                        self._best,
                        f"the KKT residual is still {residual:.2g} after {self._trials} trials",
                    )
                weight = max(1.5 * largest, (weight + 1.5 * largest) / 2)
                self._iterations += 1
                moved = longest * (yield from self._line_search(step, slope, weight))
                if moved:
                    continue
            if restored or (feasible and self._best):
                return self._plan(PlanStatus.STALLED, self._best, "no step lowers the cost")
            restored = True
            multipliers.fill(0.0)
            if refusal := (yield from self._restore()):
                return refusal

    def _line_search(self, step: Floats, slope: float, weight: float) -> Asking[float]:
        """Armijo backtracking on the l1 merit function; returns the length taken, or 0.

        The vehicles project each trial, so under projection this is the projected test.
        """
        merit = self._cost + weight * self._violation
        descent = slope - weight * self._violation
        length = 1.0
        for _ in range(_MOST_BACKTRACKS):
            times = newton.trial_times(self._point, step, length, self._not_before)
            trial = newton.as_point((yield list(map(Probe._make, times.tolist()))))
            self._trials += 1
            cost, violation, _ = newton.measure(trial, self._not_before)
            if cost + weight * violation <= merit + _ARMIJO_SHARE * length * descent:
                self._move_to(trial)
                return length
            length *= _BACKTRACKING
        return 0.0

    def _restore(self) -> Asking[Plan | None]:
        """Move to the schedule in which everyone hurries, or refuse the order.

        The earliest exit rises with the entry time, so that schedule fits if any does.
        Each round settles at least one more vehicle, and usually all of them.
        """
        for _ in range(_MOST_BACKTRACKS + len(self._order)):
            probes, misfit, missing = _hurried(self._point, self._not_before)
            settled = all(
                abs(probe[0] - t_in) < SEPARATION / 10
                for probe, t_in in zip(probes[:misfit], self._point[:, newton.T_IN], strict=False)
            )
            if settled and misfit is not None:
                return self._refusal(misfit, missing)
            if settled and self._usable:
                break
            self._move_to(newton.as_point((yield list(map(Probe._make, probes)))))
            self._trials += 1
        return None

    def _move_to(self, point: Floats) -> None:
        self._point = point
        self._cost, self._violation, self._usable = newton.measure(point, self._not_before)
        if self._usable and (self._best is None or self._cost < self._best[0]):
            self._best = self._cost, point

    def _slots(self, point: Floats) -> dict[str, Interval]:
        return dict(zip(self._order, map(tuple, point[:, :2].tolist()), strict=True))

    def _plan(
        self,
        status: PlanStatus,
        at: tuple[float, Floats] | None,
        reason: str = "",
        misfit: str | None = None,
    ) -> Plan:
        slots = {}
        if at:
            for vehicle, own in zip(self._order, at[1].tolist(), strict=True):
                t_out = max(min(own[newton.T_OUT], own[newton.LAST_OUT]), own[newton.FIRST_OUT])
                slots[vehicle] = own[newton.T_IN], t_out
        return Plan(
            status,
            self._order,
            slots,
            at[0] if at else None,
            self._iterations,
            self._trials,
            history=tuple(self._history),
            reason=reason,
            misfit=misfit,
        )

    def _refusal(self, misfit: int, missing: float) -> Plan:
        vehicle, latest = self._order[misfit], self._point[misfit, newton.LAST_IN]
        ahead = ", ".join(self._order[:misfit])
        obstacle = f"behind {ahead} the zone is" if ahead else "the zone is"
        reason = (
            f"{vehicle} must enter by {latest:.3f} s, but {obstacle} not free before "
            f"{latest + missing:.3f} s: {missing:.3g} s are missing"
        )
        return self._plan(PlanStatus.INFEASIBLE, None, reason, vehicle)


def _hurried(point: Floats, not_before: float) -> tuple[list[Interval], int | None, float]:
    """Everyone's earliest slot by the linearised bounds, the first misfit, and what it lacks."""
    slots, misfit, missing = [], None, 0.0
    free = not_before
    for i, own in enumerate(point.tolist()):
        t_in = min(max(free, own[newton.FIRST_IN]), own[newton.LAST_IN])
        if misfit is None and free > own[newton.LAST_IN]:
            misfit, missing = i, free - own[newton.LAST_IN]
        t_out = own[newton.FIRST_OUT] + own[newton.FIRST_OUT_SLOPE] * (t_in - own[newton.T_IN])
        t_out = min(max(t_out, t_in), t_in + 1e6)
        slots.append((t_in, t_out))
        free = t_out + SEPARATION
    return slots, misfit, missing
