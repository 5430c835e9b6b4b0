"""Scenarios as separate ROS 2 processes, started as `scripts/run` starts them."""

import os
import signal

import pytest
from recording.reading import read_run
from rosbags.highlevel import AnyReader

from ros.harness import ROOT, RUN, wait_until
from vehicle_coordination.report.outcome import exit_status
from vehicle_coordination.report.results import write_results
from vehicle_coordination.ros import topics
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.simulation import simulate

CRASHES = (
    "faults=[{kind: crash, target: coordinator, time: 3, duration: 1},"
    " {kind: crash, time: 6, duration: 0.5}]"
)


def assert_same_results(folder, scenario, changes, seed):
    """Over DDS, in one process, and read back from the recording."""
    run = simulate(load_scenario(scenario, changes), seed)
    replayed = read_run(folder / "recording.mcap")
    for name, twin in (("alone", run), ("replayed", replayed)):
        write_results(twin, folder / name)
        for file in ("truth.csv", "summary.json"):
            assert (folder / file).read_text() == (folder / name / file).read_text(), name
    assert replayed.plans == run.plans
    assert sorted(replayed.events) == sorted(run.events)
    return run


def decode_all(path):
    """By a reader that shares no code with the recorder."""
    counts = {}
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            # Equal bytes prove that the schema in the file describes all of the message.
            again = reader.typestore.serialize_cdr(message, connection.msgtype)
            assert 0 <= len(data) - len(again) < 4
            counts[connection.topic] = counts.get(connection.topic, 0) + 1
        assert sum(counts.values()) == reader.message_count
    return counts


def test_the_test_track_runs_as_it_does_in_one_process(processes, tmp_path):
    process = processes.start("run", *RUN)
    wait_until(lambda: len(process.family()) == 7, "three cars and three other nodes")
    assert process.finish() == 0
    folder = tmp_path / "runs" / "test_track"
    assert "3 of 3 vehicles through, no conflict" in process.output
    assert process.output.splitlines()[-1] == f"Report: {folder / 'report.html'}"
    assert not process.family()
    assert_same_results(folder, "test_track", [], seed=0)
    own = ("command", "state", "status", "answer", "query", "grant")
    expected = {f"/sim/car{number}/{name}" for number in (1, 2, 3) for name in own}
    expected |= {"/sim/truth", "/sim/plans", "/clock", "/diagnostics"}
    assert decode_all(folder / "recording.mcap").keys() >= expected


@pytest.mark.long
def test_traffic_joins_and_leaves_through_loss_and_crashes(processes, tmp_path):
    changes = ["duration=20", "radio.loss=0.2", "radio.jitter=0.05", CRASHES]
    arguments = "scenario:=four_way", "seed:=3", "out:=out", f"set:={'; '.join(changes)}"
    process = processes.start("run", *RUN, *arguments)
    assert process.finish() == 0
    run = assert_same_results(tmp_path / "out", "four_way", changes, seed=3)
    assert len(run.tracks) >= 3
    assert any("crash" in event.text for event in run.events)


@pytest.mark.long
def test_the_guard_the_sensor_and_the_operator_act_alike_over_ros(processes, tmp_path):
    case = ROOT / "test" / "simulator" / "cases" / "late_fixes.yaml"
    changes = [
        "faults=[{kind: crash, target: a, position: 0}]",
        "operator_delay=3",
        "traffic.arrivals.b.depart=8",
        "traffic.arrivals.b.sensor.delay=0.1",
    ]
    arguments = f"scenario:={case}", "out:=out", f"set:={'; '.join(changes)}"
    assert processes.start("run", *RUN, *arguments).finish() == 0
    run = assert_same_results(tmp_path / "out", case, changes, seed=0)
    assert "takes a as gone, on the operator's word" in [event.text for event in run.events]


@pytest.mark.long
def test_the_roadside_sensor_and_two_zones_act_alike_over_ros(processes, tmp_path):
    case = ROOT / "test" / "ros" / "two_zones.yaml"
    changes = ["faults=[{kind: blackout, target: a, position: 0}]"]
    arguments = f"scenario:={case}", "out:=out", f"set:={changes[0]}"
    assert processes.start("run", *RUN, *arguments).finish() == 0
    run = assert_same_results(tmp_path / "out", case, changes, seed=0)
    assert any("the roadside sensor shows it" in event.text for event in run.events)
    assert read_run(tmp_path / "out" / "recording.mcap").site == run.site


