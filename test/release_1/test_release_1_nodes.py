"""The nodes of release 1 as real processes, seen by a node that knows only their names.

Starting nodes is slow, so these runs also check what release 2 added to them.
"""

# ruff: noqa: E402, F811 (it skips before importing ROS 2, and imports its fixtures)

import os
import shutil
import signal

import pytest
from mcap.reader import make_reader
from release_1.pinned import CROSSING, PAIR, STORED, assert_holds, read_json

from ros.conftest import domain, processes  # noqa: F401
from ros.harness import require_ros, wait_until

require_ros()

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from release_1.onlooker import executable, launch, onlooker, under  # noqa: F401
from release_2 import nodes as release_2
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

pytestmark = pytest.mark.xdist_group("ros")

DEPLOYMENT = STORED / "deployment"
RADIO = "status answer query grant"
MARKER_GROUPS = "roads", "zone", "stop_lines", "vehicles", "labels", "slots"
VEHICLE_VALUES = (
    "state",
    "link age [s]",
    "clock offset [s]",
    "fix age [s]",
    "position sigma [m]",
    "solve time [s]",
    "evaluation time [s]",
)
COORDINATOR_VALUES = "last plan", "planning time [s]", "a: state", "a: link age [s]"


def files(kind):
    return {key: str(DEPLOYMENT / f"{kind}_{key}.yaml") for key in ("site", "vehicle")}


def assert_interrupted_with_a_recording_of(process, folder, topics):
    process.send_signal(signal.SIGINT)
    assert process.finish() == 130
    (recording,) = folder.glob("*.mcap")
    with recording.open("rb") as file:
        reader = make_reader(file)
        assert reader.get_header().profile == "ros2"
        channels = {each.topic: each for each in reader.get_summary().channels.values()}
    assert channels.keys() >= topics
    return channels


def test_a_vehicles_executable_with_its_defaults(processes, onlooker):
    processes.start("vehicle", *executable("vehicle", **files("routes")))
    # Without a fix.
    diagnosis = onlooker.first_diagnosis()
    assert diagnosis.level == DiagnosticStatus.ERROR
    defaults = {"input": "odometry", "antenna_offset": 0, "route_tolerance": 2, "enabled": False}
    onlooker.assert_parameters("/vehicle", files("routes") | defaults)
    onlooker.assert_topics(
        "/vehicle",
        publishes=under("/car1", "status answer command state") | under("", "events diagnostics"),
        subscribes=under("/car1", "query grant odometry leader enable emergency_stop"),
    )
    release_2.assert_vehicle(onlooker, "/vehicle", diagnosis)


def test_a_launched_vehicle(processes, onlooker, tmp_path):
    given = files("shared_zone") | {"input": "navsat", "enabled": True}
    given |= {"antenna_offset": 2.5, "route_tolerance": 1.5}
    others = {"road": "1.6, -4, 90", "fix_topic": "/gnss/fix", "record": "kept"}
    process = processes.start("vehicle", *launch("vehicle", **given, **others))
    onlooker.assert_topics("/vehicle_car1", {"/car1/command"}, {"/gnss/fix", "/car1/speed"})
    onlooker.assert_parameters("/vehicle_car1", given | {"road": ["1.6", "-4", "90"]})
    onlooker.assert_topics("/recorder_car1", (), {"/diagnostics"})
    release_2.assert_launched_vehicle(onlooker)
    recorded = under("/car1", f"{RADIO} state command odometry speed leader enable emergency_stop")
    recorded |= under("", "gnss/fix events diagnostics")
    channels = assert_interrupted_with_a_recording_of(process, tmp_path / "kept", recorded)
    release_2.assert_recorded_on_a_vehicle(channels)


