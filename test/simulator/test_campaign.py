"""A quick sample of the fault campaigns, and what a campaign reports."""

import json
import shlex

import pytest

from vehicle_coordination.cli.main import main
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import FaultKind
from vehicle_coordination.simulator.campaign.running import run_campaign
from vehicle_coordination.simulator.randomise import randomise


@pytest.mark.long
def test_mixed_faults_cost_no_collision_and_strand_nobody():
    summary = run_campaign("mixed_faults", [], {}, range(40), jobs=1).summary()
    assert summary["conflicts"] == 0
    assert summary["vehicles_completed"] == summary["vehicles_total"] > 80


@pytest.mark.long
def test_mixed_faults_on_continuous_traffic():
    faulty = ["random_faults=true", "duration=40", "safety.actuator_strength=0.8"]
    summary = run_campaign("four_way", faulty, {}, range(4), jobs=1).summary()
    assert summary["conflicts"] == 0
    assert summary["vehicles_completed"] == summary["vehicles_total"] > 25


def test_the_sample_draws_every_kind_of_fault_and_every_fleet_size():
    drawn = [randomise(load_scenario("mixed_faults"), seed) for seed in range(40)]
    kinds = {fault.kind for scenario in drawn for fault in scenario.faults}
    assert kinds == set(FaultKind) - {FaultKind.SENSOR_OUTAGE}  # It has no roadside sensor.
    assert {len(scenario.vehicles) for scenario in drawn} == set(range(2, 9))


def test_the_worst_run_replays_as_reported(tmp_path, capsys):
    arguments = ["campaign", "test_track", "--seeds", "2", "--jobs", "1", "--json"]
    assert (
        main([*arguments, "--set", "radio={loss: 0.1}", "--vary", "coordination=true,false"]) == 4
    )
    summary = json.loads(capsys.readouterr().out)
    assert [variation["conflicts"] for variation in summary["variations"]] == [0, 6]
    replay = shlex.split(summary["worst_run"])[1:]
    assert main([*replay, "--json", "--out", str(tmp_path)]) == 4
    assert json.loads(capsys.readouterr().out)["conflicts"] == 3
