"""`scripts/run rehearsal`, and the day's report from its recordings."""

import json
import shutil

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from ros.harness import ROOT, RUN, free_address
from ros.track import SITE, Vehicle
from vehicle_coordination.recording.day import read_day
from vehicle_coordination.report.day import day_summary
from vehicle_coordination.report.measures import passing_time
from vehicle_coordination.ros.rehearsal_plan import PLAN, plan_rehearsal
from vehicle_coordination.ros.settings import read_settings
from vehicle_coordination.scenario.model import ScenarioError, UserKind
from vehicle_coordination.simulator.randomise import randomise

PEOPLE = ROOT / "test" / "ros" / "people.yaml"
RUNS = """
roadside_sensor: true
routes:
- {id: east, stop_line: 94, points: [[-100, 0], [15, 0]]}
- {id: north, stop_line: 94, points: [[0, -100], [0, 15]]}
vehicle_types:
  car: {position: -25, speed: 6, desired_speed: 6, acceleration_limits: [-4, 3],
        gps: {position_noise: 5 cm, speed_noise: 0.03}}
vehicles: [{id: a, type: car, route: east}, {id: b, type: car, route: north}]
"""
VARY = (
    "vary:=order=[a,b],[b,a]; vehicles.a.route=east,north; vehicles.b.route=north,east;"
    "vehicles.a.speed_weight=30,0.1"
)


def assert_sensor_was_played(recording, cars):
    with AnyReader([recording]) as reader:
        own = [each for each in reader.connections if each.topic.endswith(("_objects", "nostics"))]
        heard = [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages(own)]
    assert max(len(getattr(each, "objects", ())) for each in heard) == cars
    statuses = [status for each in heard for status in getattr(each, "status", ())]
    assert ("roadside sensor", "ok") in {(v.key, v.value) for s in statuses for v in s.values}


def test_two_runs_with_other_routes_weights_and_orders_make_one_report(processes, tmp_path):
    (file := tmp_path / "runs.yaml").write_text(RUNS)
    out = tmp_path / "the day"
    rehearsal = processes.start("day", *RUN, "rehearsal", f"scenario:={file}", VARY, f"out:={out}")
    assert rehearsal.finish() == 0
    true = json.loads((out / "summary.json").read_text())
    assert (true["ground_truth"], true["vehicles_completed"], true["notes"]) == (True, 4, [])
    for run, (first, second) in zip(true["runs"], ("ab", "ba"), strict=True):
        assert run["vehicles"][first]["slot"][0] < run["vehicles"][second]["slot"][0]
        for errors in run["start_errors"].values():
            assert abs(errors["position"]) < 0.5 and abs(errors["speed"]) < 0.2
        assert f'href="{run["folder"]}/report.html"' in (out / "report.html").read_text()
    for run, axis in zip(true["runs"], ("y", "x"), strict=True):
        truth = np.genfromtxt(out / run["folder"] / "truth.csv", None, delimiter=",", names=True)
        own = truth[truth["vehicle"] == "a"]
        assert not own[axis].any() and own["speed"][-1] == 0.0
    assert_sensor_was_played(next(out.glob("*recorder.mcap")), cars=2)

    # As on a real day: no truth, a folder for each computer, and one recording twice.
    next(out.glob("*truth.mcap")).unlink()
    (out / "car a").mkdir()
    shutil.copy(next(out.glob("*recorder_a.mcap")), out / "car a")
    (out / "empty.mcap").touch()
    estimated = day_summary(read_day(out))
    assert (estimated["status"], estimated["ground_truth"]) == ("done", False)
    assert len(estimated["notes"]) == 1
    for one, other in zip(true["runs"], estimated["runs"], strict=True):
        for name in "ab":
            delays = one["vehicles"][name]["delay"], other["vehicles"][name]["delay"]
            assert delays[0] == pytest.approx(delays[1], abs=0.1)


@pytest.mark.long
def test_a_deployed_car_crosses_one_zone_and_gives_way_at_the_next(processes, tmp_path):
    text = (ROOT / "test" / "ros" / "two_zones.yaml").read_text().partition("vehicle_types")[0]
    (file := tmp_path / "run.yaml").write_text(
        text + "order: [b, a]\nvehicle_types: {car: {speed: 0}}\nvehicles:\n"
        "- {id: a, type: car, route: east, position: -10, desired_speed: 8}\n"
        "- {id: b, type: car, route: second, position: -45, desired_speed: 3}\n"
    )
    out = tmp_path / "day"
    rehearsal = processes.start("day", *RUN, "rehearsal", f"scenario:={file}", f"out:={out}")
    assert rehearsal.finish() == 0
    ((run, *_),) = read_day(out).runs
    a, b = run.tracks
    assert (a.completed, b.completed, run.verdict.conflicts) == (True, True, ())
    assert passing_time(a, 12.0) < passing_time(b, 0.0) < passing_time(a, 65.0)