@pytest.mark.parametrize("kind", ["shared_zone", "routes"])
def test_a_launched_coordinator_takes_up_its_stored_state(processes, onlooker, tmp_path, kind):
    state = shutil.copy(STORED / "state" / f"{kind}.json", tmp_path)
    given = {"site": files(kind)["site"], "state_file": state}
    command = launch("coordinator", **given, vehicles="car1, 7, Bil å", record="kept")
    process = processes.start("coordinator", *command)
    # In the stored state, car3 blocks the zone.
    diagnosis = onlooker.first_diagnosis()
    assert (diagnosis.level, "car3" in diagnosis.message) == (DiagnosticStatus.ERROR, True)
    onlooker.assert_parameters("/coordinator", given | {"vehicles": ["car1", "7", "Bil å"]})
    recorded = shared = under("", "plans events diagnostics")
    for name in ("/car1", "/id_7", "/id_xa284e7d9e762"):
        publishes = under(name, "query grant") | shared
        onlooker.assert_topics("/coordinator", publishes, under(name, "status answer"))
        recorded = recorded | under(name, f"{RADIO} state")
    onlooker.assert_topics("/recorder", (), shared)
    release_2.assert_coordinator(onlooker)
    channels = assert_interrupted_with_a_recording_of(process, tmp_path / "kept", recorded)
    release_2.assert_recorded_radio(channels, "/car1")


@pytest.mark.parametrize("name", ["vehicle", "coordinator"])
def test_a_bad_parameter_ends_a_node_with_status_2(processes, name):
    given = {"site": "nowhere.yaml", "vehicle": "car1.yaml", "vehicles": "car1", "state_file": "s"}
    process = processes.start(name, *executable(name, **given))
    assert process.finish() == 2
    assert "nowhere.yaml" in process.output


def test_a_node_that_dies_ends_its_launch_with_status_1(processes, onlooker):
    """A vehicle's node is the exception: it is started again, beside its guard."""
    given = {"site": files("routes")["site"], "vehicles": "car1", "state_file": "state.json"}
    process = processes.start("coordinator", *launch("coordinator", **given))
    onlooker.first_diagnosis()
    os.kill(process.node("coordinator"), signal.SIGKILL)
    assert process.finish() == 1


def test_a_simulation_under_way(processes, onlooker, tmp_path):
    clocks = onlooker.listen(Clock, "/clock")
    markers = onlooker.listen(MarkerArray, "/sim/markers")
    reports = onlooker.listen(DiagnosticArray, "/diagnostics")
    # With an hour of traffic, the run lasts until it is interrupted.
    changes = "duration=1 h; traffic.flows=[{route: north, rate: 60 /h}]"
    process = processes.start("run", *launch(scenario=CROSSING, set=changes, speed=1, out="here"))

    shared = {"/sim/events", "/diagnostics"}
    onlooker.assert_topics("/sim/simulator", under("/sim", "truth markers events") | {"/clock"})
    onlooker.assert_topics("/sim/coordinator", under("/sim", "a/query a/grant plans") | shared)
    onlooker.assert_topics(
        "/sim/vehicle_a", under("/sim/a", "status answer command state") | shared
    )
    onlooker.assert_topics("/sim/traffic", {"/sim/events"})
    onlooker.assert_topics("/sim/recorder", (), under("/sim", "truth plans a/state") | shared)
    steps = under("/sim/coordinator", "step step_done") | under("/sim/vehicle_a", "step step_done")
    onlooker.await_all(steps, lambda: dict(onlooker.node.get_topic_names_and_types()))
    onlooker.await_all(
        {("map", group) for group in MARKER_GROUPS},
        lambda: {(each.header.frame_id, each.ns) for array in markers for each in array.markers},
    )
    onlooker.await_values(
        reports,
        {("coordination: a", key) for key in VEHICLE_VALUES}
        | {("coordination: coordinator", key) for key in COORDINATOR_VALUES},
    )
    wait_until(lambda: clocks, "the clock", onlooker.spin)
    assert clocks[0].clock.sec // 1000 == 10  # On routes, a run begins at 10,000 s.
    release_2.assert_simulation(onlooker, reports)

    recorded = under("/sim/a", f"{RADIO} command state") | under("/sim", "truth plans events")
    recorded |= {"/clock", "/diagnostics"}
    channels = assert_interrupted_with_a_recording_of(process, tmp_path / "here", recorded)
    release_2.assert_recorded_radio(channels, "/sim/a")


def test_a_simulation_leaves_its_files_and_ends_with_its_verdict(processes, tmp_path):
    process = processes.start("run", *launch(scenario=PAIR, seed=3, set="coordination=false"))
    assert process.finish() == 4
    folder = tmp_path / "runs" / "pair"
    written = {"report.html", "summary.json", "truth.csv", "recording.mcap"}
    assert {file.name for file in folder.iterdir()} >= written
    assert_holds(read_json(folder / "summary.json"), {"seed": 3, "status": "conflict"})
