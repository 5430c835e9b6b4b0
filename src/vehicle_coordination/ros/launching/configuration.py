"""What every launch takes: a namespace, a parameter file, remappings and `use_sim_time`."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from vehicle_coordination.ros import settings
from vehicle_coordination.ros.launching.names import join, read_namespace, read_remappings
from vehicle_coordination.ros.launching.parameter_file import Section, read_sections
from vehicle_coordination.ros.launching.process import PACKAGE, Launch, Process, Values
from vehicle_coordination.ros.settings import Setting, read_settings
from vehicle_coordination.scenario.document import Node, suggest
from vehicle_coordination.scenario.model import ScenarioError

NOT_IN_FILES = (settings.NAMESPACE, settings.PARAMS_FILE)
_DUMPED = (settings.SIMULATION.name, "start_type_description_service")
"""What `ros2 param dump` lists besides the settings."""
_LIKENESS_OF_A_SLIP = 0.88


class Surroundings(NamedTuple):
    """What a launch file that includes ours has set for all of its nodes."""

    namespace: str = "/"
    sections: Sequence[Section] = ()
    remappings: Sequence[tuple[str, str]] = ()


def all_settings(launch: Launch) -> list[Setting]:
    return [*launch.settings, *NOT_IN_FILES, settings.REMAP, settings.USE_SIM_TIME]


def configure(
    launch: Launch, arguments: Mapping[str, str], around: Surroundings | None = None
) -> list[Process]:
    """The processes to start. Arguments win over the file, and the file over the surroundings."""
    around = around or Surroundings()
    given = {name: text for name, text in arguments.items() if text.strip()}
    first = read_settings(NOT_IN_FILES, {each.name: given.get(each.name) for each in NOT_IN_FILES})
    given["namespace"] = read_namespace(first["namespace"], around.namespace)
    own = read_sections(first["params_file"]) if first["params_file"] else []
    chooser = _Chooser(launch, given, [around.sections, own])
    nodes = chooser.find_nodes()
    if first["params_file"] and not any(_applies(section, nodes) for section in own):
        raise ScenarioError(
            f"{first['params_file']}: has nothing for these nodes. "
            f"Put the parameters under `/**:` or one of {', '.join(nodes)}"
        )
    values = chooser.values(nodes)
    remappings = [*read_remappings(values["remap"]), *around.remappings]
    if values["namespace"] != "/":
        remappings += [(name, join(values["namespace"], name)) for name in launch.private_topics]
    for section in own:
        if values.keys() & section.parameters and not _applies(section, nodes):
            print(f"note: {_misnamed(section, nodes)}", file=sys.stderr)
    processes = launch.processes(launch.prepare(values))
    return [_placed(process, values, remappings) for process in processes]


def meant_setting(launch: Launch, name: str) -> str | None:
    """The setting of which this name looks like a misspelling, if it is no other launch's."""
    names = [setting.name for setting in all_settings(launch)]
    if name in names or not (close := get_close_matches(name, names, 1, _LIKENESS_OF_A_SLIP)):
        return None
    # Only here, so that a car or the roadside loads nothing of the simulator.
    from vehicle_coordination.ros.launching import rehearsal, roadside, simulation, vehicle

    others = (roadside.ROADSIDE, simulation.INTERSECTION, vehicle.VEHICLE, rehearsal.REHEARSAL)
    return None if any(name == each.name for o in others for each in o.settings) else close[0]


