"""One MPC step at N = 200 along noisy closed-loop runs: the banded solver against OSQP.

Both get the same estimates. OSQP is set up once for each run, and starts each step from its last
solution, shifted. Only its `update`, `warm_start` and `solve` are timed; the banded solver's whole
`control` is. OSQP runs at several tolerances, and the error is that of the first command against
the general solver, whose residuals are checked. Steps whose slot cannot be met are left out of
the table, as the answer there depends on the penalty, and OSQP cannot take one as large as ours.
"""

import time
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse
from single_qp import TRACK_CAR, distance_row, plain_qp

from vehicle_coordination.vehicle.solvers.factory import make_solver, warm_up
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

SLOTS = ((13.859, 14.418), (14.418, 14.992), (14.992, 15.584))
POSITION_NOISE, SPEED_NOISE = 0.02, 0.02
OSQP_PENALTY = 1e4
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6)


class Step(NamedTuple):
    problem: VehicleProblem
    t_in: float | None
    t_out: float


class OsqpController:
    """The soft MPC, with one slack for each of the two constraints."""

    def __init__(self, problem: VehicleProblem, tolerance: float) -> None:
        end = problem.horizon * problem.sampling_time
        # Rows that reach the end of the horizon fix a sparsity pattern that serves all times.
        qp = plain_qp(problem, end, end)
        size, self._rows = len(qp.linear), len(qp.targets)
        slacks = sparse.csc_matrix(([-1.0, 1.0], ([self._rows - 2, self._rows - 1], [0, 1])))
        matrix = sparse.vstack([sparse.hstack([qp.equalities, slacks]), sparse.eye(size + 2)])
        self._matrix = sparse.csc_matrix(matrix)
        self._matrix.eliminate_zeros()
        entries = self._matrix.tocoo()
        gate = entries.row - (self._rows - 2)
        self._entries = np.flatnonzero((gate >= 0) & (gate < 2) & (entries.col < size))
        self._where = gate[self._entries], entries.col[self._entries]
        self._lower = np.concatenate([qp.targets[:-2], [-np.inf, 0], qp.lower, [0, 0]])
        self._upper = np.concatenate([qp.targets[:-2], [0, np.inf], qp.upper, [np.inf, np.inf]])
        self._solver = osqp.OSQP(algebra="builtin")
        self._solver.setup(
            sparse.block_diag([qp.hessian, sparse.csc_matrix((2, 2))], format="csc"),
            np.append(qp.linear, [OSQP_PENALTY, OSQP_PENALTY]),
            self._matrix,
            self._lower,
            self._upper,
            eps_abs=tolerance,
            eps_rel=tolerance,
            verbose=False,
        )
        n = problem.horizon
        self._x, self._y = np.zeros(size + 2), np.zeros(len(self._lower))
        self._shift_x = np.r_[1 : n + 1, n, n + 2 : size, size - 1 : size + 2]
        self._shift_y = np.r_[1 : n + 1, n : self._rows, self._rows + self._shift_x]

    def command(self, step: Step) -> tuple[float, float]:
        """The first command, and the seconds that it took."""
        problem, t_in, t_out = step
        rows = np.array([distance_row(problem, t_in or 0.0), distance_row(problem, t_out)])
        values = rows[self._where]
        self._lower[0] = self._upper[0] = problem.speed
        self._upper[self._rows - 2] = problem.zone[0] - problem.position if t_in else np.inf
        self._lower[self._rows - 1] = problem.zone[1] - problem.position
        x, y = self._x[self._shift_x], self._y[self._shift_y]
        start = time.thread_time()
        self._solver.update(Ax=values, Ax_idx=self._entries, l=self._lower, u=self._upper)
        self._solver.warm_start(x, y)
        result = self._solver.solve(raise_error=False)
        seconds = time.thread_time() - start
        self._x, self._y = result.x, result.y
        return result.x[problem.horizon + 1], seconds


def drive(t_in: float, t_out: float, random: np.random.Generator) -> list[Step]:
    """The problems that one car meets on its way through its slot."""
    solver, steps = make_solver("banded"), []
    position, speed, period = TRACK_CAR.position, TRACK_CAR.speed, TRACK_CAR.sampling_time
    for now in np.arange(0.0, t_out, period).tolist():
        estimate = TRACK_CAR._replace(
            position=random.normal(position, POSITION_NOISE),
            speed=random.normal(speed, SPEED_NOISE),
        )
        steps.append(Step(estimate, t_in - now if t_in > now else None, t_out - now))
        command = float(solver.control(*steps[-1]).accelerations[0])
        position, speed = (
            position + period * (speed + period * command / 2),
            speed + period * command,
        )
    return steps


def _banded(steps: list[Step]) -> list[tuple[float, float]]:
    solver, results = make_solver("banded"), []
    for step in steps:
        start = time.thread_time()
        trajectory = solver.control(*step)
        results.append((trajectory.accelerations[0], time.thread_time() - start))
    return results


def _osqp(steps: list[Step], tolerance: float) -> list[tuple[float, float]]:
    controller = OsqpController(TRACK_CAR, tolerance)
    return [controller.command(step) for step in steps]


def main() -> None:
    warm_up("banded")
    random, general = np.random.default_rng(1), make_solver("general")
    runs = [drive(*slot, random) for slot in SLOTS]
    truth = [general.control(*step) for steps in runs for step in steps]
    met = np.array([trajectory.miss < 1e-6 for trajectory in truth])
    true_commands = np.array([trajectory.accelerations[0] for trajectory in truth])
    results = {"banded": np.concatenate([_banded(steps) for steps in runs])}
    for tolerance in TOLERANCES:
        results[f"OSQP {tolerance:.0e}"] = np.concatenate([_osqp(s, tolerance) for s in runs])

    print(f"MPC step, N = 200: {met.sum()} of {len(met)} steps can meet their slot")
    print(f"{'':12}{'median':>18}{'99th percentile':>18}{'worst':>18}   error in m/s^2")
    print(f"{'solver':12}" + f"{'ms':>10}{'ratio':>8}" * 3 + f"{'median':>10}{'worst':>8}")
    ours = np.percentile(results["banded"][met, 1], [50, 99, 100])
    for name, result in results.items():
        seconds = np.percentile(result[met, 1], [50, 99, 100])
        errors = np.abs(result[:, 0] - true_commands)[met]
        cells = "".join(f"{1e3 * s:10.3f}{s / o:8.1f}" for s, o in zip(seconds, ours, strict=True))
        print(f"{name:12}{cells}{np.median(errors):10.0e}{errors.max():8.0e}")
    print(f"The banded solver's worst of all steps: {1e3 * results['banded'][:, 1].max():.3f} ms")


if __name__ == "__main__":
    main()
