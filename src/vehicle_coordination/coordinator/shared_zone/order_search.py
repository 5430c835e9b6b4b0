"""The crossing order in a shared zone: estimate every order, then solve those that may be best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from vehicle_coordination.coordinator.order.evaluator import Evaluations, Probes, SqpRun
from vehicle_coordination.coordinator.order.search import NEAR_TIE, Names, OrderSearch, cost_of
from vehicle_coordination.coordinator.planning import Negotiation
from vehicle_coordination.coordinator.shared_zone.slots import solve_order
from vehicle_coordination.coordinator.sqp.nlp import Probing
from vehicle_coordination.coordinator.sqp.stopping import StepTest
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.plan import Plan, PlanStatus

if TYPE_CHECKING:
    from vehicle_coordination.coordinator.shared_zone.candidates import Candidates

_NEAR_TIE_SECONDS = 0.2
"""Under `fcfs`, by how much a vehicle must arrive earlier to pass a holder: two periods."""
_TIE = StepTest().saving
"""Costs that differ by this share are equal, since slots are not planned more finely."""
_ESTIMATE_ERROR = 0.03
"""As a share of the cost of coordination. test_order.py compares with solving every order."""
_BATCHES = (6, 8, 16)
"""How many orders at most are solved side by side, each time that some may still be cheaper."""
_BATCHES_BY_RADIO = (6, 8, 8)
"""With the two orders that may be added, a vehicle's answers then fit one frame."""


def estimator() -> type["Candidates"]:
    """Its kernels are compiled or loaded at the first call, since only `best` needs them."""
    from vehicle_coordination.coordinator.shared_zone.candidates import Candidates

    return Candidates


def arrival_order(preferred: Mapping[str, Evaluation], current: Sequence[str] = ()) -> Names:
    """By unhindered entry time. Vehicles in `current` keep that order in a near-tie."""
    order: list[str] = []
    for vehicle in (*current, *(other for other in preferred if other not in current)):
        # Rounding keeps the noise of warm starts from ordering like vehicles.
        arrival = preferred[vehicle].t_in + (_NEAR_TIE_SECONDS if vehicle in current else 1e-9)
        place = len(order)
        while place and preferred[order[place - 1]].t_in > arrival:
            place -= 1
        order.insert(place, vehicle)
    return tuple(order)


