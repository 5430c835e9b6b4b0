"""Delay against the share of automated vehicles, inside SUMO and beside its best signal.

Nobody is left out, and all figures are SUMO's. Each run's figures are kept in --out, so a second
call runs only what is missing.
"""

import argparse
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure
from mixed_cases import CASES

from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.process import run_sumo
from vehicle_coordination.report.terminal import table

DELAYS = {"delay": "motor vehicles", "cyclist_delay": "cyclists", "pedestrian_delay": "pedestrians"}
COUNTS = "collisions", "teleports"
STYLES = ("o", "tab:blue"), ("s", "tab:green"), ("^", "tab:red")

Figures = dict[str, float]


def measure(out: Path, case: str, share: float, seed: int) -> dict[str, Figures]:
    """By control. The signals are run once for each seed, beside the share of 0."""
    file = out / f"{case}-{share:g}-{seed}.json"
    if not file.exists():
        build, junction = CASES[case]
        with tempfile.TemporaryDirectory() as name:
            folder, overrides = Path(name), (f"automated_share={share}",)
            job = Job(build(folder), (junction,), folder, seed, overrides, ("--no-warnings",))
            run = run_sumo(job._replace(compare=not share, rebuild=not share), lambda *_: None)
        figures = {each.key: each.figures._asdict() for each in run.baselines}
        file.write_text(json.dumps(figures | {"ours": run.figures._asdict()}))
    return json.loads(file.read_text())


def over_seeds(runs: list[Figures]) -> Figures:
    means = {key: mean(run[key] for run in runs) for key in DELAYS}
    return means | {key: sum(run[key] for run in runs) for key in COUNTS}


def cells(figures: Figures, best: Figures) -> list[str]:
    delays = (f"{figures[key]:.1f}" for key in DELAYS)
    counts = (str(figures[key]) for key in COUNTS)
    return [*delays, f"{figures['delay'] / best['delay']:.2f}", *counts]


def draw(axes, ours: dict[float, Figures], best: Figures) -> None:
    for (key, label), (marker, colour) in zip(DELAYS.items(), STYLES, strict=True):
        delays = [each[key] for each in ours.values()]
        axes.plot(list(ours), delays, marker=marker, color=colour, label=label)
        signal = {"marker": marker, "color": colour, "fillstyle": "none", "linestyle": "--"}
        axes.plot([0, 1], [best[key]] * 2, **signal, linewidth=1, label="under the best signal")
    axes.set(xlabel="automated share of motor vehicles", ylabel="mean delay (s)", ylim=(0, None))
    axes.grid(alpha=0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*CASES][:2], help=", ".join(CASES))
    parser.add_argument("--shares", type=float, nargs="+", default=[0.5, 0.9, 1], help="besides 0")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/mixed-traffic"))
    arguments = parser.parse_args()
    out, seeds, shares = arguments.out, arguments.seeds, sorted({0.0, *arguments.shares})
    out.mkdir(parents=True, exist_ok=True)
    wanted = list(product(arguments.cases, shares, seeds))
    with ThreadPoolExecutor(arguments.jobs) as pool:  # Each run has a process of its own.
        runs = dict(zip(wanted, pool.map(lambda each: measure(out, *each), wanted), strict=True))
    figure = Figure(figsize=(max(4.5 * len(arguments.cases), 7), 4), layout="constrained")
    panels = figure.subplots(1, len(arguments.cases), squeeze=False)[0]
    for case, axes in zip(arguments.cases, panels, strict=True):
        signals = {
            key: over_seeds([runs[case, 0, seed][key] for seed in seeds])
            for key in runs[case, 0, seeds[0]]
            if key != "ours"
        }
        best = min(signals.values(), key=lambda figures: figures["delay"])
        ours = {
            share: over_seeds([runs[case, share, seed]["ours"] for seed in seeds])
            for share in shares
        }
        rows = signals | {f"ours, share {share:g}": each for share, each in ours.items()}
        headings = [case, *(f"{name} [s]" for name in DELAYS.values()), "ratio", *COUNTS]
        print(table([headings, *([name, *cells(each, best)] for name, each in rows.items())]))
        draw(axes, ours, best)
        axes.set_title(case)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(out / "delay-against-share.png", dpi=110)


if __name__ == "__main__":
    main()
