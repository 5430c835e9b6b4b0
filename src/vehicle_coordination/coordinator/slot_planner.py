"""Plans one slot a vehicle in a zone that they all share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from vehicle_coordination.coordinator.order.search import OrderSearch, arrival_order
from vehicle_coordination.coordinator.sqp.batch import Batch
from vehicle_coordination.coordinator.sqp.solver import Sqp
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.plan import Plan, Planner, PlanStatus
from vehicle_coordination.scenario.model import Interval, Policy


def plan_slots(
    vehicles: Sequence[str],
    policy: Policy,
    not_before: float = 0.0,
    guess: Mapping[str, Interval] | None = None,
) -> Planner:
    """Nobody enters before `not_before`. `guess` has the current slots of some vehicles.

    Vehicles that a given order does not name cross last, in the sequence of `vehicles`.
    """
    if not vehicles:
        return Plan(PlanStatus.CONVERGED, (), cost=0.0)
    slots = guess or {}
    holders = sorted((vehicle for vehicle in vehicles if vehicle in slots), key=slots.__getitem__)
    chooses = isinstance(policy.order, str)
    probes: dict[str, tuple[Probe, ...]] = dict.fromkeys(vehicles, (Probe(),))
    for vehicle in holders:
        probes[vehicle] = (
            (Probe(), Probe(*slots[vehicle])) if chooses else (Probe(*slots[vehicle]),)
        )
    foresight = policy.first_guess == "ordered"
    rounds = Batch()
    answers = yield from rounds.ask(probes)
    preferred = {vehicle: answers[vehicle][0] for vehicle in vehicles}
    if policy.order == "best":
        current = {vehicle: answers[vehicle][-1] for vehicle in holders}
        plan = yield from OrderSearch(rounds, preferred, current, not_before, foresight).best()
        return replace(plan, rounds=rounds.count)
    if chooses:
        order = arrival_order(preferred, holders)
    else:
        order = tuple(v for v in dict.fromkeys((*policy.order, *vehicles)) if v in preferred)
    start = [answers[vehicle][-1] for vehicle in order]
    run = Sqp(order, not_before, foresight).solve(start, held=len(holders) == len(order))
    (plan,) = yield from rounds.together([(order, run)])
    return replace(plan, rounds=rounds.count)
