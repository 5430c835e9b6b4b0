"""Crossing orders from the most promising down, by their estimated cost."""

import heapq
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.order.evaluator import Evaluator
from vehicle_coordination.coordinator.planning import Negotiation
from vehicle_coordination.coordinator.shared_zone import cost_tables, cost_to_go
from vehicle_coordination.coordinator.sqp.point import as_point
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation, Probe

MOST_FOR_ALL_ORDERS = 8
"""The table of costs-to-go doubles with each vehicle more."""

_BOUNDS_TOLERANCE = 2e-3
"""Seconds by which an interpolated earliest exit may be late."""
_MOST_EXPANSIONS = 300
"""Ten for each order that the search may go on to solve."""


class _Prefix(NamedTuple):
    estimate: float
    """Of the cheapest order that begins so."""
    order: tuple[int, ...]
    first: int
    gone: int
    free: float
    """When these vehicles can be through at the earliest."""


class Candidates:
    """Branch and bound over the prefixes of orders. Vehicles are numbered by arrival.

    With more than eight, only orders that stay near the order of arrival are considered.
    """

    def __init__(
        self,
        answers: Sequence[Sequence[Evaluation]],
        early_exits: Sequence[Sequence[Evaluation]],
        grid: Floats,
    ) -> None:
        count = self._count = len(answers)
        self._grid = grid
        self._tables = np.empty((count, len(grid), cost_tables.COLUMNS))
        for own, early, table in zip(answers, early_exits, self._tables, strict=True):
            cost_tables.fill_table(as_point(own), as_point(early), grid, table)
        self._cells = cost_to_go.exit_cells(self._tables, grid)
        self.is_complete = count <= MOST_FOR_ALL_ORDERS
        self._window = count if self.is_complete else 6 if count <= 30 else 4
        self._costs = cost_to_go.costs_to_go(self._tables, self._cells, grid, self._window)
        self._has_twin_ahead = [i > 0 and _alike(answers[i - 1], answers[i]) for i in range(count)]
        self._open = [_Prefix(float(self._costs[0, 0, 0]), (), 0, 0, grid[0])]
        self._expansions_left = _MOST_EXPANSIONS

    @classmethod
    def tabulate(
        cls,
        evaluator: Evaluator,
        preferred: Mapping[str, Evaluation],
        arrival: Sequence[str],
        not_before: float,
        worthwhile: float,
    ) -> Negotiation["Candidates"]:
        """In two rounds. The second is spared if no order is estimated below `worthwhile`."""
        windows = {name: cost_tables.Window.of(own) for name, own in preferred.items()}
        busy = cost_tables.busy_period(list(windows.values()), not_before)
        grid = cost_tables.time_grid(list(windows.values()), busy, not_before)
        replies = yield from evaluator.ask(
            {name: cost_tables.entry_probes(own, busy, not_before) for name, own in windows.items()}
        )
        cheapest = [replies[name] for name in arrival]
        if worthwhile < math.inf:
            first_estimate = cls(cheapest, cheapest, grid)
            if first_estimate.least_estimate >= worthwhile:
                return first_estimate
        replies = yield from evaluator.ask(
            {name: cost_tables.early_exit_probes(replies[name]) for name in preferred}
        )
        return cls(cheapest, [replies[name] for name in arrival], grid)

    @property
    def least_estimate(self) -> float:
        """Of the orders that have not been taken."""
        return self._open[0].estimate if self._open else math.inf

    def take(self, below: float) -> tuple[float, tuple[int, ...]] | None:
        """A most promising order with its estimate, if one is left that is estimated `below`."""
        while self.least_estimate < below and self._expansions_left > 0:
            prefix = heapq.heappop(self._open)
            # Following the best branch to its end keeps near-ties from being searched in breadth.
            while len(prefix.order) < self._count:
                branches = sorted(self._branches(prefix))
                follow = bool(branches) and branches[0].estimate < below
                for branch in branches[follow:]:
                    heapq.heappush(self._open, branch)
                if not follow:
                    break
                prefix = branches[0]
            else:
                return prefix.estimate, prefix.order
        return None

    def estimate(self, order: tuple[int, ...]) -> float:
        return self._estimate(order, self._costs[self._count, 0])

    def start(self, order: tuple[int, ...]) -> list[Probe]:
        slots = cost_to_go.slots_along(self._tables, self._cells, self._grid, np.array(order))
        return list(map(Probe._make, np.nan_to_num(slots, posinf=0.0, neginf=0.0).tolist()))

    def _branches(self, prefix: _Prefix) -> list[_Prefix]:
        self._expansions_left -= 1
        branches = []
        first, gone = prefix.first, prefix.gone
        for place in range(min(self._window, self._count - first)):
            own = first + place
            twin_waits = place > 0 and self._has_twin_ahead[own] and not gone >> (place - 1) & 1
            if gone >> place & 1 or twin_waits:
                continue
            free = cost_to_go.first_exit(
                self._tables[own], self._grid, prefix.free, _BOUNDS_TOLERANCE
            )
            if not free < math.inf:
                continue
            order = (*prefix.order, own)
            then, then_gone = cost_to_go.after(first, gone, place)
            estimate = self._estimate(order, self._costs[then, then_gone >> 1])
            if estimate < math.inf:
                branches.append(_Prefix(estimate, order, then, then_gone, free))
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
