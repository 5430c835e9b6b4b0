"""Choosing the crossing order: by arrival, or by cost."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from vehicle_coordination.coordinator.order import cost_tables
from vehicle_coordination.coordinator.order.candidates import MOST_FOR_ALL_ORDERS, Candidates
from vehicle_coordination.coordinator.sqp.batch import Batch, Exchange
from vehicle_coordination.coordinator.sqp.solver import Probing, Settings, Sqp
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.plan import Plan, PlanStatus

Names = tuple[str, ...]

_NEAR_TIE_SECONDS = 0.2
_TIE = 5e-4
"""Costs that differ by this share are equal: slots are not planned more finely."""
# Shares of the cost of coordination, which is a plan's cost above the preferred slots'.
_NEAR_TIE = 0.03
_ESTIMATE_DOUBT = 0.03
_WAVES = (6, 8, 16)
"""How many orders at most are solved side by side, each time that some may still be cheaper."""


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


class OrderSearch:
    """Estimates every order from tables of the costs, then solves those that may be best.

    `current` has the vehicles that hold slots, in order and evaluated at their slots.
    """

    def __init__(
        self,
        rounds: Batch,
        preferred: Mapping[str, Evaluation],
        current: Mapping[str, Evaluation],
        settings: Settings,
    ) -> None:
        self._rounds = rounds
        self._preferred = preferred
        self._current = current
        self._sqp = partial(Sqp, settings=settings)
        self._not_before = settings.not_before
        self._arrival = arrival_order(preferred)
        self._complete = len(preferred) <= MOST_FOR_ALL_ORDERS
        self._least_cost = sum(own.cost for own in preferred.values())
        self._plans: dict[Names, Plan] = {}

    def best(self) -> Exchange[Plan]:
        if self._arrival_is_best():
            yield from self._solve([self._arrival], self._from_preferred)
            plan = self._plans[self._arrival]
            return replace(plan, exhaustive=_is_decided(plan))
        if len(self._current) == len(self._arrival):
            yield from self._solve([tuple(self._current)], self._from_current)
        held = self._cheapest()
        # Slots that are held give way only to clearly cheaper ones.
        worthwhile = held - self._near(held, _NEAR_TIE) if held < math.inf else held
        candidates = yield from self._tabulate(worthwhile)
        for most in _WAVES if self._complete else _WAVES[:1]:
            below = min(worthwhile, self._cheapest() * (1 - _TIE))
            orders = self._promising(candidates, below, most)
            if not self._complete:
                orders.append(self._arrival)
            yield from self._solve(orders, partial(self._from_tables, candidates))
        if self._cheapest() == math.inf:
            yield from self._solve([self._by_deadline()], self._from_preferred)
        return self._verdict(candidates.least_estimate)

    def _arrival_is_best(self) -> bool:
        slots = [self._preferred[vehicle] for vehicle in self._arrival]
        return len(slots) == 1 or (
            slots[0].t_in >= self._not_before
            and all(ahead.t_out <= behind.t_in for ahead, behind in pairwise(slots))
        )

    def _tabulate(self, worthwhile: float) -> Exchange[Candidates]:
        """The second round is spared if the first shows that no order is worth a change."""
        windows = {name: cost_tables.Window.of(own) for name, own in self._preferred.items()}
        busy = cost_tables.busy_period(list(windows.values()), self._not_before)
        grid = cost_tables.time_grid(list(windows.values()), busy, self._not_before)
        replies = yield from self._rounds.ask(
            {
                vehicle: cost_tables.entry_probes(window, busy, self._not_before)
                for vehicle, window in windows.items()
            }
        )
        answers = [replies[vehicle] for vehicle in self._arrival]
        if worthwhile < math.inf:
            rough = Candidates(answers, answers, grid)
            if rough.least_estimate >= worthwhile:
                return rough
        replies = yield from self._rounds.ask(
            {vehicle: cost_tables.haste_probes(replies[vehicle]) for vehicle in self._preferred}
        )
        return Candidates(answers, [replies[vehicle] for vehicle in self._arrival], grid)

    def _promising(self, candidates: Candidates, below: float, most: int) -> list[Names]:
        """Orders estimated below a known cost, or for want of one, near the best estimate."""
        orders: list[Names] = []
        while len(orders) < most and (found := candidates.take(below)):
            estimate, places = found
            orders.append(tuple(self._arrival[place] for place in places))
            if below == math.inf:
                below = estimate + self._near(estimate, _ESTIMATE_DOUBT)
                steady = self._rearranged(orders[0])
                if steady != orders[0] and candidates.estimate(self._places(steady)) < below:
                    orders.append(steady)
        return orders

    def _verdict(self, least_estimate: float) -> Plan:
        plan = self._choice()
        exhaustive = (
            self._complete
            and all(map(_is_decided, self._plans.values()))
            and min(least_estimate, self._cheapest()) >= _cost(plan) * (1 - _TIE)
        )
        reason = plan.reason
        if plan.status is PlanStatus.INFEASIBLE:
            finding = "no order can be driven" if exhaustive else "no drivable order was found"
            reason = f"{finding}; with the most urgent first, {reason}"
        return replace(plan, exhaustive=exhaustive, reason=reason)

    def _choice(self) -> Plan:
        cheapest = self._cheapest()
        if cheapest == math.inf:
            return self._plans[self._by_deadline()]
        tolerable = cheapest + self._near(cheapest, _NEAR_TIE)
        if not self._complete:
            tolerable = min(tolerable, _cost(self._plans[self._arrival]) * (1 + 1e-7))
        ranked = sorted(self._plans.values(), key=_cost)
        steady = (plan for plan in ranked if self._rearranged(plan.order) == plan.order)
        return next((plan for plan in steady if _cost(plan) <= tolerable), ranked[0])

    def _near(self, cost: float, share: float) -> float:
        return max(_TIE * cost, share * (cost - self._least_cost))

    def _cheapest(self) -> float:
        return min(map(_cost, self._plans.values()), default=math.inf)

    def _by_deadline(self) -> Names:
        return tuple(sorted(self._arrival, key=lambda own: self._preferred[own].latest_in))

    def _rearranged(self, order: Names) -> Names:
        """`order`, with those that hold slots put in their present order on the same places."""
        holders = iter(self._current)
        return tuple(next(holders) if vehicle in self._current else vehicle for vehicle in order)

    def _places(self, order: Names) -> tuple[int, ...]:
        return tuple(map(self._arrival.index, order))

    def _solve(self, orders: list[Names], run: Callable[[Names], Probing[Plan]]) -> Exchange[None]:
        runs = [(order, run(order)) for order in dict.fromkeys(orders) if order not in self._plans]
        for plan in (yield from self._rounds.together(runs)):
            self._plans[plan.order] = plan

    def _from_preferred(self, order: Names) -> Probing[Plan]:
        return self._sqp(order).solve([self._preferred[vehicle] for vehicle in order])

    def _from_current(self, order: Names) -> Probing[Plan]:
        return self._sqp(order).solve([self._current[vehicle] for vehicle in order], held=True)

    def _from_tables(self, candidates: Candidates, order: Names) -> Probing[Plan]:
        if order == self._arrival and not self._complete:
            # From the start that `fcfs` has, it finds the same local optimum.
            return (yield from self._from_preferred(order))
        start = yield candidates.start(self._places(order))
        return (yield from self._sqp(order).solve(start))


def _cost(plan: Plan) -> float:
    return math.inf if plan.cost is None else plan.cost


def _is_decided(plan: Plan) -> bool:
    return plan.status in (PlanStatus.CONVERGED, PlanStatus.INFEASIBLE)
