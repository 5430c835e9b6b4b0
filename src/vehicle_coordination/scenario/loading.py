"""Scenario, site and vehicle files, read and checked."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vehicle_coordination.scenario import settings
from vehicle_coordination.scenario import values as read
from vehicle_coordination.scenario.bundle import locate
from vehicle_coordination.scenario.checks import check_scenario
from vehicle_coordination.scenario.document import Node, Source, parse, read_document
from vehicle_coordination.scenario.meaning import meaning_of
from vehicle_coordination.scenario.model import (
    Body,
    OrderRule,
    Policy,
    Scenario,
    ScenarioError,
    Site,
    Vehicle,
)
from vehicle_coordination.scenario.overrides import apply_override
from vehicle_coordination.scenario.people import with_people
from vehicle_coordination.scenario.python_values import Overrides, PythonValues
from vehicle_coordination.scenario.vehicles import Fleet

FORMAT = 1

_DICT = "scenario"

_RUN: dict[str, read.Reader[Any]] = {
    "name": read.name,
    "duration": settings.period,
    "lead_in": settings.lead_in,
    "radio": settings.radio,
    "faults": read.listed(settings.fault, settings.MAX_FAULTS),
    "random_vehicles": read.interval(read.integer(1, settings.MAX_VEHICLES), strict=False),
    "random_faults": read.flag,
    "random_junction": read.flag,
    "operator_delay": settings.period,
    "automated_share": settings.probability,
}
_READ_APART = dict.fromkeys(["format", "vehicles", "vehicle_types", "traffic"], read.unread)


def load_scenario(source: str | Path | Mapping[str, Any], overrides: Overrides = ()) -> Scenario:
    """Read a scenario from a file, a bundled name or a dict, and change it by the overrides.

    Raises ScenarioError, whose message names the file, the key and the cause.
    """
    return load_with(PythonValues(), source, overrides)


def load_with(
    values: PythonValues, source: str | Path | Mapping[str, Any], overrides: Overrides
) -> Scenario:
    """`values` may know the models whose placeholders are in the source or the overrides."""
    changes, rule = values.as_settings(overrides)
    if isinstance(source, Mapping):
        if callable(source.get("order")):
            stated = any(each.partition("=")[0].strip() == "order" for each in changes)
            rule, source = rule if stated else source["order"], {**source, "order": "fcfs"}
        text = values.as_text(source, _DICT)
        source, root = json.loads(text), parse(text, Source(_DICT, Path()), numbered=False)
        name, file = _DICT, ""
    else:
        path = locate(source)
        root, name, file = _open(path), path.stem, str(path)
    scenario = values.with_models(read_scenario(root, name, changes))
    scenario = replace(scenario, file=file, source=(source, changes, values.models))
    return with_rule(scenario, rule) if rule else scenario


def with_rule(scenario: Scenario, rule: OrderRule) -> Scenario:
    return replace(scenario, policy=replace(scenario.policy, order=rule))


def read_scenario(
    root: Node, name: str, overrides: Sequence[str] = (), deployed: Site | None = None
) -> Scenario:
    """A `deployed` site takes the place of the scenario's own."""
    for override in overrides:
        root = apply_override(root, override)
    scenario, fleet = _read(root, name, ["id", "position", "speed"], deployed)
    check_scenario(root, scenario, fleet.placed)
    return scenario


def load_site(source: str | Path) -> tuple[Site, Policy]:
    """Read what a deployment needs of a scenario file, whose vehicles may be absent."""
    path = locate(source)
    scenario, _ = _read(_open(path), path.stem, ["id"])
    return scenario.site, scenario.policy


def load_vehicle(path: str | Path, site: Site) -> Vehicle:
    """Read a file with `format` and one vehicle's own keys, and check that it fits the site."""
    root = _open(Path(path))
    _check_format(root)
    own = {key: node for key, node in root.mapping().items() if key != "format"}
    fleet = Fleet(root._replace(value=None), site.routes)
    vehicle = fleet.read_vehicle(root._replace(value=own), ["id"])
    if cause := site.safety.too_steep_for(vehicle):
        raise root.at("acceleration_limits").error(cause)
    if vehicle.automated is False:
        raise root.at("automated").error("a vehicle that runs this software takes part; remove it")
    if not site.routes:
        return vehicle
    for key in settings.BODY:
        if getattr(vehicle.body, key) > (bound := getattr(site.largest_body, key)):
            raise root.at(key).error(
                f"exceeds the site's {bound:g} m; raise largest_body.{key} there"
            )
    if -vehicle.acceleration_limits[0] > (bound := site.safety.leader_braking):
        raise root.at("acceleration_limits").error(
            f"brakes harder than the site's {bound:g} m/s^2; raise safety.leader_braking there"
        )
    return vehicle


