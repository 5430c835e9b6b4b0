"""The `VehicleSolver` on the banded kernels. Importing it compiles or loads the usual ones."""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.solvers.banded import kernel, reach
from vehicle_coordination.vehicle.solvers.probing import Triple, Value, VehicleSolver, exact_penalty
from vehicle_coordination.vehicle.solvers.problem import SolverError, Trajectory, VehicleProblem

_NO_REFERENCE = np.empty(0)


class BandedSolver(VehicleSolver):
    def __init__(self) -> None:
        # Planning and driving ask different questions, so each has its own warm start.
        self._active_sets: dict[bool, np.ndarray] = {}
        self._problem: VehicleProblem | None = None

    def control(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Trajectory:
        # Even an unfinished iterate is clipped to the limits, and its miss is true.
        (_, cost, (early, late), _), motion = self._solve(kernel.CONTROL, problem, t_in, t_out)
        return Trajectory(motion[0], motion[1], motion[2, :-1], cost, max(early, late, 0.0))

    def _entry_times(self, problem: VehicleProblem) -> Interval:
        if problem is not self._problem:
            self._prepare(problem)
        return reach.entry_times(self._numbers, problem.horizon)

    def _exit_times(self, problem: VehicleProblem, t_in: float) -> tuple[Triple, Triple]:
        if problem is not self._problem:
            self._prepare(problem)
        return reach.exit_times(self._numbers, problem.horizon, t_in)

    def _cheapest_times(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Interval:
        return self._solve(kernel.TIMES, problem, t_in, t_out)[0][2]

    def _value(
        self, problem: VehicleProblem, t_in: float | None, t_out: float, penalty: float | None
    ) -> Value:
        result, motion = self._solve(kernel.VALUE, problem, t_in, t_out, penalty)
        solved, cost, gradient, hessian = result
        if not solved:
            raise SolverError(f"no solution for t_in={t_in}, t_out={t_out} in {problem}")
        return cost, gradient, hessian, motion[1]

    def _solve(
        self,
        task: int,
        problem: VehicleProblem,
        t_in: float | None,
        t_out: float | None,
        penalty: float | None = None,
    ) -> tuple[tuple[bool, float, Interval, Triple], Floats]:
        if problem is not self._problem:
            self._prepare(problem)
        size, is_control = problem.horizon + 1, task == kernel.CONTROL
        active = self._active_sets.get(is_control)
        if active is None or active.shape[1] != size:
            active = self._active_sets[is_control] = np.zeros((2, size), np.int8)
        motion = np.empty((3, size))
        arguments = (
            task,
            self._numbers,
            t_in or 0.0,
            t_out or 0.0,
            0.0 if t_in is None else self._exact_penalty,
            0.0 if t_out is None else penalty or self._exact_penalty,
            self._reference,
            active,
            motion,
        )
        result = self._kernel(*arguments)
        if not result[0] and not problem.lag:
            from vehicle_coordination.vehicle.solvers.banded import fallback

            result = fallback.solve(*arguments)
        return result, motion

    def _prepare(self, problem: VehicleProblem) -> None:
        """All probes of a plan have the same problem."""
        step, _, position, speed, desired, q, r, (brake, engine), (start, end), lag = problem[:10]
        speed = max(speed, 0.0)
        # Braking that could not be let off before the vehicle stands is taken as let off.
        acceleration = max(problem.acceleration, -speed / lag) if lag else 0.0
        speed = max(speed + lag * acceleration, 0.0)
        limits = brake, engine, max(problem.top_speed, speed), start - position, end - position
        numbers = step, position, speed, acceleration, lag, desired, q, r, *limits
        self._problem, self._numbers = problem, tuple(map(float, numbers))
        self._exact_penalty = exact_penalty(problem)
        self._reference = _NO_REFERENCE if problem.reference is None else problem.reference_speeds()
        self._kernel = kernel.solve
        if lag:
            from vehicle_coordination.vehicle.solvers.banded import lagged

            self._kernel = lagged.solve
