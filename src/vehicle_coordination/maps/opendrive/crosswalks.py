"""The crosswalks among the objects of OpenDRIVE's roads."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from vehicle_coordination.maps.lanes.model import MapCrosswalk
from vehicle_coordination.maps.lines import Points, as_rows
from vehicle_coordination.maps.opendrive.geometry import elevation, number, reference

_UNIT_SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


def read_crosswalks(elements: Sequence[Element], notes: list[str]) -> Iterator[MapCrosswalk]:
    """A faulty one gets a note, since the roads can be imported without it."""
    for road in (each for each in elements if each.tag == "road"):
        for each in road.iter("object"):
            if each.get("type", "").lower() == "crosswalk":
                name = f"{road.get('id', '')}_{each.get('id', '')}"
                try:
                    yield _crosswalk(name, road, each)
                except ValueError as error:
                    notes.append(f"Left out crosswalk {name}: {error}.")


def _crosswalk(name: str, road: Element, element: Element) -> MapCrosswalk:
    (origin,), (ahead,) = _places(road, [element])
    ahead *= np.exp(1j * number(element, "hdg", 0.0))
    local = np.array([complex(number(e, "u"), number(e, "v")) for e in element.iter("cornerLocal")])
    on_road = _places(road, list(element.iter("cornerRoad")))[0]
    if not len(local) + len(on_road):
        length, width = number(element, "length"), number(element, "width")
        local = length * _UNIT_SQUARE.real + 1j * width * _UNIT_SQUARE.imag
    # There may be an outline for each stripe.
    ground = shapely.multipoints(as_rows(np.append(origin + ahead * local, on_road))).convex_hull
    if not ground.area:
        raise ValueError("<object>: has no area; give it an outline, or a length and a width")
    height = elevation(road, np.array([number(element, "s")]))[0]
    return MapCrosswalk(name, ground, height + number(element, "zOffset", 0.0))


def _places(road: Element, elements: Sequence[Element]) -> tuple[Points, Points]:
    """Where their s and t are, and the road's direction there. It goes on straight at its ends."""
    s, t = (np.array([number(each, key) for each in elements]) for key in "st")
    within = np.clip(s, 0.0, number(road, "length"))
    points, left = reference(road, within)
    return points + left * (t - 1j * (s - within)), -1j * left
