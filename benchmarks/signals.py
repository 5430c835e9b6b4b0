"""Our slots beside traffic lights, both inside SUMO, on the same trips and by SUMO's own figures.

The networks and trips come with the eclipse-sumo wheel. Pedestrians and cyclists who would cross
are left out under every control.
"""

import argparse
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import libsumo
import sumo

from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.process import run_sumo
from vehicle_coordination.cosimulation.result import SumoFigures, SumoRun
from vehicle_coordination.cosimulation.running import run_baseline
from vehicle_coordination.maps.sumo.programs import program
from vehicle_coordination.report.terminal import table

GAME = Path(sumo.SUMO_HOME, "tools", "game")
CASES = {
    "fokr_bs_demo": (("38",), ()),
    "cross": (("0",), ("--end", "600")),
    "corridor": (("gneJ10", "gneJ11", "gneJ12"), ()),
}
VARIANTS = {"slots, 30 % loss": "radio.loss=0.3", "no rules": "coordination=false"}
HEADINGS = "loss", "delay", "sum [s]", "stops", "trips/h", "fuel [g/km]", "collisions", "teleports"


def run(job: Job) -> tuple[SumoRun, float]:
    """With the processor seconds of all that it starts."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = run_sumo(job, lambda *_: None)
    return result, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def signals(job: Job, name: str) -> Iterator[tuple[str, SumoFigures]]:
    """The network's own, and those that netconvert designs for it."""
    yield "own signals", baseline(job)
    (network,) = (job.directory / name).glob("*.net.xml*")
    # In place of the additional files, which bring the old signal plan.
    types = next((job.directory / name).glob("vtypes*"), job.directory / "input_additional.add.xml")
    for kind in ("actuated", "delay_based"):
        rebuilt = job.directory / f"{kind}.net.xml"
        words = "-s", network, "--tls.rebuild", "--tls.default-type", kind, "-o", rebuilt
        subprocess.run([program("netconvert"), *words], check=True, capture_output=True)
        options = *job.sumo_options, "-n", str(rebuilt), "-a", str(types)
        yield f"{kind.replace('_', '-')} signals", baseline(job._replace(sumo_options=options))


def baseline(job: Job) -> SumoFigures:
    quiet = job._replace(sumo_options=(*job.sumo_options, "--no-warnings", "--no-step-log"))
    return run_baseline(libsumo, quiet, lambda *_: None)


def cells(figures: SumoFigures) -> list[str]:
    loss, delay = figures.time_loss or 0.0, figures.depart_delay or 0.0
    times = [f"{each:.2f}" for each in (loss, delay, loss + delay, figures.stops)]
    rates = [f"{figures.throughput:,.0f}", f"{figures.fuel:.0f}"]
    return [*times, *rates, str(figures.collisions), str(figures.teleports)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    for name in parser.parse_args().cases:
        with tempfile.TemporaryDirectory() as temporary:
            # Their additional files write outputs beside themselves.
            folder = Path(temporary)
            shutil.copytree(GAME / name, folder / name)
            for file in (f"{name}.sumocfg", "input_additional.add.xml"):
                shutil.copy(GAME / file, folder)
            junctions, options = CASES[name]
            job = Job(folder / f"{name}.sumocfg", junctions, folder, sumo_options=options)
            rows = dict(signals(job, name))
            ours, seconds = run(job)
            rows["slots"], notes = ours.figures, [*ours.notes]
            notes.append(
                f"slots: {len(ours.verdict.conflicts)} conflicts; {seconds:.0f} s on one core"
            )
            for label, override in VARIANTS.items():
                variant, _ = run(job._replace(overrides=(override,)))
                rows[label] = variant.figures
                notes.append(f"{label}: {len(variant.verdict.conflicts)} conflicts")
        print(table([[name, *HEADINGS], *([label, *cells(each)] for label, each in rows.items())]))
        print(*notes, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
