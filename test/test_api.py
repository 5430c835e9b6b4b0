"""The Python API, as docs/python-api.md has it."""

import itertools
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas
import pytest

import vehicle_coordination as vc
from vehicle_coordination.cli.main import main

ROUTES = {
    "routes": [
        {"id": "east", "points": np.array([[-80, 0], [30, 0]]), "stop_line": 75},
        {"id": "north", "points": ((0, -80), (0, 30)), "stop_line": np.float32(75)},
    ],
    "vehicles": [
        {"id": "a", "route": "east", "position": -60, "speed": "36 km/h"},
        {"id": "b", "route": "north", "position": -62, "speed": 10},
        {"id": "c", "route": "east", "position": -74, "speed": 8},
    ],
}


def crossing_order(run):
    return [track.id for track in sorted(run.tracks, key=lambda track: track.slot)]


def backwards(vehicles):
    return vehicles[::-1]


def test_dicts_say_what_files_and_strings_do():
    typed = vc.load_scenario("three_cars", ["radio.loss=0.3", "vehicles.car1.speed=40 km/h"])
    values = {
        "radio.loss": np.float64(0.3),
        "vehicles.car1.speed": "40 km/h",
        "margin": typed.site.margin,
    }
    assert vc.load_scenario("three_cars", values) == typed
    assert vc.load_scenario(ROUTES, {"updates": False}).vehicles[0].speed == 10
    with pytest.raises(vc.ScenarioError, match=r"scenario: vehicles\[0\].sped: unknown key"):
        vc.load_scenario({"vehicles": [{"sped": 1}]})
    with pytest.raises(vc.ScenarioError, match=r"radio: cannot be part .* a set"):
        vc.load_scenario(ROUTES, {"radio": {1}})


def test_looking_between_steps_changes_nothing():
    scenario = vc.load_scenario(ROUTES)
    simulation, seen = vc.Simulation(scenario, seed=2), []
    while not simulation.finished:
        seen.append(simulation.vehicles.get("b"))
        simulation.step()
        if len(seen) == 20:
            assert simulation.result().tracks[0].time[-1] == pytest.approx(simulation.time)
    whole = vc.simulate(scenario, seed=2)
    assert vc.summary(simulation.result()) == vc.summary(whole)
    seen = list(filter(None, seen))
    assert [each.y for each in seen] == pytest.approx(whole.tracks[1].y[: len(seen)])
    states = [state for state, _ in itertools.groupby(each.state for each in seen)]
    assert states == ["waiting", "granted", "committed", "cleared"]


@pytest.mark.parametrize("source", ["three_cars", ROUTES])
def test_a_rule_sets_the_order_but_cannot_overtake_in_a_lane(source):
    scenario = vc.load_scenario(source, {"order": backwards})
    by_arrival = vc.solve(vc.load_scenario(source, {"order": "fcfs"})).plan.order
    expected = ("a", "c", "b") if source is ROUTES else by_arrival[::-1]
    if source is ROUTES:
        scenario = vc.load_scenario(source, {"order": lambda _: ["c", "a", "b"]})
    assert vc.solve(scenario).plan.order == expected != by_arrival
    assert crossing_order(vc.simulate(scenario)) == list(expected)


flips = itertools.count()


@pytest.mark.parametrize("source", ["three_cars", ROUTES])
@pytest.mark.parametrize(
    "rule",
    [
        lambda _: 1 / 0,
        lambda _: sys.exit(),
        lambda _: None,
        lambda _: [[], "nobody", np.zeros(3)],
        lambda vehicles: itertools.cycle(vehicles[-1:]),
        lambda vehicles: vehicles[:: (-1) ** next(flips)],
    ],
)
def test_whatever_a_rule_does_the_run_is_safe(source, rule):
    result = vc.summary(vc.simulate(vc.load_scenario(source, {"order": rule})))
    assert (result["status"], result["conflicts"]) == ("done", 0)


def test_a_failing_rule_is_reported_once(caplog):
    def broken(vehicles):
        return vehicles.oops

    for _ in range(2):
        vc.solve(vc.load_scenario(ROUTES, {"order": broken}))
    (record,) = caplog.records
    assert "the order rule broken raised AttributeError" in record.message


def test_a_campaign_gives_flat_rows():
    changes = {"radio.loss": 0.2, "vehicles.0.position": -195}
    scenario = vc.load_scenario("three_cars", changes)
    vary = {"order": ["fcfs", backwards], "radio.delay": np.array([0.02])}
    table = pandas.DataFrame(vc.campaign(scenario, np.arange(3, 5), vary))
    assert table[["order", "seed"]].to_numpy().tolist() == [
        ["fcfs", 3],
        ["fcfs", 4],
        ["backwards", 3],
        ["backwards", 4],
    ]
    alone = vc.simulate(vc.load_scenario("three_cars", changes | {"order": backwards}), 4)
    assert table.mean_delay.iloc[3] == pytest.approx(vc.summary(alone)["mean_delay"])
    assert table.mean_delay.iloc[3] != table.mean_delay.iloc[1]
    with pytest.raises(vc.ScenarioError, match="changed since it was loaded"):
        vc.campaign(replace(scenario, duration=5), 1, vary)


@pytest.mark.parametrize(
    ("kind", "mark"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_figures_for_a_paper(tmp_path, capsys, kind, mark):
    odd = "--set", r"vehicles.0.id=_$\x{", "--set", "order=fcfs"
    assert main(["simulate", "three_cars", *odd, "--figures", kind, "--out", str(tmp_path)]) == 0
    files = list((tmp_path / "figures").iterdir())
    assert len(files) == (tmp_path / "report.html").read_text().count("<figure>") >= 4
    assert all(file.read_bytes().startswith(mark) for file in files)
    assert kind != "svg" or r"_$\x{" in (tmp_path / "figures" / "speed.svg").read_text()


def test_a_numpy_seed_is_the_same_seed(tmp_path):
    scenario = vc.load_scenario("three_cars", {"random_faults": True})
    vc.write_results(vc.simulate(scenario, np.int64(3)), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == vc.summary(
        vc.simulate(scenario, 3)
    )


def test_a_printed_scenario_runs_under_any_name_in_an_ascii_locale(tmp_path, capsys):
    assert main(["scenarios", "three_cars"]) == 0
    (tmp_path / "own.yaml").write_text(capsys.readouterr().out + "name: Göteborg\n")
    program = "import vehicle_coordination.cli.main as m; exit(m.main(['simulate', 'own.yaml']))"
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | locale, check=True
    )
    assert "Göteborg" in (tmp_path / "runs" / "G_teborg" / "report.html").read_text()


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"coordination {vc.__version__}\n"
