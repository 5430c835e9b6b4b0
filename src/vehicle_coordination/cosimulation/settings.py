"""What `--set` can say of a co-simulation. Roads, bodies and demand are SUMO's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vehicle_coordination.scenario import settings
from vehicle_coordination.scenario import values as read
from vehicle_coordination.scenario.checks import check_fault
from vehicle_coordination.scenario.document import Node, Source
from vehicle_coordination.scenario.model import (
    COORDINATOR,
    Fault,
    Policy,
    Radio,
    Site,
    Vehicle,
)
from vehicle_coordination.scenario.overrides import apply_override
from vehicle_coordination.scenario.vehicles import EQUIPMENT, inherit, with_sections
from vehicle_coordination.simulator import randomise
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.vehicle.own_model.loading import ModelLoadError, load_model
from vehicle_coordination.vehicle.setup import VehicleSetup

ALL = "*"

_SITE_KEYS = "sampling_time", "horizon", "margin", "safety", "roadside_sensor", "signals"
_SITE = {key: settings.SITE[key] for key in _SITE_KEYS}
_OTHERS: dict[str, read.Reader[Any]] = {
    "radio": settings.radio,
    "faults": read.listed(settings.fault, settings.MAX_FAULTS),
    "random_faults": read.flag,
    "automated_share": settings.probability,
    "leave_out_people": read.flag,
    "vehicles": read.unread,
    "vehicle_types": read.unread,
}
# SUMO's ids often hold dots.
_NAMED = re.compile(
    rf"\s*(vehicles|vehicle_types)\.([^=]+?)\.((?:{'|'.join(EQUIPMENT)})\b.*)", re.S
)
_FAULT_CHANCE = 0.02
_FAULT_WINDOW = 15.0


@dataclass
class Settings:
    root: Node
    seed: int
    site: Site
    """Without routes, and with the defaults where `root` is silent."""
    policy: Policy
    radio: Radio
    faults: tuple[Fault, ...]
    random_faults: bool
    vehicles: dict[str, dict[str, Any]]
    types: dict[str, dict[str, Any]]
    automated_share: float
    leaves_out_people: bool
    """Whether pedestrians and cyclists who would cross a coordinated junction are removed."""
    duration: float = 3600.0
    """Over which the coordinators' random faults are drawn."""
    _met: set[str] = field(default_factory=set)

    def states(self, *keys: str) -> bool:
        node = self.root
        for key in keys:
            node = node.at(key)
        return node.value is not None

    def needs_signals(self, has_people: bool) -> bool:
        """`has_people` is whether any walk or cycle. With coordination off, there are no rules."""
        has_people |= self.automated_share < 1.0
        if has_people and self.states("signals") and not self.site.signals:
            raise self.root.at("signals").error("people need signals; leave this key out")
        return self.policy.enabled and (has_people or self.site.signals is not None)

    def is_automated(self, name: str) -> bool:
        return randomise.is_automated(self.seed, name, self.automated_share)

    def equip(self, vehicle: Vehicle, kind: str) -> Vehicle:
        self._met |= {vehicle.id, kind}
        values: dict[str, Any] = {}
        for table, name in (self.types, kind), (self.vehicles, vehicle.id):
            values = inherit(inherit(values, table.get(ALL, {})), table.get(name, {}))
        vehicle = replace(vehicle, **with_sections(self.root, values))
        if not self.random_faults:
            return vehicle
        random = random_stream(self.seed, "errors", vehicle.id)
        return randomise.with_errors(vehicle, self.site.safety, random)

    def faults_at(self, junction: str) -> list[Fault]:
        if not self.random_faults:
            return list(self.faults)
        random = random_stream(self.seed, "faults", COORDINATOR, junction)
        return [*self.faults, *randomise.coordinator_faults((0.0, self.duration), random)]

    def faults_of(self, name: str, setup: VehicleSetup, now: float) -> list[Fault]:
        """For one crossing of the vehicle that SUMO knows by this name."""
        own = setup.vehicle
        faults = [
            replace(each, target=own.id) for each in self.faults if each.target in (None, name)
        ]
        if not self.random_faults:
            return faults
        window, random = (now, now + _FAULT_WINDOW), random_stream(self.seed, "faults", own.id)
        return faults + randomise.transient_faults(
            own, window, _FAULT_CHANCE, setup.site.safety, random
        )

    def unmet(self) -> list[str]:
        """The vehicles and types that were named, and never came to a coordinated junction."""
        named = {*self.vehicles, *self.types, *(each.target or ALL for each in self.faults)}
        return sorted(named - self._met - {ALL, COORDINATOR})


def read_settings(config: Path, overrides: Sequence[str], seed: int) -> Settings:
    root = Node({}, Source(str(config), Path()), None, "")
    for override in overrides:
        named = _NAMED.fullmatch(override)
        root = apply_override(root, "{}[{}].{}".format(*named.groups()) if named else override)
    values = read.fields(root, _SITE | settings.POLICY | _OTHERS)
    policy = {key: values[key] for key in settings.POLICY if key in values}
    if isinstance(policy.get("order"), tuple):
        raise root.at("order").error("cannot list SUMO's vehicles; write best or fcfs")
    faults = values.get("faults", ())
    for fault, node in zip(faults, root.at("faults").entries() if faults else (), strict=True):
        check_fault(node, fault)
    radio, random_faults = values.get("radio", Radio()), values.get("random_faults", False)
    return Settings(
        root,
        seed,
        settings.site(values),
        Policy(enabled=policy.pop("coordination", True), **policy),
        randomise.bad_radio(radio, random_stream(seed, "faults")) if random_faults else radio,
        faults,
        random_faults,
        _equipment(root.at("vehicles")),
        _equipment(root.at("vehicle_types")),
        values.get("automated_share", 1.0),
        values.get("leave_out_people", False),
    )


def _equipment(node: Node) -> dict[str, dict[str, Any]]:
    tables = {name: read.fields(each, EQUIPMENT) for name, each in node.mapping().items()}
    for name, values in tables.items():
        with_sections(node.at(name), inherit(tables.get(ALL, {}), values))
        try:
            if "model" in values:
                load_model(values["model"])
        except ModelLoadError as error:
            raise node.at(name).error(str(error)) from None
    return tables
