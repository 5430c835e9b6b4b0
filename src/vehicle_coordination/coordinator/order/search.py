"""Drives the choice of a crossing order, by the policy. Each conflict model supplies the kernel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from vehicle_coordination.coordinator.order.evaluator import Evaluations, Evaluator, Probes, SqpRun
from vehicle_coordination.coordinator.order.rule import ranked
from vehicle_coordination.coordinator.planning import Negotiation, Request
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Approach, OrderRule, Policy

Names = tuple[str, ...]
Order = TypeVar("Order", bound=Hashable)

NEAR_TIE = 0.03
"""An order that is held gives way only to one that saves this share of the cost of coordination,
which is a plan's cost above that of the preferred slots. Noise alone then changes no order.
"""


class OrderSearch(ABC, Generic[Order]):
    def __init__(self, policy: Policy, request: Request, evaluator: Evaluator) -> None:
        self._policy = policy
        self._request = request
        self._evaluator = evaluator
        self._start: dict[str, Evaluation] = {}
        """Each participant at the slot that it holds, or else at the one that it prefers."""
        self._plans: dict[Order, Plan] = {}

    def run(self) -> Negotiation[tuple[Plan, Order]]:
        """The plan may have no slots. Raises DropOutError."""
        first = yield from self._evaluator.ask(self._first_probes())
        self._start = {name: own[-1] for name, own in first.items()}
        self._begin(first)
        wanted = self._policy.order
        if wanted == "best":
            return (yield from self._best())
        if isinstance(wanted, str):
            order = self._by_arrival()
        else:
            order = self._by_rank(wanted if isinstance(wanted, tuple) else self._ranking(wanted))
        yield from self._solve([order], self._from_start)
        return self._plans[order], order

    @abstractmethod
    def _first_probes(self) -> Probes:
        """The last of each participant's is where it starts."""

    @abstractmethod
    def _begin(self, first: Evaluations) -> None: ...

    @abstractmethod
    def _best(self) -> Negotiation[tuple[Plan, Order]]: ...

    @abstractmethod
    def _by_arrival(self) -> Order: ...

    @abstractmethod
    def _by_rank(self, ranking: Names) -> Order:
        """The ranking may name others, and those whom it leaves out go last."""

    @abstractmethod
    def _from_start(self, order: Order) -> SqpRun: ...

    def _solve(self, orders: Iterable[Order], sqp: Callable[[Order], SqpRun]) -> Negotiation[None]:
        """Those that have no plan yet, side by side."""
        new = [order for order in dict.fromkeys(orders) if order not in self._plans]
        plans = yield from self._evaluator.side_by_side(list(map(sqp, new)))
        self._plans.update(zip(new, plans, strict=True))

    def _ranking(self, rule: OrderRule) -> Names:
        request = self._request
        approaches = [
            Approach(
                each.vehicle,
                each.route or None,
                each.position,
                each.speed,
                request.start + self._start[each.vehicle].t_in,
                each.vehicle in request.held,
            )
            for each in request.participants
        ]
        return ranked(rule, approaches)


def cost_of(plan: Plan) -> float:
    return math.inf if plan.cost is None else plan.cost
