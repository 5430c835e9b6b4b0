"""What the planner returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from vehicle_coordination.scenario.model import Interval


class PlanStatus(StrEnum):
    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    """The line search or the QP found no step."""


class Iteration(NamedTuple):
    slots: dict[str, Interval]
    cost: float
    residual: float
    """The paper's KKT residual."""
    step: float
    """The largest change of a time."""


@dataclass(frozen=True)
class Plan:
    """Times count from the start of the vehicles' horizon."""

    status: PlanStatus
    order: tuple[str, ...]
    slots: dict[str, Interval] = field(default_factory=dict)
    """Whatever the status, either empty or drivable and exclusive with no tolerance."""
    cost: float | None = None
    sqp_iterations: int = 0
    linesearch_iterations: int = 0
    rounds: int = 0
    """How often the planner had to ask the vehicles, order search included."""
    exhaustive: bool | None = None
    """Whether no cheaper order exists; None when the order was not searched for."""
    history: tuple[Iteration, ...] = ()
    reason: str = ""
    """Why it did not converge: for an infeasible order, the vehicles and the missing time."""
    misfit: str | None = None
    """The first infeasible vehicle, which has no slot behind those before it. The name is that of
    the released message's field.
    """
