"""Sparse QPs and LPs, and the check that every solution must pass."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vehicle_coordination.numerics.arrays import Floats


class Rows(NamedTuple):
    """Constraints that add `y @ (matrix @ x - target)` to the Lagrangian, least <= y <= most.

    The interval of y says what kind each is: (-inf, inf) is an equality, (0, inf) is <=, and
    (-inf, 0) is >=. A finite end makes it soft, with that l1 penalty.
    """

    matrix: sparse.csr_matrix
    target: Floats
    least: Floats
    most: Floats

    def plus(self, *others: "Rows") -> "Rows":
        matrices, *vectors = zip(self, *others, strict=True)
        return Rows(sparse.vstack(matrices, format="csr"), *map(np.concatenate, vectors))

    def hard_bounds(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on matrix @ x, with the soft rows made hard."""
        return (
            np.where(self.least < 0, self.target, -np.inf),
            np.where(self.most > 0, self.target, np.inf),
        )


def make_rows(
    matrix: sparse.spmatrix | Floats, target: Floats | float, least: float, most: float
) -> Rows:
    matrix = sparse.csr_matrix(matrix)
    ones = np.ones(matrix.shape[0])
    return Rows(matrix, ones * target, ones * least, ones * most)


class Solution(NamedTuple):
    x: Floats
    y: Floats


class Residuals(NamedTuple):
    """The KKT residuals, beyond what rounding explains."""

    stationarity: float
    infeasibility: float
    complementarity: float
    """The duality gap, relative to the cost."""

    def within(self, tolerance: float) -> bool:
        return all(residual <= tolerance for residual in self)


class Program(NamedTuple):
    """Minimise sum(weights (x - wanted)^2) / 2 + linear @ x. Weights are of order one."""

    weights: Floats
    wanted: Floats
    linear: Floats
    rows: Rows

    def cost(self, x: Floats) -> float:
        return float(self.weights @ (x - self.wanted) ** 2 / 2 + self.linear @ x)

    def gradient(self, x: Floats) -> Floats:
        return self.weights * (x - self.wanted) + self.linear

    def residuals(self, solution: Solution) -> Residuals:
        x, (matrix, target, least, most) = solution.x, self.rows
        # A multiplier of the wrong sign then shows as a lack of stationarity.
        y = np.clip(solution.y, least, most)
        slope = self.gradient(x) + matrix.T @ y
        residual = matrix @ x - target
        residual = np.sign(residual) * np.maximum(np.abs(residual) - 1e-9, 0.0)
        end = np.where(residual > 0, most, least)
        hard = np.isinf(end)
        penalty = np.abs(residual[~hard] @ end[~hard])
        return Residuals(
            float(np.abs(slope).max() / (1 + 1e-5 * np.abs(y).max())),
            float(np.abs(residual[hard]).max(initial=0.0)),
            float(residual[~hard] @ (end - y)[~hard] / (1 + abs(self.cost(x)) + penalty)),
        )
