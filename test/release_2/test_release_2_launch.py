"""The launch arguments that release 2 added, with their defaults. This needs no ROS."""

import pytest
from promises import launch_defaults, launched
from release_1.pinned import PAIR
from release_2.pinned import SITE, VEHICLE

from vehicle_coordination.ros import topics

REMAPPED = "leaders", "acceleration", "control_cmd", "steering", "ulc_cmd"
COMMON = {
    "namespace": "",
    "params_file": "",
    "remap": (),
    "use_sim_time": False,
    "map_frame": "map",
}
ARGUMENTS = {
    "intersection": {"keep_open": False},
    "vehicle": {
        "position_accuracy": 0,
        "stamp_delay": 0,
        "output": "acceleration",
        "manual_steering": False,
        **{f"{topic}_topic": "" for topic in REMAPPED},
    },
    "coordinator": {"rviz": False},
}


def car(**arguments):
    started = launched("vehicle", site=SITE, vehicle=VEHICLE, **arguments)
    return started["vehicle_car1"], started["guard_car1"]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_launch_keeps_its_arguments(name):
    assert launch_defaults(name).items() >= (COMMON | ARGUMENTS[name]).items()


@pytest.mark.parametrize("topic", REMAPPED)
def test_a_guards_topic_can_be_remapped(topic):
    _, guard = car(**{f"{topic}_topic": "/own/name"})
    assert f"car1/{topic}:=/own/name" in guard.ros_arguments()


def test_a_cars_two_nodes_share_their_values_and_start_again():
    shared = {"position_accuracy": 0.5, "stamp_delay": 0.25, "use_sim_time": True}
    nodes = car(**shared, input="navsat", namespace="a", remap="car1/fix:=/gnss/fix")
    assert [node.executable for node in nodes] == ["vehicle", "guard"]
    for node in nodes:
        assert node.parameters.items() >= shared.items()
        assert (node.namespace, node.remappings["car1/fix"]) == ("/a", "/gnss/fix")
        assert (node.restarts_after(1), node.restarts_after(2), node.ends_all) == (
            True,
            False,
            False,
        )


@pytest.mark.parametrize(("output", "manual"), [("autoware", True), ("dataspeed", False)])
def test_the_guard_takes_its_outputs(output, manual):
    given = {"output": output, "manual_steering": manual}
    assert car(**given)[1].parameters.items() >= given.items()


def test_the_topics_of_other_packages_keep_their_types():
    """From their declaration, since the guard cannot make them without those packages."""
    declared = [each for each in vars(topics).values() if isinstance(each, topics.Topic)]
    assert {(each.name, each.type, each.delivery.name) for each in declared} >= {
        ("control_cmd", "autoware_control_msgs/Control", "KEPT"),
        ("steering", "autoware_control_msgs/Control", "BEST_EFFORT"),
        ("ulc_cmd", "ds_dbw_msgs/UlcCmd", "RELIABLE"),
    }


def test_an_argument_wins_over_the_parameter_file(tmp_path):
    file = tmp_path / "car.yaml"
    file.write_text("vehicle_car1: {ros__parameters: {map_frame: track, stamp_delay: 0.5}}")
    for node in car(params_file=file, stamp_delay=0.25):
        assert (node.parameters["map_frame"], node.parameters["stamp_delay"]) == ("track", 0.25)


def test_a_namespace_moves_a_whole_simulation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    started = launched("intersection", scenario=PAIR, namespace="a")
    moved = {"/clock": "/a/clock", "/diagnostics": "/a/diagnostics"}
    for node in started.values():
        assert (node.namespace, node.remappings.items() >= moved.items()) == ("/a/sim", True)
    assert started["simulator"].parameters["out"].endswith("runs/a-pair")
