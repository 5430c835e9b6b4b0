"""The SQP of Section III. Its Hessian, stopping test and line search are handed in."""

from collections.abc import Sequence

from vehicle_coordination.coordinator.sqp.hessian import Hessian
from vehicle_coordination.coordinator.sqp.line_search import LineSearch
from vehicle_coordination.coordinator.sqp.nlp import Iterate, Nlp, Probing
from vehicle_coordination.coordinator.sqp.stopping import StoppingTest
from vehicle_coordination.coordinator.sqp.subproblem import Step, Subproblem
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.plan import Iteration, Plan, PlanStatus
from vehicle_coordination.scenario.model import Interval

_NEGLIGIBLE_STEP = 1e-9
"""Seconds: the rounding error of a time. A shorter step cannot lower the residual."""


class Sqp:
    """`start` has the vehicles' evaluations in crossing order. It need not be feasible."""

    def __init__(
        self,
        nlp: Nlp,
        start: Sequence[Evaluation],
        hessian: type[Hessian],
        stopping_test: StoppingTest,
        line_search: type[LineSearch],
    ) -> None:
        self.nlp = nlp
        self.best: Iterate | None = None
        """The cheapest feasible iterate so far."""
        self.move_to(nlp.iterate(start))
        self.iterations = 0
        self.last_qp: tuple[Iterate, Step] | None = None
        """The last QP that had a solution: where it was set up, and its step."""
        self.hessian = hessian(self.at)
        self._subproblem = Subproblem(nlp, self.at)
        self._stopping_test = stopping_test
        self._line_search = line_search(nlp, self.hessian)
        self._history: list[Iteration] = []
        self._last_move = 0.0

    def run(self) -> Probing[PlanStatus]:
        while True:
            # Regularise the Hessian of the Lagrangian (Section III-B), and solve the QP (8).
            blocks = self.hessian.regularised(self.at)
            step = self._subproblem.solve(self.at, blocks, self.hessian.secant_passes)
            if step is None:
                return PlanStatus.INFEASIBLE
            self.hessian.exit_multipliers = step.exit_multipliers
            self._record(step)

            # Test for convergence (9), with the QP's multipliers.
            if self.at.is_feasible and self._stopping_test.is_met(self.at, step):
                return PlanStatus.CONVERGED
            if self.nlp.is_out_of_trials:
                return PlanStatus.ITERATION_LIMIT
            if self.at.is_feasible and step.norm < _NEGLIGIBLE_STEP:
                return PlanStatus.STALLED

            # Search the line (14), where the vehicles evaluate each trial. Take the step (6).
            self.iterations += 1
            accepted = yield from self._line_search.search(self.at, step)
            if accepted is None:
                return PlanStatus.STALLED
            self.move_to(accepted.iterate)
            self._last_move = accepted.step_size * step.norm

    def move_to(self, iterate: Iterate) -> None:
        self.at = iterate
        if iterate.is_feasible and (self.best is None or iterate.cost < self.best.cost):
            self.best = iterate

    def plan(
        self,
        status: PlanStatus,
        slots: Sequence[Interval] = (),
        cost: float | None = None,
        reason: str = "",
    ) -> Plan:
        """With the counts and the history so far. `slots` are in crossing order, or empty."""
        order = self.nlp.order
        by_vehicle = dict(zip(order, slots, strict=False))
        counts = self.iterations, self.nlp.trials
        history = tuple(self._history)
        return Plan(status, order, by_vehicle, cost, *counts, history=history, reason=reason)

    def after_last_step(self) -> tuple[list[Interval], float]:
        """The slots that the last QP's full step leads to, and their cost by the QP."""
        assert self.last_qp is not None
        at, step = self.last_qp
        return at.moved(step.direction), at.cost + step.cost_change

    def _record(self, step: Step) -> None:
        self.last_qp = self.at, step
        slots = dict(zip(self.nlp.order, self.at.times, strict=True))
        residual = self._stopping_test.residual(step)
        self._history.append(Iteration(slots, self.at.cost, residual, self._last_move))
