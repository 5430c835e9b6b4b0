"""A Lanelet2 map as the lanes on which a car may drive, with its cycle lanes and crosswalks."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from vehicle_coordination.maps.lanelet.crosswalks import read_crosswalks
from vehicle_coordination.maps.lanelet.frame import place_nodes, tags
from vehicle_coordination.maps.lanelet.loading import BOUNDS, Loaded, Source, is_of, load, members
from vehicle_coordination.maps.lanes.junctions import find_junctions
from vehicle_coordination.maps.lanes.mending import mend
from vehicle_coordination.maps.lanes.model import (
    CLOSED,
    CYCLES_ONLY,
    USUAL_LIMIT,
    Lane,
    LaneMap,
    Repairs,
    is_limit,
)
from vehicle_coordination.maps.lanes.roundabouts import join_roundabouts
from vehicle_coordination.maps.lines import Points, arc_lengths, stretch
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.wording import listing

_STOPPING_RULES = ("traffic_light", "right_of_way", "all_way_stop")
_NO_ROADS = ("walkway", "shared_walkway", "crosswalk", "stairs", "bicycle_lane", "road_shoulder")
_UNSTATED = "state no speed limit"
_LARGEST_MAP = 150_000.0


def read_lanelets(path: Path, elements: Sequence[Element]) -> LaneMap:
    nodes, ways, relations = (
        {
            each.get("id", ""): each
            for each in elements
            if each.tag == kind and each.get("action") != "delete"
        }
        for kind in ("node", "way", "relation")
    )
    if not nodes or not any(tags(each).get("type") == "lanelet" for each in relations.values()):
        raise ScenarioError(
            f"{path}: has no lanelets. For a plain OpenStreetMap file, use SUMO's netconvert, and "
            "then import-sumo"
        )
    notes: list[str] = []
    points, frame = place_nodes(path, list(nodes.values()), notes)
    gaps = np.abs(points - complex(np.nanmedian(points.real), np.nanmedian(points.imag)))
    placed = zip(nodes, points.tolist(), gaps < _LARGEST_MAP, strict=True)
    places = {name: point for name, point, is_sound in placed if is_sound}
    source = Source(nodes, places, ways, relations)
    repairs: Repairs = {}
    loaded = load(path, source, repairs)
    if loaded.broken:
        notes.append(
            f"Left out lanelets whose bounds are missing or broken: {listing(loaded.broken)}."
        )
    lanes, closed = _lanes(loaded, "vehicle:car")
    if not (lanes := mend(lanes, repairs, hand_drawn=True)):
        raise ScenarioError(" ".join([f"{path}: has no lanelet that a car may drive on.", *notes]))
    lanes, junctions = find_junctions(lanes)
    middles = {
        loaded.names[each.id]: _middle(_line(each, loaded)) for each in loaded.map.laneletLayer
    }
    junctions, unusable = join_roundabouts(lanes, junctions), [*closed, *_remains(source, loaded)]
    _hold_limits([lane for each in junctions for lane in each.lanes])
    stop_lines = _stop_lines(source)
    found = LaneMap(lanes, junctions, stop_lines, frame, notes, middles, repairs, unusable)
    cycling = LaneMap(_cycle_lanes(loaded, repairs), [], stop_lines)
    crosswalks = list(read_crosswalks(loaded, {lane.id for lane in closed}))
    return found._replace(crosswalks=crosswalks, cycling=cycling)


def _cycle_lanes(loaded: Loaded, repairs: Repairs) -> list[Lane]:
    names = {loaded.names[e.id] for e in loaded.map.laneletLayer if is_of(e, "bicycle_lane")}
    lanes = []
    for lane in _lanes(loaded, "bicycle")[0] if names else ():
        if lane.id in names:
            lane.classes = CYCLES_ONLY
            lanes.append(lane)
        else:
            lane.unlink()
    return mend(lanes, repairs, hand_drawn=True)


def _hold_limits(inside: Sequence[Lane]) -> None:
    """A junction's lanelets often state no limit, and Lanelet2's default may be a higher one."""
    left = [lane for lane in inside if lane.remark.startswith(_UNSTATED)]
    while lower := [
        (e, p.speeds[-1]) for e in left for p in e.previous if p.speeds[-1] < e.speeds[0]
    ]:
        for lane, limit in lower:
            lane.speeds = np.minimum(lane.speeds, limit)
            lane.remark = f"{_UNSTATED}: kept that of the lanes before them"


def _remains(source: Source, loaded: Loaded) -> Iterator[Lane]:
    """What there is of the bounds of broken lanelets."""
    for name in loaded.broken:
        if tags(source.relations[name]).get("subtype") not in _NO_ROADS:
            for nodes in map(source.nodes_of, members(source.relations[name], *BOUNDS)):
                if len(line := [source.places[e] for e in nodes if e in source.places]) > 1:
                    yield Lane.plain(name, np.array(line), remark="has a missing or broken bound")


def _lanes(loaded: Loaded, participant: str) -> tuple[list[Lane], list[Lane]]:
    """Those for this kind of road user, and those for others."""
    from lanelet2 import routing, traffic_rules

    # The library knows no other country. Its rules do not depend on the side that traffic keeps.
    rules = traffic_rules.create(traffic_rules.Locations.Germany, participant)
    lanes, directed, closed = {}, [], []
    for lanelet in sorted(loaded.map.laneletLayer, key=lambda each: each.id):
        own = dict(lanelet.attributes.items())
        if not rules.canPass(lanelet) or own.get("subtype") == "road_shoulder":
            closed.append(
                Lane.plain(loaded.names[lanelet.id], _line(lanelet, loaded), remark=CLOSED)
            )
            if own.get("subtype") in _NO_ROADS:
                closed[-1].classes = frozenset()
            continue
        line, (limit, remark) = _line(lanelet, loaded), _limit(lanelet, rules)
        has_height = all("has_height" in point.attributes for point in lanelet.leftBound)
        heights = np.array([point.z if has_height else np.nan for point in lanelet.centerline])
        name, speeds = loaded.names[lanelet.id], np.full(len(line), limit)
        lane = lanes[lanelet.id, False] = Lane(
            name, line, speeds, heights, remark, "turn_direction" in own
        )
        directed.append(lanelet)
        if rules.canPass(inverted := lanelet.invert()):
            lanes[lanelet.id, True] = lane.reversed()
            directed.append(inverted)
    # Its costs by time would raise for a limit that it cannot read.
    graph = routing.RoutingGraph(loaded.map, rules, [routing.RoutingCostDistance(1.0)])
    for lanelet, lane in zip(directed, lanes.values(), strict=True):
        for key in sorted((each.id, each.inverted()) for each in graph.following(lanelet)):
            if key in lanes:
                lane.lead_to(lanes[key])
    return list(lanes.values()), closed


def _limit(lanelet: Any, rules: Any) -> tuple[float, str]:
    try:
        limit = rules.speedLimit(lanelet).speedLimitMPS
    except RuntimeError:
        limit = 0.0
    if not is_limit(limit):
        return (
            USUAL_LIMIT,
            f"have a speed limit that cannot be read: took {USUAL_LIMIT * 3.6:g} km/h",
        )
    if "speed_limit" in lanelet.attributes or len(lanelet.regulatoryElements):
        return limit, ""
    return limit, f"{_UNSTATED}: took Lanelet2's default of {limit * 3.6:.0f} km/h"


def _line(lanelet: Any, loaded: Loaded) -> Points:
    return np.array([complex(point.x, point.y) for point in lanelet.centerline]) + loaded.offset


def _middle(line: Points) -> complex:
    return complex(stretch(line, 0.0, arc_lengths(line)[-1] / 2)[-1])


def _stop_lines(source: Source) -> list[Points]:
    names = [name for name, way in source.ways.items() if tags(way).get("type") == "stop_line"]
    for relation in source.relations.values():
        if tags(relation).get("subtype") in _STOPPING_RULES:
            names += members(relation, "ref_line")
    lines = (source.line(name) for name in dict.fromkeys(names))
    return [np.array([source.places[node] for node in line]) for line in lines if line]
