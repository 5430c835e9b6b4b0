"""Chooses a vehicle solver, and imports only the one that is chosen."""

from functools import cache

from vehicle_coordination.scenario.model import SolverKind
from vehicle_coordination.vehicle.solvers.probing import VehicleSolver
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem


def make_solver(kind: SolverKind) -> VehicleSolver:
    """A solver for one vehicle."""
    return _solver_class(kind)()


@cache
def _solver_class(kind: SolverKind) -> type[VehicleSolver]:
    if kind == "general":
        from vehicle_coordination.vehicle.solvers.general.solver import GeneralSolver

        return GeneralSolver
    from vehicle_coordination.vehicle.solvers.banded.solver import BandedSolver

    return BandedSolver


def warm_up(kind: SolverKind, lag: float = 0.0) -> None:
    """Finish all imports and compilation, so that no later call waits for them."""
    load_usual_kernels(kind, lag)
    if kind == "banded" and not lag:
        import vehicle_coordination.vehicle.solvers.banded.fallback  # noqa: F401


def load_usual_kernels(kind: SolverKind, lag: float) -> None:
    problem = VehicleProblem(0.5, 10, -20.0, 10.0, 10.0, 1.0, 1.0, (-2.0, 2.0), (0.0, 8.0))
    solver, problem = make_solver(kind), problem._replace(lag=lag)
    free = solver.evaluate(problem, None, None).evaluation
    solver.control(problem, free.t_in, free.t_out)
