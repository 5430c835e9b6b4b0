"""A scene as shapes."""

import numpy as np

from vehicle_coordination.road.layout import Scenery
from vehicle_coordination.ros.view import style
from vehicle_coordination.ros.view.panel import Panel
from vehicle_coordination.ros.view.road_map import RoadMap
from vehicle_coordination.ros.view.scene import Point, Scene
from vehicle_coordination.ros.view.shapes import Shape
from vehicle_coordination.ros.view.text import Names

_REDUCTIONS = 1, 3, 6, 12, 24, 48
"""The factors by which the map is drawn smaller than life, to show vehicles that are far off."""
_INSET = 10.0


def least_reduction(scenery: Scenery, middle: Point) -> int:
    """1, unless there are several zones and some would be off the map."""
    if len(scenery.zones) < 2:
        return 1
    corners = (np.vstack(scenery.zones) - middle) * style.PIXELS_PER_METRE
    fitting = (r for r in (1, 2, *_REDUCTIONS[1:]) if all(style.is_on_map(*c) for c in corners / r))
    return next(fitting, _REDUCTIONS[-1])


class Picture:
    """It remembers enough of the last scene to keep labels still and to show what has moved."""

    def __init__(self, scenery: Scenery, middle: Point) -> None:
        self.middle = middle
        self._scenery, self._panel, self._names = scenery, Panel(bool(scenery.heads)), Names()
        self._least = least_reduction(scenery, middle)
        self._maps: dict[int, RoadMap] = {}
        self._arrived_in: str | None = None

    def draw(self, scene: Scene) -> list[Shape]:
        if (reduction := self._reduction(scene)) not in self._maps:
            is_closest = reduction == self._least
            self._maps[reduction] = RoadMap(self._scenery, self.middle, reduction, is_closest)
        road_map = self._maps[reduction]
        return [*road_map.draw(scene, self._names), *self._panel.draw(scene, self._names)]

    def _reduction(self, scene: Scene) -> int:
        coming = [
            car.place for car in scene.cars if car.place and car.place.position < car.place.zone[1]
        ]
        zooms = scene.zooms and not self._scenery.heads  # People may be there before any vehicle.
        if scene.result or not (zooms and coming) or self._arrived_in == scene.title:
            return self._least
        pixels = (
            np.subtract([place.pose[:2] for place in coming], self.middle) * style.PIXELS_PER_METRE
        )
        fitting = (
            r for r in _REDUCTIONS if any(style.is_on_map(x, y, _INSET) for x, y in pixels / r)
        )
        if (reduction := max(next(fitting, _REDUCTIONS[-1]), self._least)) == self._least:
            self._arrived_in = scene.title
        return reduction
