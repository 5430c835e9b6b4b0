"""Draws a junction: three or four arms at odd angles, with crossings, turns and merges."""

import math
from typing import Any

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.junction import WAITING_ROOM
from vehicle_coordination.scenario.model import Body, Interval
from vehicle_coordination.simulator.random_junction.draws import Draws

Document = dict[str, Any]
"""A part of a scenario file."""

_CURVE_POINTS = 8
_LONGEST_APPROACH = 600.0
_LONGEST_EXIT = 250.0
_LONGEST_DRIVE = 75.0
"""Seconds that the slowest vehicle spends on one arm, at most, which keeps runs short."""


def draw_routes(draws: Draws, largest: Body, speeds: Interval, further: float) -> list[Document]:
    """`speeds` are the least and most that vehicles want. Approaches get `further` extra metres."""
    count = draws.choice("arms", (4, 4, 3))
    lane = largest.width + draws.between("lane", 1.5, 0.5)
    radius = 1.5 * lane + draws.between("radius", 0.0, 10.0)
    drive = _LONGEST_DRIVE * speeds[0]
    longest = min(max(20.0 * speeds[1], 100.0), _LONGEST_APPROACH, drive)
    lanes_in, lanes_out = [], []
    for arm in range(count):
        degrees = 360 * arm / count + draws.between(f"arm{arm}.skew", 0.0, 35.0)
        outward = np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
        side = 0.5 * lane * np.array([-outward[1], outward[0]])
        approach = WAITING_ROOM + further + draws.scale(f"arm{arm}.approach", 1.0, longest)
        if draws.chance(f"arm{arm}.long", 0.5):
            approach = max(approach, longest * draws.between(f"arm{arm}.length", 0.3, 1.0))
        run_out = largest.length + draws.scale(f"arm{arm}.exit", 3.0, min(_LONGEST_EXIT, drive))
        lanes_in.append(np.outer([radius + approach, radius], outward) + side)
        lanes_out.append(np.outer([radius, radius + run_out], outward) - side)
    routes = {}
    for number in range(draws.choice("routes", (2, 3, 3, 4, 5))):
        first = 0 if number == 0 else draws.choice(f"route{number}.from", (1, *range(count)))
        last = (first + draws.choice(f"route{number}.to", (2, *range(1, count)))) % count
        name = f"{'abcd'[first]}_{'abcd'[last]}"
        routes[name] = _route(draws, name, lanes_in[first], lanes_out[last], speeds[1])
    return list(routes.values())


def _route(draws: Draws, name: str, lane_in: Floats, lane_out: Floats, fastest: float) -> Document:
    (start, line), (join, end) = lane_in, lane_out
    handle = 0.4 * math.dist(line, join)
    controls = (
        line,
        line + handle * (line - start) / math.dist(line, start),
        join - handle * (end - join) / math.dist(end, join),
        join,
    )
    t = np.linspace(0.0, 1.0, _CURVE_POINTS)[:, None]
    curve = sum(math.comb(3, k) * t**k * (1 - t) ** (3 - k) * controls[k] for k in range(4))
    points = np.vstack([start, curve, end]).round(2)
    stop_line = round(math.dist(*points[:2]), 2)
    route = {"id": name, "stop_line": stop_line, "points": points.tolist()}
    if draws.chance(f"{name}.limits", 0.6):
        # Stated limits replace those of the curves, so that vehicles may also turn at speed.
        road = round(fastest * draws.between(f"{name}.limit", 1.2, 0.7), 2)
        route["speed_limits"] = limits = [[-stop_line, road]]
        if draws.chance(f"{name}.slow", 0.5):
            length = float(np.hypot(*np.diff(points[1:], axis=0).T).sum())
            begin = draws.between(f"{name}.slow.from", length, -min(stop_line - 1.0, 40.0))
            limits.append([begin, draws.scale(f"{name}.slow.limit", road, 5 / 3.6)])
            limits.append([round(begin + draws.between(f"{name}.slow.for", 5.0, 50.0), 2), road])
    return route