def _open(path: Path) -> Node:
    root = read_document(path)
    if not root.mapping():
        raise root.error(f"is empty; begin with `format: {FORMAT}`")
    return root


def _check_format(root: Node) -> None:
    node = root.at("format")
    if node.value is not None and (found := read.quantity(read.NUMBER)(node)) != FORMAT:
        raise node.error(f"this version reads format {FORMAT}, not {found:g}")


def _read(
    root: Node, name: str, vehicle_keys: list[str], deployed: Site | None = None
) -> tuple[Scenario, Fleet]:
    _check_format(root)
    values = read.fields(root, settings.SITE | settings.POLICY | _RUN | _READ_APART)
    policy, run = (
        {key: values[key] for key in keys if key in values} for keys in (settings.POLICY, _RUN)
    )
    site = settings.site(values)
    if site.origin and site.projection:
        raise root.at("origin").error("cannot stand beside `projection`; remove one of them")
    if site.roadside_sensor and not (deployed or site).routes:
        raise root.at("roadside_sensor").error("needs `routes`, on which to find what it sees")
    if deployed:
        _note_differences(root, site, deployed)
    fleet = Fleet(root.at("vehicle_types"), (deployed or site).routes)
    fleet.read_vehicles(root.at("vehicles"), vehicle_keys)
    fleet.read_traffic(root.at("traffic"), run.get("duration"))
    scenario = Scenario(
        name=run.pop("name", name),
        site=deployed or _fitted(site, root, fleet),
        policy=Policy(enabled=policy.pop("coordination", True), **policy),
        vehicles=tuple(placed.vehicle for placed in fleet.placed),
        flows=tuple(fleet.flows),
        notes=tuple(root.source.notes),
        **run,
    )
    return with_people(root, scenario, is_deployed=deployed is not None), fleet


def _note_differences(root: Node, own: Site, deployed: Site) -> None:
    if own.routes and not deployed.routes:
        raise root.at("routes").error("the deployed site has none; use a scenario without routes")
    stated = [key for key in settings.SITE if root.at(key).value]
    changed = [
        k
        for k in stated
        if meaning_of(replace(deployed, **{k: getattr(own, k)})) != meaning_of(deployed)
    ]
    if "routes" in changed:
        raise root.at("routes").error("differ from the deployed site's; leave them out here")
    if changed:
        root.source.note(f"{root.source.label}: the deployed site holds for {', '.join(changed)}")


def _fitted(site: Site, root: Node, fleet: Fleet) -> Site:
    """The site with bounds on bodies and braking that cover every vehicle in the file."""
    vehicles = [placed.vehicle for placed in fleet.placed] + [flow.vehicle for flow in fleet.flows]
    types = fleet.types.values()
    sizes = {
        key: _covering(
            root.at("largest_body").at(key),
            getattr(site.largest_body, key),
            [getattr(v.body, key) for v in vehicles] + [t[key] for t in types if key in t],
        )
        for key in settings.BODY
    }
    site = replace(site, largest_body=Body(**sizes))
    if not site.routes:
        return site
    limits = [vehicle.acceleration_limits for vehicle in vehicles]
    limits += [t["acceleration_limits"] for t in types if "acceleration_limits" in t]
    braking = _covering(
        root.at("safety").at("leader_braking"),
        site.safety.leader_braking,
        [-lower for lower, _ in limits],
    )
    return replace(site, safety=replace(site.safety, leader_braking=braking))


def _covering(node: Node, bound: float, values: list[float]) -> float:
    largest = max(values, default=bound)
    if node.value is None:
        return largest
    if bound < largest:
        raise node.error(f"is {bound:g}, but a vehicle has {largest:g}; raise it, or leave it out")
    return bound


def load_deployed_site(source: str) -> tuple[Site, Policy]:
    site, policy = load_site(Path(source).expanduser() if source[0] == "~" else source)
    if not policy.enabled:
        raise ScenarioError(f"{source}: coordination: only a simulation may switch it off")
    return site, policy
