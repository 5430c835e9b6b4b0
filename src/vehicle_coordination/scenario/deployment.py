"""Files as deployed nodes read them: a run's scenario at a given site, and unused keys."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from vehicle_coordination.scenario import settings
from vehicle_coordination.scenario.bundle import locate
from vehicle_coordination.scenario.document import Node, read_document
from vehicle_coordination.scenario.loading import read_scenario
from vehicle_coordination.scenario.model import Policy, Scenario, Site
from vehicle_coordination.scenario.overrides import apply_override

_OF_A_SITE = "format", "name", "vehicle_types", *settings.SITE, *settings.POLICY
_OF_A_RUN = *_OF_A_SITE, "vehicles", "lead_in"
_IN_A_TASK = "id", "type", "route", "position", "speed", "desired_speed", "stop_position"
_OF_A_DRIVER = "automated", "red_running"
_WEIGHTS = "speed_weight", "acceleration_weight"
_SIMULATED = "gps", "plant", "sensor"
_DRAWN = "traffic", "random_vehicles", "random_junction"


def load_run(source: str, overrides: Sequence[str], site: Site, policy: Policy) -> Scenario:
    """The deployed site holds, and so does its policy where the scenario states none."""
    path = locate(source)
    root = read_document(path)
    for override in overrides:
        root = apply_override(root, override)
    for key in _DRAWN:
        if root.at(key).value and root.at(key).value != "false":
            raise root.at(key).error("cannot be used in a run; list its vehicles under `vehicles`")
    stated = {key for key, node in root.mapping().items() if node.value is not None}
    scenario = read_scenario(root, path.stem, deployed=site)
    if not scenario.policy.enabled:
        raise root.at("coordination").error("only a simulation may switch it off")
    own = {
        key: getattr(scenario.policy, key) for key in stated & {*settings.POLICY} - {"coordination"}
    }
    if named := tuple(each.id for each in scenario.vehicles if each.priority):
        own["priority"] = *scenario.policy.priority, *named
    vehicles = [*root.at("vehicles").entries(), *root.at("vehicle_types").mapping().values()]
    used = *_IN_A_TASK, *_OF_A_DRIVER, *_WEIGHTS, "priority"
    of_vehicles = (key for each in vehicles for key in _unused(each, used))
    of_the_run = (
        *_unused(root, set(_OF_A_RUN) - {"solver"}),
        *_unused(root.at("lead_in"), ["planning"]),
    )
    notes = (
        *scenario.notes,
        *_note(path, "a run does not use", of_the_run),
        *_note(path, "a run does not change a vehicle's own", of_vehicles),
    )
    return replace(scenario, policy=replace(policy, **own), file=str(path), notes=notes)


def notes_on_site(source: str) -> list[str]:
    path = locate(Path(source).expanduser() if source[0] == "~" else source)
    return _note(path, "a deployed node does not use", _unused(read_document(path), _OF_A_SITE))


def notes_on_vehicle(file: str) -> list[str]:
    root = read_document(path := Path(file).expanduser())
    unused = [
        key for key in root.mapping() if key in ("position", "speed", "priority", *_SIMULATED)
    ]
    return _note(path, "a deployed node does not use", unused)


def _unused(node: Node, used: Iterable[str]) -> list[str]:
    prefix = f"{node.key}." if node.key == "lead_in" else ""
    return [prefix + key for key, each in node.mapping().items() if each.value and key not in used]


def _note(path: Path, words: str, keys: Iterable[str]) -> list[str]:
    listing = ", ".join(dict.fromkeys(keys))
    return [f"{path}: {words} {listing}"] if listing else []
