"""A scene as shapes."""

from vehicle_coordination.road.layout import Scenery
from vehicle_coordination.ros.view.panel import Panel
from vehicle_coordination.ros.view.road_map import RoadMap
from vehicle_coordination.ros.view.scene import Point, Scene
from vehicle_coordination.ros.view.shapes import Shape
from vehicle_coordination.ros.view.text import Names


class Picture:
    """It remembers enough of the last scene to keep labels still and to show what has moved."""

    def __init__(self, scenery: Scenery, middle: Point) -> None:
        self.middle = middle
        self._map, self._panel, self._names = RoadMap(scenery, middle), Panel(), Names()

    def draw(self, scene: Scene) -> list[Shape]:
        return [*self._map.draw(scene, self._names), *self._panel.draw(scene, self._names)]
