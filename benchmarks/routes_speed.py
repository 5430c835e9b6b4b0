"""Cost and `solve_seconds` on routes against the central NLP in IPOPT.

Both get the order that `solve` picks. Each time is the least of several runs. Ours are on the wall
clock and IPOPT's on the CPU clock, so a busy machine can only count against us.

A turn costs much even on an empty road. So the cost of each vehicle alone is compared apart from
the cost above that, for which each side's own cost alone is taken off.
"""

import math
from dataclasses import replace
from statistics import geometric_mean

from central_routes import (
    REFERENCE_CASES,
    CentralRoutes,
    CentralSolution,
    least_cost,
    random_case,
    reference_case,
)

from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Scenario
from vehicle_coordination.simulator.solve import solve

REPEATS, PEER_REPEATS = 7, 2
SEEDED = ((3, 0), (3, 1), (3, 2), (4, 0), (4, 1), (4, 2), (5, 0), (5, 1))
"""The number of vehicles, and the seed."""
MOST_FOR_ALL_ORDERS = 4


def _cost(result: Plan | CentralSolution) -> float:
    failed = not result.converged if isinstance(result, CentralSolution) else result.cost is None
    return math.nan if failed else result.cost


def _alone(scenario: Scenario) -> tuple[float, float]:
    """Our cost and the NLP's, if no vehicle met another."""
    ours = theirs = 0.0
    for vehicle in scenario.vehicles:
        ours += _cost(solve(replace(scenario, vehicles=(vehicle,))).plan)
        theirs += _cost(CentralRoutes(scenario, [vehicle.id]).solve())
    return ours, theirs


def _compare(scenario: Scenario, all_orders: bool) -> float:
    best = solve(scenario).plan
    given = replace(scenario, policy=replace(scenario.policy, order=best.order))
    runs = [solve(given) for _ in range(REPEATS)]
    plan, seconds = runs[0].plan, min(run.solve_seconds for run in runs)
    peer = CentralRoutes(scenario, best.order)
    central, timed = peer.solve(), peer.timed(PEER_REPEATS)
    if not (central.converged and timed.converged):
        raise SystemExit(f"{scenario.name}: IPOPT did not converge")
    ours, theirs = _cost(plan), min(central.cost, timed.cost)
    ours_alone, theirs_alone = _alone(scenario)
    least, failures = least_cost(scenario, theirs) if all_orders else (None, 0)
    over_least = f"{_cost(best) / least:.3f}" if least else "-"
    # On a straight road, a vehicle that is alone costs next to nothing.
    alone = f"{ours_alone / theirs_alone:.3f}" if theirs_alone > 1e-3 * theirs else "-"
    print(
        f"{scenario.name:21}{ours:9.1f}{ours / theirs:7.3f}{over_least:>7}"
        f"{100 * ours_alone / ours:7.0f}{alone:>7}"
        f"{(ours - ours_alone) / (theirs - theirs_alone):7.3f}"
        f"{1e3 * seconds:7.1f}{1e3 * timed.seconds:7.0f}{timed.seconds / seconds:7.0f}"
        f"{plan.rounds:7}{best.rounds:7}  {plan.status.value}"
        + (f"; IPOPT found nothing in {failures} orders" if failures else ""),
        flush=True,
    )
    return timed.seconds / seconds


def main() -> None:
    print(
        f"{'Routes':21}{'our':>9}{'over NLP':>14}{'alone':>14}{'above':>7}"
        f"{'milliseconds':>14}{'IPOPT':>7}{'rounds':>14}"
    )
    titles = "same", "least", "%", "/ NLP", "/ NLP", "ours", "IPOPT", "/ ours", "given", "best"
    print(f"{'':21}{'cost':>9}" + "".join(f"{title:>7}" for title in titles))
    ratios = [_compare(reference_case(name), False) for name in REFERENCE_CASES]
    ratios += [
        _compare(random_case(count, seed), count <= MOST_FOR_ALL_ORDERS) for count, seed in SEEDED
    ]
    print(f"IPOPT / ours: geometric mean {geometric_mean(ratios):.0f}, least {min(ratios):.0f}")


if __name__ == "__main__":
    main()
