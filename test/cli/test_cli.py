import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import vehicle_coordination
from vehicle_coordination.cli.main import main

ROOT = Path(__file__).parents[2]
SCRIPT = "import sys; from vehicle_coordination.cli.main import main; status = main()"
PAIR = """\
horizon: 100
vehicles:
- {id: a, position: -60, speed: 10, desired_speed: 10, zone: [0, 8]}
- {id: 車, position: -60, speed: 10, desired_speed: 10, zone: [0, 8]}
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.yaml").write_text(PAIR, encoding="utf-8")


@pytest.fixture
def command(capfd):
    def run(line):
        status = main(shlex.split(line))
        out, err = capfd.readouterr()
        return status, json.loads(out) if "--json" in line else out, err

    return run


def start(line, then="sys.exit(status)", env=(), **pipes):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src")} | dict(env)
    words = [sys.executable, "-c", f"{SCRIPT}; {then}", *shlex.split(line)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | pipes
    return subprocess.Popen(words, env=environment, text=True, **pipes)


def test_solve(command):
    status, result, _ = command("solve scenario_1 --set order=best --method relaxation --json")
    assert (status, result["status"]) == (0, "converged")
    assert result["cost"] == pytest.approx(880.16, rel=1e-3)
    assert list(result["slots"]) == result["order"] == [f"car{n}" for n in range(1, 7)]


def test_an_infeasible_order_is_status_3_with_its_reason(command):
    status, text, _ = command("solve scenario_1 --set order=car6,car5,car4,car3,car2,car1")
    assert status == 3
    assert re.match(r"scenario_1: infeasible: .*car\d", text)


def test_bad_input_is_status_2_and_still_one_json_object(command):
    status, result, err = command("simulate pair.yaml --set horizn=3 --json")
    assert (status, result["status"]) == (2, "bad_input")
    assert "did you mean 'horizon'" in err
    assert not Path("runs").exists()


@pytest.mark.parametrize("option", ["--seeds 0", "--jobs x", "--vary radio.loss", "--vary a=1,,2"])
def test_bad_options(command, option):
    with pytest.raises(SystemExit, match="2"):
        command(f"campaign pair.yaml {option}")


def test_simulate_prints_what_it_writes(command):
    status, result, _ = command("simulate pair.yaml --seed 3 --out here --json")
    assert (status, result["conflicts"], result["vehicles_completed"]) == (0, 0, 2)
    assert json.loads(Path("here/summary.json").read_text(encoding="utf-8")) == result
    assert sorted(os.listdir("here")) == ["report.html", "summary.json", "truth.csv"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("override", "expected", "words"),
    [("radio.loss=1", 3, "Not through: a, 車 ("), ("coordination=false", 4, "Conflict at")],
)
def test_simulate_says_what_went_wrong(command, override, expected, words):
    status, text, _ = command(f"simulate pair.yaml --set {override}")
    assert status == expected
    assert words in text
    assert text.endswith(f"Report: {Path.cwd() / 'runs/pair/report.html'}\n")


@pytest.mark.parametrize("out", ["pair.yaml", "pair.yaml/below"])
def test_an_unwritable_directory_is_refused_before_the_run(command, monkeypatch, out):
    monkeypatch.setattr("vehicle_coordination.simulator.simulation.simulate", pytest.fail)
    status, _, err = command(f"simulate pair.yaml --out {out}")
    assert status == 2
    assert err.startswith(f"coordination: {out}: ")


def test_a_campaign_names_a_command_that_replays_its_worst_run(command):
    line = "campaign pair.yaml --seeds 2 --first-seed 5 --jobs 1 --vary coordination=true,false"
    status, result, _ = command(f"{line} --vary vehicles.a.zone=[0,8],[0,9] --json")
    assert (status, result["runs"]) == (4, 8)
    assert [group["conflicts"] for group in result["variations"]] == [0, 0, 2, 2]
    status, worst, _ = command(result["worst_run"].removeprefix("coordination") + " --json")
    assert (status, worst["least_clearance"]) == (4, result["least_clearance"])
    assert re.search(r"coordination=false +2 +2 +4 of 4", command(line)[1])


def test_scenarios_are_listed_with_what_they_are(command):
    assert re.search(r"^test_track +The paper's experiment", command("scenarios")[1], re.MULTILINE)


def test_solve_loads_no_heavy_library_and_copes_with_an_ascii_terminal():
    heavy = "print({'matplotlib', 'shapely', 'osqp', 'highspy', 'tqdm'} & set(sys.modules))"
    out, _ = start("solve pair.yaml", heavy, {"PYTHONIOENCODING": "ascii"}).communicate()
    assert "\\u8eca" in out
    assert out.endswith("set()\n")


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("scenarios", stdout=writing)
    os.close(writing)
    assert (process.communicate()[1], process.returncode) == ("", 0)


def test_ctrl_c_ends_cleanly():
    os.mkfifo("slow.yaml")
    process = start("solve slow.yaml")
    # FirstPlan returns once the command is reading, so the signal cannot come too early.
    with Path("slow.yaml").open("w"):
        process.send_signal(signal.SIGINT)
        assert process.communicate() == ("", "coordination: interrupted\n")
    assert process.returncode == 130


def test_the_manuals_examples_work(capsys):
    def examples(page, language):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)

    for scenario in examples("scenario-format.md", "yaml")[:2]:
        Path("example.yaml").write_text(scenario)
        assert vehicle_coordination.load_scenario("example.yaml").vehicles
    exec(examples("python-api.md", "python")[0])
    assert capsys.readouterr().out.startswith("converged")
    assert Path("runs/lossy/report.html").exists()
    assert all(getattr(vehicle_coordination, name) for name in vehicle_coordination.__all__)
