"""The coordinator's QP against DAQP, a dense solver."""

import daqp
import numba
import numpy as np
import pytest
from scipy.linalg import block_diag

from vehicle_coordination.coordinator.sqp import qp


@numba.njit
def solve(blocks, gradient, rows, x, multipliers, below):
    roots = np.empty((len(blocks), 3))
    for i in range(len(blocks)):
        qp.set_block(roots, i, blocks[i, 0, 0], blocks[i, 0, 1], blocks[i, 1, 1])
    return qp.solve(roots, gradient, rows, x, multipliers, below)


def random_problem(random, count):
    factors = random.normal(0, 1, (count, 2, 2)) * 10 ** random.uniform(-0.5, 1.5, (count, 1, 1))
    blocks = factors @ factors.transpose(0, 2, 1) + 0.05 * np.eye(2)
    rows = random.normal(0, 1, (random.integers(1, 5 * count), qp.COLUMNS))
    rows[:, qp.SECOND] = random.integers(0, count, len(rows))
    rows[:, qp.FIRST] = random.integers(-1, rows[:, qp.SECOND])
    rows[:, qp.SLACK] += 0.5
    # Precedence constraints are often the same twice over.
    rows = np.vstack([rows, rows[:2]])
    return blocks, random.normal(0, 10, (count, 2)), rows


def dense_rows(rows, count):
    matrix = np.zeros((len(rows), count + 1, 2))
    for own, row in zip(matrix, rows, strict=True):
        own[int(row[qp.SECOND])] = row[qp.SECOND_IN : qp.SECOND_OUT + 1]
        own[int(row[qp.FIRST])] = -row[qp.FIRST_IN : qp.FIRST_OUT + 1]
    return matrix[:, :-1].reshape(len(rows), -1).copy()


@pytest.mark.parametrize("warm", [False, True])
def test_agrees_with_a_dense_solver(warm):
    random, feasible = np.random.default_rng(0), 0
    for _ in range(600):
        blocks, gradient, rows = random_problem(random, count := random.integers(1, 9))
        hessian, matrix = block_diag(*blocks), dense_rows(rows, count)
        upper = np.full(len(rows), 1e30)
        expected, cost, status, _ = daqp.solve(
            hessian, gradient.ravel(), matrix, upper, -rows[:, qp.SLACK].copy()
        )
        x, multipliers = np.empty((count, 2)), np.zeros(len(rows))
        if warm and solve(blocks, -gradient, rows, x, multipliers, np.inf) == np.inf:
            multipliers.fill(0.0)
        own_cost = solve(blocks, gradient, rows, x, multipliers, np.inf)
        assert (own_cost < np.inf) == (status == 1)
        if status == 1:
            feasible += 1
            assert x.ravel() == pytest.approx(expected, abs=1e-5, rel=1e-5)
            assert own_cost == pytest.approx(cost, abs=1e-5, rel=1e-6)
            forces = hessian @ x.ravel() + gradient.ravel()
            assert forces == pytest.approx(multipliers @ matrix, abs=1e-5, rel=1e-5)
            bound = solve(blocks, gradient, rows, x, 0.0 * multipliers, own_cost - 1.0)
            assert own_cost - 1.0 <= bound <= own_cost + 1e-6 * (1.0 + abs(own_cost))
    assert 200 < feasible < 570
