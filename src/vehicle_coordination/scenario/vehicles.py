"""The keys of vehicles, of their types, and of traffic."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from vehicle_coordination.scenario import settings
from vehicle_coordination.scenario import values as read
from vehicle_coordination.scenario.document import Node, quote, suggest
from vehicle_coordination.scenario.model import (
    COORDINATOR,
    Body,
    Flow,
    Gps,
    Interval,
    Plant,
    Route,
    Sensor,
    Vehicle,
)
from vehicle_coordination.scenario.tables import read_table
from vehicle_coordination.scenario.times import times_of
from vehicle_coordination.scenario.traces import trace
from vehicle_coordination.scenario.values import (
    ACCELERATION,
    ANGLE,
    JERK,
    LENGTH,
    NUMBER,
    RATE,
    SHARE,
    SPEED,
    TIME,
    Reader,
    quantity,
)

MAX_ARRIVALS = 20_000
MAX_FLOWS = 1_000

_speed = quantity(SPEED, 0, 150)
_weight = quantity(NUMBER, positive=True)
_gain = quantity(SHARE, most=3, positive=True)
_limits = read.interval(quantity(ACCELERATION, -100, 100))


def _acceleration_limits(node: Node) -> Interval:
    lower, upper = _limits(node)
    if not lower < 0 < upper:
        raise node.error(
            "must let the vehicle brake and speed up: one below 0, one above, as in [-3, 2]"
        )
    return lower, upper


def _model_name(node: Node) -> str:
    name = read.name(node)
    if re.search(r"[:/\\]|\.py$", name):
        raise node.error(f"{quote(name)} is a path; write the name of an installed entry point")
    return name


_GPS: dict[str, Reader[Any]] = {
    "position_noise": settings.distance,
    "speed_noise": _speed,
    "bias": settings.position,
    "latency": settings.lag,
    "bad_fix_period": settings.period,
    "bad_fix_size": read.interval(settings.distance, strict=False),
    "trace": trace(
        {"position_error": settings.position, "speed_error": quantity(SPEED)},
        absent={"speed_error": 0.0},
    ),
    "trace_offset": settings.span,
}
_PLANT: dict[str, Reader[Any]] = {
    "actuator_lag": settings.lag,
    "engine_strength": settings.strength,
    "brake_strength": settings.strength,
    "clock_offset": settings.moment,
    "grade": settings.grade,
    "engine_gain": _gain,
    "brake_gain": _gain,
    "dead_time": settings.lag,
}
_SENSOR: dict[str, Reader[Any]] = {
    "gap_noise": settings.distance,
    "speed_noise": _speed,
    "delay": settings.lag,
    "dropout": settings.span,
    "dropout_period": settings.period,
    "heading_noise": quantity(ANGLE, 0, 180),
    "size_noise": settings.distance,
}
_SECTIONS = "gps", "plant", "sensor"
EQUIPMENT: dict[str, Reader[Any]] = {
    "speed_weight": _weight,
    "acceleration_weight": _weight,
    "jerk_limit": quantity(JERK, 0.1, 1000),
    "priority": read.flag,
    "model": _model_name,
    "model_timeout": settings.period,
    "gps": lambda node: read.fields(node, _GPS),
    "plant": lambda node: read.fields(node, _PLANT),
    "sensor": lambda node: read.fields(node, _SENSOR),
}
"""The keys that say nothing of a vehicle's body, power or way."""
_TYPE: dict[str, Reader[Any]] = {
    "position": settings.position,
    "speed": _speed,
    "desired_speed": settings.moving_speed,
    "max_speed": settings.moving_speed,
    "stop_position": quantity(LENGTH, most=100_000, positive=True),
    "acceleration_limits": _acceleration_limits,
    "zone": read.interval(settings.position),
    "route": read.name,
    **settings.BODY,
    "model_lag": settings.lag,
    "automated": read.flag,
    "red_running": settings.span,
    **EQUIPMENT,
}
_LISTED = _TYPE | {"id": read.name, "type": read.name}
_ENTERING = {key: reader for key, reader in _LISTED.items() if key not in ("position", "zone")}
_ARRIVAL = _ENTERING | {"depart": quantity(TIME, 0, settings.DAY)}


def flow_rate(node: Node) -> float:
    if (rate := quantity(RATE, least=0)(node)) > 10:
        raise node.error(f"is {rate:g} vehicles a second; write a unit: `300 /h`")
    return rate


_FLOW = _ENTERING | {"rate": flow_rate}


class Placed(NamedTuple):
    """A vehicle with its place in the file, for later complaints."""

    vehicle: Vehicle
    node: Node


