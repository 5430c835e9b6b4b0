"""Hands a map to the lanelet2 library, which knows its geometry and its traffic rules.

The library places nodes by `lat` and `lon` alone, and does not survive every broken map. So it gets
a copy that has only whole lanelets and their speed limits, with each node where we want it.
"""

import math
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vehicle_coordination.maps.lanelet.frame import number, tags
from vehicle_coordination.scenario.model import ScenarioError

_BOUNDS = ("left", "right")
_ANYWHERE = 45.0, 9.0


class Source(NamedTuple):
    """The elements of a file, by id."""

    nodes: Mapping[str, Element]
    places: Mapping[str, complex]
    ways: Mapping[str, Element]
    relations: Mapping[str, Element]

    def line(self, way: str) -> list[str]:
        """The ids of its nodes; none if it is missing or broken."""
        found = self.ways.get(way)
        names = [] if found is None else [each.get("ref", "") for each in found.findall("nd")]
        is_whole = all(name in self.places for name in names)
        return names if is_whole and len({self.places[name] for name in names}) > 1 else []


class Loaded(NamedTuple):
    map: Any
    names: dict[int, str]
    """The file's id of each of the library's lanelets."""
    offset: complex
    """To add to the library's points."""
    broken: list[str]


def members(relation: Element, *roles: str) -> list[str]:
    return [each.get("ref", "") for each in relation.findall("member") if each.get("role") in roles]


def load(path: Path, source: Source) -> Loaded:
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
    copy = _Copy(source)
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

    def __init__(self, source: Source) -> None:
        self.root = Element("osm")
        self.nodes: dict[str, Element] = {}
        self._source = source
        self._ways: dict[str, str] = {}

    def lanelet(self, name: str) -> int | None:
        source, old = self._source, self._source.relations[name]
        bounds = [members(old, role) for role in _BOUNDS]
        if not all(len(each) == 1 and source.line(each[0]) for each in bounds):
            return None
        parts = [(role, ways[0]) for role, ways in zip(_BOUNDS, bounds, strict=True)]
        parts += [("centerline", way) for way in members(old, "centerline")[:1]]
        rules = (source.relations.get(each) for each in members(old, "regulatory_element"))
        limits = [
            each for each in rules if each is not None and _is(each, "subtype", "speed_limit")
        ]
        new = self._relation(old, parts)
        for limit in limits:
            signs = [("refers", way) for way in members(limit, "refers")]
            if any(source.line(way) for _, way in signs) or "sign_type" in tags(limit):
                rule = self._relation(limit, signs).attrib["id"]
                SubElement(new, "member", type="relation", role="regulatory_element", ref=rule)
        return int(new.attrib["id"])

    def _relation(self, old: Element, parts: Sequence[tuple[str, str]]) -> Element:
        """`parts` are its ways, each after its role."""
        new = self._add("relation", tags(old))
        for role, way in parts:
            if self._source.line(way):
                SubElement(new, "member", type="way", role=role, ref=self._way(way))
        return new

    def _way(self, name: str) -> str:
        if name not in self._ways:
            new = self._add("way", tags(self._source.ways[name]))
            self._ways[name] = new.attrib["id"]
            for node in self._source.line(name):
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
