"""Crossing orders from the most promising down, by their estimated cost."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.order import cost_tables, cost_to_go
from vehicle_coordination.coordinator.sqp.point import as_point
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation, Probe

MOST_FOR_ALL_ORDERS = 8

_BOUNDS_TOLERANCE = 2e-3
"""Seconds by which an interpolated earliest exit may be late."""
_MOST_EXPANSIONS = 300


class _Beginning(NamedTuple):
    estimate: float
    """Of the cheapest order that begins so."""
    order: tuple[int, ...]
    first: int
    gone: int
    free: float
    """When these vehicles can be through at the earliest."""


class Candidates:
    """Branch and bound over the beginnings of orders. Vehicles are numbered by arrival.

    With more than eight, only orders that stay near the order of arrival are considered.
    """

    def __init__(
        self,
        answers: Sequence[Sequence[Evaluation]],
        hurried: Sequence[Sequence[Evaluation]],
        grid: Floats,
    ) -> None:
        count = self._count = len(answers)
        self._grid = grid
        self._tables = np.empty((count, len(grid), cost_tables.COLUMNS))
        for own, in_haste, table in zip(answers, hurried, self._tables, strict=True):
            cost_tables.fill_table(as_point(own), as_point(in_haste), grid, table)
        self._cells = cost_to_go.exit_cells(self._tables, grid)
        self._reach = count if count <= MOST_FOR_ALL_ORDERS else 6 if count <= 30 else 4
        self._costs = cost_to_go.costs_to_go(self._tables, self._cells, grid, self._reach)
        self._twin_ahead = [i > 0 and _alike(answers[i - 1], answers[i]) for i in range(count)]
        self._open = [_Beginning(float(self._costs[0, 0, 0]), (), 0, 0, grid[0])]
        self._expansions_left = _MOST_EXPANSIONS

    @property
    def least_estimate(self) -> float:
        """Of the orders that have not been taken."""
        return self._open[0].estimate if self._open else math.inf

    def take(self, below: float) -> tuple[float, tuple[int, ...]] | None:
        """A most promising order with its estimate, if one is left that is estimated `below`."""
        while self.least_estimate < below and self._expansions_left > 0:
            beginning = heapq.heappop(self._open)
            # Following the best branch to its end keeps near-ties from being searched in breadth.
            while len(beginning.order) < self._count:
                branches = sorted(self._branches(beginning))
                follow = bool(branches) and branches[0].estimate < below
                for branch in branches[follow:]:
                    heapq.heappush(self._open, branch)
                if not follow:
                    break
                beginning = branches[0]
            else:
                return beginning.estimate, beginning.order
        return None

    def estimate(self, order: tuple[int, ...]) -> float:
        return self._estimate(order, self._costs[self._count, 0])

    def start(self, order: tuple[int, ...]) -> list[Probe]:
        slots = cost_to_go.slots_along(self._tables, self._cells, self._grid, np.array(order))
        return list(map(Probe._make, np.nan_to_num(slots, posinf=0.0, neginf=0.0).tolist()))

    def _branches(self, beginning: _Beginning) -> list[_Beginning]:
        self._expansions_left -= 1
        branches = []
        first, gone = beginning.first, beginning.gone
        for place in range(min(self._reach, self._count - first)):
            own = first + place
            twin_waits = place > 0 and self._twin_ahead[own] and not gone >> (place - 1) & 1
            if gone >> place & 1 or twin_waits:
                continue
            free = cost_to_go.first_exit(
                self._tables[own], self._grid, beginning.free, _BOUNDS_TOLERANCE
            )
            if not free < math.inf:
                continue
            order = (*beginning.order, own)
            then, then_gone = cost_to_go.after(first, gone, place)
            estimate = self._estimate(order, self._costs[then, then_gone >> 1])
            if estimate < math.inf:
                branches.append(_Beginning(estimate, order, then, then_gone, free))
        return branches

    def _estimate(self, order: tuple[int, ...], later: Floats) -> float:
        places = np.array(order)
        return float(
            cost_to_go.costs_along(self._tables, self._cells, self._grid, places, later)[0, 0]
        )


def _alike(one: Sequence[Evaluation], other: Sequence[Evaluation]) -> bool:
    """Vehicles that answer alike can swap places at no cost."""
    return len(one) == len(other) and all(
        math.isclose(a, b, rel_tol=1e-7)
        for first, second in zip(one, other, strict=True)
        for a, b in zip(first[:3], second[:3], strict=True)
    )
