"""Braunschweig junction 38: SUMO's three kinds of signal beside our slots, on the same trips.

The network, the signal plan and the recorded trips come with the eclipse-sumo wheel.

delay    seconds lost against the desired speed or the limit, plus the wait to enter
stops    times that a vehicle's speed falls below 0.1 m/s
wait     a vehicle's seconds below that speed, plus its wait to enter
effort   the integral of squared acceleration, in m^2/s^3

The comparison is unequal. The signals also give time to pedestrians and bicycles, and SUMO's
human drivers dawdle, change lanes and may exceed the limit. Our vehicles all enter at the start
of a route, with perfect sensors; SUMO's enter where they were first recorded.
"""

import argparse
import csv
import gzip
import os
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo

from vehicle_coordination.maps.sumo_import import import_sumo
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.runner import simulate

HOME = Path(sumo.SUMO_HOME)
DATA = HOME / "tools" / "game" / "fokr_bs_demo"
NET = DATA / "fokr_bs.net.xml.gz"
TYPES = DATA / "vtypes_default.add.xml"
STEP = 0.1
STANDING = 0.1
# Those of the junction's own configuration. With SUMO's usual checks, more trips are dropped.
INSERTION_CHECKS = "collision leaderGap followerGap stop arrivalSpeed speedLimit pedestrian"


class Journey(NamedTuple):
    delay: float
    entry_wait: float
    speeds: Floats
    """One every STEP."""


def write_trips(folder: Path, minutes: float) -> tuple[Path, int]:
    """The trips of the first minutes, with their types beside them, and how many they are."""
    with gzip.open(DATA / "15_16_veh.trips.xml.gz") as file:
        trips = ElementTree.parse(file).getroot()
    last = min(float(trip.attrib["depart"]) for trip in trips) + 60 * minutes
    trips[:] = [trip for trip in trips if float(trip.attrib["depart"]) < last]
    path = folder / "trips.xml"
    ElementTree.ElementTree(trips).write(path)
    shutil.copy(TYPES, folder)
    return path, len(trips)


def run_tool(name: str, *arguments: object) -> None:
    command = [HOME / "bin" / name, "--xml-validation", "never", *map(str, arguments)]
    environment = os.environ | {"SUMO_HOME": str(HOME)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if done.returncode:
        raise SystemExit(f"{name} failed:\n{done.stderr}")


def run_signal(kind: str, trips: Path) -> list[Journey]:
    """`fixed` is the junction's own plan; netconvert designs the other two."""
    net, additional = NET, f"{TYPES},{DATA / 'signalPlan.add.xml'}"
    if kind != "fixed":
        net, additional = trips.with_name(f"{kind}.net.xml"), str(TYPES)
        run_tool("netconvert", "-s", NET, "--tls.rebuild", "--tls.default-type", kind, "-o", net)
    summaries, samples = trips.with_name("tripinfo.xml"), trips.with_name("speeds.csv")
    run_tool(
        "sumo",
        *("-n", net, "-r", trips, "-a", additional, "--begin", 53_990, "--step-length", STEP),
        *("--tripinfo-output", summaries, "--no-step-log", "--insertion-checks", INSERTION_CHECKS),
        *("--fcd-output", samples, "--fcd-output.attributes", "speed", "--precision", 4),
    )
    speeds = defaultdict(list)
    with samples.open(newline="") as file:
        for row in csv.DictReader(file, delimiter=";"):
            if row["vehicle_id"]:
                speeds[row["vehicle_id"]].append(float(row["vehicle_speed"]))
    journeys = []
    for trip in ElementTree.parse(summaries).iterfind("tripinfo"):
        loss, wait = float(trip.attrib["timeLoss"]), float(trip.attrib["departDelay"])
        journeys.append(Journey(loss + wait, wait, np.array(speeds[trip.attrib["id"]])))
    return journeys


def run_slots(order: str, path: Path, seed: int) -> tuple[list[Journey], int, str]:
    """The journeys, how many were completed, and what only our side has to report."""
    scenario = load_scenario(path, [f"order={order}", f"sampling_time={STEP}"])
    began = time.process_time()
    run = simulate(scenario, seed)
    seconds = time.process_time() - began
    departs = {vehicle.id: vehicle.depart or 0.0 for vehicle in scenario.vehicles}
    journeys = [
        Journey(
            track.delay,
            track.time[0] - departs[track.id] if len(track.time) else track.delay,
            track.speed,
        )
        for track in run.tracks
    ]
    completed = sum(track.completed for track in run.tracks)
    return journeys, completed, f"{len(run.verdict.conflicts):10d}{seconds:8.1f}"


def print_row(name: str, journeys: list[Journey], through: str, more: str = "") -> float:
    """Returns the mean delay."""
    delay = float(np.mean([journey.delay for journey in journeys]))
    standing = [journey.speeds < STANDING for journey in journeys]
    stops = np.mean([np.count_nonzero(each[1:] & ~each[:-1]) for each in standing])
    wait = max(
        journey.entry_wait + STEP * each.sum()
        for journey, each in zip(journeys, standing, strict=True)
    )
    effort = np.mean([np.sum(np.diff(journey.speeds) ** 2) / STEP for journey in journeys])
    print(
        f"{name:20}{delay:14.2f}{stops:12.2f}{wait:16.1f}{effort:13.1f}{through:>12}{more}",
        flush=True,
    )
    return delay


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=60, help="take only the first minutes")
    parser.add_argument("--seed", type=int, default=0, help="of our runs")
    arguments = parser.parse_args()
    if not arguments.minutes > 0:
        parser.error("--minutes must be above 0")

    with tempfile.TemporaryDirectory() as folder:
        trips, total = write_trips(Path(folder), arguments.minutes)
        scenario = trips.with_name("braunschweig.yaml")
        print(*import_sumo(NET, "38", trips, scenario), sep="\n", end="\n\n")
        print(
            f"{'':20}{'mean delay s':>14}{'mean stops':>12}{'longest wait s':>16}"
            f"{'mean effort':>13}{'through':>12}{'overlaps':>10}{'CPU s':>8}"
        )
        signals, slots = [], {}
        for kind in ("fixed", "actuated", "delay_based"):
            journeys = run_signal(kind, trips)
            signals.append(print_row(f"signal, {kind}", journeys, f"{len(journeys)}/{total}"))
        for order in ("best", "fcfs"):
            journeys, completed, more = run_slots(order, scenario, arguments.seed)
            slots[order] = print_row(f"slots, {order}", journeys, f"{completed}/{total}", more)
    print()
    for order, delay in slots.items():
        print(f"{order}: {delay / min(signals):.2f} of the best signal's delay")


if __name__ == "__main__":
    main()
