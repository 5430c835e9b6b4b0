"""The commands, flags, exit statuses and results of release 1."""

import os
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from release_1.pinned import (
    CROSSING,
    PAIR,
    STORED,
    TRUTH_COLUMNS,
    assert_holds,
    assert_same_types,
    coordination,
    read_json,
    read_truth,
)

import vehicle_coordination as vc

RESULTS = STORED / "results"
BUNDLED = {"four_way", "mixed_faults", "three_cars", *(f"scenario_{n}" for n in range(1, 8))}
BUNDLED |= {"test_track", "test_track_crossing", "test_track_two_cars"}
VARIED = "--seeds 2 --first-seed 7 --jobs 1 --vary radio.delay=0.02,0.04"

# The file in stored/results that each printed, its exit status, and what must not change in it.
COMMANDS = {
    "solve pair.yaml": ("pair/solve", 0, {"status": "converged", "exhaustive": True}),
    "solve crossing.yaml": ("crossing/solve", 0, {"status": "converged"}),
    "solve scenario_1 --set order=car6,car5,car4,car3,car2,car1": (
        "infeasible",
        3,
        {"status": "infeasible", "cost": None, "exhaustive": None},
    ),
    "simulate pair.yaml": (
        "pair/summary",
        0,
        {"status": "done", "scenario": "pair", "seed": 0, "ground_truth": True},
    ),
    "simulate crossing.yaml --seed 3": ("crossing/summary", 0, {"status": "done", "seed": 3}),
    "simulate pair.yaml --set radio.loss=1": (
        "not_through",
        3,
        {"status": "not_through", "vehicles_completed": 0, "mean_delay": None},
    ),
    "simulate pair.yaml --set coordination=false": (
        "conflict",
        4,
        {"status": "conflict", "conflicts": 1},
    ),
    f"campaign pair.yaml {VARIED}": (
        "pair/campaign",
        0,
        {"runs": 4, "variations": [{"set": ["radio.delay=0.02"]}, {"set": ["radio.delay=0.04"]}]},
    ),
    "campaign crossing.yaml --seeds 1": ("crossing/campaign", 0, {"runs": 1, "vehicles_total": 3}),
    "solve nowhere.yaml": ("bad_input", 2, {"status": "bad_input"}),
    "simulate pair.yaml --set horizn=3": ("bad_input", 2, {"status": "bad_input"}),
    "simulate pair.yaml --out pair.yaml": ("bad_input", 2, {"status": "bad_input"}),
    "report pair.yaml": ("bad_input", 2, {"status": "bad_input"}),
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (PAIR, CROSSING):
        shutil.copy(file, tmp_path)


def run(line):
    return coordination(*shlex.split(line))


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_keeps_its_exit_status_and_every_key(line):
    file, expected, values = COMMANDS[line]
    status, result = run(line)
    assert status == expected
    assert_same_types(result, read_json(RESULTS / f"{file}.json"))
    assert_holds(result, {"format": 1} | values)


@pytest.mark.parametrize("method", ["projection", "relaxation"])
def test_the_papers_optimum_stays(method):
    _, result = run(f"solve scenario_1 --method {method}")
    then = read_json(RESULTS / "scenario_1.json")
    assert result["cost"] == pytest.approx(then["cost"], rel=1e-3)
    assert_holds(result, {key: then[key] for key in ("order", "slots")}, tolerance=0.01)
    # The methods differ in the last digits, which shows that the flag took effect.
    assert result["cost"] == run(f"solve scenario_1 --set method={method}")[1]["cost"]


@pytest.mark.parametrize(
    ("name", "flags", "folder"), [("pair", "", "runs/pair"), ("crossing", "--out here", "here")]
)
def test_simulate_writes_its_three_files(name, flags, folder):
    _, printed = run(f"simulate {name}.yaml {flags}")
    assert read_json(Path(folder, "summary.json")) == printed
    assert "<html" in Path(folder, "report.html").read_text(encoding="utf-8")
    today, then = (read_truth(Path(each, "truth.csv")) for each in (folder, RESULTS / name))
    assert ",".join(list(today[0])[:10]) == TRUTH_COLUMNS
    # At time 0 the vehicles are where the scenario puts them, whatever they do next.
    today, then = ([row for row in rows if row["time"] == 0] for rows in (today, then))
    given = "vehicle", "position", "speed", "x", "y", "heading", "length", "width"
    assert_holds(today, [{key: row[key] for key in given} for row in then], tolerance=0.5)


def test_an_id_that_a_spreadsheet_would_run_is_quoted():
    run("simulate pair.yaml --set vehicles.a.id==a --out .")
    assert {row["vehicle"] for row in read_truth(Path("truth.csv"))} == {"'=a", "b"}


@pytest.mark.parametrize(
    ("flags", "expected", "runs", "seed"),
    [
        ("--seeds 1 --set radio.loss=1", 3, 1, 0),
        ("--seeds 1 --first-seed 7 --jobs 1 --vary coordination=true,false", 4, 2, 7),
        # Few and coarse steps, to make the default of 100 runs quick.
        ("--jobs 1 --set coordination=false --set sampling_time=1 --set horizon=12", 4, 100, 0),
    ],
)
def test_a_campaign_names_the_command_that_replays_its_worst_run(flags, expected, runs, seed):
    status, result = run(f"campaign pair.yaml {flags}")
    assert (status, result["runs"]) == (expected, runs)
    status, worst = run(result["worst_run"].removeprefix("coordination "))
    assert (status, worst["seed"]) == (expected, seed)


def test_the_bundled_scenarios_keep_their_names():
    status, result = run("scenarios")
    assert status == 0
    entries = {name: {"description": "", "path": ""} for name in BUNDLED}
    assert_same_types(result, {"format": 1, "scenarios": entries})


@pytest.mark.parametrize("trips", [[], ["first", "second"]])
def test_import_sumo_keeps_its_flags(trips):
    pytest.importorskip("sumolib")
    net, routes = STORED / "sumo" / "cross.net.xml", STORED / "sumo" / "cross.rou.xml"
    flags = ["--junction", "C", "--out", "made.yaml", *(["--routes", routes] if trips else [])]
    status, result = coordination("import-sumo", net, *flags)
    assert status == 0
    assert_same_types(result, {"format": 1, "scenario": "", "notes": [""]})
    made = vc.load_scenario("made.yaml")
    assert {route.id for route in made.site.routes} == {"SC_0_to_CE_0", "WC_0_to_CE_0"}
    assert [vehicle.id for vehicle in made.vehicles] == trips


def test_the_installed_command_ends_with_130_when_interrupted():
    os.mkfifo("slow.yaml")
    # Opening returns once the command is reading, so the signal cannot come too early.
    with (
        subprocess.Popen(["coordination", "solve", "slow.yaml"]) as process,
        Path("slow.yaml").open("w"),
    ):
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
