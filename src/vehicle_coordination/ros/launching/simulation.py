"""The processes of a simulated run."""

import time
from pathlib import Path
from typing import Any

from vehicle_coordination.report.outcome import ExitStatus
from vehicle_coordination.report.results import results_directory
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.process import (
    Launch,
    Process,
    Values,
    chosen_values,
    recorded_topics,
    vehicle_node,
)
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import COORDINATOR, Scenario, ScenarioError
from vehicle_coordination.simulator.randomise import randomise

RECORDING = "recording.mcap"

LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}

_MOST_VEHICLE_NODES = 8


def with_own_node(scenario: Scenario) -> list[str]:
    present = [vehicle.id for vehicle in scenario.vehicles if vehicle.depart is None]
    return present[:_MOST_VEHICLE_NODES]


def hosts(scenario: Scenario) -> dict[str, str]:
    """The name of the node that runs each program of a simulation."""
    traffic = {vehicle.id: "traffic" for vehicle in scenario.vehicles}
    own = {name: vehicle_node(name) for name in with_own_node(scenario)}
    return {COORDINATOR: COORDINATOR, **traffic, **own}


def _intersection(values: Values) -> list[Process]:
    scenario = randomise(load_scenario(values["scenario"], values["set"]), values["seed"])
    vehicles = with_own_node(scenario)
    viewers = [_rviz()] if values["rviz"] else []
    directory = results_directory(values["out"], scenario.name)
    (directory / RECORDING).unlink(missing_ok=True)
    shared = {"simulation": time.time_ns(), **chosen_values(values, settings.SCENARIO)}

    def node(executable: str, name: str, results: tuple[int, ...] = (), **own: Any) -> Process:
        namespace = topics.SIMULATION_NAMESPACE
        return Process(executable, name, shared | own, namespace=namespace, results=results)

    speed = values["speed"] or float(values["rviz"])
    recorded = recorded_topics(vehicles, topics.COMMAND, *topics.RADIO)
    recorded += [topics.PLANS.name, topics.CLOCK.name, topics.TRUTH.name]
    traffic = [node("vehicle", "traffic")] if len(vehicles) < len(scenario.vehicles) else []
    return [
        node("simulator", "simulator", tuple(ExitStatus), out=str(directory), speed=speed),
        node("coordinator", COORDINATOR),
        *(node("vehicle", vehicle_node(name), id=name) for name in vehicles),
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


INTERSECTION = Launch(
    (*settings.SCENARIO, settings.OUT, settings.RVIZ, settings.SPEED), _intersection, LOCAL_ONLY
)
