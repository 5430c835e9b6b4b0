"""The double integrator's `VehicleSolver`. Importing it compiles or loads the kernels."""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.solvers.banded import kernel, reach
from vehicle_coordination.vehicle.solvers.probing import Triple, Value, VehicleSolver, exact_penalty
from vehicle_coordination.vehicle.solvers.problem import (
    SolverError,
    Trajectory,
    VehicleProblem,
)

_NO_REFERENCE = np.empty(0)


class BandedSolver(VehicleSolver):
    def __init__(self) -> None:
        # Planning and driving ask different questions, so each has its own warm start.
        self._active_sets: dict[bool, np.ndarray] = {}

    def control(
        self,
        problem: VehicleProblem,
        t_in: float | None,
        t_out: float | None,
    ) -> Trajectory:
        # Even an unfinished iterate is clipped to the limits, and its miss is true.
        (_, cost, (early, late), _), motion = self._solve(kernel.CONTROL, problem, t_in, t_out)
        return Trajectory(motion[0], motion[1], motion[2, :-1], cost, max(early, late, 0.0))

    def _entry_times(self, problem: VehicleProblem) -> Interval:
        return reach.entry_times(*_approach(problem))

    def _exit_times(self, problem: VehicleProblem, t_in: float) -> tuple[Triple, Triple]:
        return reach.exit_times(*_approach(problem), t_in)

    def _cheapest_times(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Interval:
        return self._solve(kernel.TIMES, problem, t_in, t_out)[0][2]

    def _value(
        self, problem: VehicleProblem, t_in: float | None, t_out: float, penalty: float | None
    ) -> Value:
        result, motion = self._solve(kernel.VALUE, problem, t_in, t_out, penalty)
        if not result[0]:
            raise SolverError(f"no solution for t_in={t_in}, t_out={t_out} in {problem}")
        return *result[1:], motion[1]

    def _solve(
        self,
        task: int,
        problem: VehicleProblem,
        t_in: float | None,
        t_out: float | None,
        penalty: float | None = None,
    ) -> tuple[tuple[bool, float, Interval, Triple], Floats]:
        step, horizon, position, speed, desired, q, r, (brake, accelerate), zone, lag = problem[:10]
        if lag:
            raise ValueError("the banded solver has no model with lag")
        active = self._active_sets.get(task == kernel.CONTROL)
        if active is None or active.shape[1] != horizon + 1:
            active = self._active_sets[task == kernel.CONTROL] = np.zeros((2, horizon + 1), np.int8)
        exact, motion = exact_penalty(problem), np.empty((3, horizon + 1))
        result = kernel.solve(
            task,
            step,
            position,
            max(speed, 0.0),
            desired,
            q,
            r,
            brake,
            accelerate,
            max(problem.top_speed, speed),
            zone[0],
            zone[1],
            t_in or 0.0,
            t_out or 0.0,
            0.0 if t_in is None else exact,
            0.0 if t_out is None else penalty or exact,
            _NO_REFERENCE if problem.reference is None else problem.reference_speeds(),
            active,
            motion,
        )
        return result, motion


def _approach(
    problem: VehicleProblem,
) -> tuple[float, int, float, float, float, float, float, float]:
    step, horizon, position, speed, _, _, _, (brake, accelerate), (start, end) = problem[:9]
    top = max(problem.top_speed, speed)
    return step, horizon, max(speed, 0.0), brake, accelerate, top, start - position, end - position
