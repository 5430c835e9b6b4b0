"""A picture's shapes as markers for rviz."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from geometry_msgs.msg import Point, Quaternion
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from vehicle_coordination.ros.rotations import quaternion_of
from vehicle_coordination.ros.view import scene
from vehicle_coordination.ros.view.shapes import Block, Layer, Patch, Shape, Text
from vehicle_coordination.ros.view.style import PIXELS_PER_METRE, Colour
from vehicle_coordination.ros.view.text import SPACE

LIFETIME = 2
"""Seconds after which rviz drops what is not sent again, so a dead node leaves no vehicles."""

_LASTING = ("roads", "stop_lines", "cycle_routes", "crosswalks", "stopped")
_LAYER_HEIGHT = 0.03

_Part = Block | Text | tuple[Patch, ...]


def marker_array(
    shapes: Iterable[Shape], frame: str, middle: scene.Point, final: bool = False
) -> Any:
    """The whole picture, in place of all that went before. A final one has no lifetime."""
    parts: list[tuple[str, _Part]] = []
    patches: dict[str, list[Patch]] = defaultdict(list)
    for shape in shapes:
        # rviz takes a marker without triangles for an error.
        if isinstance(shape, Patch):
            if shape.corners:
                patches[shape.group].append(shape)
        elif isinstance(shape, Block) or shape.text:
            parts.append((shape.group, shape))
    parts += [(group, tuple(own)) for group, own in patches.items()]
    markers, numbers = [Marker(action=Marker.DELETEALL)], Counter[str]()
    markers[0].header.frame_id = frame
    for group, part in parts:
        markers.append(_marker(part, group, numbers[group], frame, middle, final))
        numbers[group] += 1
    return MarkerArray(markers=markers)


@lru_cache(maxsize=512)  # Making a marker is slow, and most are as they were.
def _marker(
    part: _Part, group: str, number: int, frame: str, middle: scene.Point, final: bool
) -> Any:
    marker = Marker(ns=group, id=number)
    marker.header.frame_id = frame
    marker.lifetime.sec = 0 if final or group in _LASTING else LIFETIME
    scale = marker.scale
    if isinstance(part, Text):
        marker.type, marker.text = Marker.TEXT_VIEW_FACING, str(part.text)
        scale.z = part.height / PIXELS_PER_METRE
        scale.x = 2 * SPACE * scale.z  # rviz makes a space half as wide as this.
        place, colour = _point(part.x, part.y, part.layer), part.colour
    elif isinstance(part, Block):
        marker.type = Marker.CUBE
        marker.pose.orientation = Quaternion(**quaternion_of(part.heading))
        scale.x, scale.y = part.length / PIXELS_PER_METRE, part.width / PIXELS_PER_METRE
        scale.z = Layer.BODY * _LAYER_HEIGHT
        place, colour = _point(part.x, part.y, Layer.BODY / 2), part.colour
    else:
        marker.type = Marker.TRIANGLE_LIST
        scale.x = scale.y = scale.z = 1.0
        marker.points = [_point(x, y, each.layer) for each in part for x, y in each.corners]
        # With a colour for each corner, rviz leaves out its lighting.
        marker.colors = [_colour(each.colour) for each in part for _ in each.corners]
        place, colour = Point(), part[0].colour
    marker.pose.position = Point(x=middle[0] + place.x, y=middle[1] + place.y, z=place.z)
    marker.color = _colour(colour)
    return marker


def _point(x: float, y: float, layer: float) -> Any:
    return Point(x=x / PIXELS_PER_METRE, y=y / PIXELS_PER_METRE, z=layer * _LAYER_HEIGHT)


@lru_cache
def _colour(colour: Colour) -> Any:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
