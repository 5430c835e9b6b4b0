"""The crosswalks of a junction, each as a rectangle, and the stop lines before them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.model import (
    CYCLES_ONLY,
    HEADROOM,
    Lane,
    LaneMap,
    MapCrosswalk,
    MapJunction,
)
from vehicle_coordination.maps.lines import as_line, as_pairs, as_points
from vehicle_coordination.road.junction import CROSSWALK_STRIP
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.signal_groups import ON_THE_LINE
from vehicle_coordination.road.sweep import CELL, Sweep
from vehicle_coordination.scenario.model import Body, Crosswalk, Route
from vehicle_coordination.scenario.settings import MAX_CROSSWALK_LENGTH, MAX_CROSSWALKS

REACH = 15.0
"""Metres from a junction's lanes, within which a way across one of its roads belongs to it."""

_BEFORE_CROSSWALK = 1.0
_WIDTHS = 1.0, 20.0  # The least and the most that a scenario takes.
_STRAIGHT = 0.75  # The share of its rectangle that a crosswalk fills, unless it bends.


def crosswalks_at(lane_map: LaneMap, junction: MapJunction, notes: list[str]) -> list[Crosswalk]:
    """Those that lie across a road, and are nearer to this junction than to any other."""
    found: dict[str, Crosswalk] = {}
    for mapped in _near(lane_map, junction):
        if not (crosswalk := _rectangle(mapped, lane_map.lanes)):
            continue
        name, length = mapped.id, math.dist(*crosswalk.points)
        if not 1.0 <= length <= MAX_CROSSWALK_LENGTH or crosswalk.width > _WIDTHS[1]:
            size = f"{length:.1f} m long and {crosswalk.width:.1f} m wide"
            notes.append(f"Left out crosswalk {name}, because it is {size}.")
        elif name in found:
            notes.append(f"Left out a second crosswalk with the id {name}.")
        elif len(found) == MAX_CROSSWALKS:
            notes.append(f"Left out crosswalk {name}, because a scenario holds {MAX_CROSSWALKS}.")
        else:
            found[name] = crosswalk
            if mapped.ground.area < _STRAIGHT * length * crosswalk.width:
                notes.append(f"Crosswalk {name} is not straight: took the rectangle around it.")
    return list(found.values())


def stop_before(crosswalks: Sequence[Crosswalk], course: Course, body: Body) -> None:
    """Sets its stop line back if a vehicle would wait on a crosswalk, or beyond one.

    A line that the map has for motor vehicles stays where it is.
    """
    if not crosswalks or (course.has_stop_line and course.way.classes != CYCLES_ONLY):
        return
    sweep = Sweep(Path(course.bare_route()), body)
    walked = (
        Sweep(Path(Route(e.id, e.points, 0.0)), Body(CROSSWALK_STRIP, e.width)) for e in crosswalks
    )
    firsts = (CELL * own.first_cell for each in walked for own, _ in sweep.contacts(each))
    if (first := min(firsts, default=0.0)) < -ON_THE_LINE:
        course.stop += first - _BEFORE_CROSSWALK
        course.is_set_back = True


def _near(lane_map: LaneMap, junction: MapJunction) -> Iterator[MapCrosswalk]:
    for crosswalk in (each for each in lane_map.crosswalks if each.ground.area):
        if (gap := _gap(crosswalk, junction)) <= REACH and all(
            gap <= _gap(crosswalk, other) for other in lane_map.without_forks()
        ):
            yield crosswalk


def _gap(crosswalk: MapCrosswalk, junction: MapJunction) -> float:
    """Infinite if they are on different levels."""
    ground = crosswalk.ground
    lane = min(junction.lanes, key=lambda lane: ground.distance(as_line(lane.line)))
    line = as_line(lane.line)
    is_apart = abs(lane.height(line.project(ground.centroid)) - crosswalk.height) > HEADROOM
    return math.inf if is_apart else float(ground.distance(line))


def _rectangle(mapped: MapCrosswalk, lanes: Sequence[Lane]) -> Crosswalk | None:
    """None if no lane passes over it.

    Editors disagree on which side is the length, so people are taken to walk across the lanes.
    """
    parts = shapely.get_parts(mapped.ground.intersection([as_line(lane.line) for lane in lanes]))
    chords = np.array([np.diff(as_points(e.coords)[[0, -1]])[0] for e in parts if e.length > 0.0])
    if not len(chords):
        return None
    corners = as_points(shapely.oriented_envelope(mapped.ground).exterior.coords)[:4]
    width, length = sorted(
        np.diff(corners[:3]),
        key=lambda side: abs(side) * np.sum(np.abs(chords) * np.sin(np.angle(chords / side)) ** 2),
    )
    first, last = sorted(as_pairs((corners.mean() + np.array([-0.5, 0.5]) * length).round(2) + 0.0))
    return Crosswalk(mapped.id, (first, last), max(round(float(abs(width)), 2), _WIDTHS[0]))
