"""`solve_seconds` against the central NLP in IPOPT, and the cost of searching for the order.

Each time is the least of several runs, taken in turns. Ours are on the wall clock and IPOPT's
on the CPU clock, so a busy machine can only count against us. Every run starts cold.
"""

import time
from statistics import geometric_mean, median

from central_nlp import CentralNlp
from fleets import KINDS, REFERENCE_CASES, plan_fleet, random_fleet, reference_case

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.model import Policy
from vehicle_coordination.simulator.solve import solve
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle

REPEATS = 7
FLEETS = 20


def _compare(name: str) -> float:
    scenario = reference_case(name)
    problems = {
        car.id: set_up_vehicle(car, scenario.site, scenario.policy).problem
        for car in scenario.vehicles
    }
    peer = CentralNlp([problems[car] for car in scenario.policy.order])
    runs = [(solve(scenario), peer.solve()) for _ in range(REPEATS)]
    general = solve(reference_case(name, solver="general"))
    plan, central = runs[0][0].plan, runs[0][1]
    if not (central.converged and plan.status is general.plan.status is PlanStatus.CONVERGED):
        raise SystemExit(f"{name}: a solver did not converge")
    ours, theirs = min(run[0].solve_seconds for run in runs), min(run[1].seconds for run in runs)
    slot_error = max(
        abs(own - other)
        for car, slot in zip(plan.order, central.slots, strict=True)
        for own, other in zip(plan.slots[car], slot, strict=True)
    )
    print(
        f"{name:12}{1e3 * ours:9.2f}{1e3 * theirs:9.1f}{1e3 * general.solve_seconds:9.0f}"
        f"{theirs / ours:9.1f}{100 * (plan.cost / central.cost - 1):10.4f}{1e3 * slot_error:11.2f}"
    )
    return theirs / ours


def _search(kind: str) -> None:
    seconds, plans = [], []
    for seed in range(FLEETS):
        fleet = random_fleet(kind, 8, seed)
        began = time.process_time()
        plans.append(plan_fleet(fleet, Policy("best")))
        seconds.append(time.process_time() - began)
    rounds = [plan.rounds for plan in plans]
    print(
        f"{kind:12}{1e3 * median(seconds):9.1f}{1e3 * max(seconds):9.1f}"
        f"{median(rounds):9.0f}{max(rounds):9}{sum(bool(p.exhaustive) for p in plans):12}"
    )


def main() -> None:
    print(f"{'Solve':12}{'milliseconds':>27}{'IPOPT /':>9}{'against IPOPT':>21}")
    print(f"{'':12}{'banded':>9}{'IPOPT':>9}{'general':>9}{'banded':>9}{'cost, %':>10}  slots, ms")
    ratios = [_compare(name) for name in REFERENCE_CASES]
    print(f"IPOPT / banded: geometric mean {geometric_mean(ratios):.1f}, least {min(ratios):.1f}")
    print(f"\nBest order of 8 vehicles, {FLEETS} fleets of each kind")
    print(f"{'':12}{'CPU milliseconds':>18}{'rounds':>18}")
    print(f"{'':12}" + f"{'median':>9}{'worst':>9}" * 2 + f"{'exhaustive':>12}")
    for kind in KINDS:
        _search(kind)


if __name__ == "__main__":
    main()
