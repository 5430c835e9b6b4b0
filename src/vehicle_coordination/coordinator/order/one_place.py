"""Choosing the order in a zone that all share."""

from collections.abc import Callable, Mapping, Sequence

from vehicle_coordination.coordinator.order.search import OrderSearch, arrival_order
from vehicle_coordination.coordinator.sqp.batch import Batch, Exchange
from vehicle_coordination.coordinator.sqp.solver import Settings, Sqp
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Interval, Policy


def order_one_place(
    vehicles: Sequence[str],
    policy: Policy,
    slots: Mapping[str, Interval],
    rounds: Batch,
    settings: Settings,
    rank: Callable[[Mapping[str, Evaluation]], tuple[str, ...]] | None = None,
) -> Exchange[Plan]:
    """`slots` are those that some vehicles hold.

    `rank` asks the policy's rule, if it has one. Vehicles that a given order does not name cross
    last, in the sequence of `vehicles`.
    """
    holders = sorted((vehicle for vehicle in vehicles if vehicle in slots), key=slots.__getitem__)
    chooses = isinstance(policy.order, str)
    probes: dict[str, tuple[Probe, ...]] = dict.fromkeys(vehicles, (Probe(),))
    for vehicle in holders:
        probes[vehicle] = (
            (Probe(), Probe(*slots[vehicle])) if chooses else (Probe(*slots[vehicle]),)
        )
    answers = yield from rounds.ask(probes)
    preferred = {vehicle: answers[vehicle][0] for vehicle in vehicles}
    if policy.order == "best":
        current = {vehicle: answers[vehicle][-1] for vehicle in holders}
        return (yield from OrderSearch(rounds, preferred, current, settings).best())
    if chooses:
        order = arrival_order(preferred, holders)
    else:
        start_of = {vehicle: answers[vehicle][-1] for vehicle in vehicles}
        given = rank(start_of) if rank else policy.order
        assert isinstance(given, tuple)
        order = tuple(v for v in dict.fromkeys((*given, *vehicles)) if v in preferred)
    start = [answers[vehicle][-1] for vehicle in order]
    run = Sqp(order, settings).solve(start, held=len(holders) == len(order))
    (plan,) = yield from rounds.together([(order, run)])
    return plan
