"""One reading of the forward sensor's objects, laid over the vehicle's own route."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from vehicle_coordination.protocol.messages import ObjectReading
from vehicle_coordination.road.corridor import GRID, Piece, corridor_of
from vehicle_coordination.road.path import Pose
from vehicle_coordination.scenario.model import LARGEST_WALKER, SENSOR_SIZE_ERROR
from vehicle_coordination.vehicle.crosswalks import waits_at_a_kerb
from vehicle_coordination.vehicle.setup import VehicleSetup

_LEAST_LENGTH = 0.5
"""Metres, for a radar's point, which would have no heading along a route."""
_PASSING_ROOM = 0.5
"""Metres on each side of an object that may be a pedestrian."""

Way = Callable[[float], Pose]
"""An object's pose once it has gone on by so many metres."""


class Box(NamedTuple):
    """An object in the site's frame."""

    pose: Pose
    length: float
    width: float
    speed: float
    velocity_x: float
    velocity_y: float

    @property
    def half_length(self) -> float:
        """The most that it may be."""
        return 0.5 * (self.length + SENSOR_SIZE_ERROR)


class Scan:
    """`position` is the vehicle's own, at the reading's stamp."""

    def __init__(self, setup: VehicleSetup, reading: ObjectReading, position: float) -> None:
        assert setup.route is not None
        self.stamp, self.position = reading.stamp, position
        self._reading, self._path, self._length = reading, setup.route, setup.vehicle.body.length
        self._site = setup.site
        self._corridor = corridor_of(
            setup.route, setup.vehicle.body, setup.site.safety.sensor_range
        )

    def boxes(self, within: float = math.inf) -> Iterator[Box]:
        """It may leave out those that are further than `within` from the way ahead."""
        (x0, y0, cos, sin), own = self._bumper(), self._reading.heading
        near, position = self._corridor.near, self.position
        for x, y, heading, length, width, vx, vy in self._reading.objects:
            x, y = x0 + x * cos - y * sin, y0 + x * sin + y * cos
            if within < math.inf:
                pieces = near(x // GRID, y // GRID, (0.6 * length + 0.5 * width + within) // GRID)
                if not pieces or pieces[-1][1] < position:
                    continue
            if max(length, width) < LARGEST_WALKER:
                if waits_at_a_kerb(self._site, complex(x, y)):
                    continue
                # Where there are crosswalks, people keep to pavements that routes pass closely.
                width += 2.0 * _PASSING_ROOM * (not (self._site.signals and self._site.crosswalks))
            heading += own
            pose = x, y, math.cos(heading), math.sin(heading)
            vx, vy = vx * cos - vy * sin, vx * sin + vy * cos
            yield Box(pose, max(length, _LEAST_LENGTH), width, math.hypot(vx, vy), vx, vy)

    def walkers(self) -> list[complex]:
        """The places of the objects that may be pedestrians."""
        x0, y0, cos, sin = self._bumper()
        return [
            complex(x0, y0) + complex(x, y) * complex(cos, sin)
            for x, y, _, length, width, _, _ in self._reading.objects
            if length < LARGEST_WALKER > width
        ]

    def _bumper(self) -> Pose:
        x, y, cos, sin = self._path.pose_at(self.position, self._length)
        # The measured heading, since in a curve the map's would turn a position error into metres.
        own, half = self._reading.heading, 0.5 * self._length
        return x + half * cos, y + half * sin, math.cos(own), math.sin(own)

    def touch(self, box: Box, longer: float, wider: float) -> tuple[float, Piece] | None:
        """Where the vehicle would first touch it, if it reached this much further on each side."""
        half_length = max(box.half_length + longer, 0.0)
        half_width = 0.5 * (box.width + SENSOR_SIZE_ERROR) + wider
        return self._corridor.first_contact(box.pose, half_length, half_width, self.position)

    def contact(self, box: Box, pose: Pose) -> float:
        """The own position at which the vehicle would touch it in this pose, or inf."""
        halves = box.half_length, 0.5 * (box.width + SENSOR_SIZE_ERROR)
        touch = self._corridor.first_contact(pose, *halves, self.position)
        return math.inf if touch is None else touch[0]