@pytest.mark.long
def test_virtual_people_obey_the_deployed_heads(processes, tmp_path):
    out = tmp_path / "day"
    rehearsal = processes.start("day", *RUN, "rehearsal", f"scenario:={PEOPLE}", f"out:={out}")
    assert rehearsal.finish() == 0
    ((run, *_),) = read_day(out).runs
    assert {track.kind for track in run.tracks if track.completed} == set(UserKind)
    for track in (each for each in run.tracks if each.kind is not UserKind.AUTOMATED):
        entered = passing_time(track, 0.0)
        shown = [
            each.aspect for each in run.signals if each.group == track.route and each.time < entered
        ]
        assert {"green", "amber"} & set(shown[-1:]), track.id
    assert_sensor_was_played(next(out.glob("*recorder.mcap")), cars=4)
    with AnyReader([next(out.glob("*recorder_car.mcap"))]) as reader:
        own = [each for each in reader.connections if each.topic == "/car/objects"]
        heard = [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages(own)]
    assert max(len(each.objects) for each in heard) == 3


def test_in_a_rehearsal_people_drive_all_traffic_and_only_listed_cars_get_nodes():
    def plan(*changes):
        given = {"scenario": "mixed_traffic", "set": ["automated_share=0.9", *changes]}
        return plan_rehearsal(read_settings(PLAN, given))

    own = "vehicles=[{id: a, route: west_east, position: -30, speed: 0}]"
    rehearsal = plan(own)
    drawn = randomise(rehearsal.runs[0].with_people, 0)
    assert rehearsal.virtual == [each.id for each in drawn.vehicles] == ["a"]
    assert sum(each.kind is UserKind.DRIVER for each in drawn.people) > 10
    for changes in ([], [own, "vehicle_types.van.automated=true"]):
        with pytest.raises(ScenarioError, match=r"mixed_traffic\.yaml: vehicles: list the autom"):
            plan(*changes)


@pytest.mark.long
def test_over_udp_a_car_of_another_program_queues_behind_a_virtual_one(processes, tmp_path):
    """Its own sensor shows a free road, so only the virtual objects can keep it behind."""
    lane = "routes:\n- {id: car1, stop_line: 100, points: [[-100, 0], [10, 0]]}\n"
    lane += "- {id: other, stop_line: 90, points: [[5, -100], [5, 10]]}\n"
    (site := tmp_path / "site.yaml").write_text(SITE.read_text() + lane)
    (file := tmp_path / "run.yaml").write_text(
        "vehicle_types: {car: {route: car1, speed: 0, desired_speed: 8, stop_position: 42}}\n"
        "vehicles: [{id: ahead, type: car, position: -8}, {id: car1, type: car, position: -20}]"
    )
    roadside, own = ("{}:{}".format(*free_address()) for _ in range(2))
    out = tmp_path / "day"
    radio = "transport:=udp", f"udp_listen:={roadside}", f"udp_send:={own}"
    given = f"scenario:={file}", f"site:={site}", "real:=car1", f"out:={out}"
    rehearsal = processes.start("day", *RUN, "rehearsal", *given, *radio)
    rehearsal.await_line("^starting")
    key = out / "setup" / "keys" / "vehicle_car1.key"
    radio = "transport:=udp", f"udp_listen:={own}", f"udp_send:={roadside}", f"keys:={key}"
    arguments = *radio, "wait_for_run:=true", f"record:={out}"
    car = Vehicle(processes, "car1", -20.0, site=site, arguments=arguments)
    rehearsal.await_line("preparing: .*car1: it is not enabled")
    car.enable()
    assert rehearsal.finish() == 0
    (run,) = json.loads((out / "summary.json").read_text())["runs"]
    assert (run["vehicles_completed"], run["ground_truth"]) == (2, False)
    assert 42 - 4.2 - 6.0 < car.truth()[1].max() < 42 - 4.2 - 1.5
