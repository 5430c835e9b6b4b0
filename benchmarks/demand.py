"""Mean delay against demand on the bundled four-way junction, up to saturation."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.simulation import simulate

DEMANDS = (400, 1000, 1500, 2000, 2400, 2800, 3200, 3600)
ORDERS = ("best", "fcfs")
SEEDS = 3
SECONDS = 240


def measure(order: str, demand: float, seed: int) -> tuple[float, float, int, int]:
    """Mean delay, vehicles an hour through in the second half, overlaps, and vehicles stuck."""
    scenario = load_scenario("four_way", [f"order={order}", f"duration={SECONDS}"])
    scale = demand / 3600 / sum(flow.rate for flow in scenario.flows)
    flows = tuple(replace(flow, rate=scale * flow.rate) for flow in scenario.flows)
    run = simulate(replace(scenario, flows=flows), seed)
    through = [track for track in run.tracks if track.completed]
    served = sum(SECONDS / 2 < track.time[-1] <= SECONDS for track in through)
    delay = float(np.mean([track.delay for track in through]))
    return (
        delay,
        served * 7200 / SECONDS,
        len(run.verdict.conflicts),
        len(run.tracks) - len(through),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("delay-against-demand.png"))
    out = parser.parse_args().out
    cases = list(product(ORDERS, DEMANDS, range(SEEDS)))
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(measure, *zip(*cases, strict=True))))
    print(f"{results[:, 2].sum():.0f} overlaps, {results[:, 3].sum():.0f} vehicles not through")
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    by_order = results.reshape(len(ORDERS), len(DEMANDS), SEEDS, -1)
    for order, rows in zip(ORDERS, by_order, strict=True):
        for axes, values in ((left, rows[..., 0]), (right, rows[..., 1])):
            axes.plot(DEMANDS, values.mean(axis=1), "o-", label=f"order: {order}")
            axes.fill_between(DEMANDS, values.min(axis=1), values.max(axis=1), alpha=0.2)
            print(order, np.round(values.mean(axis=1), 1))
    right.plot(DEMANDS, DEMANDS, ":", color="grey", label="demand")
    for axes, label in ((left, "mean delay (s)"), (right, "through (vehicles an hour)")):
        axes.set(xlabel="demand (vehicles an hour)", ylabel=label, ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    main()
