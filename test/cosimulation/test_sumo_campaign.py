"""`coordination campaign` of a SUMO configuration."""

import json
import pickle
import shlex
import shutil
from pathlib import Path

import pytest
from streets import build, cross_traffic

from vehicle_coordination.cli.main import main
from vehicle_coordination.cosimulation.campaign import SumoLoader
from vehicle_coordination.simulator.campaign.trial import Trial
from vehicle_coordination.simulator.campaign.worker import packed

CONFIG = Path("my streets", "x.sumocfg")
LOOP = '<inductionLoop id="loop" lane="-east_0" pos="5" period="900" file="../out/loop.xml"/>'


@pytest.fixture(autouse=True)
def streets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "parts", "out":
        (CONFIG.parent / name).mkdir(parents=True)
    (CONFIG.parent / "parts" / "loop.xml").write_text(f"<additional>{LOOP}</additional>")
    build(CONFIG.parent.absolute(), cross_traffic(4, 5), extra='<include href="parts/loop.xml"/>')


def run(capfd, *words):
    main([words[0], "--json", *words[1:]])
    out, err = capfd.readouterr()
    return json.loads(out), err


@pytest.mark.long
def test_it_resumes_and_replays_as_reported_and_a_worker_needs_no_files(capfd):
    tail = "--scale", "2", "--tripinfo-output", "trips.xml"
    line = "campaign", str(CONFIG), "--junction", "J0", "--compare", "--first-seed", "4"
    line += "--seeds", "1", "--out", "kept", "--", *tail
    summary, _ = run(capfd, *line)
    assert not [*Path().rglob("trips.xml"), *CONFIG.parent.glob("out/*")]
    assert summary["delay_saved"] == summary["baseline_delay"] - summary["sumo_delay"] != 0
    assert (summary["vehicles_completed"], summary["mean_control_delay"]) == (6, None)
    assert run(capfd, *line) == (summary, "Resumed 1 of 1 runs from kept/runs.csv\n")

    replayed, _ = run(capfd, *shlex.split(summary["worst_run"])[1:])
    assert replayed["sumo"]["delay"] == summary["sumo_delay"]
    assert replayed["sumo_baseline"]["delay"] == summary["baseline_delay"]

    subject = SumoLoader(CONFIG, ["J0"], False, tail).load(str(CONFIG), ())
    job = packed((Trial("", (), (), 4), subject))
    (CONFIG.parent / "parts" / "loop.xml").write_text("<additional/>")
    assert "differs in SUMO's files" in run(capfd, *line)[0]["error"]
    shutil.rmtree(CONFIG.parent)
    assert pickle.loads(job).sumo_delay == summary["sumo_delay"]


def test_bad_input_is_named(capfd):
    def error(*words):
        return run(capfd, "campaign", str(CONFIG), "--junction", "J0", *words)[0]["error"]

    assert "seed: a campaign sets SUMO's seed itself" in error("--", "--seed", "3")
    assert "radio.loss: must be at most 1" in error("--vary", "radio.loss=0,7")
    (CONFIG.parent / "parts" / "loop.xml").unlink()
    assert "x.add.xml: include: cannot read" in error()
