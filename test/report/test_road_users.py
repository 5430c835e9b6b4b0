"""The results of runs that have people in them."""

import csv
from dataclasses import replace

import pytest
from report.test_report import Page, absent, run_of, track

from ros.harness import ROOT
from vehicle_coordination.cosimulation.result import Baseline, SumoFigures, SumoRun
from vehicle_coordination.protocol.signals import Aspect, SignalChange
from vehicle_coordination.report.figures import write_figures
from vehicle_coordination.report.outcome import exit_status, summary
from vehicle_coordination.report.results import write_results
from vehicle_coordination.report.road_users import wait_at_red
from vehicle_coordination.report.sumo_figures import sumo_rows
from vehicle_coordination.report.terminal import result_table
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.run import Encroachment, Verdict

SITE = load_scenario(ROOT / "test" / "ros" / "people.yaml").site
HOSTILE = "=<img src=x>"


def person(name, kind, way, waits=0, **changes):
    """It stands for so many seconds from time 0, and passes its line 3.2 s after that."""
    accelerations = (0.0,) * 2 * waits + (2.0,) * 12
    return track(name, accelerations, kind=UserKind(kind), route=way, slot=None, **changes)


def changes(group, **times):
    return tuple(SignalChange(t, group, Aspect(name.rstrip("_"))) for name, t in times.items())


def mixed():
    stuck = {"completed": False, "reason": "it waits for green"}
    return run_of(
        track("car", route="east", delay=1.0),
        person("van", "driver", "north", waits=4, delay=5.0),
        person("w1", "pedestrian", "walk", delay=2.0),
        person(HOSTILE, "pedestrian", "walk", waits=30, delay=40.0, **stuck),
        replace(absent("bike", kind=UserKind.CYCLIST, route="north"), delay=7.0, entry_wait=7.0),
        site=SITE,
        signals=(*changes("north", green=3), *changes("walk", green=29)),
        verdict=Verdict(
            (), 1.0, (Encroachment(4, "car", "van", 2.5), Encroachment(9, "van", "w1", 1.5))
        ),
    )


def test_each_kind_counts_those_still_waiting_and_the_older_keys_count_motor_vehicles():
    content = summary(run := mixed())
    kinds = content["road_users"]
    assert (content["vehicles_total"], content["mean_delay"], content["mean_delay_all"]) == (
        2,
        3,
        3,
    )
    assert {name: each["kind"] for name, each in content["vehicles"].items()} == {
        "car": "automated",
        "van": "driver",
    }
    assert (exit_status(run), list(content["not_through"])) == (3, [HOSTILE, "bike"])
    expected = {
        "total": [1, 1, 1, 2, 5],
        "completed": [1, 1, 0, 1, 3],
        "mean_delay": [1, 5, 7, 21, 11],
        "longest_wait": [0.5, 4.5, 7, 30.5, 30.5],
        "longest_wait_at_red": [None, 3, 0, 29, 29],
        "least_post_encroachment_time": [2.5, 1.5, None, 1.5, 1.5],
    }
    assert list(kinds) == ["automated", "driver", "cyclist", "pedestrian", "all"]
    assert {key: [each[key] for each in kinds.values()] for key in expected} == expected
    text = " ".join(result_table(run).split())
    assert "3 of 5 road users through" in text and "mean delay 11.00 s" in text


def test_a_wait_at_red_lies_within_one_red_of_the_persons_own_signal_group():
    queued = person("van", "driver", "north", waits=40)
    signals = changes("north", green=5, amber=10, red=13, red_amber=29, green_=30, red_=50)
    run = run_of(queued, site=SITE, signals=(*changes("east", green=20), *signals))
    assert wait_at_red(run, queued) == 17.0
    assert wait_at_red(replace(run, signals=()), queued) == 43.0
    assert wait_at_red(run, replace(queued, speed=queued.speed + 1.0)) == 0.0


@pytest.mark.parametrize("copies", [1, 4])
def test_the_files_of_a_run_without_an_automated_vehicle(tmp_path, copies):
    run = mixed()
    people = [replace(t, id=t.id + "x" * k) for k in range(copies) for t in run.tracks[1:]]
    verdict = replace(run.verdict, encroachments=run.verdict.encroachments[1:])
    page = Page(write_results(replace(run, tracks=tuple(people), verdict=verdict), tmp_path))
    assert {"Road users", "Post-encroachment times", "human drivers"} <= set(page.texts)
    assert "img" not in page.tags and "The zone close up" not in page.texts
    assert [each["kind"] for each in page.replay["vehicles"][:2]] == ["driver", "pedestrian"]
    shown = [head["changes"] for head in page.replay["heads"]]
    assert shown == [[], [[3, "green"]], [[29, "green"]], [[29, "green"]]]
    with (tmp_path / "truth.csv").open(encoding="utf-8") as file:
        kinds = {row["vehicle"]: row["kind"] for row in csv.DictReader(file)}
    assert (kinds["van"], kinds[f"'{HOSTILE}"]) == ("driver", "pedestrian")


def test_sumos_figures_of_people_stand_beside_the_baselines(tmp_path):
    alone = SumoFigures(9, 0, 1.0, 0.0, 0.1, 90.0, None, None, 0, 0, 0, 0, delay=1.0)
    ours, theirs = (alone._replace(pedestrians=4, pedestrian_delay=each) for each in (0.0, 12.5))
    run = SumoRun(
        *("net", 0, SITE, (), Verdict((), None)),
        groups={("J",): SITE},
        is_coordinated=True,
        figures=ours,
        baselines=(Baseline("own", "signal", theirs),),
    )
    rows = {label: cells for label, *cells in sumo_rows(run)}
    assert rows["pedestrians' delay [s]"] == ["0.00", "12.50"] and "cyclists" not in rows
    names = [path.stem for path in write_figures(run, tmp_path, "svg")]
    assert names == ["delay-under-each-control", "delay-of-pedestrians-under-each-control"]