class Fleet:
    """Reads the vehicles of one file, given its types and routes."""

    def __init__(self, types: Node, routes: Iterable[Route]) -> None:
        self.types = {name: read.fields(node, _TYPE) for name, node in types.mapping().items()}
        self.placed: list[Placed] = []
        """Listed vehicles and arrivals."""
        self.flows: list[Flow] = []
        self._routes = dict.fromkeys(route.id for route in routes)

    def read_vehicles(self, node: Node, required: Iterable[str]) -> None:
        if node.value is not None:
            for entry in read.listed(read.unread, settings.MAX_VEHICLES)(node):
                self.read_vehicle(entry, required)

    def read_vehicle(self, node: Node, required: Iterable[str]) -> Vehicle:
        vehicle = self._build(node, self._values(node, _LISTED, required))
        self.placed.append(Placed(vehicle, node))
        return vehicle

    def read_traffic(self, node: Node, duration: float | None) -> None:
        flows = read.listed(read.unread, MAX_FLOWS)
        arrivals = partial(_arrival_entries, duration=duration)
        people = dict.fromkeys(("cyclists", "pedestrians"), read.unread)
        traffic = read.fields(node, {"flows": flows, "arrivals": arrivals, **people})
        for number, entry in enumerate(traffic.get("arrivals", ()), start=1):
            values = self._values(entry, _ARRIVAL, ["depart", "route"])
            values.setdefault("id", f"arrival{number}")
            self.placed.append(Placed(self._entering(entry, values), entry))
        last = math.inf if duration is None else duration
        if late := sum((each.vehicle.depart or 0.0) > last for each in self.placed):
            node.source.note(
                f"{node.source.label}: duration: left out {late:,} of the arrivals, which depart "
                f"after {last:g} s"
            )
        for entry in traffic.get("flows", ()):
            values = self._values(entry, _FLOW, ["route", "rate"])
            rate = values.pop("rate")
            values["id"] = self._free_prefix(values.get("id", values["route"]))
            vehicle = self._entering(entry, values)
            if rate > 0:
                self.flows.append(Flow(vehicle, rate))

    def _free_prefix(self, wish: str) -> str:
        """One from which no other vehicle's id, and no other flow's, can be made."""
        taken = {flow.vehicle.id for flow in self.flows}
        taken |= {placed.vehicle.id.rstrip("0123456789").rstrip("._-") for placed in self.placed}
        prefix, number = wish, 1
        while prefix in taken:
            number += 1
            prefix = f"{wish}-{number}"
        return prefix

    def _values(
        self, node: Node, readers: dict[str, Reader[Any]], required: Iterable[str]
    ) -> dict[str, Any]:
        values = read.fields(node, readers)
        if (name := values.pop("type", None)) is not None:
            if name not in self.types:
                raise node.at("type").error(
                    f"{quote(name)} is not under vehicle_types; {suggest(name, self.types)}"
                )
            values = inherit(self.types[name], values)
        read.require(node, values, required)
        return values

    def _entering(self, node: Node, values: dict[str, Any]) -> Vehicle:
        vehicle = self._build(node, values)
        return replace(vehicle, position=0.0, speed=values.get("speed", vehicle.desired_speed))

    def _build(self, node: Node, values: dict[str, Any]) -> Vehicle:
        if values["id"] == COORDINATOR:
            raise node.at("id").error(
                f"{COORDINATOR!r} is the coordinator's name; choose another id"
            )
        self._check_road(node, values)
        plain = {key: value for key, value in values.items() if key not in settings.BODY}
        body = Body(**{key: values[key] for key in settings.BODY if key in values})
        vehicle = Vehicle(**with_sections(node, plain), body=body)
        if (fastest := max(vehicle.speed, vehicle.desired_speed)) > vehicle.max_speed + 1e-9:
            raise node.at("max_speed").error(
                f"is below its speed or desired_speed of {fastest:.4g} m/s; raise it"
            )
        return vehicle

    def _check_road(self, node: Node, values: dict[str, Any]) -> None:
        route = values.get("route")
        if route is None and self._routes:
            raise node.at("route").error(
                "is missing; where there are routes, every vehicle needs one"
            )
        if route is None and "zone" not in values:
            raise node.at("zone").error(
                "is missing; give where it enters and has left, as in [0, 8]"
            )
        if route is not None and route not in self._routes:
            raise node.at("route").error(
                f"{quote(route)} is not under routes; {suggest(route, self._routes)}"
            )
        if route is not None and "zone" in values:
            raise node.at("zone").error("follows from the vehicle's route; remove it")


def inherit(inherited: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    nested = {key: inherited.get(key, {}) | values.get(key, {}) for key in _SECTIONS}
    return inherited | values | nested


def with_sections(node: Node, values: dict[str, Any]) -> dict[str, Any]:
    """The values as `Vehicle` takes them."""
    return values | {
        "gps": Gps(**settings.with_trace_offset(node.at("gps"), values.get("gps", {}))),
        "plant": Plant(**values.get("plant", {})),
        "sensor": Sensor(**values.get("sensor", {})),
    }


def _arrival_entries(node: Node, duration: float | None) -> Iterable[Node]:
    if not isinstance(node.value, str):
        return read.listed(read.unread, MAX_ARRIVALS)(node)
    rows = read_table(node, ["depart"], _ARRIVAL, MAX_ARRIVALS)
    if not rows:
        raise node.error(f"{node.value} has a header but no rows")
    times = times_of(rows, "depart", latest=settings.DAY if duration is None else duration)
    return [
        row._replace(value=row.mapping() | {"depart": row.at("depart")._replace(value=repr(time))})
        for row, time in zip(rows, times, strict=True)
    ]
