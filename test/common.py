"""What tests in several folders need."""

import json
from pathlib import Path

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.world import World

TESTS = Path(__file__).parent
OPTIMA = json.loads((TESTS / "reference" / "optima.json").read_text())


def assert_all_through(run):
    assert run.tracks
    assert run.verdict.conflicts == ()
    assert [track.reason for track in run.tracks if not track.completed] == []


def run_until(time, scenario="test_track"):
    runner = Runner(World(load_scenario(scenario), 0))
    while runner.world.now < time:
        runner.step()
    return runner
