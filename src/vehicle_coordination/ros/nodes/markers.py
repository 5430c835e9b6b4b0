"""The junction and its vehicles, as rviz draws them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from geometry_msgs.msg import Point, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from transforms3d.euler import euler2quat
from visualization_msgs.msg import Marker, MarkerArray

from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.road.layout import Scenery
from vehicle_coordination.ros.topics import MAP_FRAME

_ASPHALT = (0.35, 0.36, 0.38)
_ZONE = (0.85, 0.65, 0.15)
_WHITE = (1.0, 1.0, 1.0)
_WITH_SLOT = (0.2, 0.75, 0.35)
_WITHOUT_SLOT = (0.85, 0.25, 0.2)
_BODY_HEIGHT = 1.5
_TEXT_HEIGHT = 2.0


class View:
    def __init__(self, scenery: Scenery) -> None:
        roads = [
            shapely.LineString(each.points).buffer(each.width / 2, cap_style="flat")
            for each in scenery.roads
        ]
        lines = [
            shapely.LineString(ends).buffer(0.2, cap_style="flat") for ends in scenery.stop_lines
        ]
        self._ground = [
            _surface("roads", roads, _ASPHALT, height=-0.2),
            _surface("zone", map(shapely.Polygon, scenery.zones), _ZONE, height=-0.1),
            _surface("stop_lines", lines, _WHITE, height=0.0),
        ]
        self._numbers: dict[str, int] = {}
        self._shown: set[int] = set()

    def ground(self) -> Any:
        return MarkerArray(markers=[marker for marker in self._ground if marker.points])

    def vehicles(self, states: Sequence[VehicleState]) -> Any:
        """Markers for these vehicles, and the removal of those that have left since last time."""
        present = {self._numbers.setdefault(each.id, len(self._numbers)): each for each in states}
        markers = [
            Marker(ns=group, id=number, action=Marker.DELETE)
            for number in self._shown - present.keys()
            for group in ("vehicles", "labels", "slots")
        ]
        self._shown = set(present)
        for number, state in present.items():
            markers += _vehicle(number, state)
        for marker in markers:
            marker.header.frame_id = MAP_FRAME
        return MarkerArray(markers=markers)


def _vehicle(number: int, state: VehicleState) -> list[Any]:
    colour = _WITHOUT_SLOT if state.slot is None else _WITH_SLOT
    body = _marker("vehicles", number, Marker.CUBE, colour, (state.x, state.y, _BODY_HEIGHT / 2))
    w, x, y, z = euler2quat(0.0, 0.0, state.heading).tolist()
    body.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
    body.scale = Vector3(x=float(state.length), y=float(state.width), z=_BODY_HEIGHT)
    slot = "no slot" if state.slot is None else "{:.1f} to {:.1f} s".format(*state.slot)
    markers = [body]
    for group, text, lines_up in (("labels", state.id, 2.7), ("slots", slot, 1.6)):
        # Offset on the map as well as upwards, so that the two lines read from above.
        place = (state.x, state.y + lines_up * _TEXT_HEIGHT, 2 * _BODY_HEIGHT)
        label = _marker(group, number, Marker.TEXT_VIEW_FACING, _WHITE, place)
        label.scale.z, label.text = _TEXT_HEIGHT, text
        markers.append(label)
    return markers


def _surface(group: str, polygons: Iterable[Any], colour: Sequence[float], height: float) -> Any:
    marker = _marker(group, 0, Marker.TRIANGLE_LIST, colour, (0.0, 0.0, height))
    marker.scale = Vector3(x=1.0, y=1.0, z=1.0)
    mesh = shapely.constrained_delaunay_triangles(shapely.union_all(list(polygons)))
    # rviz draws only the side from which the corners run anticlockwise.
    triangles = shapely.orient_polygons(shapely.get_parts(mesh))
    corners = np.reshape(shapely.get_coordinates(triangles), (-1, 4, 2))[:, :3]
    marker.points = [Point(x=x, y=y) for x, y in corners.reshape(-1, 2).tolist()]
    return marker


def _marker(
    group: str, number: int, shape: int, colour: Sequence[float], place: Sequence[float]
) -> Any:
    marker = Marker(ns=group, id=number, type=shape)
    marker.header.frame_id = MAP_FRAME
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    marker.pose.position = Point(x=float(place[0]), y=float(place[1]), z=float(place[2]))
    return marker
