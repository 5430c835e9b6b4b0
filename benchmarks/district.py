"""Import and run every junction with three or more arms of a SUMO network, at the default demand.

A run is clean if every vehicle gets through and no bodies overlap. Exit status 1 if one is not.
"""

import argparse
import re
import sys
import tempfile
import traceback
from collections import defaultdict
from pathlib import Path

from vehicle_coordination.maps.sumo.files import read_network
from vehicle_coordination.maps.sumo_import import import_sumo
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.simulation import simulate

CLEAN = "ran clean"


def try_junction(net: Path, junction: str, out: Path, seed: int) -> tuple[str, str]:
    """The outcome, by which junctions are counted, and its details."""
    try:
        import_sumo(net, junction, [], out)
    except ScenarioError as error:
        reason = str(error).removeprefix(f"{net}: junction {junction!r}: ")
        # Without its names and figures, a reason is the same for all junctions that share it.
        return "refused: " + re.sub(r"'[^']*'|\d[\d.]*", "_", reason), reason
    return try_scenario(out, seed)


def try_scenario(out: Path, seed: int) -> tuple[str, str]:
    try:
        run = simulate(load_scenario(out), seed)
    except Exception:
        return "failed: error", traceback.format_exc()
    through = sum(track.completed for track in run.tracks)
    details = f"{through} of {len(run.tracks)} through, {len(run.verdict.conflicts)} overlaps"
    if run.verdict.conflicts:
        return "failed: overlap", details
    if not run.tracks:
        return "failed: no vehicle came, so nothing was tested", details
    return CLEAN if through == len(run.tracks) else "failed: not all through", details


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("net", type=Path)
    parser.add_argument("--junction", action="append", help="only this one; may be repeated")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        network = read_network(arguments.net)
        nodes = [network.node(name) for name in arguments.junction or ()] or network.junctions()
    except ScenarioError as error:
        parser.error(str(error))

    outcomes = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for junction in (node.getID() for node in nodes):
            out = Path(folder) / "junction.yaml"
            outcome, details = try_junction(arguments.net, junction, out, arguments.seed)
            outcomes[outcome].append(junction)
            print(f"{junction:12}{outcome.partition(':')[0]:11}{details}", flush=True)

    print(f"\n{len(nodes)} junctions")
    for group in (CLEAN, "refused", "failed"):
        members = {name: ids for name, ids in outcomes.items() if name.startswith(group)}
        print(f"{sum(map(len, members.values())):5} {group}")
        for name, ids in members.items():
            if name != group:
                print(f"{len(ids):9} {name.partition(': ')[2]} ({', '.join(ids)})")
    return int(any(name.startswith("failed") for name in outcomes))


if __name__ == "__main__":
    sys.exit(main())
