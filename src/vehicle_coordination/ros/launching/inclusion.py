"""What one of our launch files takes from the command line, or from a file that includes it."""

import traceback
from pathlib import Path
from typing import Any

from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from vehicle_coordination.ros.launching.configuration import (
    NOT_IN_FILES,
    Surroundings,
    all_settings,
    meant_setting,
)
from vehicle_coordination.ros.launching.parameter_file import Section, read_sections
from vehicle_coordination.ros.launching.process import Launch
from vehicle_coordination.scenario.document import Node, Source
from vehicle_coordination.scenario.model import ScenarioError

FOR_ALL_NODES = _PARAMETERS, _REMAPPINGS = "global_params", "ros_remaps"
"""Where SetParameter, SetParametersFromFile and SetRemap leave their values."""
_SET_PARAMETER = Source("SetParameter", Path())


class _Taken(str):
    """An argument that was passed to an earlier launch file. Passing it anew makes plain text."""


def take_arguments(launch: Launch, context: Any) -> dict[str, str]:
    """An include sets its arguments for all that follows it, so one car would get another's."""
    configurations, passed = context.launch_configurations, _passed(context)
    for name in passed:
        if meant := meant_setting(launch, name):
            raise ScenarioError(f"{name}: no such setting; try {meant}")
    arguments = {}
    for setting in all_settings(launch):
        value = configurations.get(setting.name)
        # Many a launch file has a `namespace` or a `params_file` of its own.
        is_inherited = setting not in NOT_IN_FILES and not isinstance(value, _Taken | None)
        if setting.name in passed or is_inherited:
            arguments[setting.name] = str(value)
    configurations.update({name: _Taken(configurations[name]) for name in passed})
    return arguments


def read_surroundings(context: Any) -> Surroundings:
    configurations, sections = context.launch_configurations, []
    for each in configurations.get(_PARAMETERS, ()):
        if isinstance(each, tuple):
            name, value = each
            sections.append(Section(_SET_PARAMETER.label, "/**", {name: _as_read(name, value)}))
        else:
            sections += read_sections(each)
    namespace = configurations.get("ros_namespace") or "/"
    return Surroundings(namespace, sections, configurations.get(_REMAPPINGS, ()))


def _passed(context: Any) -> list[str]:
    """The names of the arguments of the include under way, which only the call stack tells."""
    for frame, _ in traceback.walk_stack(None):
        for each in frame.f_locals.values():
            if isinstance(each, IncludeLaunchDescription):
                names = (normalize_to_list_of_substitutions(n) for n, _ in each.launch_arguments)
                return [perform_substitutions(context, name) for name in names]
    return []


def _as_read(name: str, value: object) -> Node:
    parts = [_as_read(name, part) for part in value] if isinstance(value, list | tuple) else None
    return Node(str(value) if parts is None else parts, _SET_PARAMETER, None, name)
