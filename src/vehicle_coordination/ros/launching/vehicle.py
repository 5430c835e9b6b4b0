"""The processes of a vehicle's computer."""

import re

from vehicle_coordination.ros import settings, topics, vehicle_settings
from vehicle_coordination.ros.launching.process import (
    Launch,
    Process,
    Values,
    chosen_values,
    recorded_topics,
    vehicle_node,
)
from vehicle_coordination.ros.launching.recorder import recorder
from vehicle_coordination.ros.settings import Setting
from vehicle_coordination.ros.udp_config import read_udp_config
from vehicle_coordination.ros.vehicle_config import read_output, read_vehicle_config
from vehicle_coordination.scenario.model import ScenarioError

_REMAPPED = (
    topics.ODOMETRY,
    topics.FIX,
    topics.SPEED,
    topics.LEADER,
    topics.LEADERS,
    topics.OBJECTS,
    topics.OVERRIDE,
    topics.COMMAND,
    topics.ACCELERATION,
    topics.CONTROL_CMD,
    topics.STEERING,
    topics.ULC_CMD,
)
_OVERRIDES = {"autoware": "/vehicle/status/control_mode", "dataspeed": "/vehicle/ulc/report"}


def _vehicle(values: Values) -> list[Process]:
    setup = read_vehicle_config(values).setup
    name = setup.vehicle.id
    output = read_output(values, setup)
    read_udp_config(values, setup.site, name)
    remappings = {}
    values = {**values, "override_topic": values["override_topic"] or _OVERRIDES.get(output, "")}
    for topic in _REMAPPED:
        if target := values[key := f"{topic.name}_topic"]:
            if not re.fullmatch(r"/?([A-Za-z_]\w*/)*[A-Za-z_]\w*", target, re.ASCII):
                raise ScenarioError(f"{key}: {target!r} is not a topic's name, such as /gnss/fix")
            for other in _REMAPPED:
                shares = {topic.type, *topic.other_types} & {other.type, *other.other_types}
                if not shares and values[f"{other.name}_topic"] == target:
                    raise ScenarioError(
                        f"{key}: {target} is {other.name}_topic too, which has another type"
                    )
            remappings[topic.of(name).name] = target
    return vehicle_processes(name, values, remappings)


def vehicle_processes(name: str, values: Values, remappings: dict[str, str]) -> list[Process]:
    recorded = recorded_topics([name], *topics.ON_BOARD, *topics.RADIO, *topics.OF_RUNS)
    return [
        Process(
            "vehicle",
            vehicle_node(name),
            chosen_values(values, vehicle_settings.VEHICLE),
            remappings,
            restarts=True,
        ),
        Process(
            "guard",
            f"guard_{topics.ros_name(name)}",
            chosen_values(values, vehicle_settings.GUARD),
            remappings,
            restarts=True,
        ),
        *recorder(f"recorder_{topics.ros_name(name)}", values, recorded, remappings),
    ]


_TOPIC_SETTINGS = [
    Setting(f"{topic.name}_topic", "", f"A topic to use in place of ID/{topic.name}.")
    for topic in _REMAPPED
]

_NODE_SETTINGS = dict.fromkeys((*vehicle_settings.VEHICLE, *vehicle_settings.GUARD))

VEHICLE = Launch((*_NODE_SETTINGS, *_TOPIC_SETTINGS, settings.RECORD), _vehicle)
