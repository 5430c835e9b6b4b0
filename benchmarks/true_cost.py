"""What the true motion costs in closed loop on routes, against the optimum of a central NLP."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from random import Random

import numpy as np
from central_routes import REFERENCE_CASES, least_cost, reference_case

from vehicle_coordination import Run, Scenario, simulate, solve
from vehicle_coordination.scenario.model import Vehicle


def platoon_case(seed: int) -> Scenario:
    """Four to six vehicles in two or three platoons, with weights up to twenty times apart."""
    base, draw = reference_case("close_platoon"), Random(seed)
    car, _, _, truck = base.vehicles
    names = [route.id for route in base.site.routes]
    routes = [*names[:2], draw.choice(names[2:])][: draw.randint(2, 3)]
    last: dict[str, Vehicle] = {}
    vehicles = []
    for number in range(draw.randint(4, 6)):
        route = routes[number] if number < len(routes) else draw.choice(routes)
        kind, weight = truck if draw.random() < 0.2 else car, 20 ** draw.random() / 2
        position = -draw.uniform(105, 130)
        if leader := last.get(route):
            position = leader.position - leader.body.length - draw.uniform(11.5, 20)
        last[route] = replace(
            kind,
            id=f"v{number}",
            route=route,
            position=position,
            speed_weight=weight,
            acceleration_weight=weight * draw.uniform(1, 6),
        )
        vehicles.append(last[route])
    return replace(base, name=f"platoons, seed {seed}", vehicles=tuple(vehicles))


def platoon_cases() -> Iterator[Scenario]:
    """Those in which somebody has to give way. In the others the optimum is zero."""
    return (each for each in map(platoon_case, count()) if (solve(each).plan.cost or 0.0) > 1.0)


def true_cost(scenario: Scenario, run: Run) -> float:
    """The paper's, over the horizon."""
    site, cost = scenario.site, 0.0
    for vehicle, track in zip(scenario.vehicles, run.tracks, strict=True):
        speeds = track.speed[: site.horizon + 1]
        accelerations = np.diff(speeds) / site.sampling_time
        cost += vehicle.speed_weight * ((speeds - vehicle.desired_speed) ** 2).sum()
        cost += vehicle.acceleration_weight * (accelerations**2).sum()
    return float(cost)


def main(cases: int) -> None:
    print(f"{'over the optimum':24}{'plan':>7}{'true motion':>13}{'under its_g5':>14}")
    for scenario in (*map(reference_case, REFERENCE_CASES), *islice(platoon_cases(), cases)):
        planned = solve(scenario).plan.cost
        assert planned is not None
        optimum = least_cost(scenario, planned)[0]
        limited = replace(scenario, radio=replace(scenario.radio, profile="its_g5"))
        ideal, real = (true_cost(each, simulate(each)) / optimum for each in (scenario, limited))
        print(f"{scenario.name:24}{planned / optimum:7.3f}{ideal:13.3f}{real:14.3f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
