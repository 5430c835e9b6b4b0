"""People and their signal heads. A dark dot marks a person, so that grey tells them apart too."""

from collections.abc import Iterator

import numpy as np
import shapely

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.report.symbols import lamps
from vehicle_coordination.road.layout import Head
from vehicle_coordination.ros.view import style
from vehicle_coordination.ros.view.shapes import (
    Block,
    Layer,
    Patch,
    Shape,
    on_block,
    outline,
    triangles,
)
from vehicle_coordination.ros.view.style import SMALL_TEXT, Colour
from vehicle_coordination.ros.view.text import from_left, width_of
from vehicle_coordination.scenario.model import UserKind

LEAST_SIZES = {
    UserKind.DRIVER: (20.0, 9.0),
    UserKind.CYCLIST: (15.0, 6.0),
    UserKind.PEDESTRIAN: (10.0, 10.0),
}
"""Length and width, in pixels."""
_DOT = 2.6
_KEY_GAP = 13.0


def person_shapes(kind: UserKind, block: Block, layer: Layer = Layer.FRONT) -> Iterator[Patch]:
    """`layer` is that of the body, and the dot lies on the next."""
    is_walking = kind is UserKind.PEDESTRIAN
    body = _disc(block.x, block.y, block.width / 2) if is_walking else outline(block)
    yield Patch(block.group, layer, block.colour, triangles(body))
    centre = on_block(block, block.length / 6 * (kind is UserKind.DRIVER), 0.0)
    yield Patch(block.group, Layer(layer + 1), style.PANEL, triangles(_disc(*centre, _DOT)))


def lamp_shapes(
    group: str, layer: Layer, lit: list[tuple[Aspect, Floats]], colour: Colour | None = None
) -> Iterator[Patch]:
    for aspect, corners in lit:
        shade = colour or style.LAMP_COLOURS[aspect]
        yield Patch(group, layer, shade, triangles(shapely.Polygon(corners)))


def key(x: float, y: float) -> Iterator[Shape]:
    """One line, from this point to the right."""
    for kind, (length, width) in LEAST_SIZES.items():
        block = Block("panel", style.PERSON_COLOURS[kind], x + length / 2, y, 0.0, length, width)
        yield from person_shapes(kind, block, Layer.SLOT)
        name = "human driver" if kind is UserKind.DRIVER else kind.value
        yield from_left("panel", style.MUTED, x + length + 6.0, y, name, SMALL_TEXT)
        x += length + 6.0 + width_of(name, SMALL_TEXT) + _KEY_GAP
    head = Head("", np.zeros(2), np.array([1.0, 0.0]), 2.2)
    for aspect in (Aspect.RED, Aspect.AMBER, Aspect.GREEN):
        lit = [(each, corners * 7.0 + (x, y)) for each, corners in lamps(head, aspect)]
        yield from lamp_shapes("panel", Layer.SLOT, lit)
        yield from_left("panel", style.MUTED, x + 16.0, y, aspect.value, SMALL_TEXT)
        x += 16.0 + width_of(aspect.value, SMALL_TEXT) + _KEY_GAP


def _disc(x: float, y: float, radius: float) -> shapely.Polygon:
    return shapely.Point(x, y).buffer(radius, quad_segs=3)
