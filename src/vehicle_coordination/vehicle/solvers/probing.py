"""What both solvers do alike: turn a probe into feasible times, and weigh the penalties."""

from abc import abstractmethod

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Bound, Evaluation
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.model import CompleteCost, CompleteModel
from vehicle_coordination.vehicle.solvers.problem import OutOfReachError, Trajectory, VehicleProblem

EDGE = 1e-4
"""Seconds by which the bounds stay inside the true edge, where multipliers are not unique."""

Triple = tuple[float, float, float]
Value = tuple[float, tuple[float, float], Triple, Floats]
"""V with its gradient and Hessian, and the speeds."""


def exact_penalty(problem: VehicleProblem) -> float:
    """Cost of a metre missed: above the multipliers of every slot inside the bounds."""
    return 1e8 * (problem.speed_weight + problem.acceleration_weight) / problem.sampling_time


def relaxation_penalty(problem: VehicleProblem) -> float:
    """The paper's rho. It is far below the exact penalty, which would stall the line search."""
    return 1e-5 * exact_penalty(problem)


class VehicleSolver(CompleteModel):
    """The paper's vehicle model and its MPC, in terms of four questions to a solver.

    It keeps warm starts, so it serves one vehicle and one thread. A vehicle that is already in the
    zone has t_in = 0, and no constraint on entering.
    """

    _bounds_of: VehicleProblem | None = None
    _bounds: Interval

    @abstractmethod
    def _entry_times(self, problem: VehicleProblem) -> Interval:
        """The true range of t_in from which the zone can be left in time; inf if there is none."""

    @abstractmethod
    def _exit_times(self, problem: VehicleProblem, t_in: float) -> tuple[Triple, Triple]:
        """The true earliest and latest t_out, each with slope and curvature."""

    @abstractmethod
    def _cheapest_times(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Interval:
        """When the optimum under the given times enters and leaves; inf for never."""

    @abstractmethod
    def _value(
        self, problem: VehicleProblem, t_in: float | None, t_out: float, penalty: float | None
    ) -> Value:
        """V, with the out constraint relaxed if there is a penalty."""

    @abstractmethod
    def control(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Trajectory:
        """The MPC: p(t_in) <= zone[0] and p(t_out) >= zone[1], soft under an exact penalty.

        None drops a constraint. Times lie in (0, N Ts].
        """

    def evaluate(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> CompleteCost:
        if self._bounds_of is not problem:
            self._bounds, self._bounds_of = self._entry_bounds(problem), problem
        first, last = self._bounds
        cheapest_exit = None
        if t_in is None:
            t_in, cheapest_exit = self._cheapest_slot(problem, t_out, first, last)
        if not first <= t_in <= last:
            t_in, cheapest_exit = min(max(t_in, first), last), None
        entry = t_in if problem.position < problem.zone[0] else None
        earliest, latest = self._exit_bounds(problem, t_in)

        penalty = None
        if t_out is not None and problem.method == "relaxation":
            penalty = relaxation_penalty(problem)
        else:
            if t_out is None:
                t_out = cheapest_exit or self._cheapest_times(problem, entry, None)[1]
            if not earliest[0] <= t_out <= latest[0]:
                t_out = min(max(t_out, earliest.value), latest.value)
        cost, gradient, hessian, speeds = self._value(problem, entry, t_out, penalty)
        evaluation = Evaluation(t_in, t_out, cost, gradient, hessian, first, last, earliest, latest)
        return CompleteCost(evaluation, speeds)

    def _entry_bounds(self, problem: VehicleProblem) -> Interval:
        if problem.position >= problem.zone[1]:
            raise OutOfReachError("the vehicle has already left the zone")
        first, last = self._entry_times(problem)
        end = problem.horizon * problem.sampling_time
        if first > end:
            raise OutOfReachError(f"the vehicle cannot leave the zone within {end:g} s")
        inset = min(EDGE, max(last - first, 0.0) / 4)
        return first + inset, max(last - inset, first + inset)

    def _cheapest_slot(
        self, problem: VehicleProblem, t_out: float | None, first: float, last: float
    ) -> tuple[float, float | None]:
        """The cheapest t_in, and the cheapest t_out for it if that is found on the way."""
        if t_out is not None:
            if t_out <= self._exit_bounds(problem, first)[0].value:
                return first, None
            t_out = min(t_out, self._exit_bounds(problem, last)[1].value)
            return self._cheapest_times(problem, None, t_out)[0], None
        t_in, t_out = self._cheapest_times(problem, None, None)
        end = problem.horizon * problem.sampling_time
        # One that would dawdle past the horizon does best to leave at its very end.
        return (t_in, t_out) if t_out <= end else self._cheapest_slot(problem, end, first, last)

    def _exit_bounds(self, problem: VehicleProblem, t_in: float) -> tuple[Bound, Bound]:
        low, high = self._exit_times(problem, t_in)
        if high[0] - low[0] >= 4 * EDGE:
            return Bound(low[0] + EDGE, low[1], low[2]), Bound(high[0] - EDGE, high[1], high[2])
        # Where the feasible times narrow to a point, keep their middle half.
        earliest = Bound(*[a + (b - a) / 4 for a, b in zip(low, high, strict=True)])
        latest = Bound(*[b - (b - a) / 4 for a, b in zip(low, high, strict=True)])
        return earliest, latest if latest.value >= earliest.value else earliest
