"""One vehicle's QP from cold: both of our solvers, and OSQP and PIQP on the QP alone.

Ours also find the feasible times and the sensitivities. The peers get the QP ready built, sparse
in speeds and controls; their set-up is counted. Errors are against PIQP at a tolerance of 1e-11.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import osqp
import piqp
from scipy import sparse

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.scenario.model import SolverKind
from vehicle_coordination.vehicle.solvers.factory import make_solver, warm_up
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

TRACK_CAR = VehicleProblem(0.1, 200, -200.0, 50 / 3.6, 50 / 3.6, 1.0, 10.0, (-3.0, 1.6), (0.0, 8.0))
SIXTH_CAR = VehicleProblem(0.1, 100, -60.0, 60 / 3.6, 60 / 3.6, 1.0, 1.0, (-2.0, 2.0), (0.0, 8.0))
CASES = {
    "test track, N = 200": (TRACK_CAR, Probe(14.99, 15.58)),
    "car 6, N = 100": (SIXTH_CAR, Probe(3.96, 4.44)),
    "car 6 at the edge": (SIXTH_CAR, Probe(3.11, 0.0)),
}
REPEATS = 15

Answer = tuple[float, Floats]
"""The cost and its gradient by the two times."""


class PlainQp(NamedTuple):
    """In x = (v_0..v_N, u_0..u_N-1). The equalities end with the in and out constraints."""

    hessian: sparse.csc_matrix
    linear: Floats
    equalities: sparse.csc_matrix
    targets: Floats
    lower: Floats
    upper: Floats


def distance_row(problem: VehicleProblem, when: float) -> Floats:
    """The distance covered by a time, as a row on x."""
    step, n = problem.sampling_time, problem.horizon
    driven = np.clip(when - step * np.arange(n), 0.0, step)
    return np.concatenate([driven, [0.0], driven**2 / 2])


def plain_qp(problem: VehicleProblem, t_in: float, t_out: float) -> PlainQp:
    n, counts = problem.horizon, [problem.horizon + 1, problem.horizon]
    weights = np.repeat([2 * problem.speed_weight, 2 * problem.acceleration_weight], counts)
    differences = sparse.eye(n, n + 1, 1) - sparse.eye(n, n + 1)
    equalities = [
        sparse.eye(1, 2 * n + 1),
        sparse.hstack([differences, -problem.sampling_time * sparse.eye(n)]),
        sparse.csr_matrix([distance_row(problem, t_in), distance_row(problem, t_out)]),
    ]
    return PlainQp(
        sparse.diags(weights, format="csc"),
        -weights * np.repeat([problem.desired_speed, 0.0], counts),
        sparse.vstack(equalities, format="csc"),
        np.concatenate([[problem.speed], np.zeros(n), np.subtract(problem.zone, problem.position)]),
        np.repeat([0.0, problem.acceleration_limits[0]], counts),
        np.repeat([np.inf, problem.acceleration_limits[1]], counts),
    )


def _by_osqp(qp: PlainQp) -> tuple[Floats, Floats]:
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(
        qp.hessian,
        qp.linear,
        sparse.vstack([sparse.eye(len(qp.linear)), qp.equalities], format="csc"),
        np.concatenate([qp.lower, qp.targets]),
        np.concatenate([qp.upper, qp.targets]),
        eps_abs=1e-6,
        eps_rel=1e-6,
        max_iter=100_000,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return result.x, result.y[-2:]


def _by_piqp(qp: PlainQp, tolerance: float = 1e-8) -> tuple[Floats, Floats]:
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tolerance / 10
    solver.setup(qp.hessian, qp.linear, qp.equalities, qp.targets, x_l=qp.lower, x_u=qp.upper)
    solver.solve()
    return solver.result.x.copy(), solver.result.y[-2:].copy()


def _answer(problem: VehicleProblem, times: Probe, x: Floats, multipliers: Floats) -> Answer:
    speeds, controls = np.split(x, [problem.horizon + 1])
    cost = problem.speed_weight * np.sum((speeds - problem.desired_speed) ** 2)
    cost += problem.acceleration_weight * controls @ controls
    samples = problem.sampling_time * np.arange(len(speeds))
    return cost, multipliers * np.interp(np.array(times), samples, speeds)


def _by_ours(kind: SolverKind, problem: VehicleProblem, times: Probe) -> Answer:
    result = make_solver(kind).evaluate(problem, *times).evaluation
    return result.cost, np.array(result.gradient)


def _timed(work: Callable[[], tuple]) -> tuple[float, tuple]:
    seconds = []
    for _ in range(REPEATS):
        start = time.thread_time()
        result = work()
        seconds.append(time.thread_time() - start)
    return float(np.median(seconds)), result


def main() -> None:
    warm_up("banded")
    warm_up("general")
    print(f"{'single QP':22}{'solver':9}{'median ms':>11}{'/ banded':>10}", end="")
    print(f"{'cost error':>12}{'gradient error':>16}")
    for title, (problem, probe) in CASES.items():
        clipped = make_solver("banded").evaluate(problem, *probe).evaluation
        times, qp = Probe(*clipped[:2]), plain_qp(problem, *clipped[:2])
        true_cost, true_gradient = _answer(problem, times, *_by_piqp(qp, 1e-11))
        results = {
            "banded": _timed(partial(_by_ours, "banded", problem, times)),
            "general": _timed(partial(_by_ours, "general", problem, times)),
        }
        for name, peer in (("OSQP", _by_osqp), ("PIQP", _by_piqp)):
            seconds, solution = _timed(partial(peer, qp))
            results[name] = seconds, _answer(problem, times, *solution)
        for name, (seconds, (cost, gradient)) in results.items():
            error = np.abs(gradient - true_gradient).max() / np.abs(true_gradient).max()
            print(
                f"{title:22}{name:9}{1e3 * seconds:11.3f}{seconds / results['banded'][0]:10.1f}"
                f"{abs(cost / true_cost - 1):12.0e}{error:16.0e}"
            )


if __name__ == "__main__":
    main()
