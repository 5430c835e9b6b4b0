"""The processes of a vehicle's computer and of the roadside's, on wall-clock time."""

import re
import time
from collections.abc import Mapping
from pathlib import Path

from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.process import (
    Launch,
    Process,
    Values,
    chosen_values,
    recorded_topics,
    vehicle_node,
)
from vehicle_coordination.ros.settings import Setting
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.scenario.loading import load_deployed_site
from vehicle_coordination.scenario.model import COORDINATOR, ScenarioError

_REMAPPED = (
    topics.ODOMETRY,
    topics.FIX,
    topics.SPEED,
    topics.LEADER,
    topics.LEADERS,
    topics.COMMAND,
)


def _vehicle(values: Values) -> list[Process]:
    name = read_vehicle_config(values).setup.vehicle.id
    remappings = {}
    for topic in _REMAPPED:
        if target := values[key := f"{topic.name}_topic"]:
            if not re.fullmatch(r"/?([A-Za-z_]\w*/)*[A-Za-z_]\w*", target, re.ASCII):
                raise ScenarioError(f"{key}: {target!r} is not a topic's name, such as /gnss/fix")
            remappings[topic.of(name).name] = target
    recorded = recorded_topics([name], *topics.ON_BOARD, *topics.RADIO)
    return [
        Process("vehicle", vehicle_node(name), chosen_values(values, settings.VEHICLE), remappings),
        *_recorder(f"recorder_{topics.ros_name(name)}", values, recorded, remappings),
    ]


def _coordinator(values: Values) -> list[Process]:
    load_deployed_site(values["site"])
    recorded = [*recorded_topics(values["vehicles"], *topics.RADIO), topics.PLANS.name]
    return [
        Process("coordinator", COORDINATOR, chosen_values(values, settings.COORDINATOR)),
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


_TOPIC_SETTINGS = [
    Setting(f"{topic.name}_topic", "", f"A topic to use in place of ID/{topic.name}.")
    for topic in _REMAPPED
]

VEHICLE = Launch((*settings.VEHICLE, *_TOPIC_SETTINGS, settings.RECORD), _vehicle, {})

ROADSIDE = Launch((*settings.COORDINATOR, settings.RECORD), _coordinator, {})


OPERATOR = Launch(
    (settings.GONE,),
    lambda values: [Process("declare_gone", "operator", values, results=(0, 2))],
    {},
)
