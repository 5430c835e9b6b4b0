"""The chain QP against DAQP, a dense solver."""

import daqp
import numba
import numpy as np
import pytest

from vehicle_coordination.coordinator.sqp import chain_qp as qp


@numba.njit
def solve_chain(chain, x, multipliers):
    return qp.solve_chain(chain, x, multipliers)


def random_chain(random, size):
    chain = np.zeros((size, qp.COLUMNS))
    chain[:, qp.DIAGONAL] = 10 ** random.uniform(-1, 3, size)
    root = np.sqrt(chain[:, qp.DIAGONAL])
    chain[:-1, qp.COUPLING] = random.uniform(-0.49, 0.49, size - 1) * root[:-1] * root[1:]
    chain[:, qp.GRADIENT] = random.normal(0, 2, size) * chain[:, qp.DIAGONAL]
    bounded = np.arange(size) % 2 == 0
    chain[:, qp.LOWER] = np.where(bounded, random.uniform(-2, 0.3, size), -np.inf)
    chain[:, qp.UPPER] = np.where(bounded, random.uniform(0.3, 2, size), np.inf)
    chain[:, qp.FLOOR] = random.uniform(-1, 1, size)
    chain[:, qp.FLOOR_SLOPE] = random.uniform(0.5, 2, size)
    room = np.where(bounded, random.uniform(0.2, 2, size), np.inf)
    chain[:, qp.ROOF] = chain[:, qp.FLOOR] + room
    chain[:, qp.ROOF_SLOPE] = np.where(bounded, chain[:, qp.FLOOR_SLOPE], 1.0)
    chain[bounded, qp.ROOF_SLOPE] *= random.choice([0.0, 1.0, 1.1], bounded.sum())
    chain[-1, qp.ROOF] = np.inf
    return chain


def dense_solution(chain):
    size, links = len(chain), chain[:-1]
    hessian = np.diag(chain[:, qp.DIAGONAL])
    hessian += np.diag(links[:, qp.COUPLING], 1) + np.diag(links[:, qp.COUPLING], -1)
    this, following = np.eye(size)[:-1], np.eye(size)[1:]
    rows = np.vstack([following - links[:, [s]] * this for s in (qp.FLOOR_SLOPE, qp.ROOF_SLOPE)])
    unbounded = np.full(size - 1, np.inf)
    lower = np.concatenate([chain[:, qp.LOWER], links[:, qp.FLOOR], -unbounded])
    upper = np.concatenate([chain[:, qp.UPPER], unbounded, links[:, qp.ROOF]])
    x, _, status, _ = daqp.solve(
        hessian, chain[:, qp.GRADIENT].copy(), rows, upper.clip(max=1e30), lower.clip(min=-1e30)
    )
    return (x if status == 1 else None), hessian


def test_agrees_with_a_dense_solver():
    random, feasible = np.random.default_rng(0), 0
    for _ in range(1000):
        chain = random_chain(random, random.integers(2, 14))
        x, multipliers = np.empty(len(chain)), np.empty((len(chain), 2))
        expected, hessian = dense_solution(chain)
        assert solve_chain(chain, x, multipliers) == (expected is not None)
        if expected is not None:
            feasible += 1
            assert x == pytest.approx(expected, abs=1e-5)
            links = multipliers[:, qp.LINK]
            slopes = np.where(links > 0, chain[:, qp.FLOOR_SLOPE], chain[:, qp.ROOF_SLOPE])
            forces = multipliers[:, qp.BOUND] + np.append(0.0, links[:-1]) - slopes * links
            assert hessian @ x + chain[:, qp.GRADIENT] == pytest.approx(forces, abs=1e-6)
    assert 300 < feasible < 950
