"""A linear model over a horizon, in the variables w = (x_0, u_0, ..., x_N-1, u_N-1, x_N)."""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import brentq

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.vehicle.solvers.general.model import POSITION, SPEED, LinearModel
from vehicle_coordination.vehicle.solvers.general.program import Rows, make_rows


class Transcription:
    def __init__(self, model: LinearModel, step: float, horizon: int) -> None:
        self.step, self.horizon = step, horizon
        states = len(model.start)
        self._stride = states + 1
        self.size = horizon * self._stride + states
        self.positions = np.arange(POSITION, self.size, self._stride)
        self.speeds = np.arange(SPEED, self.size, self._stride)
        self.controls = np.arange(states, self.size, self._stride)
        self._start = model.start
        self._generator = np.vstack([model.dynamics, np.zeros(self._stride)])
        self._advance = expm(self._generator * step)[:states]

        matrix = _stage_matrix(self._advance.tobytes(), model.path.tobytes(), states, horizon)
        target = np.concatenate(
            [model.start, np.zeros(states * horizon), np.tile(model.limits, horizon)]
        )
        least = np.where(np.arange(len(target)) < states * (horizon + 1), -np.inf, 0.0)
        self.rows = Rows(matrix, target, least, np.full(len(target), np.inf))
        """The initial state, the dynamics and the path constraints."""

    def at(self, time: float) -> Floats:
        """The rows that give distance, speed and acceleration at a time, between samples too."""
        k = max(min(int(time / self.step), self.horizon - 1), 0)
        flow, rates = expm(self._generator * (time - k * self.step)), self._generator
        rows = np.zeros((3, self.size))
        stage = slice(k * self._stride, (k + 1) * self._stride)
        rows[:, stage] = flow[POSITION], rates[POSITION] @ flow, rates[POSITION] @ rates @ flow
        return rows

    def position_row(self, time: float, distance: float, least: float, most: float) -> Rows:
        return make_rows(self.at(time)[:1], distance, least, most)

    def pick(self, indices: np.ndarray) -> sparse.csr_matrix:
        """The rows that select these variables."""
        count = len(indices)
        return sparse.csr_matrix(
            (np.ones(count), indices, np.arange(count + 1)), (count, self.size)
        )

    def arrival(self, w: Floats, distance: float) -> float:
        """When the distance is first covered; inf if not within the horizon."""
        if distance <= 0:
            return 0.0
        # An LP that is told to just reach the distance does so only up to rounding.
        beyond = np.flatnonzero(w[self.positions[1:]] >= distance - 1e-11)
        if not len(beyond):
            return math.inf
        start, end = beyond[0] * self.step, (beyond[0] + 1) * self.step

        def ahead(time: float) -> float:
            return float(self.at(time)[0] @ w - distance)

        if ahead(start) * ahead(end) >= 0:
            return float(end if ahead(end) <= 0 else start)
        return float(brentq(ahead, start, end, xtol=1e-14, disp=False))

    def drive(self, controls: Floats) -> Floats:
        """The variables that follow from these controls."""
        w = np.zeros(self.size)
        w[: self._stride - 1], w[self.controls] = self._start, controls
        for k in range(0, self.size - self._stride, self._stride):
            following = k + self._stride
            w[following : following + self._stride - 1] = self._advance @ w[k:following]
        return w


@lru_cache(maxsize=16)
def _stage_matrix(advance: bytes, path: bytes, states: int, horizon: int) -> sparse.csr_matrix:
    """Takes the arrays as bytes so that the matrix is built once for each model."""
    stride = states + 1
    size = horizon * stride + states
    this, following = sparse.eye(horizon, horizon + 1), sparse.eye(horizon, horizon + 1, 1)
    on_path = np.frombuffer(path).reshape(-1, stride)
    is_state = np.arange(stride) < states
    stages = sparse.vstack(
        [
            sparse.eye(states, size + 1),
            sparse.kron(this, np.frombuffer(advance).reshape(states, stride))
            - sparse.kron(following, np.eye(states, stride)),
            sparse.kron(this, on_path * ~is_state) + sparse.kron(following, on_path * is_state),
        ],
        format="csr",
    )
    stages.eliminate_zeros()
    return sparse.csr_matrix(stages[:, :size])