class ZoneOrderSearch(OrderSearch[Names]):
    def for_those_who_fit(self, failed: Plan) -> Negotiation[Plan]:
        """After a search that found no slots: the same plan, with slots for its order's beginning.

        Unless the order was given, those who cannot wait until the zone is free are passed over.
        """
        plan, order = failed, failed.order
        if not isinstance(self._policy.order, tuple):
            order = tuple(n for n in order if self._preferred[n].latest_in >= self._not_before)
        while not plan.slots:
            if plan.misfit in order:
                order = order[: order.index(plan.misfit)]
            elif order == plan.order:
                order = order[: len(order) // 2]
            if not order:
                return failed
            yield from self._solve([order], self._from_preferred)
            plan = self._plans[order]
        return replace(failed, order=plan.order, slots=plan.slots, cost=plan.cost)

    def _first_probes(self) -> Probes:
        held, probes = self._request.held, {}
        preference = (Probe(),) if isinstance(self._policy.order, str) else ()
        for name, *_ in self._request.participants:
            probes[name] = (*preference, Probe(*held[name])) if name in held else (Probe(),)
        return probes

    def _begin(self, first: Evaluations) -> None:
        request = self._request
        self._preferred = {name: own[0] for name, own in first.items()}
        self._holders = tuple(sorted(filter(request.held.get, first), key=request.held.__getitem__))
        self._not_before = max(request.free_from - request.start, 0.0)

    def _by_arrival(self) -> Names:
        return arrival_order(self._preferred, self._holders)

    def _by_rank(self, ranking: Names) -> Names:
        return tuple(
            name for name in dict.fromkeys((*ranking, *self._start)) if name in self._start
        )

    def _best(self) -> Negotiation[tuple[Plan, Names]]:
        arrival = self._arrival = arrival_order(self._preferred)
        if self._arrival_is_best():
            yield from self._solve([arrival], self._from_preferred)
            plan = self._plans[arrival]
            return replace(plan, exhaustive=_is_decided(plan)), arrival
        if len(self._holders) == len(arrival):
            yield from self._solve([self._holders], self._from_start)
        held = self._cheapest()
        worthwhile = held - self._near(held, NEAR_TIE) if held < math.inf else held
        candidates = yield from estimator().tabulate(
            self._evaluator, self._preferred, arrival, self._not_before, worthwhile
        )
        batches = _BATCHES_BY_RADIO if self._request.pace else _BATCHES
        for most in batches if candidates.is_complete else batches[:1]:
            below = min(worthwhile, self._cheapest() * (1 - _TIE))
            orders = self._promising(candidates, below, most)
            if not candidates.is_complete:
                orders.append(arrival)
            yield from self._solve(orders, partial(self._from_tables, candidates))
        if self._cheapest() == math.inf:
            yield from self._solve([self._by_deadline()], self._from_preferred)
        plan = self._verdict(candidates)
        return plan, plan.order

    def _arrival_is_best(self) -> bool:
        slots = [self._preferred[vehicle] for vehicle in self._arrival]
        return len(slots) == 1 or (
            slots[0].t_in >= self._not_before
            and all(ahead.t_out <= behind.t_in for ahead, behind in pairwise(slots))
        )

    def _promising(self, candidates: "Candidates", below: float, most: int) -> list[Names]:
        """Orders estimated below a known cost, or for want of one, near the best estimate."""
        orders: list[Names] = []
        while len(orders) < most and (found := candidates.take(below)):
            estimate, places = found
            orders.append(tuple(self._arrival[place] for place in places))
            if below == math.inf:
                below = estimate + self._near(estimate, _ESTIMATE_ERROR)
                steady = self._rearranged(orders[0])
                if steady != orders[0] and candidates.estimate(self._places(steady)) < below:
                    orders.append(steady)
        return orders

    def _verdict(self, candidates: "Candidates") -> Plan:
        plan = self._choice(candidates.is_complete)
        exhaustive = (
            candidates.is_complete
            and all(map(_is_decided, self._plans.values()))
            and min(candidates.least_estimate, self._cheapest()) >= cost_of(plan) * (1 - _TIE)
        )
        reason = plan.reason
        if plan.status is PlanStatus.INFEASIBLE:
            finding = "no order can be driven" if exhaustive else "no drivable order was found"
            reason = f"{finding}; with the most urgent first, {reason}"
        return replace(plan, exhaustive=exhaustive, reason=reason)

    def _choice(self, is_complete: bool) -> Plan:
        cheapest = self._cheapest()
        if cheapest == math.inf:
            return self._plans[self._by_deadline()]
        tolerable = cheapest + self._near(cheapest, NEAR_TIE)
        if not is_complete:
            tolerable = min(tolerable, cost_of(self._plans[self._arrival]) * (1 + 1e-7))
        ranked = sorted(self._plans.values(), key=cost_of)
        steady = (plan for plan in ranked if self._rearranged(plan.order) == plan.order)
        return next((plan for plan in steady if cost_of(plan) <= tolerable), ranked[0])

    def _near(self, cost: float, share: float) -> float:
        uncoordinated = sum(own.cost for own in self._preferred.values())
        return max(_TIE * cost, share * (cost - uncoordinated))

    def _cheapest(self) -> float:
        return min(map(cost_of, self._plans.values()), default=math.inf)

    def _by_deadline(self) -> Names:
        return tuple(sorted(self._arrival, key=lambda own: self._preferred[own].latest_in))

    def _rearranged(self, order: Names) -> Names:
        """`order`, with those that hold slots put in their present order on the same places."""
        holders = iter(self._holders)
        return tuple(next(holders) if vehicle in self._holders else vehicle for vehicle in order)

    def _places(self, order: Names) -> tuple[int, ...]:
        return tuple(map(self._arrival.index, order))

    def _sqp(self, order: Names, start: list[Evaluation], is_held: bool = False) -> Probing[Plan]:
        return solve_order(order, start, self._policy.first_guess, self._not_before, is_held)

    def _from_start(self, order: Names) -> SqpRun:
        start = [self._start[vehicle] for vehicle in order]
        return order, self._sqp(order, start, is_held=len(self._holders) == len(order))

    def _from_preferred(self, order: Names) -> SqpRun:
        return order, self._sqp(order, [self._preferred[vehicle] for vehicle in order])

    def _from_tables(self, candidates: "Candidates", order: Names) -> SqpRun:
        if order == self._arrival and not candidates.is_complete:
            # From the start that `fcfs` has, it finds the same local optimum.
            return self._from_preferred(order)

        def sqp() -> Probing[Plan]:
            start = yield candidates.start(self._places(order))
            return (yield from self._sqp(order, start))

        return order, sqp()


def _is_decided(plan: Plan) -> bool:
    return plan.status in (PlanStatus.CONVERGED, PlanStatus.INFEASIBLE)
