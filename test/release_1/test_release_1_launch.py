"""The launch files of release 1, with their arguments and defaults. This needs no ROS."""

import pytest
from promises import NEEDED, launch_defaults, launched
from release_1.pinned import STORED

from ros.harness import ROOT

REMAPPED = "odometry", "fix", "speed", "leader", "command"
ARGUMENTS = {
    "intersection": {
        "scenario": "test_track",
        "set": (),
        "seed": 0,
        "out": "",
        "rviz": False,
        "speed": 0,
    },
    "vehicle": {
        "site": NEEDED,
        "vehicle": NEEDED,
        "input": "odometry",
        "antenna_offset": 0,
        "route_tolerance": 2,
        "road": (),
        "enabled": False,
        "record": "",
        **{f"{topic}_topic": "" for topic in REMAPPED},
    },
    "coordinator": {"site": NEEDED, "vehicles": NEEDED, "state_file": NEEDED, "record": ""},
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_launch_keeps_its_arguments_and_needs_no_new_one(name):
    assert (ROOT / "launch" / f"{name}.launch.py").is_file()
    then, today = ARGUMENTS[name], launch_defaults(name)
    assert {key: value for key, value in today.items() if key in then or value is NEEDED} == then


@pytest.mark.parametrize("topic", REMAPPED)
def test_a_vehicles_topic_can_be_remapped(topic):
    files = {key: STORED / "deployment" / f"routes_{key}.yaml" for key in ("site", "vehicle")}
    vehicle = launched("vehicle", **files, **{f"{topic}_topic": "/own/name"})["vehicle_car1"]
    assert f"car1/{topic}:=/own/name" in vehicle.ros_arguments()


def test_the_first_eight_vehicles_have_nodes_of_their_own(tmp_path):
    started = launched(
        "intersection", scenario="mixed_faults", set="random_vehicles=[9, 9]", out=tmp_path
    )
    assert {name: node.executable for name, node in started.items()}.items() >= {
        **{name: name for name in ("simulator", "coordinator", "recorder")},
        **{f"vehicle_car{number}": "vehicle" for number in range(1, 9)},
        "traffic": "vehicle",
    }.items()
