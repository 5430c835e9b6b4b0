"""Choosing the crossing order: by arrival, or by cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from vehicle_coordination.planning import cost_tables
from vehicle_coordination.planning.candidates import MOST_FOR_ALL_ORDERS, Candidates
from vehicle_coordination.planning.plan import Plan, PlanStatus
from vehicle_coordination.planning.rounds import Rounds, Talking
from vehicle_coordination.planning.sqp import Asking, Sqp
from vehicle_coordination.vehicle.evaluation import Evaluation

Names = tuple[str, ...]

_NEAR_TIE_SECONDS = 0.2
_TIE = 5e-4
"""Costs that differ by this share are equal: slots are not planned more finely."""
# Shares of the cost of coordination, which is a plan's cost above everyone's favourite.
_NEAR_TIE = 0.02
_ESTIMATE_DOUBT = 0.02
_WAVES = (3, 8, 16)
"""How many orders are solved side by side, each time that some are still promising."""


def arrival_order(favourites: Mapping[str, Evaluation], current: Sequence[str] = ()) -> Names:
    """By unhindered entry time. Vehicles in `current` keep that order in a near-tie."""
    order: list[str] = []
    for vehicle in (*current, *(other for other in favourites if other not in current)):
        # Rounding keeps the noise of warm starts from ordering like vehicles.
        arrival = favourites[vehicle].t_in + (_NEAR_TIE_SECONDS if vehicle in current else 1e-9)
        place = len(order)
        while place and favourites[order[place - 1]].t_in > arrival:
            place -= 1
        order.insert(place, vehicle)
    return tuple(order)


class OrderSearch:
    """Estimates every order from one round of probes, then solves those that may be best."""

    def __init__(
        self, rounds: Rounds, favourites: Mapping[str, Evaluation], not_before: float
    ) -> None:
        self._rounds = rounds
        self._favourites = favourites
        self._not_before = not_before
        self._arrival = arrival_order(favourites)
        self._least_cost = sum(own.cost for own in favourites.values())
        self._plans: dict[Names, Plan] = {}

    def best(self, current: Mapping[str, Evaluation]) -> Talking[Plan]:
        """`current` has the vehicles that hold slots, in order and evaluated at their slots."""
        if self._no_conflict():
            yield from self._solve([self._from_favourites(self._arrival)])
            return replace(self._plans[self._arrival], exhaustive=True)
        candidates = yield from self._tabulate()
        complete = len(self._arrival) <= MOST_FOR_ALL_ORDERS
        if len(current) == len(self._arrival):
            order = tuple(current)
            yield from self._solve([(order, self._sqp(order).solve(list(current.values())))])
        settled = any(plan.slots for plan in self._plans.values())
        for size in _WAVES if complete else _WAVES[:1]:
            orders = self._promising(candidates, size, settled)
            if not complete:
                orders.append(self._arrival)
            if current and not self._plans and orders:
                orders.append(_rearranged(orders[0], tuple(current)))
            runs = [
                self._from_tables(order, candidates)
                for order in dict.fromkeys(orders)
                if order not in self._plans
            ]
            yield from self._solve(runs)
            if not orders or candidates.least_estimate >= self._cheapest() * (1 - _TIE):
                break
        if self._cheapest() == math.inf:
            yield from self._solve([self._from_favourites(self._by_deadline())])
        plan = self._choice(tuple(current))
        rival = min(candidates.least_estimate, self._cheapest())
        cost = math.inf if plan.cost is None else plan.cost
        decided = all(p.slots or p.status is PlanStatus.INFEASIBLE for p in self._plans.values())
        exhaustive = complete and decided and rival >= cost * (1 - _TIE)
        if plan.status is PlanStatus.INFEASIBLE:
            verdict = "no order can be driven" if exhaustive else "no drivable order was found"
            plan = replace(plan, reason=f"{verdict}; with the most urgent first, {plan.reason}")
        return replace(plan, exhaustive=exhaustive)

    def _no_conflict(self) -> bool:
        free = self._not_before
        for vehicle in self._arrival:
            if self._favourites[vehicle].t_in < free:
                return False
            free = self._favourites[vehicle].t_out
        return True

    def _tabulate(self) -> Talking[Candidates]:
        favourites = [self._favourites[vehicle] for vehicle in self._arrival]
        busy = cost_tables.busy_period(favourites, self._not_before)
        answers = yield from self._rounds.ask(
            {
                vehicle: cost_tables.table_probes(favourite, busy, self._not_before)
                for vehicle, favourite in self._favourites.items()
            }
        )
        return Candidates(
            [(self._favourites[vehicle], *answers[vehicle]) for vehicle in self._arrival],
            cost_tables.time_grid(favourites, busy, self._not_before),
        )

    def _promising(self, candidates: Candidates, most: int, settled: bool) -> list[Names]:
        below = self._cheapest()
        if below < math.inf:
            below -= max(_TIE * below, _NEAR_TIE * (below - self._least_cost) * settled)
        orders: list[Names] = []
        while len(orders) < most and (found := candidates.take(below)):
            estimate, places = found
            if below == math.inf:
                below = estimate + _ESTIMATE_DOUBT * (estimate - self._least_cost)
            orders.append(tuple(self._arrival[place] for place in places))
        return orders

    def _choice(self, current: Names) -> Plan:
        cheapest = self._cheapest()
        if cheapest == math.inf:
            return self._plans[self._by_deadline()]
        ranked = sorted((plan for plan in self._plans.values() if plan.slots), key=_cost)
        if len(self._arrival) > MOST_FOR_ALL_ORDERS and self._arrival in self._plans:
            ceiling = _cost(self._plans[self._arrival]) * (1 + 1e-7)
        else:
            ceiling = math.inf
        near = min(
            cheapest + max(_TIE * cheapest, _NEAR_TIE * (cheapest - self._least_cost)), ceiling
        )
        for plan in ranked:
            if _cost(plan) <= near and _rearranged(plan.order, current) == plan.order:
                return plan
        return ranked[0]

    def _by_deadline(self) -> Names:
        return tuple(sorted(self._arrival, key=lambda own: self._favourites[own].latest_in))

    def _cheapest(self) -> float:
        return min(map(_cost, self._plans.values()), default=math.inf)

    def _sqp(self, order: Names) -> Sqp:
        return Sqp(order, self._not_before, foresight=True)

    def _from_favourites(self, order: Names) -> tuple[Names, Asking[Plan]]:
        return order, self._sqp(order).solve([self._favourites[vehicle] for vehicle in order])

    def _from_tables(self, order: Names, candidates: Candidates) -> tuple[Names, Asking[Plan]]:
        def run() -> Asking[Plan]:
            start = yield candidates.start(tuple(map(self._arrival.index, order)))
            return (yield from self._sqp(order).solve(start))

        return order, run()

    def _solve(self, runs: Sequence[tuple[Names, Asking[Plan]]]) -> Talking[None]:
        for plan in (yield from self._rounds.together(runs)):
            self._plans[plan.order] = plan


def _cost(plan: Plan) -> float:
    return math.inf if plan.cost is None else plan.cost


def _rearranged(order: Names, current: Names) -> Names:
    """`order`, with the vehicles of `current` put in that order on the places that they hold."""
    kept = iter(current)
    return tuple(next(kept) if vehicle in current else vehicle for vehicle in order)
