"""The processes of each launch, as data for both `ros2 launch` and `scripts/run`.

`ros2` runs on the system's Python, so this may need no library but NumPy and PyYAML.
"""

import json
import re
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from vehicle_coordination.report.outcome import ExitStatus
from vehicle_coordination.report.results import results_directory
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.installation import read_deployed_site, read_installation
from vehicle_coordination.ros.settings import Setting
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import COORDINATOR, Scenario, ScenarioError
from vehicle_coordination.simulation.draw import draw

RECORDING = "recording.mcap"
LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}

_MOST_VEHICLE_NODES = 8
_REMAPPED = (topics.ODOMETRY, topics.FIX, topics.SPEED, topics.LEADER, topics.COMMAND)

Values = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Process:
    executable: str
    name: str
    parameters: Values = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)
    namespace: str = "/"
    package: str = "coordination"
    arguments: tuple[str, ...] = ()
    vital: bool = True
    """Whether its end is the end of all."""
    results: tuple[int, ...] = ()
    """The exit statuses with which it is meant to end."""

    def ros_arguments(self) -> list[str]:
        arguments = []
        for name, value in self.parameters.items():
            if value not in ("", ()):
                # ROS reads the value as YAML. As JSON, an id such as 1e3 or `no` stays text.
                arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        for name, target in self.remappings.items():
            arguments += ["-r", f"{name}:={target}"]
        return arguments

    def failure(self, status: int) -> str | None:
        """What to say if it ends with this status, unless that is no failure."""
        if status in self.results:
            return None
        if status < 0:
            return f"{self.name} died: killed by {signal.Signals(-status).name}"
        if status == 0:
            return f"{self.name} died: it was told to stop"
        return f"{self.name} died: exit status {status}; its last words are above"


class Launch(NamedTuple):
    settings: Sequence[Setting]
    processes: Callable[[Values], list[Process]]
    environment: dict[str, str]


def drawn_scenario(values: Values) -> Scenario:
    """Every node of a simulation draws the same vehicles from the same seed."""
    return draw(load_scenario(values["scenario"], values["set"]), values["seed"])


def with_own_node(scenario: Scenario) -> list[str]:
    present = [vehicle.id for vehicle in scenario.vehicles if vehicle.depart is None]
    return present[:_MOST_VEHICLE_NODES]


def hosts(scenario: Scenario) -> dict[str, str]:
    """The name of the node that runs each program of a simulation."""
    traffic = {vehicle.id: "traffic" for vehicle in scenario.vehicles}
    own = {name: _vehicle_node(name) for name in with_own_node(scenario)}
    return {COORDINATOR: COORDINATOR, **traffic, **own}


def _intersection(values: Values) -> list[Process]:
    scenario = drawn_scenario(values)
    vehicles = with_own_node(scenario)
    viewers = [_rviz()] if values["rviz"] else []
    directory = results_directory(values["out"], scenario.name)
    (directory / RECORDING).unlink(missing_ok=True)
    shared = {"simulation": time.time_ns(), **_chosen(values, settings.SCENARIO)}

    def node(executable: str, name: str, results: tuple[int, ...] = (), **own: Any) -> Process:
        namespace = topics.SIMULATION_NAMESPACE
        return Process(executable, name, shared | own, namespace=namespace, results=results)

    speed = values["speed"] or float(values["rviz"])
    recorded = _recorded(vehicles, topics.COMMAND, *topics.OVER_THE_AIR)
    recorded += [topics.PLANS.name, topics.CLOCK.name, topics.TRUTH.name]
    traffic = [node("vehicle", "traffic")] if len(vehicles) < len(scenario.vehicles) else []
    return [
        node("simulator", "simulator", tuple(ExitStatus), out=str(directory), speed=speed),
        node("coordinator", COORDINATOR),
        *(node("vehicle", _vehicle_node(name), id=name) for name in vehicles),
        *traffic,
        node("recorder", "recorder", file=str(directory / RECORDING), topics=recorded),
        *viewers,
    ]


def _rviz() -> Process:
    from ament_index_python import get_package_share_directory, get_packages_with_prefixes

    if "rviz2" not in get_packages_with_prefixes():
        raise ScenarioError(
            "rviz: rviz2 is not installed. Source a ROS 2 that has it, or leave rviz:= out and "
            "watch the replay in the report"
        )
    view = Path(get_package_share_directory("coordination"), "config", "intersection.rviz")
    arguments = ("-d", str(view))
    return Process("rviz2", "rviz", package="rviz2", arguments=arguments, vital=False, results=(0,))


def _vehicle(values: Values) -> list[Process]:
    name = read_installation(values).vehicle.id
    remappings = {}
    for topic in _REMAPPED:
        if target := values[key := f"{topic.name}_topic"]:
            if not re.fullmatch(r"/?([A-Za-z_]\w*/)*[A-Za-z_]\w*", target, re.ASCII):
                raise ScenarioError(f"{key}: {target!r} is not a topic's name, such as /gnss/fix")
            remappings[topic.of(name).name] = target
    recorded = _recorded([name], *topics.ON_BOARD, *topics.OVER_THE_AIR)
    return [
        Process("vehicle", _vehicle_node(name), _chosen(values, settings.VEHICLE), remappings),
        *_recorder(f"recorder_{topics.ros_name(name)}", values, recorded, remappings),
    ]


def _coordinator(values: Values) -> list[Process]:
    read_deployed_site(values["site"])
    recorded = [*_recorded(values["vehicles"], *topics.OVER_THE_AIR), topics.PLANS.name]
    return [
        Process("coordinator", COORDINATOR, _chosen(values, settings.COORDINATOR)),
        *_recorder("recorder", values, recorded, {}),
    ]


def _recorder(
    name: str, values: Values, recorded: list[str], remappings: Mapping[str, str]
) -> list[Process]:
    """A full disk must not stop a vehicle, so here the recorder is not vital."""
    if not values["record"]:
        return []
    file = Path(values["record"], f"{time.strftime('%Y%m%d-%H%M%S')}-{name}.mcap")
    parameters = {"site": values["site"], "file": str(file), "topics": recorded}
    return [Process("recorder", name, parameters, remappings, vital=False)]


def _recorded(vehicles: Sequence[str], *own: topics.Topic) -> list[str]:
    names = [topic.of(vehicle).name for vehicle in dict.fromkeys(vehicles) for topic in own]
    return [*names, topics.EVENTS.name, topics.DIAGNOSTICS.name]


def _chosen(values: Values, chosen: Sequence[Setting]) -> dict[str, Any]:
    return {setting.name: values[setting.name] for setting in chosen}


def _vehicle_node(vehicle: str) -> str:
    return f"vehicle_{topics.ros_name(vehicle)}"


_TOPIC_SETTINGS = [
    Setting(f"{topic.name}_topic", "", f"A topic to use in place of ID/{topic.name}.")
    for topic in _REMAPPED
]
INTERSECTION = Launch(
    (*settings.SCENARIO, settings.OUT, settings.RVIZ, settings.SPEED), _intersection, LOCAL_ONLY
)
VEHICLE = Launch((*settings.VEHICLE, *_TOPIC_SETTINGS, settings.RECORD), _vehicle, {})
ROADSIDE = Launch((*settings.COORDINATOR, settings.RECORD), _coordinator, {})
