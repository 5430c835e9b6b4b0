"""`solve_seconds` against the central NLP in IPOPT, and the cost of searching for the order.

Each time is the least of several runs, taken in turns. Ours are on the wall clock and IPOPT's
on the CPU clock, so a busy machine can only count against us. Every run starts cold. Our
first solve in a fresh process is set against the least of three of IPOPT's that follow it there.
"""

import multiprocessing
import time
from statistics import geometric_mean, median

from central_nlp import CentralNlp
from fleets import KINDS, REFERENCE_CASES, plan_fleet, random_fleet, reference_case

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.model import Policy, Scenario
from vehicle_coordination.simulator.solve import solve
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle

REPEATS = 7
PROCESSES = 5
FLEETS = 20


def _peer(scenario: Scenario) -> CentralNlp:
    problems = {
        car.id: set_up_vehicle(car, scenario.site, scenario.policy).problem
        for car in scenario.vehicles
    }
    return CentralNlp([problems[car] for car in scenario.policy.order])


def _first_solve(name: str) -> tuple[float, float]:
    """In a process that has solved nothing yet: our seconds, and the ratio."""
    scenario = reference_case(name)
    peer = _peer(scenario)
    ours = solve(scenario).solve_seconds
    return ours, min(peer.solve().seconds for _ in range(3)) / ours


def _compare(name: str) -> tuple[float, float]:
    scenario = reference_case(name)
    peer = _peer(scenario)
    runs = [(solve(scenario), peer.solve()) for _ in range(REPEATS)]
    general = solve(reference_case(name, solver="general"))
    plan, central = runs[0][0].plan, runs[0][1]
    if not (central.converged and plan.status is general.plan.status is PlanStatus.CONVERGED):
        raise SystemExit(f"{name}: a solver did not converge")
    ours, theirs = min(run[0].solve_seconds for run in runs), min(run[1].seconds for run in runs)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        firsts = fresh.map(_first_solve, [name] * PROCESSES, chunksize=1)
    first, first_ratio = map(median, zip(*firsts, strict=True))
    slot_error = max(
        abs(own - other)
        for car, slot in zip(plan.order, central.slots, strict=True)
        for own, other in zip(plan.slots[car], slot, strict=True)
    )
    print(
        f"{name:12}{1e3 * ours:9.2f}{1e3 * theirs:9.1f}{1e3 * general.solve_seconds:9.0f}"
        f"{theirs / ours:9.1f}{100 * (plan.cost / central.cost - 1):10.4f}{1e3 * slot_error:11.2f}"
        f"{1e3 * first:9.2f}{first_ratio:9.1f}"
    )
    return theirs / ours, first_ratio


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
    print(f"{'Solve':12}{'milliseconds':>27}{'IPOPT /':>9}{'against IPOPT':>21}{'first solve':>18}")
    print(
        f"{'':12}{'banded':>9}{'IPOPT':>9}{'general':>9}{'banded':>9}{'cost, %':>10}  slots, ms",
        end="",
    )
    print(f"{'ms':>9}{'IPOPT /':>9}")
    least, first = map(geometric_mean, zip(*map(_compare, REFERENCE_CASES), strict=True))
    print(f"IPOPT / banded, geometric means: {least:.1f} at least, {first:.1f} the first time")
    print(f"\nBest order of 8 vehicles, {FLEETS} fleets of each kind")
    print(f"{'':12}{'CPU milliseconds':>18}{'rounds':>18}")
    print(f"{'':12}" + f"{'median':>9}{'worst':>9}" * 2 + f"{'exhaustive':>12}")
    for kind in KINDS:
        _search(kind)


if __name__ == "__main__":
    main()
