"""The cross-check on routes: the stages' QP as last linearised, solved by general means."""

import math

import numpy as np
from scipy import sparse

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.vehicle.solvers.general.program import Program, Rows, make_rows
from vehicle_coordination.vehicle.solvers.general.quadratic import solve_qp
from vehicle_coordination.vehicle.solvers.problem import SolverError
from vehicle_coordination.vehicle.solvers.route.model import PENALTY, STAGE, VALUE, Model


def solve_again(model: Model, knots: Floats, z: Floats, cost: Floats, rows: Floats) -> Floats:
    """The variables are z, and then for each stage three whose squares add up to its cost."""
    stages = len(cost)
    size = z.size + 3 * stages

    def placed(blocks: list[Floats], shift: int = 0) -> sparse.csr_matrix:
        matrix = sparse.block_diag(blocks, format="coo")
        places = matrix.row, matrix.col + shift
        return sparse.csr_matrix((matrix.data, places), (matrix.shape[0], size))

    def equal(matrix: sparse.csr_matrix, target: Floats | float) -> Rows:
        return make_rows(matrix, target, -math.inf, math.inf)

    steps = [
        np.array([[1, h, h * h / 2, h**3 / 6], [0, 1, h, h * h / 2], [0, 0, 1, h]])
        for h in np.diff(knots)
    ]
    roots = [np.linalg.cholesky(own[1:, 1:]).T for own in cost]
    stage = rows[:, STAGE].astype(int)
    places = np.arange(len(rows)).repeat(4), (4 * stage[:, None] + np.arange(4)).ravel()
    matrix = sparse.csr_matrix((rows[:, :4].ravel(), places), (len(rows), size))
    bounds = (rows[:, :4] * z[stage]).sum(1) - rows[:, VALUE]
    constraints = Rows(matrix, bounds, np.zeros(len(rows)), rows[:, PENALTY].copy()).plus(
        equal(placed([np.eye(3)]), z[0, :3]),
        equal(placed([np.eye(1)], z.size - 1), 0.0),
        equal(placed(steps) - placed([np.eye(3, 4)] * stages, 4), 0.0),
        equal(
            placed([root @ np.eye(3, 4, 1) for root in roots])
            - placed([np.eye(3 * stages)], z.size),
            np.concatenate([root[:, 0] * model.desired_speed for root in roots]),
        ),
    )
    weights = np.append(np.zeros(z.size), np.ones(3 * stages))
    program = Program(weights, np.zeros(size), np.zeros(size), constraints)
    solution, _ = solve_qp(program, None)
    if not np.isfinite(solution.x).all():
        raise SolverError("the general solver found no passage")
    return solution.x[: z.size].reshape(z.shape)