class _Chooser:
    """The nodes' names decide which sections apply, and a section may decide their names."""

    def __init__(
        self, launch: Launch, given: Mapping[str, str], files: Sequence[Sequence[Section]]
    ) -> None:
        self._launch, self._given, self._files = launch, given, files
        self._settings = {
            each.name: each for each in all_settings(launch) if each not in NOT_IN_FILES
        }

    def find_nodes(self) -> list[str]:
        """Full names: those that follow from `/**`, or else from the one section that fits."""
        anyone = join(self._given["namespace"], "any")
        try:
            nodes = self._nodes([anyone])
            return self._nodes(nodes) if any(self._files) else nodes
        except ScenarioError as error:
            errors = [(0.0, error)]
        found: dict[tuple[str, ...], Section] = {}
        for section in (each for file in self._files for each in file):
            if count := len(section.parameters.keys() & self._settings):
                try:
                    nodes = self._nodes([anyone], section)
                except ScenarioError as error:
                    errors.append((count, error))
                else:
                    if _applies(section, nodes):
                        found[tuple(nodes)] = section
                    else:
                        errors.append((0.5, _misnamed(section, nodes)))
        if len(found) > 1:
            file = next(iter(found.values())).file
            patterns = " and ".join(section.pattern for section in found.values())
            raise ScenarioError(f"{file}: has sections for {patterns}; choose with an argument")
        if not found:
            # The section that knows most of the settings is likeliest to be the one meant.
            raise max(errors, key=lambda each: each[0])[1]
        return list(*found)

    def values(self, nodes: Sequence[str], assumed: Section | None = None) -> dict[str, Any]:
        chosen: dict[str, Node] = {}
        for file in self._files:
            sections = [each for each in file if each is assumed or _applies(each, nodes)]
            named: dict[str, Node] = {}
            for section in sections:
                for name, node in self._known(section).items():
                    if section.is_wildcard:
                        chosen[name] = node
                    elif self._read(name, named.setdefault(name, node)) != self._read(name, node):
                        raise node.error(
                            f"differs from line {named[name].line}; one launch's nodes share it"
                        )
            chosen |= named
        read = {name: self._read(name, node) for name, node in chosen.items()}
        return read_settings(all_settings(self._launch), read | dict(self._given))

    def _nodes(self, nodes: Sequence[str], assumed: Section | None = None) -> list[str]:
        processes = self._launch.processes(values := self.values(nodes, assumed))
        own = (process for process in processes if process.package == PACKAGE)
        return [join(values["namespace"], each.namespace, each.name) for each in own]

    def _known(self, section: Section) -> dict[str, Node]:
        """A wildcard may also hold parameters for other packages' nodes."""
        for name, node in section.parameters.items():
            if name in self._settings or name in _DUMPED:
                continue
            if not section.is_wildcard or meant_setting(self._launch, name):
                if name in (each.name for each in NOT_IN_FILES):
                    raise node.error(f"is no parameter; give it as the argument {name}:=")
                raise node.error(f"no such parameter; {suggest(name, self._settings)}")
        return {name: node for name, node in section.parameters.items() if name in self._settings}

    def _read(self, name: str, node: Node) -> Any:
        setting = self._settings[name]
        if node.value in (None, ""):
            return None
        if isinstance(setting.default, tuple) and isinstance(node.value, list):
            return tuple(each.text("a plain value") for each in node.value) or None
        text = node.text("a value")
        try:
            return setting.read(text)
        except ScenarioError as error:
            raise node.error(str(error).removeprefix(f"{name}: ")) from None


def _applies(section: Section, nodes: Iterable[str]) -> bool:
    return any(map(section.matches, nodes))


def _misnamed(section: Section, nodes: Sequence[str]) -> ScenarioError:
    return ScenarioError(
        f"{section.file}: {section.pattern}: is left out, as the nodes are {', '.join(nodes)}"
    )


def _placed(process: Process, values: Values, remappings: Iterable[tuple[str, str]]) -> Process:
    namespace = join(values["namespace"], process.namespace)
    prefix = f"{namespace}/".lstrip("/")
    clock = {"use_sim_time": True} if values["use_sim_time"] and process.package == PACKAGE else {}
    rules = dict(process.remappings)
    for source, target in remappings:
        rules.setdefault(source, target)  # In ROS, too, the first rule that fits is taken.
    return replace(
        process,
        namespace=namespace,
        parameters={**clock, **process.parameters},
        remappings=rules,
        arguments=tuple(word.replace("{frame_prefix}", prefix) for word in process.arguments),
    )
