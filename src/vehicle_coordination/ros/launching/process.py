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

PACKAGE = "coordination"
RESTART_DELAY = 1.0
LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
_BAD_SETTINGS = 2


@dataclass(frozen=True, eq=False)
class Process:
    executable: str
    name: str
    parameters: Values = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)
    namespace: str = "/"
    package: str = PACKAGE
    arguments: tuple[str, ...] = ()
    vital: bool = True
    """Whether its end is the end of all."""
    results: tuple[int, ...] = ()
    """The exit statuses with which it is meant to end."""
    restarts: bool = False
    """Whether it is started again when it dies. Its end is then never the end of all."""
    environment: Mapping[str, str] = field(default_factory=dict)
    is_quiet: bool = False
    """Whether it logs errors only."""
    last_words: float = 0.0
    """Seconds that it may need to end, beyond those that any process is given."""

    @property
    def ends_all(self) -> bool:
        return self.vital and not self.restarts

    def restarts_after(self, status: int) -> bool:
        return self.restarts and status not in (*self.results, _BAD_SETTINGS)

    def ros_arguments(self) -> list[str]:
        arguments = ["--log-level", "error"] if self.is_quiet else []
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
            names = {each.value: each.name for each in signal.Signals}
            cause = f"killed by {names.get(-status, f'signal {-status}')}"
        elif status == 0:
            cause = "it was told to stop"
        else:
            cause = f"exit status {status}; its last words are above"
        if self.restarts_after(status):
            cause += f". It starts again in {RESTART_DELAY:g} s"
        elif self.restarts:
            cause += ". It is not started again, since its settings are at fault"
        return f"{self.name} died: {cause}"


class Launch(NamedTuple):
    settings: Sequence[Setting]
    processes: Callable[[Values], list[Process]]
    """Free of side effects, since it may be tried with several sets of values."""
    private_topics: Sequence[str] = ()
    """Absolute names that move into the launch's namespace all the same."""
    prepare: Callable[[Values], Values] = dict
    """The side effects, once the values have proved good. It gives the final ones."""


def recorded_topics(vehicles: Sequence[str], *own: topics.Topic) -> list[str]:
    names = [topic.of(vehicle).name for vehicle in dict.fromkeys(vehicles) for topic in own]
    return [*names, topics.EVENTS.name, topics.DIAGNOSTICS.name]


def chosen_values(values: Values, chosen: Sequence[Setting]) -> dict[str, Any]:
    return {setting.name: values[setting.name] for setting in chosen}


def file_stem(values: Values, name: str) -> str:
    """Launches in different namespaces must not write to one file."""
    return "-".join((*filter(None, values.get("namespace", "").split("/")), name))


def vehicle_node(vehicle: str) -> str:
    return f"vehicle_{topics.ros_name(vehicle)}"
