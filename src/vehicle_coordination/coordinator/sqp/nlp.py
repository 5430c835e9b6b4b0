"""The coordination problem (3) for one crossing order, in the form (5):

    minimise  f(T) = the sum of V_i(T_i)    subject to  h(T) >= 0

T holds each vehicle's t_in and t_out. h holds the time bounds (3b) and the precedence
constraints (3c). Only the vehicles can evaluate V and the bounds, so each trial is a radio round.
"""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import NamedTuple, TypeVar

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.scenario.model import Interval

Result = TypeVar("Result")
Probing = Generator[list[Probe], list[Evaluation], Result]
"""Yields one probe for each vehicle in crossing order, and is sent their evaluations."""

ROUNDING = 1e-6
"""Seconds. A time bound counts as kept within this, which is far above the solvers' error."""
MOST_TRIALS = 100
"""Twice the worst count in the paper's Table III."""

_projected_exit = inner(pt.projected_exit)


class Iterate(NamedTuple):
    times: list[Interval]
    point: Floats
    precedence: Floats
    """The precedence constraints, linearised at the point, as rows of the QP."""
    cost: float
    violation: float
    """The l1 norm of min(h, 0)."""
    is_within_bounds: bool
    is_feasible: bool

    def moved(self, direction: Floats, step_size: float = 1.0) -> list[Interval]:
        """T + alpha dT, as in (6). For a few vehicles, plain Python is quicker than NumPy."""
        return [
            (t_in + step_size * d_in, t_out + step_size * d_out)
            for (t_in, t_out), (d_in, d_out) in zip(self.times, direction.tolist(), strict=True)
        ]


class Nlp:
    """`precedence` linearises the constraints (3c) at a point, sorted by their second vehicle.

    They count as kept to `tolerance` seconds. Nobody enters before `not_before`.
    """

    def __init__(
        self,
        order: tuple[str, ...],
        precedence: Callable[[Floats], Floats],
        tolerance: float,
        not_before: float = 0.0,
        most_trials: int = MOST_TRIALS,
    ) -> None:
        self.order = order
        self.not_before = not_before
        self.trials = 0
        self._precedence = precedence
        self._tolerance = tolerance
        self._most_trials = most_trials

    @property
    def is_out_of_trials(self) -> bool:
        return self.trials >= self._most_trials

    def evaluate(self, slots: Iterable[Interval]) -> Probing[Iterate]:
        """Under `projection`, the iterate is at the projected slots."""
        self.trials += 1
        first = self.not_before
        return self.iterate((yield [Probe(max(first, t_in), t_out) for t_in, t_out in slots]))

    def iterate(self, evaluations: Sequence[Evaluation]) -> Iterate:
        point = pt.as_point(evaluations)
        rows = self._precedence(point)
        measures = _measure(point, rows, self.not_before, self._tolerance)
        return Iterate([each[:2] for each in evaluations], point, rows, *measures)


@entry("(f8[:, ::1], f8[:, ::1], f8, f8)")
def _measure(
    point: Floats, precedence: Floats, not_before: float, tolerance: float
) -> tuple[float, float, bool, bool]:
    """The last four fields of an Iterate. Feasibility is judged at the projected exits."""
    cost = violation = 0.0
    within_bounds = feasible = True
    for own in point:
        t_in, t_out, projected = own[pt.T_IN], own[pt.T_OUT], _projected_exit(own)
        cost += own[pt.COST]
        violation += max(not_before - t_in, 0.0) + abs(t_out - projected)
        within_bounds &= abs(t_out - projected) <= ROUNDING
        feasible &= max(not_before, own[pt.EARLIEST_IN]) <= t_in <= own[pt.LATEST_IN]
        feasible &= t_in < projected <= own[pt.LATEST_OUT]
    for row in precedence:
        i, slack = int(row[qp.FIRST]), row[qp.SLACK]
        violation += max(-slack, 0.0)
        if i >= 0:
            slack -= row[qp.FIRST_OUT] * (_projected_exit(point[i]) - point[i, pt.T_OUT])
        feasible &= slack >= -tolerance
    return cost, violation, within_bounds, within_bounds and feasible and math.isfinite(cost)
