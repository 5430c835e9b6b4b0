"""A launch's processes as data, for both `ros2 launch` and `scripts/run`.

`ros2` runs on the system's Python, so this folder may need no library but NumPy and PyYAML.
"""

import json
import signal
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vehicle_coordination.ros import topics
from vehicle_coordination.ros.settings import Setting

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


def recorded_topics(vehicles: Sequence[str], *own: topics.Topic) -> list[str]:
    names = [topic.of(vehicle).name for vehicle in dict.fromkeys(vehicles) for topic in own]
    return [*names, topics.EVENTS.name, topics.DIAGNOSTICS.name]


def chosen_values(values: Values, chosen: Sequence[Setting]) -> dict[str, Any]:
    return {setting.name: values[setting.name] for setting in chosen}


def vehicle_node(vehicle: str) -> str:
    return f"vehicle_{topics.ros_name(vehicle)}"
