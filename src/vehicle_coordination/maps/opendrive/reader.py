"""An OpenDRIVE map as the lanes on which a car may drive.

SUMO's netconvert reads these files too, but gives each lane one width, and so moves lanes sideways
wherever another opens or closes.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from vehicle_coordination.maps.lanes.model import Lane, LaneMap, MapJunction
from vehicle_coordination.maps.opendrive.geometry import number
from vehicle_coordination.maps.opendrive.roads import Road
from vehicle_coordination.maps.projection import UNTIED, fitted
from vehicle_coordination.scenario.frame import transformer
from vehicle_coordination.scenario.model import ScenarioError

_NEIGHBOURS = {False: "predecessor", True: "successor"}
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
    junctions = [each for each in elements if each.tag == "junction"]
    roads = _roads(path, elements, keeps_left=False)
    try:
        if _runs_backwards(junctions, roads):
            roads = _roads(path, elements, keeps_left=True)
            notes.append(
                "The map states no `rule`, and its junctions show that traffic keeps left."
            )
        for ends in (ends for road in roads.values() for ends in _lane_links(road, roads)):
            _connect(*ends)
        members: dict[str, list[Lane]] = defaultdict(list)
        for road in roads.values():
            members[road.junction] += _lanes(road)
        for junction in junctions:
            linked = [lane for ends in _lane_links_at(junction, roads) for lane in _connect(*ends)]
            # A direct junction has no roads of its own.
            members[junction.get("id", "")] = members[junction.get("id", "")] or linked
        lanes = [lane for road in roads.values() for lane in _lanes(road)]
        if not lanes:
            raise ValueError("has no lane that a car may drive on")
        frame = _frame(elements, lanes, notes)
    except ValueError as error:
        raise ScenarioError(f"{path}: {error}") from None
    names = dict.fromkeys(junction.get("id", "") for junction in junctions)
    found = [
        MapJunction(name, list(dict.fromkeys(members[name]))) for name in names if members[name]
    ]
    stop_lines = [line for road in roads.values() for line in road.stop_lines]
    return LaneMap(lanes, found, stop_lines, frame, notes, {})


def _roads(path: Path, elements: Sequence[Element], keeps_left: bool) -> dict[str, Road]:
    roads = {}
    for element in (each for each in elements if each.tag == "road"):
        try:
            roads[element.get("id", "")] = Road(element, keeps_left)
        except ValueError as error:
            raise ScenarioError(f"{path}: road {element.get('id', '')!r}: {error}") from None
    return roads


def _lanes(road: Road) -> list[Lane]:
    return [lane for own in road.lanes.values() for lane in own.values()]


def _end(road: Road, lane: float, is_far: bool) -> End:
    return End(road, road.last_section if is_far else 0, int(lane), is_far)


def _connect(one: End, other: End) -> list[Lane]:
    """Links say only which ends meet. Returns the lanes that are entered there."""
    entered = []
    for first, second in ((one, other), (other, one)):
        if (left := first.driven(leaving=True)) and (lane := second.driven(leaving=False)):
            left.lead_to(lane)
            entered.append(lane)
    return entered


def _lane_links(road: Road, roads: Mapping[str, Road]) -> Iterator[tuple[End, End]]:
    for ((section, lane), element), is_far in product(road.links.items(), _NEIGHBOURS):
        own, beside = End(road, section, lane, is_far), section + (1 if is_far else -1)
        link = road.element.find(f"link/{_NEIGHBOURS[is_far]}")
        onward = {} if link is None or link.get("elementType") == "junction" else link.attrib
        for target in element.findall(f"link/{_NEIGHBOURS[is_far]}"):
            if 0 <= beside <= road.last_section:
                yield own, End(road, beside, int(number(target, "id")), not is_far)
            elif other := roads.get(onward.get("elementId", "")):
                contact = onward.get("contactPoint", "start" if is_far else "end")
                yield own, _end(other, number(target, "id"), contact == "end")


def _lane_links_at(junction: Element, roads: Mapping[str, Road]) -> Iterator[tuple[End, End]]:
    """From the incoming road into the junction."""
    for connection in junction.findall("connection"):
        incoming = roads.get(connection.get("incomingRoad", ""))
        onward = roads.get(connection.get("connectingRoad") or connection.get("linkedRoad", ""))
        if not (incoming and onward):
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
