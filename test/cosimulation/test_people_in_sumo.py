"""SUMO's own drivers, cyclists and pedestrians, under our signals."""

from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from mixed_cases import town
from streets import build, cross_traffic, drive, flow

from vehicle_coordination.report.outcome import headline
from vehicle_coordination.report.replay import replay_data
from vehicle_coordination.simulator.run import Conflict

WALKWAYS = "--sidewalks.guess", "--crossings.guess"


def assert_clean(run):
    figures = run.figures
    assert (figures.collisions, figures.teleports, figures.trips_unfinished) == (0, 0, 0)
    assert not run.verdict.conflicts


def walkers(period, end):
    walk = '<walk from="west" to="-west" arrivalPos="10"/>'
    return f'<personFlow id="p" end="{end}" period="{period}" departPos="-5">{walk}</personFlow>'


@pytest.mark.parametrize("options", [(), pytest.param(("--lefthand",), marks=pytest.mark.long)])
def test_everybody_is_served_and_counted(tmp_path, options):
    config = town(tmp_path, people=600, seconds=60, options=options)
    run = drive(config, "automated_share=0.4", junctions=("C",), seed=3, compare=True)
    assert_clean(run)
    for key in ("trips_finished", "cyclists", "pedestrians"):
        assert getattr(run.figures, key) == getattr(run.baseline, key) > 0
    assert 0 < len(run.tracks) < run.figures.trips_finished
    assert run.figures.longest_wait < 60
    replayed = Counter(each["kind"] for each in replay_data(run, [], {})["vehicles"])
    assert replayed["driver"] + replayed["cyclist"] + len(run.tracks) == run.figures.trips_finished
    assert replayed["pedestrian"] == run.figures.pedestrians


def test_sumos_check_for_collisions_with_people_is_live(tmp_path):
    config = build(tmp_path, walkers(3, 20) + flow("west", "-east", 2.3, 20), options=WALKWAYS)
    assert drive(config, "coordination=false").figures.collisions > 0
    unchecked = "--intermodal-collision.action", "none"
    assert drive(config, "coordination=false", sumo_options=unchecked).figures.collisions == 0
    assert_clean(drive(config))


def test_a_junction_without_signals_gets_them_and_drivers_obey(tmp_path):
    config = build(tmp_path, cross_traffic(4, 40) + flow("west", "-east", 4, 40), kind="priority")
    routes = tmp_path / "routes.xml"
    output = "--vehroute-output", str(routes), "--vehroute-output.exit-times"
    run = drive(config, "automated_share=0", sumo_options=output)
    assert_clean(run)
    assert "Given signals, for the people: J0." in run.notes
    assert headline(run) == "no automated vehicle"
    verdict = replace(run.verdict, conflicts=(Conflict(1.0, "a", "b"),))
    assert headline(replace(run, verdict=verdict)).endswith(", 1 conflict")
    aspects = []
    for route in ElementTree.parse(routes).iter("route"):
        road, at_line = route.get("edges").split()[0], float(route.get("exitTimes").split()[0])
        aspects += [
            [c.aspect for c in run.signals if c.group.startswith(road) and c.time <= at_line][-1]
        ]
    assert len(aspects) == run.figures.trips_finished > 20
    assert set(aspects) <= {"green", "amber"}


def test_a_turning_driver_is_not_left_to_block_a_lane_behind_an_oncoming_stream(tmp_path):
    demand = flow("east", "-west", 2.2, 60) + flow("west", "-n0", 99, 11, begin=10)
    run = drive(
        build(tmp_path, demand + flow("west", "-east", 2, 24, begin=12)), "automated_share=0"
    )
    assert_clean(run)
    assert run.figures.longest_wait < 20
