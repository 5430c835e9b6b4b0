"""The `VehicleSolver` for any linear model, and the cross-check of the banded one."""

import math
from collections import defaultdict

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.solvers.exit_derivatives import Crossing, exit_derivatives
from vehicle_coordination.vehicle.solvers.general.linear import LinearProgram
from vehicle_coordination.vehicle.solvers.general.model import model_of
from vehicle_coordination.vehicle.solvers.general.program import Program, Rows, Solution, make_rows
from vehicle_coordination.vehicle.solvers.general.quadratic import (
    factorise_held,
    held_rows,
    solve_qp,
)
from vehicle_coordination.vehicle.solvers.general.transcription import Transcription
from vehicle_coordination.vehicle.solvers.probing import Triple, Value, VehicleSolver, exact_penalty
from vehicle_coordination.vehicle.solvers.problem import (
    SolverError,
    Trajectory,
    VehicleProblem,
)


class GeneralSolver(VehicleSolver):
    def __init__(self) -> None:
        self._linear: defaultdict[str, LinearProgram] = defaultdict(LinearProgram)
        self._guess: Solution | None = None

    def control(
        self,
        problem: VehicleProblem,
        t_in: float | None,
        t_out: float | None,
    ) -> Trajectory:
        grid, penalty = _transcribe(problem), exact_penalty(problem) / _scale(problem)
        position_rows = _position_rows(problem, grid, t_in, t_out, (0.0, penalty), (-penalty, 0.0))
        program = _program(problem, grid, position_rows)
        # Even a solution that fails the check is clipped to the limits, and its miss is true.
        solution, passed = solve_qp(program, self._guess)
        self._guess = solution if passed else None
        controls = np.clip(solution.x[grid.controls], *problem.acceleration_limits)
        w = grid.drive(controls)
        misses = [np.sign(g.least + g.most) @ (g.matrix @ w - g.target) for g in position_rows]
        return Trajectory(
            w[grid.positions] + problem.position,
            np.maximum(w[grid.speeds], 0.0),
            controls,
            _scale(problem) * program.cost(w),
            float(max([0.0, *misses])),
        )

    def _entry_times(self, problem: VehicleProblem) -> Interval:
        grid, (to_entry, to_exit) = _transcribe(problem), _distances(problem)
        last = grid.pick(grid.positions[-1:])
        fastest = self._linear["fastest"].minimise(-last.toarray()[0], grid.rows)
        if fastest[grid.positions[-1]] < to_exit:
            return math.inf, math.inf
        leaving = grid.rows.plus(make_rows(last, to_exit, -math.inf, 0.0))
        slowest = self._linear["slowest"].minimise(_total_distance(grid), leaving)
        return grid.arrival(fastest, to_entry), grid.arrival(slowest, to_entry)

    def _exit_times(self, problem: VehicleProblem, t_in: float) -> tuple[Triple, Triple]:
        grid, (to_entry, to_exit) = _transcribe(problem), _distances(problem)
        rows = grid.rows
        if to_entry > 0:
            rows = rows.plus(grid.position_row(t_in, to_entry, -math.inf, math.inf))
        last = grid.pick(grid.positions[-1:]).toarray()[0]

        def extreme(program: LinearProgram, objective: Floats) -> Triple:
            w = program.minimise(objective, rows)
            t_out = grid.arrival(w, to_exit)
            if t_out == math.inf or to_entry <= 0:
                return min(t_out, grid.horizon * grid.step), 0.0, 0.0
            edge = program.edge()
            entering, leaving = _crossing(grid, t_in, w, edge), _crossing(grid, t_out, w, edge)
            return t_out, *exit_derivatives(entering, leaving)

        return extreme(self._linear["earliest"], -last), extreme(self._linear["latest"], last)

    def _cheapest_times(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Interval:
        grid, (to_entry, to_exit) = _transcribe(problem), _distances(problem)
        _, solution = self._solve(problem, grid, t_in, t_out, None)
        return grid.arrival(solution.x, to_entry), grid.arrival(solution.x, to_exit)

    def _value(
        self, problem: VehicleProblem, t_in: float | None, t_out: float, penalty: float | None
    ) -> Value:
        grid = _transcribe(problem)
        program, (w, y) = self._solve(problem, grid, t_in, t_out, penalty)
        held = held_rows(program, Solution(w, y))
        # The position constraints come last, so -2 and -1 index them there and in the derivatives.
        outputs = {j: grid.at(t) for j, t in ((-2, t_in), (-1, t_out)) if t is not None}
        for j in outputs:
            held[j] = abs(y[j]) < (1 - 1e-6) * program.rows.most[j]
        solve = factorise_held(program, held)
        gradient, hessian = np.zeros(2), np.zeros((2, 2))
        for j, (_, speed, acceleration) in outputs.items():
            gradient[j] = y[j] * speed @ w
            hessian[j, j] = y[j] * acceleration @ w
            drift, dy = np.zeros(len(y)), np.zeros(len(y))
            drift[j] = speed @ w
            dw, dy[held] = solve(-y[j] * speed, -drift[held])
            for i, (_, other_speed, _) in outputs.items():
                hessian[i, j] += dy[i] * other_speed @ w + y[i] * other_speed @ dw
        # The Lagrangian holds the penalty, and is insensitive to small errors in w.
        cost = program.cost(w) + y @ (program.rows.matrix @ w - program.rows.target)
        scale = _scale(problem)
        by_in, by_out = (scale * gradient).tolist()
        (in_in, in_out), (_, out_out) = (scale * (hessian + hessian.T) / 2).tolist()
        return float(scale * cost), (by_in, by_out), (in_in, in_out, out_out), w[grid.speeds]

    def _solve(
        self,
        problem: VehicleProblem,
        grid: Transcription,
        t_in: float | None,
        t_out: float | None,
        penalty: float | None,
    ) -> tuple[Program, Solution]:
        on_in = exact_penalty(problem) / _scale(problem)
        on_out = on_in if penalty is None else penalty / _scale(problem)
        position_rows = _position_rows(
            problem, grid, t_in, t_out, (-on_in, on_in), (-on_out, on_out)
        )
        program = _program(problem, grid, position_rows)
        solution, passed = solve_qp(program, self._guess)
        if not passed:
            raise SolverError(
                f"no solution for t_in={t_in}, t_out={t_out} in {problem}: "
                f"{program.residuals(solution)}"
            )
        self._guess = solution
        return program, solution


def _transcribe(problem: VehicleProblem) -> Transcription:
    return Transcription(model_of(problem), problem.sampling_time, problem.horizon)


def _distances(problem: VehicleProblem) -> Interval:
    return problem.zone[0] - problem.position, problem.zone[1] - problem.position


def _scale(problem: VehicleProblem) -> float:
    """The programs' costs are in this unit."""
    return 2 * (problem.speed_weight + problem.acceleration_weight)


def _program(problem: VehicleProblem, grid: Transcription, rows: list[Rows]) -> Program:
    weights, wanted, linear = np.zeros((3, grid.size))
    weights[grid.speeds] = 2 * problem.speed_weight / _scale(problem)
    weights[grid.controls] = 2 * problem.acceleration_weight / _scale(problem)
    wanted[grid.speeds] = problem.desired_speed
    if problem.reference is not None:
        speeds = wanted[grid.speeds] = problem.reference_speeds()
        wanted[grid.controls] = np.diff(speeds) / problem.sampling_time
    return Program(weights, wanted, linear, grid.rows.plus(*rows))


def _position_rows(
    problem: VehicleProblem,
    grid: Transcription,
    t_in: float | None,
    t_out: float | None,
    on_in: Interval,
    on_out: Interval,
) -> list[Rows]:
    """The in and out constraints that have a time, with these intervals for their multipliers."""
    return [
        grid.position_row(time, distance, *interval)
        for time, distance, interval in zip(
            (t_in, t_out), _distances(problem), (on_in, on_out), strict=True
        )
        if time is not None
    ]


def _total_distance(grid: Transcription) -> Floats:
    """A linear cost under which the trajectory hangs back at every step, not only at the last."""
    linear = np.zeros(grid.size)
    linear[grid.positions] = 1.0
    return linear


def _crossing(grid: Transcription, time: float, w: Floats, edge: Floats) -> Crossing:
    distance, speed, acceleration = grid.at(time)
    return float(speed @ w), float(acceleration @ w), float(distance @ edge), float(speed @ edge)
