"""All that a picture is made of. A shape's group is the namespace of its marker."""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import shapely

from vehicle_coordination.ros.rotations import rotated
from vehicle_coordination.ros.view.scene import Point
from vehicle_coordination.ros.view.style import Colour


class Layer(IntEnum):
    """From the bottom up."""

    ROAD = 0
    ZONE = auto()
    CYCLE_ROUTE = auto()
    CROSSWALK = auto()
    WAY = auto()
    STOP_LINE = auto()
    HEAD = auto()
    BODY = 10
    FRONT = auto()
    POINTER = auto()
    BEHIND_PANEL = auto()
    PANEL = auto()
    GRID = auto()
    BACKING = auto()
    SLOT = auto()
    CURSOR = auto()
    TEXT = auto()


class Patch(NamedTuple):
    group: str
    layer: Layer
    colour: Colour
    corners: tuple[Point, ...]
    """Three for each triangle."""


class Block(NamedTuple):
    """A vehicle's body."""

    group: str
    colour: Colour
    x: float
    y: float
    heading: float
    length: float
    width: float


class Text(NamedTuple):
    """One line, centred on x and y."""

    group: str
    colour: Colour
    x: float
    y: float
    text: str
    height: float
    layer: Layer = Layer.TEXT


Shape = Patch | Block | Text


def rectangle(left: float, bottom: float, right: float, top: float) -> tuple[Point, ...]:
    return (left, bottom), (right, bottom), (right, top), (left, bottom), (right, top), (left, top)


def frame(left: float, bottom: float, right: float, top: float, line: float) -> tuple[Point, ...]:
    return (
        *rectangle(left, bottom, right, bottom + line),
        *rectangle(left, top - line, right, top),
        *rectangle(left, bottom, left + line, top),
        *rectangle(right - line, bottom, right, top),
    )


def triangles(area: Any) -> tuple[Point, ...]:
    """Of any shapely polygon."""
    mesh = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(area)))
    corners = shapely.get_coordinates(mesh).reshape(-1, 4, 2)[:, :3]
    return tuple((x, y) for x, y in corners.reshape(-1, 2).tolist())


def strip(points: Any, width: float) -> Any:
    return shapely.LineString(points).buffer(width / 2, cap_style="flat", join_style="mitre")


def outline(block: Block) -> Any:
    ahead, left = block.length / 2, block.width / 2
    corners = (ahead, left), (-ahead, left), (-ahead, -left), (ahead, -left)
    return shapely.Polygon([on_block(block, *corner) for corner in corners])


def on_block(block: Block, ahead: float, left: float) -> Point:
    x, y = rotated(ahead, left, block.heading)
    return block.x + x, block.y + y
