"""The commands, flags, exit statuses and results that release 2 added."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import pytest
from release_1 import pinned as release_1
from release_1.pinned import CROSSING, PAIR, assert_holds, assert_same_types, read_json
from release_2.pinned import STORED

import vehicle_coordination as vc
from vehicle_coordination.cli.arguments import parse_arguments
from vehicle_coordination.cli.main import main

CAMPAIGN = "campaign pair.yaml --jobs 1 --vary radio.loss=0,0.1 --vary radio.delay=0.04 --out kept"
SEARCH_STATUSES = {"done": 0, "not_through": 3, "broken_limit": 3, "conflict": 4}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in (STORED / "maps", STORED / "sumo", release_1.STORED / "sumo"):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for file in (PAIR, CROSSING):
        shutil.copy(file, tmp_path)


def run(line):
    return release_1.coordination(*shlex.split(line))


def assert_keys_of(name, result):
    assert_same_types(result, read_json(STORED / "results" / f"{name}.json"))
    assert result["format"] == 1


def done(name, line):
    status, result = run(line)
    assert status == 0
    assert_keys_of(name, result)
    return result


def read_rows(folder):
    with Path(folder, "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.split() == ["coordination", vc.__version__]


def test_a_bundled_scenario_is_printed_to_start_from(capsys):
    assert main(["scenarios", "random_junction"]) == 0
    Path("random_junction.yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert vc.load_scenario("./random_junction.yaml").random_junction


def test_simulate_has_its_new_keys_and_writes_figures():
    done("simulate", "simulate crossing.yaml --figures pdf")
    assert {file.read_bytes()[:4] for file in Path("runs/crossing/figures").iterdir()} == {b"%PDF"}


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("report run.mcap --figures png", "png"),
        ("run-sumo x.sumocfg --junction C --gui --figures svg", "svg"),
        ("search --minutes 7", 7),
        ("search", 10),
        ("campaign pair.yaml --cluster tcp://127.0.0.1:8786", "tcp://127.0.0.1:8786"),
    ],
)
def test_a_flag_that_is_too_slow_to_run_here_is_taken(line, value):
    assert value in vars(parse_arguments(line.split())).values()


def test_a_campaigns_folder_keeps_its_keys_and_columns_and_is_resumed():
    done("campaign", f"{CAMPAIGN} --seeds 1")
    first = read_rows("kept")
    assert done("campaign", f"{CAMPAIGN} --seeds 2")["runs"] == 4
    today, then = read_rows("kept"), read_rows(STORED / "campaign")
    assert today[:2] == first
    assert today[0].keys() >= then[0].keys()
    keys = [sorted((row["variation"], row["seed"]) for row in rows) for rows in (today, then)]
    assert keys[0] == keys[1]
    record = read_json(Path("kept/campaign.json"))
    assert (record["format"], record["version"].startswith(vc.__version__)) == (1, True)


def test_a_stored_campaign_is_left_whole_for_the_version_that_began_it():
    shutil.copytree(STORED / "campaign", "kept")
    status, result = run(f"{CAMPAIGN} --seeds 3")
    assert (status, result["status"]) == (2, "bad_input")
    version = read_json(STORED / "campaign" / "campaign.json")["version"]
    assert version in result["error"]
    assert "resume it with that version" in result["error"]
    for name in ("campaign.json", "runs.csv"):
        assert Path("kept", name).read_bytes() == (STORED / "campaign" / name).read_bytes()


def test_search_writes_a_scenario_and_names_its_replay():
    status, result = run("search --runs 1 --seed 1 --set order=fcfs --out found")
    assert_keys_of("search", result)
    assert (status, result["runs"]) == (SEARCH_STATUSES[result["status"]], 1)
    assert Path(result["scenario"]).parent == Path("found")
    assert vc.load_scenario(result["scenario"]).site.routes
    words = shlex.split(result["worst_run"])
    assert words[:3] == ["coordination", "simulate", result["scenario"]]
    assert "order=fcfs" in words


def test_run_sumo_keeps_its_flags_and_every_key(capsys):
    pytest.importorskip("sumolib")
    flags = "--junction C --compare --seed 3 --out here --json -- --route-files more.rou.xml"
    assert main(["run-sumo", "cross.sumocfg", *flags.split()]) == 0
    result = read_json(Path("here/summary.json"))
    assert json.loads(capsys.readouterr().out) == result
    assert_keys_of("run_sumo", result)
    assert_holds(result, {"seed": 3, "junctions": ["C"], "sumo": {"trips_finished": 1}})
    assert Path("here/report.html").exists()


def test_import_map_lists_the_junctions():
    result = done("junctions", "import-map straight.xodr")
    assert_holds(
        result["junctions"], [{"id": "9", "x": 15.0, "y": -1.8, "routes": 1}], tolerance=0.5
    )
    assert result["picture"] == "runs/straight/junctions.png"
    assert Path(result["picture"]).exists()


@pytest.mark.parametrize(
    ("source", "routes"), [("straight.xodr --junction 9", 1), ("tee.osm --junction 312", 6)]
)
def test_import_map_makes_a_scenario_and_its_picture(source, routes):
    if ".osm" in source:
        pytest.importorskip("lanelet2")
    result = done("import_map", f"import-map {source} --out made.yaml")
    assert len(vc.load_scenario(result["scenario"]).site.routes) == routes
    assert Path(result["picture"]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("source", "trips"),
    [
        ("cross.sumocfg", ["first", "second"]),
        ("cross.net.xml --routes cross.rou.xml,more.rou.xml", ["first", "second", "third"]),
    ],
)
def test_import_sumo_takes_a_configuration_or_several_route_files(source, trips):
    pytest.importorskip("sumolib")
    result = done("import_sumo", f"import-sumo {source} --junction C --out made.yaml")
    assert [vehicle.id for vehicle in vc.load_scenario(result["scenario"]).vehicles] == trips
