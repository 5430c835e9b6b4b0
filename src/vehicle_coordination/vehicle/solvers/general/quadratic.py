"""OSQP, with its answer checked, and refined where it is poor.

Near the edge of the feasible times OSQP reports success with multipliers that are far off, so its
status is ignored. It is given the soft rows as hard ones, as it cannot cope with their penalty.
"""

from collections.abc import Callable, Iterator

import numpy as np
import osqp
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.vehicle.solvers.general.program import Program, Solution
from vehicle_coordination.vehicle.solvers.mehrotra import centring, corrector_weight

TOLERANCE = 1e-7
OSQP_LIMIT, ACTIVE_SET_LIMIT, INTERIOR_LIMIT = 400, 8, 100

Mask = NDArray[np.bool_]
KktSolver = Callable[[Floats, Floats], Solution]


def solve_qp(program: Program, guess: Solution | None) -> tuple[Solution, bool]:
    """A solution and whether it passed the residual check; if not, it is the last finite one."""
    first = _osqp(program, guess)
    if program.residuals(first).within(1e-2 * TOLERANCE):
        return first, True
    with np.errstate(all="ignore"):
        if exact := _polish(program, first):
            return exact, True
        last, passed = first, None
        for last in _interior_steps(program):
            residuals = program.residuals(last)
            if residuals.within(TOLERANCE):
                passed = last
                # Three more digits tell the active constraints from the others.
                if residuals.complementarity < 1e-3 * TOLERANCE:
                    break
        best = _polish(program, passed or last) or passed
    return best or last, best is not None


def held_rows(program: Program, solution: Solution) -> Mask:
    """The rows that hold with equality, their multipliers being inside their intervals."""
    matrix, target, least, most = program.rows
    trial = solution.y + matrix @ solution.x - target
    slack = np.minimum(solution.y - least, most - solution.y)
    return (least < trial) & (trial < most) & (slack > np.abs(trial - solution.y))


def factorise_held(program: Program, held: Mask) -> KktSolver:
    # The tiny diagonal keeps dependent rows from making the matrix singular.
    return _factorise(program.weights, program.rows.matrix[held], np.full(held.sum(), 1e-16))


def _factorise(weights: Floats, matrix: sparse.csr_matrix, dual_diagonal: Floats) -> KktSolver:
    """Solves [[diag(weights), matrix'], [matrix, -diag(dual_diagonal)]] (x, y) = (top, bottom)."""
    size, entries = len(weights), matrix.tocoo()
    diagonal = np.arange(size + len(dual_diagonal))
    rows = np.concatenate([diagonal, entries.row + size, entries.col])
    columns = np.concatenate([diagonal, entries.col, entries.row + size])
    values = np.concatenate([weights, -dual_diagonal, entries.data, entries.data])
    kkt = sparse.csc_matrix((values, (rows, columns)))
    factor = splu(kkt)

    def solve(top: Floats, bottom: Floats) -> Solution:
        side = np.concatenate([top, bottom])
        answer = factor.solve(side)
        answer += factor.solve(side - kkt @ answer)
        return Solution(answer[:size], answer[size:])

    return solve


def _osqp(program: Program, guess: Solution | None) -> Solution:
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(
        sparse.diags(program.weights, format="csc"),
        program.gradient(np.zeros_like(program.wanted)),
        program.rows.matrix.tocsc(),
        *program.rows.hard_bounds(),
        eps_abs=1e-9,
        eps_rel=1e-9,
        max_iter=OSQP_LIMIT,
        verbose=False,
    )
    zero = Solution(np.zeros_like(program.wanted), np.zeros_like(program.rows.target))
    if guess is not None and (guess.x.shape, guess.y.shape) == (zero.x.shape, zero.y.shape):
        solver.warm_start(*guess)
    result = solver.solve(raise_error=False)
    # OSQP marks an infeasible problem by filling the solution with 2^31 or nan.
    return Solution(result.x, result.y) if np.abs(result.x).max() < 1e9 else zero


def _polish(program: Program, solution: Solution) -> Solution | None:
    """Solve exactly on the active set that the last solution suggests, until one passes."""
    matrix, target, least, most = program.rows
    for _ in range(ACTIVE_SET_LIMIT):
        y = np.clip(solution.y + matrix @ solution.x - target, least, most)
        held = (least < y) & (y < most)
        y[held] = 0.0
        top = -program.gradient(np.zeros_like(solution.x)) - matrix.T @ y
        try:
            x, y[held] = factorise_held(program, held)(top, target[held])
        except RuntimeError:  # singular
            break
        if not np.abs(y).max() < 1e12:
            break
        solution = Solution(x, y)
        if program.residuals(solution).within(1e-2 * TOLERANCE):
            return solution
    return None


def _interior_steps(program: Program) -> Iterator[Solution]:
    """Mehrotra's method. Each finite end of a multiplier's interval makes a complementary pair:
    the distance to that end, and the row's violation on that side."""
    matrix, target, least, most = program.rows
    below, above = np.flatnonzero(np.isfinite(least)), np.flatnonzero(np.isfinite(most))
    row = np.concatenate([below, above])
    sign = np.concatenate([np.ones(len(below)), -np.ones(len(above))])
    ends = np.concatenate([least[below], most[above]])

    def by_row(values: Floats) -> Floats:
        return np.asarray(np.bincount(row, values, len(target)), np.float64)

    # The method stalls if it starts below the multipliers that it needs, up to the penalty.
    product = max(100.0, np.abs(ends).max())
    x = program.wanted.copy()
    slack = np.minimum(product / (1 + np.abs(matrix @ x - target)), (most - least) / 2)[row]
    y = np.zeros(len(target))
    y[row] = ends + sign * slack
    slack = sign * (y[row] - ends)
    violation = product / slack
    for _ in range(INTERIOR_LIMIT):
        try:
            solve = _factorise(program.weights, matrix, by_row(violation / slack) + 1e-20)
        except RuntimeError:  # singular
            return
        top, residual = -program.gradient(x) - matrix.T @ y, matrix @ x - target
        centre_target = np.zeros(len(row))
        for _ in ("predictor", "corrector"):
            dx, dy = solve(top, -residual - by_row(sign * centre_target))
            d_slack = sign * dy[row]
            d_violation = centre_target - violation - violation / slack * d_slack
            share = 0.995 / max(0.995, (-d_slack / slack).max(), (-d_violation / violation).max())
            gap, reached = (
                slack @ violation,
                (slack + share * d_slack) @ (violation + share * d_violation),
            )
            centre = centring(gap, reached, 3) / len(row)
            centre_target = (centre - corrector_weight(share) * d_slack * d_violation) / slack
        if not np.isfinite(reached):
            return
        x, y = x + share * dx, y + share * dy
        slack, violation = slack + share * d_slack, violation + share * d_violation
        yield Solution(x, y)
