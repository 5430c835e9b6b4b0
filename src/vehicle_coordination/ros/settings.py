"""Node parameters and launch arguments, each declared and described once."""

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from vehicle_coordination.scenario.model import ScenarioError


class Setting(NamedTuple):
    """Its type is that of its default. One that is `required` has a default only for its type."""

    name: str
    default: str | bool | int | float | tuple[str, ...]
    description: str
    required: bool = False
    separator: str = ","

    def read(self, given: object) -> Any:
        """From a parameter's value, or from text as people type it."""
        text = str(given).strip()
        if isinstance(self.default, tuple):
            parts = given if isinstance(given, list | tuple) else self._split(text)
            return tuple(word for part in parts if (word := str(part).strip()))
        if isinstance(self.default, bool):
            if text.lower() not in _FLAGS:
                raise ScenarioError(f"{self.name}: must be true or false, not {text!r}")
            return _FLAGS[text.lower()]
        if isinstance(self.default, str):
            return text
        try:
            number = type(self.default)(text)
        except ValueError:
            number = -1
        if not 0 <= number < math.inf:
            kind = "whole number" if isinstance(self.default, int) else "number"
            raise ScenarioError(f"{self.name}: must be a {kind} of 0 or more, not {text!r}")
        return number

    def _split(self, text: str) -> list[str]:
        bracketed = text.startswith("[") and text.endswith("]")
        return (text[1:-1] if bracketed else text).split(self.separator)


_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_settings(settings: Sequence[Setting], given: Mapping[str, object]) -> dict[str, Any]:
    """A value for every setting. One that is given as None or as empty text is left out."""
    names = [setting.name for setting in settings]
    for name in given.keys() - names:
        choice = get_close_matches(name, names, n=1) or names
        raise ScenarioError(f"{name}: no such setting; try {', '.join(choice)}")
    values = {}
    for setting in settings:
        if (value := given.get(setting.name)) not in (None, ""):
            values[setting.name] = setting.read(value)
        elif setting.required:
            raise ScenarioError(f"{setting.name}: is needed. {setting.description}")
        else:
            values[setting.name] = setting.default
    return values


SCENARIO = (
    Setting("scenario", "test_track", "A scenario file, or the name of a bundled scenario."),
    Setting("set", (), "Changes to it, such as 'radio.loss=0.3; order=fcfs'.", separator=";"),
    Setting("seed", 0, "Seeds noise, radio and traffic."),
)
OUT = Setting("out", "", "The folder for the report and the recording; by default runs/NAME.")
SPEED = Setting("speed", 0.0, "Simulated seconds a second. 0 is flat out, or real time with rviz.")
RVIZ = Setting("rviz", False, "Whether to watch in rviz2.")
MAP_FRAME = Setting("map_frame", "map", "The frame in which the site is described.")
NAMESPACE = Setting("namespace", "", "A namespace for all nodes and their topics.")
PARAMS_FILE = Setting("params_file", "", "A ROS parameter file. Arguments win over it.")
REMAP = Setting("remap", (), "Other names for topics, such as 'car1/fix:=/gnss/fix, plans:=/p'.")
USE_SIM_TIME = Setting("use_sim_time", False, "Whether deployed nodes take the time from /clock.")
SIMULATION = Setting("simulation", 0, "The simulated run to take part in; 0 is wall-clock time.")
SIMULATED_VEHICLE = Setting("id", "", "The scenario's vehicle to be; without one, its traffic.")

SITE = Setting("site", "", "The scenario file that describes the junction.", required=True)
TRANSPORT = (
    Setting("transport", "dds", "dds, or udp for authenticated frames in datagrams."),
    Setting("udp_listen", "", "With udp: HOST:PORT on which frames arrive."),
    Setting(
        "udp_send", (), "With udp: each HOST:PORT that gets every frame, such as a radio unit."
    ),
    Setting("keys", "", "With udp: this computer's file from `coordination keys`."),
)
ROSTER = Setting("vehicles", (), "The ids of all vehicles, such as 'car1, car2'.", required=True)
COORDINATOR = (
    SITE,
    ROSTER,
    Setting("state_file", "", "Where grants are kept for a restart.", required=True),
    *TRANSPORT,
)
GONE = Setting("vehicle", "", "The id of the vehicle that has gone.", required=True)
ADMITTED = Setting("vehicle", "", "The id of the vehicle to admit.", required=True)
RUN = (
    Setting("scenario", "", "The run's scenario: a file, or a bundled name.", required=True),
    SCENARIO[1],
)
IN_REHEARSAL = Setting("in_rehearsal", False, "Whether the picture begins with the first run-up.")
RECORD = Setting("record", "", "A folder in which to make an MCAP recording.")
RECORDER = (
    Setting("file", "", "The MCAP file to make.", required=True),
    Setting("topics", (), "The topics to record, such as 'car1/state, plans'.", required=True),
)
