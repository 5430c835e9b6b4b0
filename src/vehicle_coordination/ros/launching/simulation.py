"""The processes of a simulated run."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from vehicle_coordination.report.directory import results_directory
from vehicle_coordination.report.outcome import ExitStatus
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.process import (
    LOCAL_ONLY,
    Launch,
    Process,
    Values,
    chosen_values,
    file_stem,
    recorded_topics,
    vehicle_node,
)
from vehicle_coordination.ros.launching.viewer import KEEP_OPEN, viewer
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import COORDINATOR, Scenario
from vehicle_coordination.simulator.randomise import randomise

RECORDING = "recording.mcap"

_MOST_VEHICLE_NODES = 8
_VIEWING = (settings.RVIZ, KEEP_OPEN, settings.SPEED, settings.MAP_FRAME)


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
    vehicles, directory = with_own_node(scenario), Path(values["out"])
    shared = {"simulation": time.time_ns(), **chosen_values(values, settings.SCENARIO)}
    shared["use_sim_time"] = False  # Each step brings its own time.

    def node(executable: str, name: str, results: tuple[int, ...] = (), **own: Any) -> Process:
        namespace = topics.SIMULATION_NAMESPACE
        return Process(executable, name, shared | own, namespace=namespace, results=results)

    viewing = chosen_values(values, _VIEWING)
    recorded = recorded_topics(vehicles, topics.COMMAND, *topics.RADIO)
    recorded += [topics.PLANS.name, topics.CLOCK.name, topics.TRUTH.name, topics.FRAMES.name]
    recorded += [topics.PEOPLE.name, topics.SIGNALS.name] if scenario.site.signals else []
    traffic = [node("vehicle", "traffic")] if len(vehicles) < len(scenario.vehicles) else []
    processes = [
        node("simulator", "simulator", tuple(ExitStatus), out=str(directory), **viewing),
        node("coordinator", COORDINATOR),
        *(node("vehicle", vehicle_node(name), id=name) for name in vehicles),
        *traffic,
        node("recorder", "recorder", file=str(directory / RECORDING), topics=recorded),
        *viewer(values, topics.SIMULATION_NAMESPACE),
    ]
    return [replace(each, environment=LOCAL_ONLY) for each in processes]


def _with_results_directory(values: Values) -> Values:
    name = load_scenario(values["scenario"], values["set"]).name
    directory = results_directory(values["out"], file_stem(values, name))
    (directory / RECORDING).unlink(missing_ok=True)
    return {**values, "out": str(directory)}


INTERSECTION = Launch(
    (*settings.SCENARIO, settings.OUT, *_VIEWING),
    _intersection,
    private_topics=(topics.CLOCK.name, topics.DIAGNOSTICS.name),
    prepare=_with_results_directory,
)
