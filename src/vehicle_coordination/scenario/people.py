"""The keys of cyclists and pedestrians, and the signals that people need."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from vehicle_coordination.scenario import settings
from vehicle_coordination.scenario import values as read
from vehicle_coordination.scenario.document import Node, quote, suggest
from vehicle_coordination.scenario.model import (
    BICYCLE,
    COORDINATOR,
    WALKER,
    PeopleFlow,
    Person,
    RoadsideSensor,
    Scenario,
    Signals,
    Site,
    UserKind,
)
from vehicle_coordination.scenario.values import SPEED, TIME, Reader, quantity
from vehicle_coordination.scenario.vehicles import MAX_FLOWS, flow_rate

_CYCLIST = Person("", UserKind.CYCLIST, "", 5.0, BICYCLE, acceleration_limits=(-3.0, 1.2))
_PEDESTRIAN = Person("", UserKind.PEDESTRIAN, "", 1.3, WALKER)
_KEYS: dict[str, Reader[Any]] = {
    "id": read.name,
    "rate": flow_rate,
    "depart": quantity(TIME, 0, settings.DAY),
    "desired_speed": quantity(SPEED, 0.05, 15),
}


def with_people(root: Node, scenario: Scenario, is_deployed: bool) -> Scenario:
    """With those under `traffic`. A site that has any people gets signals and a roadside sensor."""
    site, traffic = scenario.site, root.at("traffic")
    _check_ways(root, site, is_deployed)
    routes = [each.id for each in (*site.routes, *site.cycle_routes)]
    crosswalks = [each.id for each in site.crosswalks]
    entries = [
        *_entries(traffic.at("cyclists"), _CYCLIST, "route", routes),
        *_entries(traffic.at("pedestrians"), _PEDESTRIAN, "crosswalk", crosswalks),
    ]
    vehicles = [*scenario.vehicles, *(flow.vehicle for flow in scenario.flows)]
    taken = {each.id for each in vehicles}
    for node, person, _ in entries:
        if person.id == COORDINATOR or (person.id and person.id in taken):
            raise node.at("id").error(f"{quote(person.id)} is used twice; give each its own id")
        taken.add(person.id)
    named = [(_with_id(person, taken), rate) for _, person, rate in entries]
    people = tuple(person for person, rate in named if rate is None)
    last = math.inf if scenario.duration is None else scenario.duration
    if late := sum((each.depart or 0.0) > last for each in people):
        root.source.note(
            f"{root.source.label}: duration: left out {late:,} of the cyclists and pedestrians, "
            f"who depart after {last:g} s"
        )
    flows = tuple(PeopleFlow(person, rate) for person, rate in named if rate)
    scenario = replace(scenario, people=people, people_flows=flows, notes=tuple(root.source.notes))
    has_drivers = any(each.automated is False for each in vehicles)
    has_people = bool(entries) or has_drivers or scenario.automated_share < 1.0
    if (has_people or site.signals) and not site.routes:
        key = "signals" if site.signals else "vehicles" if has_drivers else "automated_share"
        raise root.at(key).error("people and their signals need `routes`; a shared zone has none")
    if has_people and not site.signals and (is_deployed or root.at("signals").value is not None):
        cure = "write `signals: true` in the site's file" if is_deployed else "leave this key out"
        raise root.at("signals").error(f"people need signals; {cure}")
    if is_deployed or not (has_people or site.signals):
        return scenario
    return replace(scenario, site=with_signals(site, root.at("roadside_sensor").value is not None))


def with_signals(site: Site, states_sensor: bool) -> Site:
    sensor = site.roadside_sensor if states_sensor else RoadsideSensor()
    return replace(site, signals=site.signals or Signals(), roadside_sensor=sensor)


def _with_id(person: Person, taken: set[str]) -> Person:
    names = (f"{person.kind}{number}" for number in count(1))
    taken.add(name := person.id or next(each for each in names if each not in taken))
    return replace(person, id=name)


def _check_ways(root: Node, site: Site, is_deployed: bool) -> None:
    taken = {each.id for each in site.routes}
    for key in () if is_deployed else ("cycle_routes", "crosswalks"):
        if (ways := getattr(site, key)) and not site.routes:
            raise root.at(key).error("need `routes` beside them")
        for way, node in zip(ways, root.at(key).entries() if ways else (), strict=True):
            if way.id in taken:
                raise node.at("id").error(
                    f"{quote(way.id)} is used twice; give each route and crosswalk its own id"
                )
            taken.add(way.id)


def _entries(
    node: Node, default: Person, way_key: str, ways: Collection[str]
) -> Iterator[tuple[Node, Person, float | None]]:
    """Each with its rate, or None for a single person."""
    keys = _KEYS | {way_key: read.name, "red_running": settings.span}
    if default.kind is UserKind.PEDESTRIAN:
        keys["backwards"] = read.flag
    entries = () if node.value is None else read.listed(read.unread, MAX_FLOWS)(node)
    for entry in entries:
        values = read.fields(entry, keys, [way_key])
        if ("rate" in values) == ("depart" in values):
            raise entry.error("give either `rate`, for a flow, or `depart`, for one person")
        if (way := values.pop(way_key)) not in ways:
            raise entry.at(way_key).error(f"{quote(way)} is no {way_key}; {suggest(way, ways)}")
        rate = values.pop("rate", None)
        person = replace(default, **values, way=way)
        yield entry, replace(person, speed=person.desired_speed), rate
