"""Close junctions and rings, and a world that changes while SUMO runs."""

import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from streets import build, convert, cross_traffic, drive, flow

from vehicle_coordination.cli.main import main

CASES = Path(__file__).with_name("cases")


def run(capsys, config, *words):
    out = config.with_name("out")
    status = main(["run-sumo", str(config), "--json", "--out", str(out), *words])
    return status, json.loads(capsys.readouterr().out)


def losses(folder):
    trips = ElementTree.parse(folder / "tripinfo.xml").getroot()
    return {each.get("id"): float(each.get("timeLoss")) for each in trips}


@pytest.mark.parametrize("case", sorted(each.name for each in CASES.iterdir()))
def test_it_loses_about_what_sumos_own_rules_do_or_less(capsys, tmp_path, case):
    shutil.copytree(CASES / case, tmp_path, dirs_exist_ok=True)
    types = ("-t", "x.typ.xml") * (tmp_path / "x.typ.xml").exists()
    convert(tmp_path, *types, *["--no-turnarounds"] * (case == "roundabout"))
    names = ["rE", "rN", "rW", "rS"] if case == "roundabout" else ["C"]
    junctions = (word for name in names for word in ("--junction", name))
    end = ("--", "--end", "70") * (case == "short_exit")
    status, content = run(capsys, tmp_path / "x.sumocfg", *junctions, "--compare", *end)
    ours, theirs = content["sumo"], content["sumo_baseline"]
    assert (status, ours["collisions"], ours["teleports"]) == (0, 0, 0)
    assert ours["trips_finished"] >= theirs["trips_finished"]
    assert ours["delay"] < theirs["delay"] + 5
    assert min(losses(tmp_path / "out").values()) >= 0
    if case == "short_exit":
        assert losses(tmp_path / "out")["cross"] < 30
        assert content["groups"] == [["C", "X"]]
        assert any("Taken in for that: X" in note for note in content["notes"])


def test_those_who_still_wait_count_in_every_figure(capsys, tmp_path):
    config = build(tmp_path, flow("west", "-east", 99, 1) + flow("n0", "-s0", 99, 1))
    dead = "faults=[{kind: crash, target: coordinator, time: 0}]"
    status, content = run(capsys, config, "--junction", "J0", "--set", dead, "--", "--end", "90")
    assert (status, content["vehicles_total"], content["vehicles_completed"]) == (3, 2, 0)
    assert set(content["not_through"].values()) == {"it does not hear the coordinator"}
    assert min(content["longest_wait"], content["mean_delay_all"], content["sumo"]["delay"]) > 70
    with (tmp_path / "out" / "truth.csv").open() as file:
        assert {row["vehicle"] for row in csv.DictReader(file)} == set(content["not_through"])


@pytest.mark.long
def test_rebuilt_signals_replace_a_plan_in_an_additional_file(capsys, tmp_path):
    config = build(tmp_path, cross_traffic(9, 10) + flow("west", "-east", 9, 10), gaps=[200])
    phases = f'<phase duration="60" state="{"r" * 12}"/><phase duration="99" state="{"g" * 12}"/>'
    plan = f'<tlLogic id="J0" programID="slow" type="static">{phases}</tlLogic>'
    (tmp_path / "plan.xml").write_text(plan)
    config.write_text(config.read_text().replace("x.add.xml", "x.add.xml,plan.xml"))
    status, content = run(capsys, config, "--junction", "all", "--rebuild")
    assert (status, content["groups"]) == (0, [["J0"], ["J1"]])
    baselines = content["sumo_baselines"]
    assert [each["name"] for each in baselines.values()] == [
        "own signals (fixed-time)",
        "rebuilt actuated signals",
        "rebuilt delay-based signals",
    ]
    assert max(baselines[key]["delay"] for key in ("actuated", "delay_based")) < 30
    assert baselines["own"]["delay"] > 40


def test_a_signal_stands_for_its_junctions(tmp_path):
    joined = "--tls.join", "--tls.join-dist", "150"
    config = build(tmp_path, flow("west", "-east", 99, 1), gaps=[100], options=joined)
    signal = next(ElementTree.parse(tmp_path / "x.net.xml").iter("tlLogic")).get("id")
    assert sorted(drive(config, junctions=(signal,)).groups) == [("J0",), ("J1",)]


@pytest.mark.parametrize("vehicle_class", ["passenger", "truck"])
def test_the_form_of_sumos_outputs_changes_no_figure(tmp_path, vehicle_class):
    kind = f'<vType id="own" vClass="{vehicle_class}"/>'
    config = build(tmp_path, flow("west", "-east", 99, 1, type="own"), extra=kind)
    usual = drive(config).figures
    other = drive(config, sumo_options=("--output.format", "csv", "--emissions.volumetric-fuel"))
    assert [each is None for each in other.figures] == [each is None for each in usual]
    numbers = [each or 0 for each in other.figures]
    assert numbers == pytest.approx([each or 0 for each in usual], rel=0.01)


def test_a_desired_speed_and_a_sign_are_kept(tmp_path):
    sign = '<step time="0" speed="13.89"/><step time="14" speed="6"/>'
    extra = f'<variableSpeedSign id="sign" lanes="n0_0">{sign}</variableSpeedSign>'
    extra += '<vType id="slow" desiredMaxSpeed="7" speedDev="0"/>'
    demand = flow("west", "-east", 99, 1, type="slow") + flow("n0", "-s0", 99, 13, begin=12)
    run = drive(build(tmp_path, demand, extra=extra))
    slow, signed = sorted(run.tracks, key=lambda track: track.id, reverse=True)
    assert slow.speed.max() < 7.05
    assert signed.speed[(signed.time > 18) & (signed.position < 0)].max() < 6.2
    assert min(losses(tmp_path).values()) >= 0


def test_one_that_cannot_get_into_its_lane_takes_another_turn(tmp_path):
    """A bus stands beside it for good."""
    parks = '<stop lane="west_1" endPos="109" duration="150"/>'
    at_the_line = {"departPos": 108, "departSpeed": 0}
    demand = flow("west", "-east", 999, 1, parks, type="bus", departLane=1, **at_the_line)
    demand += flow("west", "-n0", 999, 1, departLane=0, **at_the_line)
    run = drive(build(tmp_path, demand, lanes=2), sumo_options=("--step-length", "0.2"))
    assert (run.figures.trips_finished, run.figures.teleports, run.figures.collisions) == (2, 0, 0)
    assert any(note.startswith("Took another turn") for note in run.notes)
    assert run.figures.delay > run.figures.time_loss + run.figures.depart_delay + 5
