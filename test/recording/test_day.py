"""A day's recordings, joined: restarts, aborted runs, and cars that were simply enabled."""

import json

import numpy as np
import pytest
from recording.made_up import NOON, drive, record

from vehicle_coordination.cli.main import main
from vehicle_coordination.protocol.messages import Briefing, Header, Stage, Task


def briefings(run, zero, names, end=Stage.DONE, why=""):
    stages = (-3.0, Stage.PREPARING), (-2.0, Stage.RUNNING), (7.0, end)
    return [
        Briefing(
            Header(name, 1, 1, NOON + zero + at),
            stage,
            "<i>first</i>",
            NOON + zero,
            Task(run, position=-20.2, speed=10.0),
            why * (stage is Stage.ABORTED),
        )
        for at, stage in stages
        for name in names
    ]


def report(folder, capsys):
    status = main(["report", str(folder), "--out", str(folder), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_runs_are_cut_from_all_files_and_count_everyone(tmp_path, capsys):
    aborted = briefings(2, 100, "ab", Stage.ABORTED, "b: it is no longer heard")
    record(tmp_path / "roadside.mcap", briefings(1, 0, "a") + aborted + briefings(3, 200, "a")[:1])
    states = drive("a", 2.0) + drive("a", 102.0)
    record(tmp_path / "a.mcap", states[:25])
    record(tmp_path / "a restarted.MCAP", states[27:], margin=2.0)
    status, day = report(tmp_path, capsys)
    first, second = day["runs"]
    assert (status, day["vehicles_total"], day["vehicles_completed"]) == (3, 3, 2)
    assert first["start_errors"]["a"] == pytest.approx({"position": 0.2, "speed": 0}, abs=1e-3)
    assert first["vehicles"]["a"]["slot"] == pytest.approx([1.9, 2.9], abs=1e-3)
    assert (first["aborted"], second["aborted"]) == (None, "b: it is no longer heard")
    assert ["different sites" in day["notes"][0], "never started" in day["notes"][1]] == [True] * 2
    assert "<i>" not in (tmp_path / "report.html").read_text()


def test_cars_that_were_simply_enabled_make_a_run_when_they_cross_together(tmp_path, capsys):
    out = np.arange(-30.0, 12.0)
    record(tmp_path / "a.mcap", drive("a", 3.0, out) + drive("a", 103.0, out))
    record(tmp_path / "b.mcap", drive("b", 103.3))
    status, day = report(tmp_path, capsys)
    assert [(list(run["vehicles"]), run["conflicts"]) for run in day["runs"]] == [
        (["a"], 0),
        (["a", "b"], 1),
    ]
    assert (status, day["vehicles_completed"]) == (4, 3)


def test_a_folder_without_recordings_is_refused(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no recording (*.mcap)" in capsys.readouterr().err
