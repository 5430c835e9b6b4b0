"""`coordination run-sumo` as a user meets it."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from own_models import install
from streets import build, cross_traffic, flow

from vehicle_coordination.cli.main import main
from vehicle_coordination.maps.sumo import programs

COMMAND = [
    sys.executable,
    "-c",
    "import sys, vehicle_coordination.cli.main as m; sys.exit(m.main())",
]


@pytest.fixture
def config(tmp_path, monkeypatch):
    (folder := tmp_path / "my streets").mkdir()
    monkeypatch.chdir(tmp_path)
    loop = '<inductionLoop id="loop" lane="-east_0" pos="5" period="900" file="loop.xml"/>'
    return build(folder, cross_traffic(5, 15) + flow("west", "-east", 5, 15), extra=loop)


def run(capsys, config, *words, junction="J0"):
    status = main(["run-sumo", str(config), "--json", "--junction", junction, *words])
    return status, json.loads(capsys.readouterr().out)


def test_the_users_outputs_are_those_of_the_coordinated_run(capsys, config, tmp_path):
    before = config.read_bytes()
    own = "--tripinfo", "own.xml", "--output-prefix", "my.", "--statistic-output", "counts.xml"
    status, content = run(capsys, config, "--compare", "--seed", "3", "--out", "out", "--", *own)
    assert (status, config.read_bytes()) == (0, before)
    losses = [float(t.get("timeLoss")) for t in ElementTree.parse("my.own.xml").getroot()]
    assert content["sumo"]["time_loss"] == pytest.approx(sum(losses) / 9)
    assert content["sumo"]["time_loss"] < content["sumo_baseline"]["time_loss"]
    assert ElementTree.parse("my.counts.xml").find("safety").get("collisions") == "0"
    assert (
        ElementTree.parse(config.with_name("my.loop.xml")).find("interval").get("nVehContrib")
        == "3"
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == content
    assert "own signals" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.long
def test_sumos_options_win_and_unfinished_trips_count(capsys, config):
    ending = "--seed", "7", "-e", "12", "--tripinfo-output", "trips.csv"
    status, first = run(capsys, config, "--seed", "1", "--", *ending)
    assert (status, first["sumo"]["trips_finished"], first["sumo"]["trips_unfinished"]) == (0, 0, 9)
    assert first["sumo"]["time_loss"] > 0
    assert run(capsys, config, "--seed", "2", "--", *ending)[1]["sumo"] == first["sumo"]
    assert run(capsys, config, "--", *ending[4:])[1]["sumo"]["fuel"] > 0


def test_a_coarse_step_is_refined_with_a_word_and_a_collision_is_status_4(capsys, config):
    config.write_text(config.read_text().replace('<step-length value="0.1"/>', ""))
    status, content = run(capsys, config, "--set", "coordination=false")
    assert status == 4
    assert content["conflicts"] >= content["sumo"]["collisions"] > 0
    assert "add: -- --step-length 1" in content["notes"][0]


@pytest.mark.parametrize(
    ("junction", "words", "cause"),
    [
        ("-J", (), "x.net.xml: --junction: there is no junction '-J'; those where roads meet: J0"),
        ("J0", ("--set", "vehicles.a.model=x"), "model: 'x' is no installed entry point"),
        ("J0", ("--set", "radio.los=1"), "radio.los: unknown key"),
        ("J0", ("--set", "vehicles.a.length=3"), "length: unknown key"),
        ("J0", ("--set", "sampling_time=0.25"), "a multiple of SUMO's step-length, 0.1 s"),
        ("J0", ("--", "--no-such"), "no-such"),
        ("J0", ("--", "-r", "missing.xml"), "missing.xml"),
        ("J0", ("--", "--mesosim"), "mesosim"),
    ],
)
def test_bad_input_is_named(capsys, config, junction, words, cause):
    status, content = run(capsys, config, *words, junction=junction)
    assert status == 2
    assert cause in content["error"]


@pytest.mark.long
def test_vehicles_may_have_a_users_model(capsys, config, tmp_path, monkeypatch):
    install(tmp_path / "site-packages", monkeypatch, smooth="own_models:Smooth")
    ours = run(capsys, config)[1]
    status, theirs = run(capsys, config, "--set", "vehicle_types.*.model=smooth")
    assert (status, theirs["sumo"]["collisions"], theirs["sumo"]["trips_finished"]) == (0, 0, 9)
    assert theirs["sumo"]["time_loss"] != pytest.approx(ours["sumo"]["time_loss"], rel=1e-3)
    assert "its model" not in (tmp_path / "runs" / config.stem / "report.html").read_text()


def test_a_junction_without_lanes_inside_is_refused(capsys, tmp_path):
    config = build(tmp_path, "", options=["--no-internal-links"])
    status, content = run(capsys, config, "--out", str(tmp_path))
    assert status == 2
    assert "junction 'J0' has no lanes inside it" in content["error"]


def test_an_error_in_mid_run_is_given_in_sumos_words(capsys, config):
    late = '<trip id="a" depart="300" from="west" to="-east"/>'
    late += '<trip id="b" depart="600" from="x" to="y"/>'
    config.with_name("x.rou.xml").write_text(f"<routes>{late}</routes>")
    status, content = run(capsys, config)
    assert status == 2
    assert "The edge 'x' within the route for trip 'b' is not known" in content["error"]


def test_a_missing_extra_is_named(capsys, config, monkeypatch):
    monkeypatch.setattr(programs, "find_spec", lambda name: name != "libsumo")
    status, content = run(capsys, config)
    assert status == 2
    assert "finds no libsumo" in content["error"] and "pip install '.[sumo]'" in content["error"]


@pytest.mark.parametrize("victim", ["sumo", "killed", "interrupted"])
def test_no_process_is_left_behind(config, tmp_path, victim):
    words = "run-sumo", config, "--junction", "J0", "--out", "out", "--", "-e", "1e9"
    parent = subprocess.Popen(
        [*COMMAND, *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (tmp_path / "out" / "tripinfo.xml").exists():
        assert parent.poll() is None
        time.sleep(0.05)
    (child,) = map(int, Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split())
    end = os.pidfd_open(child)
    os.kill(
        child if victim == "sumo" else parent.pid,
        signal.SIGINT if victim == "interrupted" else signal.SIGKILL,
    )
    said = parent.communicate()[1]
    assert select.select([end], [], [], 120)[0]
    os.close(end)
    assert parent.returncode == {"sumo": 2, "killed": -9, "interrupted": 130}[victim]
    assert "Traceback" not in said
    assert victim != "sumo" or "SUMO: its process ended by SIGKILL" in said
