"""An OpenDRIVE map as the lanes on which a car may drive, with its cycle lanes and crosswalks.

SUMO's netconvert reads these files too, but gives each lane one width, and so moves lanes sideways
wherever another opens or closes.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from vehicle_coordination.maps.lanes.mending import mend
from vehicle_coordination.maps.lanes.model import NO_LENGTH, Lane, LaneMap, MapJunction, Repairs
from vehicle_coordination.maps.lanes.roundabouts import join_roundabouts
from vehicle_coordination.maps.opendrive.crosswalks import read_crosswalks
from vehicle_coordination.maps.opendrive.geometry import number
from vehicle_coordination.maps.opendrive.roads import Road
from vehicle_coordination.maps.opendrive.rules import marks_by_road
from vehicle_coordination.maps.projection import UNTIED, fitted
from vehicle_coordination.scenario.frame import transformer
from vehicle_coordination.scenario.model import ScenarioError

_NEIGHBOURS = {False: "predecessor", True: "successor"}
_MOUTH = 10.0  # Metres of road beside a link that count as the junction, if it has no extent.
_HEIGHT_TERMS = re.compile(r"\+(geoidgrids|vunits)=\S*")


class End(NamedTuple):
    """Of a lane in a section. `is_far` is the end that is further along the reference line."""

    road: Road
    section: int
    lane: int
    is_far: bool

    def driven(self, leaving: bool) -> Lane | None:
        """The lane that is left, or entered, by this end."""
        return self.road.lanes.get((self.section, self.lane), {}).get(self.is_far == leaving)


def read_opendrive(path: Path, elements: Sequence[Element]) -> LaneMap:
    notes: list[str] = []
    repairs: Repairs = {}
    junctions = [each for each in elements if each.tag == "junction"]
    try:
        spans = {each: _main_roads(each, elements) for each in junctions}
        roads = _roads(elements, spans.values(), keeps_left=False)
        if keeps_left := _runs_backwards(junctions, roads):
            roads = _roads(elements, spans.values(), keeps_left=True)
            notes.append(
                "The map states no `rule`, and its junctions show that traffic keeps left."
            )
        for ends in (ends for road in roads.values() for ends in _lane_links(road, roads)):
            _connect(*ends)
        members: dict[str, list[Lane]] = defaultdict(list)
        for road in roads.values():
            members[road.junction] += _lanes(road)
            if road.length < NO_LENGTH and road.junction == "-1":
                repairs.setdefault("Skipped roads of no length", []).append(road.id)
        direct: list[Lane] = []
        for junction in junctions:
            own = members[name := junction.get("id", "")]
            linked = [lane for ends in _lane_links_at(junction, roads) for lane in _connect(*ends)]
            if not own:  # A direct junction has no roads of its own.
                own += linked
                direct += linked
            for main in spans[junction].keys() & roads.keys():
                own += _lanes(roads[main], min(spans[junction][main]), max(spans[junction][main]))
            if junction.find("connection[@type='virtual']") is not None:
                notes.append(
                    f"Left out the virtual connections of junction {name}: they have no road."
                )
        lanes = [lane for road in roads.values() for lane in _lanes(road)]
        if not (lanes := mend(lanes, repairs, hand_drawn=False)):
            raise ValueError("has no lane that a car may drive on")
        for lane in dict.fromkeys(direct):
            if lane.length > 2 * _MOUTH and not lane.opposite:
                lanes += lane.split(_MOUTH)
        frame = _frame(elements, lanes, notes)
        cycling = _cycling(elements, keeps_left, repairs)
    except ValueError as error:
        raise ScenarioError(f"{path}: {error}") from None
    left = set(lanes)
    found = [
        MapJunction(name, own)
        for name in dict.fromkeys(junction.get("id", "") for junction in junctions)
        if (own := [lane for lane in dict.fromkeys(members[name]) if lane in left])
    ]
    declared = [
        [each.get("junction", "") for each in group.findall("junctionReference")]
        for group in elements
        if group.tag == "junctionGroup" and group.get("type") == "roundabout"
    ]
    found = join_roundabouts(lanes, found, declared)
    stop_lines = [line for road in roads.values() for line in road.stop_lines]
    closed = [lane for road in roads.values() for lane in road.closed]
    if cycling:  # A roundabout's cycle lanes also run between its junctions.
        rings = {each.id for each in found if each.parts}
        cycling = cycling._replace(junctions=[e for e in cycling.junctions if e.id not in rings])
    crosswalks = list(read_crosswalks(elements, notes))
    return LaneMap(lanes, found, stop_lines, frame, notes, {}, repairs, closed, crosswalks, cycling)


def _cycling(elements: Sequence[Element], keeps_left: bool, repairs: Repairs) -> LaneMap | None:
    if all(e.get("type", "").lower() != "biking" for road in elements for e in road.iter("lane")):
        return None
    roads = _roads(elements, (), keeps_left, for_cyclists=True)
    links = [_lane_links(road, roads) for road in roads.values()]
    links += [_lane_links_at(each, roads) for each in elements if each.tag == "junction"]
    for ends in chain(*links):
        _connect(*ends)
    members: dict[str, list[Lane]] = defaultdict(list)
    for road in roads.values():
        members[road.junction] += _lanes(road)
    lanes = mend(list(chain(*members.values())), repairs, hand_drawn=False)
    junctions = [MapJunction(name, own) for name, own in members.items() if own and name != "-1"]
    return LaneMap(lanes, junctions, [line for road in roads.values() for line in road.stop_lines])


def _main_roads(junction: Element, elements: Sequence[Element]) -> dict[str, list[float]]:
    """The roads that a virtual junction lies on, each with the places at which it is cut for it."""
    cuts = defaultdict(list)
    for road in (each for each in elements if each.get("junction") == junction.get("id", "")):
        for link in road.findall("link/*[@elementS]"):
            cuts[link.get("elementId", "")].append(number(link, "elementS"))
    main = junction.get("mainRoad", "")
    for name, own in cuts.items():
        own += [] if name == main else [min(own) - _MOUTH, max(own) + _MOUTH]
    if main:
        cuts[main] += [number(junction, key) for key in ("sStart", "sEnd")]
    return cuts


def _roads(
    elements: Sequence[Element],
    cuts: Collection[Mapping[str, list[float]]],
    keeps_left: bool,
    for_cyclists: bool = False,
) -> dict[str, Road]:
    roads, own = {}, [each for each in elements if each.tag == "road"]
    for element, marks in zip(own, marks_by_road(own), strict=True):
        name = element.get("id", "")
        try:
            borders = [at for each in cuts for at in each.get(name, ())]
            roads[name] = Road(element, marks, borders, keeps_left, for_cyclists)
        except ValueError as error:
            raise ValueError(f"road {name!r}: {error}") from None
    return roads


def _lanes(road: Road, first: float = -math.inf, last: float = math.inf) -> list[Lane]:
    """Those of the sections that begin between two places."""
    within = {k for k, section in enumerate(road.sections) if first <= section.first < last}
    return [lane for key, own in road.lanes.items() if key[0] in within for lane in own.values()]


def _end(road: Road, lane: float, is_far: bool) -> End:
    return End(road, len(road.sections) - 1 if is_far else 0, int(lane), is_far)


def _ends_at(road: Road, lane: float, s: float) -> Iterator[End]:
    for index, section in enumerate(road.sections):
        for is_far, border in ((False, section.first), (True, section.last)):
            if abs(border - s) < NO_LENGTH:
                yield End(road, index, int(lane), is_far)


def _connect(one: End, other: End) -> list[Lane]:
    """Links say only which ends meet. Returns the lanes that are entered there."""
    entered = []
    for first, second in ((one, other), (other, one)):
        if (left := first.driven(leaving=True)) and (lane := second.driven(leaving=False)):
            left.lead_to(lane)
            entered.append(lane)
    return entered


def _lane_links(road: Road, roads: Mapping[str, Road]) -> Iterator[tuple[End, End]]:
    for (section, lane), is_far in product(road.lanes, _NEIGHBOURS):
        own, beside = End(road, section, lane, is_far), section + (1 if is_far else -1)
        record, is_inner = road.sections[section].lanes[lane], 0 <= beside < len(road.sections)
        if is_inner and road.sections[beside].lanes.get(lane) == record:
            yield own, End(road, beside, lane, not is_far)
            continue
        link = road.element.find(f"link/{_NEIGHBOURS[is_far]}")
        for target in (number(e, "id") for e in record[0].findall(f"link/{_NEIGHBOURS[is_far]}")):
            if is_inner:
                yield own, End(road, beside, int(target), not is_far)
            elif link is None or link.get("elementType") == "junction":
                continue
            elif (other := roads.get(link.get("elementId", ""))) and "elementS" in link.attrib:
                yield from ((own, e) for e in _ends_at(other, target, number(link, "elementS")))
            elif other:
                contact = link.get("contactPoint", "start" if is_far else "end")
                yield own, _end(other, target, contact == "end")


def _lane_links_at(junction: Element, roads: Mapping[str, Road]) -> Iterator[tuple[End, End]]:
    """From the incoming road into the junction."""
    for connection in junction.findall("connection"):
        incoming = roads.get(connection.get("incomingRoad", ""))
        onward = roads.get(connection.get("connectingRoad") or connection.get("linkedRoad", ""))
        # A virtual junction's main road is left midway, which the connecting road's links tell.
        if not (incoming and onward) or any(
            link.get("elementId") == incoming.id
            for link in onward.element.findall("link/*[@elementS]")
        ):
            continue
        for link in connection.findall("laneLink"):
            target = _end(onward, number(link, "to"), connection.get("contactPoint") == "end")
            # A loop has both its ends at the junction, so its own links would not tell which.
            ends = [_end(incoming, number(link, "from"), is_far) for is_far in _NEIGHBOURS]
            gaps = [abs(_place(end) - _place(target)) for end in ends]
            if not np.isnan(gaps).all():
                yield ends[int(np.nanargmin(gaps))], target


def _place(end: End) -> complex:
    left, entered = end.driven(leaving=True), end.driven(leaving=False)
    return complex(left.line[-1] if left else entered.line[0] if entered else np.nan)


def _runs_backwards(junctions: Sequence[Element], roads: Mapping[str, Road]) -> bool:
    """Files from before OpenDRIVE 1.5 cannot say that traffic keeps left."""
    if any("rule" in road.element.attrib for road in roads.values()):
        return False
    ends = [end for junction in junctions for end, _ in _lane_links_at(junction, roads)]
    return bool(ends) and not any(end.driven(leaving=True) for end in ends)


def _frame(elements: Sequence[Element], lanes: Sequence[Lane], notes: list[str]) -> dict[str, Any]:
    header = next((each for each in elements if each.tag == "header"), Element("header"))
    text = " ".join(_HEIGHT_TERMS.sub("", header.findtext("geoReference", "")).split())
    if text.startswith("+lat_0") and "+proj" not in text:
        text = f"+proj=tmerc {text} +ellps=WGS84"  # CARLA gives only its origin.
    try:
        if not text:
            raise ValueError("is missing")
        to_map, offset = transformer(text), header.find("offset")
        if offset is None or not any(number(offset, key, 0.0) for key in ("x", "y", "hdg")):
            return {"projection": text}
        own = np.concatenate([lane.line[[0, -1]] for lane in lanes])
        projected = own * np.exp(1j * number(offset, "hdg", 0.0))
        projected += complex(number(offset, "x", 0.0), number(offset, "y", 0.0))
        east, north = to_map.transform(projected.real, projected.imag, direction="INVERSE")
        if np.isfinite(east + north).all() and (projection := fitted(east + 1j * north, own)):
            return {"projection": projection}
        raise ValueError("does not fit its offset")
    except ValueError as error:
        notes.append(f"The map's geoReference {error}. {UNTIED}")
        return {}