@pytest.mark.parametrize("share", [1, pytest.param(0, marks=pytest.mark.long)])
def test_people_and_signals_act_alike_over_ros(processes, tmp_path, share):
    case, changes = ROOT / "test" / "ros" / "people.yaml", [f"automated_share={share}"]
    process = processes.start("run", *RUN, f"scenario:={case}", "out:=out", f"set:={changes[0]}")
    assert process.finish() == 0
    assert ("vehicle_car" in process.output, "vehicle_van" in process.output) == (share, False)
    run = assert_same_results(tmp_path / "out", case, changes, seed=0)
    replayed = read_run(tmp_path / "out" / "recording.mcap")
    assert run.signals and (replayed.signals, replayed.site) == (run.signals, run.site)
    assert len({track.kind for track in replayed.tracks}) == 3 + share


@pytest.mark.long
def test_a_run_without_radio_ends_with_status_3_whatever_the_ids(processes, tmp_path):
    scenario = tmp_path / "a b: 'c'.yaml"
    cars = [f"- {{id: {id_}, position: -40, speed: 8, zone: [0, 8]}}\n" for id_ in ("7", "Bil å/1")]
    lead_in = "lead_in: {duration: 1, planning: 0.5}\n"
    scenario.write_text(f"radio: {{loss: 1}}\n{lead_in}vehicles:\n{''.join(cars)}", "utf-8")
    process = processes.start("run", *RUN, f"scenario:={scenario}", "out:=out")
    assert process.finish() == 3
    assert "does not hear the coordinator" in process.output
    assert exit_status(assert_same_results(tmp_path / "out", scenario, [], seed=0)) == 3


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("scenario:=test_trak", "test_track"),
        ("sead:=1", "try seed"),
        ("seed:=-1", "seed: must be a whole number"),
        ("test_track", "write NAME:=VALUE"),
    ],
)
def test_bad_arguments_are_refused_before_any_node_starts(processes, argument, words):
    process = processes.start("run", *RUN, argument)
    assert process.finish() == 2
    (line,) = process.output.splitlines()
    assert words in line


@pytest.fixture
def under_way(processes, endpoint):
    """A slow run, and the markers that it has shown so far."""
    markers = []
    topic = topics.MARKERS._replace(name="/sim/markers")
    endpoint.subscribe(topic, lambda array: markers.extend(array.markers))
    process = processes.start(
        "run", *RUN, "scenario:=test_track_two_cars", "speed:=0.2", "out:=out"
    )
    wait_until(lambda: any(m.ns == "slots" for m in markers), "markers", endpoint.spin_once)
    return process, markers


def test_ctrl_c_leaves_no_process_behind(under_way, endpoint):
    process, markers = under_way
    groups = {"roads", "zone", "stop_lines", "vehicles", "labels", "slots"}
    wait_until(
        lambda: {marker.ns for marker in markers} >= groups, "the ground", endpoint.spin_once
    )
    assert {marker.text for marker in markers if marker.ns == "labels"} == {"car1", "car2"}
    os.killpg(process.pid, signal.SIGINT)
    assert process.finish() == 130
    assert not process.family()
    assert "Traceback" not in process.output


@pytest.mark.long
def test_a_dying_node_ends_the_run_and_a_killed_recorder_leaves_a_readable_file(
    under_way, tmp_path
):
    process, _ = under_way
    recording = tmp_path / "out" / "recording.mcap"
    for _ in range(2):
        size = recording.stat().st_size
        wait_until(lambda size=size: recording.stat().st_size > size, "the recorder to save")
    os.kill(process.node("recorder"), signal.SIGKILL)
    assert process.finish() == 1
    assert "recorder died: killed by SIGKILL" in process.output
    assert not process.family()
    assert decode_all(recording)["/sim/truth"] > 0
    assert [track.completed for track in read_run(recording).tracks] == [False, False]


def test_the_nodes_end_when_their_launcher_is_killed(under_way):
    process, _ = under_way
    process.kill()
    assert wait_until(lambda: not process.family(), "the nodes to end")
