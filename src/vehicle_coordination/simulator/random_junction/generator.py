"""Draws a scenario file: site, road users, errors and faults, inside the safety assumptions."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path

import yaml

from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.matching import AMBIGUITY
from vehicle_coordination.scenario.document import Source, parse
from vehicle_coordination.scenario.loading import read_scenario
from vehicle_coordination.scenario.model import (
    COORDINATOR,
    SENSOR_HEADING_ERROR,
    SENSOR_SIZE_ERROR,
    Body,
    Safety,
    Scenario,
    ScenarioError,
)
from vehicle_coordination.simulator.random_junction.draws import Draws
from vehicle_coordination.simulator.random_junction.faults import (
    draw_breakdown,
    draw_faults,
    has_noisy_speeds,
)
from vehicle_coordination.simulator.random_junction.people import (
    draw_people,
    draw_roadside_faults,
    has_people,
    on_either_side,
)
from vehicle_coordination.simulator.random_junction.roads import Document, Needs, draw_routes
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.setup import UnfitError
from vehicle_coordination.vehicle.speed_noise import SPEED_NOISE

_SLOWEST, _FASTEST = 5 / 3.6, 120 / 3.6
_MOST_VEHICLES = 8
_LONGEST_QUEUE = 40
_WIDEST, _NARROWEST_LANE = 2.6, 2.0
_LEAST_BRAKES, _LEAST_ENGINE = 0.7, 0.18
"""m/s^2 that are left of the limits on the worst plant and grade."""
_SPEED_NOISE_AT_10_HZ = 0.4
_NO_LIMIT = 2.0 * round(_FASTEST)
_OPERATOR_DELAY = 15


def draw_scenario(draws: Draws, name: str = "random_junction") -> Scenario:
    return from_text(as_text(draw_document(draws)), name)


def draw_document(draws: Draws) -> Document:
    site = _site(draws)
    safety = Safety(**site.get("safety", {}))
    speed = min(draws.between("speed", _SLOWEST, 1.15 * _FASTEST), round(_FASTEST, 2))
    types = {name: _type(draws, name, site, speed) for name in ("x", "y", "z")}
    present = [n for n in range(_MOST_VEHICLES) if n == 0 or draws.chance(f"v{n}", 0.6)]
    if has_queue := draws.chance("queue", 0.03):
        present = list(
            range(round(draws.scale("queue.length", _MOST_VEHICLES + 2, _LONGEST_QUEUE)))
        )
    chosen = {f"v{n}": draws.choice(f"v{n}.type", list(types)) for n in present}
    types = {name: keys for name, keys in types.items() if name in chosen.values()}
    largest = Body(*(max(keys[size] for keys in types.values()) for size in ("length", "width")))
    if draws.chance("larger bodies", 0.4):
        # The site admits vehicles that do not come today.
        largest = Body(max(largest.length, draws.between("longest", 5.0, 18.0)), _WIDEST)
        site["largest_body"] = asdict(largest)
    speeds = [keys["desired_speed"] for keys in types.values()]
    spacing = 2.0 * (safety.sensor_error + safety.position_bias) + AMBIGUITY
    for further in count(0, 8):
        needs = Needs(largest, (min(speeds), max(speeds)), max(spacing, _NARROWEST_LANE), further)
        routes = on_either_side(draws, draw_routes(draws, needs))
        for route in routes if has_noisy_speeds(draws) else ():
            route["speed_limits"] = [[-route["stop_line"], _NO_LIMIT]]
        used = routes[:1] if draws.chance("one lane", 0.15) else routes
        arrivals = [_arrival(draws, name, kind, types, used) for name, kind in chosen.items()]
        first = min(arrival["depart"] for arrival in arrivals)
        for arrival in arrivals:
            arrival["depart"] = round(arrival["depart"] - first, 2)
        document = site | {"routes": routes, "vehicle_types": types}
        document["traffic"] = {"arrivals": arrivals}
        scenario = from_text(as_text(document), "")
        # Long bodies swing out, and their zone then begins before the stop line.
        with suppress(ScenarioError):
            if junction_of(scenario.site).admits_all:
                break
    if has_people(draws):
        document |= draw_people(draws, document, scenario.site)
        scenario = from_text(as_text(document), "")
    if draws.chance("field of view", 0.3):
        scenario = _narrow_the_view(draws, document, scenario)
    setups = [set_up_vehicle(each, scenario.site, scenario.policy) for each in scenario.vehicles]
    faults = draw_faults(draws, setups)
    if has_queue:
        duration = draws.between("queue.outage", 10.0, 80.0)
        faults.append({"kind": "crash", "target": COORDINATOR, "time": 0, "duration": duration})
    like = draws.choice("broken.like", setups)
    if draws.chance("broken", 0.25) and (breakdown := draw_breakdown(draws, like)):
        document["vehicles"] = [breakdown[0] | {"type": chosen[like.vehicle.id]}]
        faults.append(breakdown[1])
    if any("duration" not in fault for fault in faults):
        document["operator_delay"] = _OPERATOR_DELAY
    if has_people(draws):
        faults += draw_roadside_faults(draws, max(arrival["depart"] for arrival in arrivals))
    more = {"radio": _radio(draws), "roadside_sensor": _roadside_sensor(draws), "faults": faults}
    # A site with people has a sensor unless it says otherwise.
    is_blind = has_people(draws) and draws.chance("no roadside", 0.15)
    return document | _pruned(more) | ({"roadside_sensor": False} if is_blind else {})


def _narrow_the_view(draws: Draws, document: Document, scenario: Scenario) -> Scenario:
    """As far as drawn, if every vehicle can then still see its way through the bends."""
    for degrees in range(round(draws.between("field of view.angle", 300.0, 90.0)), 360, 30):
        safety = replace(scenario.site.safety, sensor_field_of_view=degrees)
        site = replace(scenario.site, safety=safety)
        with suppress(UnfitError):
            for each in scenario.vehicles:
                set_up_vehicle(each, site, scenario.policy).check()
            document["safety"] = document.get("safety", {}) | {"sensor_field_of_view": degrees}
            return replace(scenario, site=site)
    return scenario


def as_text(document: Document) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(document, Dumper=dumper, sort_keys=False, default_flow_style=None, width=96)


def from_text(text: str, name: str, overrides: Sequence[str] = ()) -> Scenario:
    return read_scenario(parse(text, Source(name, Path())), name, overrides)


def _site(draws: Draws) -> Document:
    def bound(key: str, least: float, most: float) -> Document:
        return {key: draws.between(key, least, most)} if draws.chance(f"own {key}", 0.5) else {}

    safety = (
        bound("position_error", 0.15, 1.0)
        | bound("position_bias", 0.0, 0.8)
        | bound("actuator_lag", 0.0, 0.4)
        | bound("clock_offset", 0.0, 0.05)
        | bound("actuator_strength", 1.0, 0.6)
        | bound("grade", 0.0, 0.1)
        | bound("sensor_range", 180.0, 50.0)
        | bound("sensor_error", 0.0, 0.8)
        | bound("sensor_speed_error", 0.0, 0.5)
        | bound("sensor_delay", 0.0, 0.4)
        | bound("sensor_dropout", 0.0, 0.6)
    )
    return _pruned(
        {
            "format": 1,
            "sampling_time": draws.choice("period", (0.1, 0.1, 0.1, 0.2, 0.2, 0.05, 0.25, 0.5)),
            "horizon": draws.choice("horizon", (100, 100, 300, 200, 50, 20, 2, 600)),
            "safety": safety,
        }
    )


def _type(draws: Draws, name: str, site: Document, speed: float) -> Document:
    safety = Safety(**site.get("safety", {}))
    if draws.chance(f"{name}.own speed", 0.4):
        speed = draws.scale(f"{name}.speed", _FASTEST, _SLOWEST)
    side = draws.choice(f"{name}.side", (1, -1))
    latency = draws.choice(f"{name}.latency", (0.0, 0.0, 0.1, 0.3, 0.7, 1.2, 1.5))
    speed_noise = SPEED_NOISE
    if has_noisy_speeds(draws):
        latency = min(latency, 0.1)
        # Longer periods average it.
        speed_noise = _SPEED_NOISE_AT_10_HZ * min(math.sqrt(0.1 / site["sampling_time"]), 1.0)
    gps = {
        "position_noise": draws.up_to(f"{name}.noise", safety.position_error / 3.0),
        "speed_noise": draws.up_to(f"{name}.speed noise", speed_noise),
        "bias": side * draws.up_to(f"{name}.bias", safety.position_bias),
        "latency": latency,
        "bad_fix_period": max(5 * site["sampling_time"], 1) * draws.chance(f"{name}.jumps", 0.25),
    }
    delay = draws.up_to(f"{name}.lag", safety.actuator_lag)
    dead_time = draws.up_to(f"{name}.dead time", delay)
    plant = {
        "actuator_lag": round(delay - dead_time, 3),
        "dead_time": dead_time,
        "grade": draws.choice(f"{name}.uphill", (-1, 1))
        * draws.up_to(f"{name}.grade", safety.grade),
        "clock_offset": draws.choice(f"{name}.early", (1, -1))
        * draws.up_to(f"{name}.clock", safety.clock_offset),
    }
    for key in ("engine_strength", "brake_strength"):
        if loss := draws.up_to(f"{name}.{key}", 1.0 - safety.actuator_strength):
            plant[key] = round(1.0 - loss, 3)
    for key in ("engine_gain", "brake_gain"):
        if loss := draws.up_to(f"{name}.{key}", 1.0 - safety.actuator_strength):
            is_strong = draws.chance(f"{name}.{key}.strong", 0.3)
            plant[key] = (
                math.floor(1000 / (1.0 - loss)) / 1000 if is_strong else round(1.0 - loss, 3)
            )
    sensor = {
        "heading_noise": draws.up_to(f"{name}.heading noise", SENSOR_HEADING_ERROR),
        "size_noise": draws.up_to(f"{name}.size noise", SENSOR_SIZE_ERROR),
        "gap_noise": draws.up_to(f"{name}.gap noise", safety.sensor_error),
        "speed_noise": draws.up_to(f"{name}.leader noise", safety.sensor_speed_error),
        "delay": draws.up_to(f"{name}.delay", safety.sensor_delay),
        "dropout": draws.up_to(f"{name}.dropout", safety.sensor_dropout),
    }
    brakes, engine = (
        max(usual, (least + safety.gravity) / safety.actuator_strength)
        for usual, least in ((1.2, _LEAST_BRAKES), (0.3, _LEAST_ENGINE))
    )
    limits = [
        -draws.scale(f"{name}.brakes", 7.0, brakes),
        draws.scale(f"{name}.engine", 3.0, engine),
    ]
    return _pruned(
        {
            "length": draws.scale(f"{name}.length", 3.0, 18.0),
            "width": draws.between(f"{name}.width", 1.0, _WIDEST),
            "desired_speed": speed,
            "acceleration_limits": limits,
            "acceleration_weight": draws.choice(f"{name}.weight", (1, 1, 0.2, 4, 40)),
            "gps": _pruned(gps),
            "plant": _pruned(plant),
            "sensor": _pruned(sensor),
        }
    )


def _arrival(
    draws: Draws, name: str, kind: str, types: Document, routes: list[Document]
) -> Document:
    """Timed to reach the junction with the others."""
    route = draws.choice(f"{name}.route", routes)
    at_the_line = draws.between(f"{name}.time", 0.0, draws.scale("spread", 2.0, 40.0))
    depart = at_the_line - route["stop_line"] / types[kind]["desired_speed"]
    if draws.chance(f"{name}.late", 0.2):
        # From out of sight, it comes upon whatever queue there is by then.
        depart += draws.between(f"{name}.later", 5.0, 40.0)
    return {"id": name, "type": kind, "route": route["id"], "depart": depart}


def _radio(draws: Draws) -> Document:
    most = {"loss": 0.5, "delay": 0.3, "jitter": 0.3, "duplication": 0.3}
    radio: Document = {
        key: draws.up_to(key, most[key]) for key in most if draws.chance(f"has {key}", 0.5)
    }
    if draws.chance("has its_g5", 0.5):
        radio["profile"] = "its_g5"
    if draws.chance("bursts", 0.25):
        radio["burst_period"] = draws.between("burst_period", 15.0, 4.0)
        radio["burst_length"] = draws.between("burst_length", 0.2, 1.5)
    return _pruned(radio)


def _roadside_sensor(draws: Draws) -> Document:
    if not draws.chance("roadside", 0.7 if has_people(draws) else 0.4):
        return {}
    most = {"position_noise": 0.8, "speed_noise": 0.8, "delay": 0.5, "missed": 0.3, "dropout": 1.5}
    errors = {key: draws.up_to(f"roadside.{key}", bound) for key, bound in most.items()}
    return {"range": draws.between("roadside.range", 250.0, 30.0), **errors}


def _pruned(keys: Document) -> Document:
    return {key: value for key, value in keys.items() if value}
