"""Our slots beside traffic lights, both inside SUMO, on the same trips and by SUMO's own figures.

A case is one of those in the eclipse-sumo wheel, or a .sumocfg, of which every signal is replaced.
Every vehicle is automated. Pedestrians and cyclists who would cross are left out under every
control; `mixed_traffic.py` has them.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import TypeVar

import libsumo
import sumo
from sumolib.miscutils import parseTime

from vehicle_coordination.cosimulation.fleet import survey
from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.options import read_options
from vehicle_coordination.cosimulation.process import run_sumo
from vehicle_coordination.cosimulation.result import Baseline, SumoFigures
from vehicle_coordination.cosimulation.running import run_baselines
from vehicle_coordination.maps.sumo.programs import program
from vehicle_coordination.maps.xml_files import elements
from vehicle_coordination.report.terminal import table

GAME = Path(sumo.SUMO_HOME, "tools", "game")
CASES = {"fokr_bs_demo": ("38",), "cross": ("0",), "corridor": ("gneJ10", "gneJ11", "gneJ12")}
NOISE = (
    "vehicles.*.gps={position_noise: 0.05, speed_noise: 0.03}",
    "vehicles.*.sensor={gap_noise: 0.2, speed_noise: 0.3, heading_noise: 3, size_noise: 0.2, "
    "delay: 0.1, dropout: 0.2}",
    "safety={sensor_speed_error: 0.3, sensor_dropout: 0.2}",
)
"""Of an RTK receiver and a lidar's tracks. The roadside sensor has its usual errors anyway."""
HEADINGS = "delay [s]", "longest wait [s]", "stops", "fuel [g/km]", "collisions", "teleports"
QUIET = "--no-warnings", "--no-step-log"

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """With its processor seconds, and those of all that it starts."""
    before = sum(os.times()[:4])
    result = work()
    return result, sum(os.times()[:4]) - before


def job_for(case: str, folder: Path, arguments: argparse.Namespace) -> Job:
    config = Path(case).resolve()
    if case in CASES:
        # Their additional files write outputs beside themselves.
        shutil.copytree(GAME / case, folder / case)
        for file in (f"{case}.sumocfg", "input_additional.add.xml"):
            shutil.copy(GAME / file, folder)
        config = folder / f"{case}.sumocfg"
    options = [*QUIET, "--scale", str(arguments.scale)]
    if arguments.seconds:
        begins = (each.get("value") for part in elements(config) for each in part.iter("begin"))
        options += "--end", str(parseTime(next(begins, None) or "0") + arguments.seconds)
    overrides = "leave_out_people=true", *(NOISE if arguments.noise else ()), *arguments.set
    return Job(config, CASES.get(case, ("all",)), folder, None, overrides, tuple(options))


def signals(job: Job) -> tuple[list[Baseline], float]:
    """With the processor seconds of SUMO alone, under its own signals and with the same trips."""
    options = read_options(job.config, job.sumo_options, job.seed, gui=False)
    fleet = survey(libsumo, options)
    runs = run_baselines(libsumo, job._replace(rebuild=True), fleet, lambda *_: None)
    own, seconds = timed(lambda: next(runs))
    # The plain program would keep those who were left out.
    if not (own.figures.pedestrians_left_out or own.figures.cyclists_left_out):
        _, seconds = timed(lambda: subprocess.run([program("sumo"), *options.words], check=True))
    return [own, *runs], seconds


def cells(figures: SumoFigures) -> list[str]:
    means = f"{figures.delay:.2f}", f"{figures.longest_wait:.0f}", f"{figures.stops:.2f}"
    return [*means, f"{figures.fuel:.0f}", str(figures.collisions), str(figures.teleports)]


def compare(job: Job, with_signals: bool) -> float:
    """Prints one run. Returns its delay as a share of the best signal's."""
    ours, seconds = timed(lambda: run_sumo(job, lambda *_: None))
    baselines, alone = signals(job) if with_signals else ([], 0.0)
    rows = {each.name: each.figures for each in baselines} | {"slots": ours.figures}
    title = f"{job.config.stem}, seed {job.seed}"
    print(table([[title, *HEADINGS], *([name, *cells(each)] for name, each in rows.items())]))
    steps = sum(len(track.time) for track in ours.tracks)
    print(*ours.notes, f"Our referee: {len(ours.verdict.conflicts)} conflicts.", sep="\n")
    print(f"{seconds:.0f} s on one core, or {1e3 * seconds / steps:.2f} ms a vehicle and period.")
    if not with_signals:
        return 1.0
    print(f"That is {seconds / alone:.1f} times as long as SUMO alone, under its own signals.")
    return (ours.figures.delay or 0.0) / min(each.figures.delay or 0.0 for each in baselines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[None], help="default: SUMO's")
    parser.add_argument("--seconds", type=float, help="default: to the configuration's end")
    parser.add_argument("--scale", type=float, default=1.0, help="of the demand")
    parser.add_argument("--noise", action="store_true", help="give the vehicles' sensors errors")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--alone", action="store_true", help="leave out the signals")
    arguments, ratios = parser.parse_args(), []
    for case in arguments.cases:
        for seed in arguments.seeds:
            with tempfile.TemporaryDirectory() as folder:
                job = job_for(case, Path(folder), arguments)._replace(seed=seed)
                ratios.append(compare(job, not arguments.alone))
            print(flush=True)
    if not arguments.alone:
        print(f"Delay against the best signal's: {geometric_mean(ratios):.2f} (geometric mean)")


if __name__ == "__main__":
    main()
