"""Choosing the order at a junction with many places: estimate all, then solve the promising."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError

import numpy as np

from vehicle_coordination.coordinator.order import precedence as pr
from vehicle_coordination.coordinator.places import Places, Precedence
from vehicle_coordination.coordinator.sqp.batch import Batch, Exchange
from vehicle_coordination.coordinator.sqp.point import as_point
from vehicle_coordination.coordinator.sqp.solver import Settings, Sqp
from vehicle_coordination.numerics.arrays import Indices
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.scenario.model import Order

MOST_FOR_ALL_ORDERS = 6
_BUDGET, _BUDGET_FOR_ALL = 400, 20_000
"""QPs in one search."""
# Shares of the cost of coordination, which is a plan's cost above that without handovers.
_ESTIMATE_DOUBT = 2.0
"""Large, since the model is from one slot a vehicle, and a delay in a turn soon costs less."""
_NEAR_TIE = 0.03
_LEAST_GAIN = 1.0


class JunctionOrder:
    """`start` has each applicant at the slot that it holds, or else at the one it prefers."""

    def __init__(
        self, places: Places, start: Mapping[str, Evaluation], holders: Collection[str]
    ) -> None:
        places.lay_out(start)
        self._places = places
        self._start = start
        self._times = [start[name].t_in for name in places.names]
        self._point = as_point(start[name] for name in places.names)
        self._handovers = places.all_handovers(self._point)
        holds = np.array([name in holders for name in places.names] + [True] * len(places.fixed))
        held = holds[places.pairs[:, pr.ONE]] & holds[places.pairs[:, pr.OTHER]]
        self._held = np.where(held, places.senses_at(self._handovers), places.lanes)
        places.allow(self._held * held, self._handovers)
        places.pairs[:, pr.TRY_FIRST] = self._held
        self._exhaustive: bool | None = None
        self._near = 0.0

    def plan(
        self, order: Order, rounds: Batch, settings: Settings, side_by_side: int
    ) -> Exchange[tuple[Plan, Precedence]]:
        """With the precedence to go by, even if the plan has no slots.

        Among few vehicles, up to `side_by_side` orders are solved in the same rounds.
        """
        candidates = (self._search(side_by_side) if order == "best" else []) or [
            self._by_rank(order)
        ]
        runs = [
            (each.order, sqp.solve([self._start[name] for name in each.order]))
            for each in candidates
            for sqp in [Sqp(each.order, settings, self._places.handovers(each))]
        ]
        plans = yield from rounds.together(runs)
        costs = [
            (math.inf if plan.cost is None else plan.cost)
            + (self._near if self._changes(each.senses) else 0.0)
            for plan, each in zip(plans, candidates, strict=True)
        ]
        best = int(np.argmin(costs))
        decided = all(plan.status is not PlanStatus.ITERATION_LIMIT for plan in plans)
        exhaustive = self._exhaustive and decided
        return replace(plans[best], exhaustive=exhaustive), candidates[best]

    def _changes(self, senses: Indices) -> bool:
        return bool((senses * self._held < 0).any())

    def _search(self, side_by_side: int) -> list[Precedence]:
        """First among the orders that keep the held one; others must be clearly better."""
        places = self._places
        few = len(places.names) <= MOST_FOR_ALL_ORDERS
        most = side_by_side if few else 1
        budget = _BUDGET_FOR_ALL if few else max(_BUDGET, 2 * len(places.pairs))
        ranked: list[tuple[float, Indices]] = []
        below = math.inf
        for given in (self._held, places.lanes)[: 1 + bool((self._held != places.lanes).any())]:
            costs, found = np.empty(most), np.empty((most, len(given)), np.int64)
            self._exhaustive, least = pr.search(
                self._point,
                self._handovers,
                places.pairs,
                given,
                len(places.names) + len(places.fixed),
                budget,
                below,
                _ESTIMATE_DOUBT,
                costs,
                found,
            )
            ranked += [each for each in zip(costs.tolist(), found, strict=True) if each[0] < below]
            if below == math.inf and ranked:
                self._near = max(_NEAR_TIE * (costs[0] - least), _LEAST_GAIN)
                below = costs[0] - self._near
        return [places.precedence(senses, self._times) for _, senses in ranked]

    def _by_rank(self, order: Order) -> Precedence:
        """As given, or by arrival behind those who hold slots. The lanes win over either."""
        places, names = self._places, self._places.names
        if isinstance(order, tuple):
            ranks = [order.index(name) if name in order else len(order) for name in names]
            times = [1e6 * rank + time for rank, time in zip(ranks, self._times, strict=True)]
            sequence = places.precedence(places.lanes, times).order
        else:
            times = self._times
            sequence = places.precedence(places.lanes, times).order
            # Passages that were planned apart may go round in a circle.
            with suppress(CycleError):
                sequence = places.precedence(self._held, times).order
        rank = np.array([*map(sequence.index, names), *[-1] * len(places.fixed)])
        one, other = rank[places.pairs[:, pr.ONE]], rank[places.pairs[:, pr.OTHER]]
        senses = np.where(other >= 0, np.sign(other - one), np.where(self._held, self._held, -1))
        return Precedence(sequence, senses)
