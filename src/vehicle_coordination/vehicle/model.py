"""The vehicle model: whatever says what a slot would cost a vehicle, and which motion keeps it.

`VehicleModel` and `SlotCost` are public. Our own two models are `solvers.probing.VehicleSolver`
and `routes.route_mpc.JerkLimitedModel`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem


@dataclass
class SlotCost:
    """V(t_in, t_out) of the paper's problem (1), and the motion that attains it."""

    cost: float
    speeds: Sequence[float] | Floats
    """One for each sampling time, from the problem's own speed on, at least to the zone's end."""
    gradient: tuple[float, float] | None = None
    """Of the cost, by t_in and by t_out."""
    hessian: tuple[float, float, float] | None = None
    """By (t_in, t_in), (t_in, t_out) and (t_out, t_out)."""
    entry_bounds: Interval | None = None
    """The earliest and the latest feasible t_in."""
    exit_bounds: Interval | None = None
    """The same for t_out, given this motion's t_in."""


class VehicleModel(Protocol):
    def evaluate(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> SlotCost | None:
        """The cheapest way to be at the two ends of `problem.zone` at these times.

        A time of None is free. Where the times are infeasible, the answer is None, or that for the
        nearest feasible times.
        """


class CompleteCost(SlotCost):
    """With all that the coordinator needs. On a route that includes `motion`."""

    def __init__(
        self, evaluation: Evaluation, speeds: Floats, motion: Motion | None = None
    ) -> None:
        _, _, self.cost, self.gradient, self.hessian, first, last, earliest, latest = evaluation
        self.entry_bounds, self.exit_bounds = (first, last), (earliest.value, latest.value)
        self.speeds, self.evaluation, self.motion = speeds, evaluation, motion


class Reference(NamedTuple):
    """A motion for a controller to track, in place of minimising the paper's cost."""

    slot: Interval
    cost: float
    speeds: Floats


class CompleteModel(VehicleModel, ABC):
    """A model that leaves nothing out, and projects infeasible times. Raises SolverError."""

    failure = ""
    """Why a user's model is no longer asked."""

    @abstractmethod
    def evaluate(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> CompleteCost: ...

    def reference(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Reference | None:
        """None for a model whose cost the controllers minimise anyway."""
        return None

    def begin_answer(self) -> None:
        """The calls from now on share one time-out."""
