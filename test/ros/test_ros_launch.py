"""The three launch files, under the real `ros2 launch`."""

import os
import shutil
import signal

import pytest

from ros.harness import wait_until
from ros.track import Vehicle, assert_crossed_in_turn, coordinator_arguments
from vehicle_coordination.recording.reader import read_run

pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="`ros2 launch` has no wheel: source a full ROS 2 to run this"
)
LAUNCH = "ros2", "launch", "coordination"


def test_the_intersection_runs_to_its_report(processes, tmp_path):
    arguments = "scenario:=three_cars", "seed:=4", "out:=1e3", "rviz:=false"
    process = processes.start("launch", *LAUNCH, "intersection.launch.py", *arguments)
    assert process.finish() == 0
    assert "seed 4: 3 of 3 vehicles through, no conflict" in process.output
    assert (tmp_path / "1e3" / "report.html").exists()
    assert not process.family()


def test_a_dying_vehicle_ends_the_launch(processes):
    process = processes.start("launch", *LAUNCH, "intersection.launch.py", "speed:=0.2")
    process.await_line("simulated time")
    os.kill(process.node("vehicle_car2"), signal.SIGKILL)
    assert process.finish() != 0
    assert "vehicle_car2 died: killed by SIGKILL" in process.output
    assert wait_until(lambda: not process.family(), "the other nodes to end")


def test_a_vehicle_and_the_coordinator_deploy(processes, tmp_path):
    arguments = coordinator_arguments(tmp_path)
    roadside = processes.start("roadside", *LAUNCH, "coordinator.launch.py", *arguments)
    launch = *LAUNCH, "vehicle.launch.py", "record:=recordings"
    car = Vehicle(processes, "car1", start=-20, launch=launch)
    car.await_link()
    car.enable()
    car.await_crossing()
    assert_crossed_in_turn([car])
    for process in (roadside, car.computer):
        os.killpg(process.pid, signal.SIGINT)
        assert process.finish() == 0
        assert not process.family()
    (recording,) = (tmp_path / "recordings").iterdir()
    (track,) = read_run(recording).tracks
    assert track.slot is not None
