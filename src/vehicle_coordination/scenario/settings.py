"""The keys of the site, the policy, the radio and the faults."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

from vehicle_coordination.scenario import values as read
from vehicle_coordination.scenario.document import Node
from vehicle_coordination.scenario.frame import transformer
from vehicle_coordination.scenario.model import (
    Body,
    Crosswalk,
    Fault,
    FaultKind,
    LeadIn,
    Method,
    Order,
    Radio,
    RadioProfile,
    RoadsideSensor,
    Route,
    Safety,
    Signals,
    Site,
    SolverKind,
)
from vehicle_coordination.scenario.traces import check_delay_unit, trace
from vehicle_coordination.scenario.values import (
    ACCELERATION,
    ANGLE,
    LENGTH,
    SHARE,
    SPEED,
    TIME,
    Reader,
    quantity,
)

MAX_HORIZON = 5_000
MAX_VEHICLES = 500
MAX_ROUTES = 200
MAX_ROUTE_POINTS = 10_000
MAX_ROUTE_LENGTH = 3_000
MAX_CROSSWALKS = 50
MAX_CROSSWALK_LENGTH = 60
MAX_FAULTS = 1_000
MAX_GRADE = 0.4
DAY = 86_400

position = quantity(LENGTH, -100_000, 100_000)
distance = quantity(LENGTH, 0, 1_000)
moment = quantity(TIME, -DAY, DAY)
span = quantity(TIME, 0, DAY)
period = quantity(TIME, 0.001, DAY, positive=True)
lag = quantity(TIME, 0, 10)
moving_speed = quantity(SPEED, most=150, positive=True)
strength = quantity(SHARE, most=1, positive=True)
grade = quantity(SHARE, -MAX_GRADE, MAX_GRADE)
BODY = {
    "length": quantity(LENGTH, most=100, positive=True),
    "width": quantity(LENGTH, most=10, positive=True),
}
probability = quantity(SHARE, 0, 1)


def site(values: dict[str, Any]) -> Site:
    """From those of the values that `SITE` has read."""
    own = {key: values[key] for key in SITE if key in values}
    if (node := own.pop("horizon", None)) is None:
        return Site(**own)
    if read.is_bare(node):
        return Site(**own, horizon=read.integer(2, MAX_HORIZON)(node))
    step = own.get("sampling_time", Site.sampling_time)
    seconds = quantity(TIME, 2 * step, MAX_HORIZON * step)(node)
    return Site(**own, horizon=math.ceil(seconds / step - 1e-9))


def with_trace_offset(node: Node, values: dict[str, Any]) -> dict[str, Any]:
    """Moves the key `trace_offset` into the trace."""
    if "trace_offset" not in values:
        return values
    read.require(node, values, ["trace"])
    values = dict(values)
    values["trace"] = replace(values["trace"], offset=values.pop("trace_offset"))
    return values


_RADIO: dict[str, Reader[Any]] = {
    "profile": read.choice(get_args(RadioProfile)),
    "loss": probability,
    "delay": span,
    "jitter": span,
    "duplication": probability,
    "burst_period": period,
    "burst_length": period,
    "trace": trace({"delay": span}, blank={"delay": math.inf}),
    "trace_offset": span,
}


def radio(node: Node) -> Radio:
    values = read.fields(node, _RADIO)
    for key in ("delay", "jitter"):
        check_delay_unit([node.at(key)], span, "write `ms` after it")
    return Radio(**with_trace_offset(node, values))


def lead_in(node: Node) -> LeadIn:
    keys: dict[str, Reader[Any]] = {
        "duration": span,
        "planning": span,
        "from_standstill": read.flag,
    }
    lead = LeadIn(**read.fields(node, keys))
    if lead.duration is not None and lead.planning is not None and lead.planning > lead.duration:
        raise node.at("planning").error(
            f"must be at most the lead-in's duration, {lead.duration:g} s"
        )
    return lead


_FAULT: dict[str, Reader[Any]] = {
    "kind": read.choice(FaultKind),
    "target": read.name,
    "time": moment,
    "position": position,
    "duration": period,
    "size": position,
}


def fault(node: Node) -> Fault:
    values = read.fields(node, _FAULT, ["kind"])
    if ("time" in values) == ("position" in values):
        raise node.error("give either `time` or `position`, to say when the fault begins")
    if values["kind"] is FaultKind.GPS_SHIFT:
        read.require(node, values, ["size"])
    elif "size" in values:
        raise node.at("size").error("applies only to the kind gps_shift; remove it")
    return Fault(**values)


_coordinate = quantity(LENGTH, -1e8, 1e8)
_point = read.pair(_coordinate, _coordinate, "[x, y]")
_ROUTE: dict[str, Reader[Any]] = {
    "id": read.name,
    "points": read.listed(_point, MAX_ROUTE_POINTS),
    "stop_line": quantity(LENGTH, positive=True),
    "speed_limits": read.listed(
        read.pair(position, moving_speed, "[position, limit]"), MAX_ROUTE_POINTS
    ),
    "next_line": quantity(LENGTH, most=100_000, positive=True),
    "arm": read.name,
}


def route_length(route: Route) -> float:
    return sum(math.dist(*step) for step in pairwise(route.points))


def _route(node: Node) -> Route:
    given = Route(**read.fields(node, _ROUTE, ["id", "points", "stop_line"]))
    # A repeated point would leave the heading there undefined.
    points = given.points[:1] + tuple(b for a, b in pairwise(given.points) if a != b)
    if len(points) < 2:
        raise node.at("points").error("needs at least two different points")
    length = route_length(given)
    if length > MAX_ROUTE_LENGTH:
        raise node.at("points").error(
            f"run for {length:,.0f} m; the limit is {MAX_ROUTE_LENGTH:,} m"
        )
    if given.stop_line >= length:
        raise node.at("stop_line").error(f"must be less than the route's length, {length:.2f} m")
    if any(a[0] >= b[0] for a, b in pairwise(given.speed_limits)):
        raise node.at("speed_limits").error("list them by rising position, each position once")
    return replace(given, points=points)


def _routes(node: Node) -> tuple[Route, ...]:
    routes = read.listed(_route, MAX_ROUTES)(node)
    read.check_unique(zip((route.id for route in routes), node.entries(), strict=True), "route")
    return routes


_crosswalk_keys = {
    "id": read.name,
    "points": read.listed(_point, MAX_ROUTE_POINTS),
    "width": quantity(LENGTH, 1, 20),
}


def _crosswalk(node: Node) -> Crosswalk:
    crosswalk = Crosswalk(**read.fields(node, _crosswalk_keys, ["id", "points"]))
    if len(crosswalk.points) != 2:
        raise node.at("points").error("give its two ends, each at a kerb: [[x, y], [x, y]]")
    if not 1.0 <= (length := math.dist(*crosswalk.points)) <= MAX_CROSSWALK_LENGTH:
        raise node.at("points").error(
            f"are {length:.1f} m apart, and must be 1 to {MAX_CROSSWALK_LENGTH} m"
        )
    return crosswalk


_clearing_speed = quantity(SPEED, 0.3, 30)
_signal_keys = read.record(
    Signals,
    least_green=quantity(TIME, 1, 30),
    red_amber=quantity(TIME, 0, 5),
    amber=quantity(TIME, 1, 10),
    longest_red=quantity(TIME, 30, 600),
    red_running=quantity(TIME, 0, 10),
    straight_speed=_clearing_speed,
    turning_speed=_clearing_speed,
    cycling_speed=_clearing_speed,
    walking_speed=_clearing_speed,
)


def _signals(node: Node) -> Signals | None:
    if isinstance(node.value, dict):
        return _signal_keys(node)
    return Signals() if read.flag(node) else None


def _projection(node: Node) -> str:
    text = node.text("a PROJ string, or a code such as EPSG:32632")
    try:
        transformer(text)
    except ImportError:
        pass  # `ros2 launch` may lack pyproj. The nodes have it, and read the file again.
    except ValueError as error:
        raise node.error(str(error)) from None
    return text


_roadside_keys = read.record(
    RoadsideSensor,
    position=_point,
    range=quantity(LENGTH, 10, 10_000),
    position_noise=quantity(LENGTH, 0, 1),
    speed_noise=quantity(SPEED, 0, 1),
    delay=quantity(TIME, 0, 2),
    missed=probability,
    dropout=quantity(TIME, 0, 5),
)


def _roadside_sensor(node: Node) -> RoadsideSensor | None:
    if isinstance(node.value, dict):
        return _roadside_keys(node)
    return RoadsideSensor() if read.flag(node) else None


def _steepest(node: Node) -> float:
    """It bounds both ways, so the sign with which a downhill is written does not matter."""
    return abs(grade(node))


def _ids(node: Node) -> tuple[str, ...]:
    if isinstance(node.value, list):
        return read.listed(read.name, MAX_VEHICLES)(node)
    words = node.text("a list of ids").split(",")
    return tuple(read.name(node._replace(value=word)) for word in words)


def _order(node: Node) -> Order:
    if isinstance(node.value, list) or "," in node.text("best, fcfs or a list of ids"):
        return _ids(node)
    return "best" if read.choice(["best", "fcfs"])(node) == "best" else "fcfs"


SITE: dict[str, Reader[Any]] = {
    "sampling_time": quantity(TIME, 0.001, 5, positive=True),
    "horizon": read.unread,
    "margin": distance,
    "time_gap": quantity(TIME, 0, 60),
    "safety": read.record(
        Safety,
        position_error=distance,
        position_bias=distance,
        actuator_lag=lag,
        clock_offset=lag,
        actuator_strength=strength,
        gps_outage=span,
        leader_braking=quantity(ACCELERATION, most=100, positive=True),
        sensor_range=quantity(LENGTH, 10, 10_000),
        sensor_error=distance,
        sensor_speed_error=quantity(SPEED, 0, 150),
        sensor_delay=lag,
        sensor_dropout=lag,
        sensor_field_of_view=quantity(ANGLE, 10, 360),
        grade=_steepest,
        standing_gap=quantity(LENGTH, 0.5, 20),
    ),
    "roadside_sensor": _roadside_sensor,
    "routes": _routes,
    "cycle_routes": _routes,
    "crosswalks": read.listed(_crosswalk, MAX_CROSSWALKS),
    "signals": _signals,
    "largest_body": read.record(Body, **BODY),
    "origin": read.pair(
        quantity(ANGLE, -90, 90), quantity(ANGLE, -180, 180), "[latitude, longitude]"
    ),
    "projection": _projection,
}

POLICY: dict[str, Reader[Any]] = {
    "order": _order,
    "method": read.choice(get_args(Method)),
    "first_guess": read.choice(["ordered", "plain"]),
    "solver": read.choice(get_args(SolverKind)),
    "updates": read.flag,
    "priority": _ids,
    "coordination": read.flag,
}
