"""Hands a map to the lanelet2 library, which knows its geometry and its traffic rules.

The library places nodes by `lat` and `lon` alone, and does not survive every broken map. So it gets
a copy that has only whole lanelets and their speed limits, with each node where we want it.
"""

import math
import tempfile
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vehicle_coordination.maps.lanelet.frame import number, tags
from vehicle_coordination.maps.lanes.mending import WIDEST_GAP
from vehicle_coordination.maps.lanes.model import Repairs
from vehicle_coordination.scenario.model import ScenarioError

BOUNDS = ("left", "right")

_JOINED = "Joined the ways of lanelets whose bound is drawn in several"
_ANYWHERE = 45.0, 9.0


class Source(NamedTuple):
    """The elements of a file, by id."""

    nodes: Mapping[str, Element]
    places: Mapping[str, complex]
    ways: Mapping[str, Element]
    relations: Mapping[str, Element]

    def line(self, *ways: str) -> list[str]:
        """The ids of the nodes along ways that meet end to end, in any order and direction.

        None if one is missing or broken, or if they do not meet.
        """
        parts = [self.nodes_of(way) for way in dict.fromkeys(ways)]
        if not all(part and all(name in self.places for name in part) for part in parts):
            return []
        line = parts.pop(0) if parts else []
        while parts:
            gap, index, onward, outward = min(
                (abs(self.places[line[::a][-1]] - self.places[part[::b][0]]), k, a, b)
                for (k, part), a, b in product(enumerate(parts), (1, -1), (1, -1))
            )
            if gap > WIDEST_GAP:
                return []
            line = (line[::onward] + parts.pop(index)[::outward][1:])[::onward]
        return line if len({self.places[name] for name in line}) > 1 else []

    def nodes_of(self, way: str) -> list[str]:
        return [each.get("ref", "") for each in self.ways.get(way, Element("way")).findall("nd")]


class Loaded(NamedTuple):
    map: Any
    names: dict[int, str]
    """The file's id of each of the library's lanelets."""
    offset: complex
    """To add to the library's points."""
    broken: list[str]


def members(relation: Element, *roles: str) -> list[str]:
    return [each.get("ref", "") for each in relation.findall("member") if each.get("role") in roles]


def is_of(lanelet: Any, subtype: str) -> bool:
    return dict(lanelet.attributes.items()).get("subtype") == subtype


def load(path: Path, source: Source, repairs: Repairs) -> Loaded:
    try:
        import lanelet2
    except ImportError as error:
        raise ScenarioError(
            f"{path}: a Lanelet2 map needs the extra `lanelet2` ({error}). In the project's "
            "folder, run: pip install '.[lanelet2]'"
        ) from None
    # Its centre lines can shift by a metre with the rounding of the points. UTM's large numbers
    # leave them on a grid on which midpoints are exact, so the lines are those that its users know.
    projector = lanelet2.projection.UtmProjector(lanelet2.io.Origin(*_ANYWHERE))
    offset = next(iter(source.places.values()), 0j)
    copy = _Copy(source, repairs)
    lanelets = [name for name, each in source.relations.items() if _is(each, "type", "lanelet")]
    names = {new: name for name in lanelets if (new := copy.lanelet(name))}
    for name, node in copy.nodes.items():
        place = source.places[name] - offset
        point = projector.reverse(lanelet2.core.BasicPoint3d(place.real, place.imag, 0.0))
        node.attrib |= {"lat": f"{point.lat:.12f}", "lon": f"{point.lon:.12f}"}
    with tempfile.TemporaryDirectory() as folder:
        ElementTree(copy.root).write(file := Path(folder, "map.osm"))
        loaded, _ = lanelet2.io.loadRobust(str(file), projector)
    kept = {names[lanelet.id] for lanelet in loaded.laneletLayer}
    return Loaded(loaded, names, offset, [name for name in lanelets if name not in kept])


def _is(element: Element, key: str, value: str) -> bool:
    return tags(element).get(key) == value


class _Copy:
    """Everything gets a new id, since the library takes only whole numbers, and not 0."""

    def __init__(self, source: Source, repairs: Repairs) -> None:
        self.root = Element("osm")
        self.nodes: dict[str, Element] = {}
        self._source, self._repairs = source, repairs
        self._ways: dict[tuple[str, ...], str] = {}

    def lanelet(self, name: str) -> int | None:
        source, old = self._source, self._source.relations[name]
        parts = [(role, members(old, role)) for role in (*BOUNDS, "centerline")]
        if not all(source.line(*ways) for _, ways in parts[:2]):
            return None
        own = tags(old)
        if any(len(ways) > 1 for _, ways in parts[:2]):
            self._repairs.setdefault(_JOINED, []).append(name)
        if (kind := own.get("subtype", "road")) != "road" and kind.lower().endswith("road"):
            self._repairs.setdefault(f"Took lanelets of subtype {kind} for roads", []).append(name)
            own["subtype"] = "road"
        rules = (source.relations.get(each) for each in members(old, "regulatory_element"))
        limits = [
            each for each in rules if each is not None and _is(each, "subtype", "speed_limit")
        ]
        new = self._relation(own, parts)
        for limit in limits:
            signs = [("refers", [way]) for way in members(limit, "refers")]
            if any(source.line(*ways) for _, ways in signs) or "sign_type" in tags(limit):
                rule = self._relation(tags(limit), signs).attrib["id"]
                SubElement(new, "member", type="relation", role="regulatory_element", ref=rule)
        return int(new.attrib["id"])

    def _relation(self, own: Mapping[str, str], parts: Sequence[tuple[str, list[str]]]) -> Element:
        """`parts` are its lines, each as its role and its ways."""
        new = self._add("relation", own)
        for role, ways in parts:
            if self._source.line(*ways):
                SubElement(new, "member", type="way", role=role, ref=self._way(tuple(ways)))
        return new

    def _way(self, name: tuple[str, ...]) -> str:
        if name not in self._ways:
            new = self._add("way", tags(self._source.ways[name[0]]))
            self._ways[name] = new.attrib["id"]
            for node in self._source.line(*name):
                if node not in self.nodes:
                    height = number(tags(self._source.nodes[node]).get("ele"))
                    known = {"ele": repr(height), "has_height": "yes"}
                    self.nodes[node] = self._add("node", {} if math.isnan(height) else known)
                SubElement(new, "nd", ref=self.nodes[node].attrib["id"])
        return self._ways[name]

    def _add(self, kind: str, own: Mapping[str, str]) -> Element:
        new = SubElement(self.root, kind, id=str(len(self.root) + 1))
        for key, value in own.items():
            SubElement(new, "tag", k=key, v=value)
        return new
