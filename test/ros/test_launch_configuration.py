"""Namespaces, parameter files and remappings, as every launch applies them. This needs no ROS."""

import re
from pathlib import Path

import pytest

from ros.track import EXAMPLES, SITE
from vehicle_coordination.ros.launching.configuration import Surroundings, configure
from vehicle_coordination.ros.launching.roadside import ROADSIDE
from vehicle_coordination.ros.launching.simulation import INTERSECTION
from vehicle_coordination.ros.launching.vehicle import VEHICLE
from vehicle_coordination.scenario.model import ScenarioError

CAR1 = {"site": str(SITE), "vehicle": str(EXAMPLES / "car1.yaml"), "road": "0, 0, 0"}
FLEET = f"""
/**:
  ros__parameters: {{site: {SITE}, antenna_offset: 1, frequency: 20}}
coordinator:
  ros__parameters: {{vehicles: [car1, 007, no], state_file: state.json}}
vehicle_car1:
  ros__parameters: {{vehicle: car1.yaml, road: [0, 0, 0], antenna_offset: 2.5}}
/**/vehicle_car2:
  ros__parameters: {{vehicle: car2.yaml, road: [0, 0, 90], use_sim_time: true}}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("car1", "car2"):
        text = (EXAMPLES / "car1.yaml").read_text().replace("car1", name)
        (tmp_path / f"{name}.yaml").write_text(text)
    return tmp_path


def nodes(launch, text=None, around=None, **arguments):
    if text is not None:
        Path("params.yaml").write_text(text)
        arguments["params_file"] = "params.yaml"
    return {process.name: process for process in configure(launch, arguments, around)}


@pytest.mark.parametrize("namespace", ["", "track"])
def test_one_file_serves_the_roadside_and_every_car(namespace):
    roadside = nodes(ROADSIDE, FLEET, namespace=namespace)["coordinator"].parameters
    assert roadside["vehicles"] == ("car1", "007", "no")
    one = nodes(VEHICLE, FLEET, namespace=namespace, vehicle="car1.yaml")["vehicle_car1"].parameters
    assert (one["antenna_offset"], one["road"]) == (2.5, ("0", "0", "0"))
    assert "use_sim_time" not in one
    two = nodes(VEHICLE, FLEET, namespace=namespace, vehicle="car2.yaml", record="kept")
    assert two["vehicle_car2"].parameters["antenna_offset"] == 1
    assert all(process.parameters["use_sim_time"] for process in two.values())


def test_a_section_may_name_the_file_from_which_its_own_name_follows():
    assert "vehicle_car1" in nodes(VEHICLE, FLEET[: FLEET.index("/**/vehicle_car2")])


def test_an_argument_wins_over_the_file_even_with_the_default_value():
    node = nodes(VEHICLE, FLEET, vehicle="car1.yaml", antenna_offset="0")["vehicle_car1"]
    assert node.parameters["antenna_offset"] == 0


def test_an_absolute_name_applies_only_in_its_namespace(capsys):
    text = "/**: {ros__parameters: {seed: 1}}\n/a: {sim: {simulator: {ros__parameters: {seed: 2}}}}"
    assert nodes(INTERSECTION, text, namespace="a")["recorder"].parameters["seed"] == 2
    assert not capsys.readouterr().err
    assert nodes(INTERSECTION, text, namespace="b")["recorder"].parameters["seed"] == 1
    assert "params.yaml: /a/sim/simulator: is left out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "params.yaml: has nothing for these nodes"),
        ("vehicle_cra1: {ros__parameters: {enabled: true}}", "one of /vehicle_car1"),
        ("antenna_offset: 2", "line 1: antenna_offset: parameters go under a node's name"),
        ("/**:\n  ros_parameters:\n    enabled: true", "`ros__parameters:` with two underscores"),
        ("/**: {ros__parameters: {antena_offset: 2}}", "did you mean 'antenna_offset'"),
        ("vehicle_car1: {ros__parameters: {colour: red}}", "colour: no such parameter"),
        ("vehicle_car1: {ros__parameters: {namespace: a}}", "as the argument namespace:="),
        ("/**:\n ros__parameters:\n  enabled: maybe", "line 3: /**.ros__parameters.enabled: must"),
        ("/**: {ros__parameters: {record: [a, b]}}", "expected a value, found a list"),
        ("/**: {ros__parameters: {", "not valid YAML"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, words):
    with pytest.raises(ScenarioError, match=re.escape(words)):
        nodes(VEHICLE, text, **CAR1)


def test_a_file_may_not_leave_open_which_car_this_is_or_what_its_nodes_share():
    with pytest.raises(ScenarioError, match=r"sections for vehicle_car1 and /\*\*/vehicle_car2"):
        nodes(VEHICLE, FLEET)
    text = "simulator: {ros__parameters: {seed: 1}}\nrecorder: {ros__parameters: {seed: 2}}"
    with pytest.raises(ScenarioError, match=r"line 2: .*seed: differs from line 1"):
        nodes(INTERSECTION, text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"namespace": "run-1"}, "namespace: 'run-1' is not a ROS name"),
        ({"params_file": "none.yaml"}, "none.yaml: cannot be read"),
        ({"remap": "car1/fix=/gnss/fix"}, "write FROM:=TO"),
        ({"remap": "car1/emergency_stpo:=/stop"}, "did you mean 'emergency_stop'"),
        ({"remap": "emergency_stop:=/stop"}, "write ID/emergency_stop"),
    ],
)
def test_a_mistaken_argument_is_named(arguments, words):
    with pytest.raises(ScenarioError, match=re.escape(words)):
        nodes(VEHICLE, **CAR1, **arguments)


@pytest.mark.parametrize(
    ("pushed", "given", "result"),
    [("/", "", "/"), ("/a", "", "/a"), ("/a", "b/c/", "/a/b/c"), ("/a", "/b", "/b")],
)
def test_a_deployed_node_takes_the_namespace_and_keeps_the_common_clock(pushed, given, result):
    node = nodes(VEHICLE, around=Surroundings(pushed), namespace=given, **CAR1)["vehicle_car1"]
    assert node.namespace == result
    assert not node.remappings


def test_the_users_remappings_come_before_a_simulations_own():
    around = Surroundings("/a", remappings=[("/clock", "/clock"), ("plans", "outer")])
    for node in nodes(INTERSECTION, around=around, remap="plans:=/inner").values():
        assert node.remappings == {
            "plans": "/inner",
            "/clock": "/clock",
            "/diagnostics": "/a/diagnostics",
        }


def test_a_refused_launch_leaves_the_last_recording(folder):
    (recording := folder / "recording.mcap").touch()
    with pytest.raises(ScenarioError, match="remap"):
        nodes(INTERSECTION, out=".", remap="plans")
    assert recording.exists()
