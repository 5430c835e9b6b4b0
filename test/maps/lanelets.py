"""Small Lanelet2 maps, drawn from their centre lines. Points are complex numbers."""

from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from pyproj import Proj

HALF = 1.75
MOUTH = 10.0
ARMS = {1: 1, 2: 1j, 3: -1, 4: -1j}
GLOBE = Proj(proj="tmerc", lat_0=57.78, lon_0=12.77, ellps="WGS84")


class Map:
    def __init__(self):
        self.nodes, self.ways, self.relations, self.lines = {}, [], [], {}

    def way(self, points, height=0.0, **tags):
        keys = [(round(p.real, 3) + 0.0, round(p.imag, 3) + 0.0, height) for p in points]
        self.ways.append(([self.nodes.setdefault(k, 10_000 + len(self.nodes)) for k in keys], tags))
        return 50_000 + len(self.ways)

    def lanelet(self, name, line, headings=None, height=0.0, rules=(), **tags):
        line = np.array(line, complex)
        ahead = np.gradient(line) if headings is None else np.array(headings)
        left = 1j * HALF * ahead / np.abs(ahead)
        members = [("way", "left", self.way(line + left, height))]
        members += [("way", "right", self.way(line - left, height))]
        members += [("relation", "regulatory_element", rule) for rule in rules]
        usual = {"type": "lanelet", "subtype": "road", "location": "urban", "one_way": "yes"}
        self.relations.append((name, members, usual | tags))
        self.lines[name] = line

    def curve(self, name, start, ahead, end, onward, steps=12, **tags):
        t, pull = np.linspace(0, 1, steps + 1), 0.39 * abs(end - start)
        a, b, c, d = start, start + pull * ahead, end - pull * onward, end
        line = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
        headings = (1 - t) ** 2 * (b - a) + 2 * t * (1 - t) * (c - b) + t**2 * (d - c)
        self.lanelet(name, line, headings, **tags)

    def write(self, path, degrees=GLOBE, local=None):
        """`degrees` is the projection of the drawing, if any; `local` gives local_x and local_y."""
        root = Element("osm")
        for (x, y, z), name in self.nodes.items():
            place = (
                [f"{each:.11f}" for each in degrees(x, y, inverse=True)] if degrees else ["", ""]
            )
            own = {"ele": z}
            if local:
                own |= {"local_x": local(complex(x, y)).real, "local_y": local(complex(x, y)).imag}
            tagged(SubElement(root, "node", id=str(name), lon=place[0], lat=place[1]), own)
        for number, (nodes, tags) in enumerate(self.ways, 50_001):
            way = tagged(SubElement(root, "way", id=str(number)), tags)
            way.extend(Element("nd", ref=str(node)) for node in nodes)
        for name, members, tags in self.relations:
            relation = tagged(SubElement(root, "relation", id=str(name)), tags)
            relation.extend(Element("member", type=k, role=r, ref=str(n)) for k, r, n in members)
        ElementTree(root).write(path)
        return path


def tagged(element, tags):
    element.extend(Element("tag", k=key, v=str(value)) for key, value in tags.items())
    return element


def crossing(keeps_left=False, lengths=None, arms=ARMS, **tags):
    """Lanelet 10N comes in by arm N, 20N leaves by it, and 3NM leads from arm N to arm M."""
    drawn, side = Map(), -1j * HALF if keeps_left else 1j * HALF
    for number, out in arms.items():
        if length := (lengths or {}).get(number, 120):
            ends = np.array([MOUTH + length, MOUTH])
            drawn.lanelet(100 + number, (ends + side) * out, **tags)
            drawn.lanelet(200 + number, (ends[::-1] - side) * out, **tags)
        for other, onward in arms.items():
            if other != number:
                start, end = (MOUTH + side) * out, (MOUTH - side) * onward
                drawn.curve(300 + 10 * number + other, start, -out, end, onward, **tags)
    return drawn
