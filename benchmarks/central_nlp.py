"""The peer: the whole coordination problem as one NLP, solved by IPOPT through CasADi.

The variables are every vehicle's speeds, controls and two times. Positions are eliminated,
the Hessian is exact, and the model is built before the clock starts. It shares no
mathematics with the package, so the tests use it as the reference too.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import casadi
import numpy as np

from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem


class CentralSolution(NamedTuple):
    converged: bool
    cost: float
    slots: list[Interval]
    iterations: int
    seconds: float


class CentralNlp:
    """The problem for double integrators that cross in the order given."""

    def __init__(self, problems: Sequence[VehicleProblem], tolerance: float = 1e-6) -> None:
        self._problems = problems
        times = casadi.SX.sym("t", 2 * len(problems))
        variables, equalities, cost = [times], [], 0
        lower, upper = [], []
        for problem in problems:
            lower += [0.0] * 2
            upper += [problem.horizon * problem.sampling_time] * 2
        for i, problem in enumerate(problems):
            steps = problem.horizon
            controls, later_speeds = casadi.SX.sym("u", steps), casadi.SX.sym("v", steps)
            speeds = casadi.vertcat(problem.speed, later_speeds)
            variables += [controls, later_speeds]
            lower += [problem.acceleration_limits[0]] * steps + [0.0] * steps
            upper += [problem.acceleration_limits[1]] * steps + [np.inf] * steps
            cost += problem.speed_weight * casadi.sumsqr(speeds - problem.desired_speed)
            cost += problem.acceleration_weight * casadi.sumsqr(controls)
            equalities.append(later_speeds - speeds[:-1] - problem.sampling_time * controls)
            equalities += [
                _position(problem, speeds, controls, times[2 * i + end]) - problem.zone[end]
                for end in range(2)
            ]
        equal = casadi.vertcat(*equalities)
        gaps = [times[2 * i] - times[2 * i - 1] for i in range(1, len(problems))]
        self._bounds = {
            "lbx": casadi.DM(lower),
            "ubx": casadi.DM(upper),
            "lbg": 0,
            "ubg": casadi.DM([0.0] * equal.numel() + [np.inf] * len(gaps)),
        }
        self._solver = casadi.nlpsol(
            "central",
            "ipopt",
            {"x": casadi.vertcat(*variables), "f": cost, "g": casadi.vertcat(equal, *gaps)},
            {
                "print_time": False,
                "ipopt": {"tol": tolerance, "max_iter": 500, "print_level": 0, "sb": "yes"},
            },
        )

    def solve(self) -> CentralSolution:
        """Start from every vehicle heading for its desired speed, unaware of the others."""
        times, motions = zip(*map(_unhindered, self._problems), strict=True)
        start = casadi.DM(np.concatenate(times + motions))
        began = time.process_time()
        result = self._solver(x0=start, **self._bounds)
        seconds = time.process_time() - began
        statistics = self._solver.stats()
        slots = np.array(result["x"])[: 2 * len(times)].reshape(-1, 2)
        return CentralSolution(
            statistics["success"],
            float(result["f"]),
            [(t_in, t_out) for t_in, t_out in slots.tolist()],
            statistics["iter_count"],
            seconds,
        )


def _position(
    problem: VehicleProblem, speeds: casadi.SX, controls: casadi.SX, at: casadi.SX
) -> casadi.SX:
    """The exact position between samples: each step adds the part of it driven so far."""
    period = problem.sampling_time
    since = at - period * np.arange(problem.horizon)
    # Half-open steps give the true slope at a sample, where fmin and fmax would not.
    driven = casadi.if_else(since < 0, 0, casadi.if_else(since < period, since, period))
    return problem.position + casadi.sum1(speeds[:-1] * driven + controls * driven**2 / 2)


def _unhindered(problem: VehicleProblem) -> tuple[np.ndarray, np.ndarray]:
    period = problem.sampling_time
    samples = period * np.arange(problem.horizon + 1)
    braking, driving = problem.acceleration_limits
    change = np.clip(problem.desired_speed - problem.speed, braking * samples, driving * samples)
    speeds = problem.speed + change
    travelled = np.append(0.0, np.cumsum(speeds[:-1] + speeds[1:]) * period / 2)
    times = np.interp(problem.zone, problem.position + travelled, samples)
    return times, np.concatenate([np.diff(speeds) / period, speeds[1:]])
