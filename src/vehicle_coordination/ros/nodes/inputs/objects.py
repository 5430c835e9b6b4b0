"""Other projects' messages of objects, and a rehearsal's virtual ones, as the forward sensor's."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.messages import ObjectReading, SensedObject
from vehicle_coordination.ros.nodes.inputs.messages import Positioning, UnusableError
from vehicle_coordination.ros.rotations import heading_of, rotated
from vehicle_coordination.ros.vehicle_config import VehicleConfig

_LARGEST_NUMBER = 1e5
_POLYGON = 2
_DRIVABLE = 10, 11
"""Autoware's labels for what a vehicle passes over or under."""
_HEADING_SPEED = 1.0
"""m/s from which a velocity tells an object's heading."""


def objects_from_ros(message: Any, stamp: float) -> ObjectReading:
    return _checked(stamp, message.heading, (from_ros(SensedObject, o) for o in message.objects))


class ForeignObjects:
    def __init__(self, own: VehicleConfig, positioning: Positioning) -> None:
        self.speed = 0.0
        """The vehicle's own."""
        self._own, self._positioning = own, positioning

    def from_autoware(self, message: Any, stamp: float) -> ObjectReading:
        """TrackedObjects or PredictedObjects: poses on the map, and twists in each one's frame."""
        self._positioning.check_frame(message.header.frame_id)
        x0, y0, heading = self._positioning.bumper_at(stamp, self.speed)
        objects = []
        for each in message.objects:
            likeliest = max(each.classification, key=lambda kind: kind.probability, default=None)
            if likeliest is None or likeliest.label not in _DRIVABLE:
                x, y, *rest = _on_the_map(each)
                objects.append(_turned(SensedObject(x - x0, y - y0, *rest), -heading))
        return _checked(stamp, heading, objects)

    def from_radar(self, message: Any, stamp: float) -> ObjectReading:
        """RadarTracks have no heading, and leave open what a velocity is measured against."""
        if not self._own.radar_velocity:
            raise UnusableError("needs radar_velocity:=absolute or relative, as its driver has it")
        ahead, left, yaw = self._own.radar_mount
        own_speed = self.speed * (self._own.radar_velocity == "relative")
        objects = []
        for track in message.tracks:
            x, y = rotated(track.position.x, track.position.y, yaw)
            vx, vy = rotated(track.velocity.x, track.velocity.y, yaw)
            vx, heading, sizes = vx + own_speed, yaw, [track.size.x, track.size.y]
            if math.hypot(vx, vy) >= _HEADING_SPEED:
                heading, sizes = math.atan2(vy, vx), sorted(sizes, reverse=True)
            objects.append(SensedObject(x + ahead, y + left, heading, sizes[0], sizes[1], vx, vy))
        return _checked(stamp, self._positioning.bumper_at(stamp, self.speed)[2], objects)


def with_virtual(real: ObjectReading, virtual: ObjectReading, own_speed: float) -> ObjectReading:
    """The virtual objects are moved on to the real reading's stamp."""
    seconds, turn = real.stamp - virtual.stamp, virtual.heading - real.heading
    moved = (
        each._replace(
            x=each.x + seconds * (each.velocity_x - own_speed), y=each.y + seconds * each.velocity_y
        )
        for each in virtual.objects
    )
    return real._replace(objects=(*real.objects, *(_turned(each, turn) for each in moved)))


def _on_the_map(detected: Any) -> SensedObject:
    kinematics, shape = detected.kinematics, detected.shape
    prefix = "" if hasattr(kinematics, "pose_with_covariance") else "initial_"
    pose = getattr(kinematics, f"{prefix}pose_with_covariance").pose
    twist = getattr(kinematics, f"{prefix}twist_with_covariance").twist.linear
    centre, size = [0.0, 0.0], [shape.dimensions.x, shape.dimensions.y]
    if shape.type == _POLYGON and shape.footprint.points:
        axes = list(zip(*((point.x, point.y) for point in shape.footprint.points), strict=True))
        centre = [0.5 * (min(axis) + max(axis)) for axis in axes]
        size = [max(axis) - min(axis) for axis in axes]
    # Its tracker may know an object's axis, and not which end is the front.
    about = math.pi * (twist.x < -_HEADING_SPEED)
    own = SensedObject(centre[0], centre[1], about, size[0], size[1], twist.x, twist.y)
    own = _turned(own, heading_of(pose.orientation))
    return own._replace(x=own.x + pose.position.x, y=own.y + pose.position.y)


def _turned(each: SensedObject, angle: float) -> SensedObject:
    x, y, heading, length, width, *velocity = each
    return SensedObject(
        *rotated(x, y, angle),
        heading + angle,
        length,
        width,
        *rotated(velocity[0], velocity[1], angle),
    )


def _checked(stamp: float, heading: float, found: Iterable[SensedObject]) -> ObjectReading:
    objects = tuple(found)
    if not all(abs(number) < _LARGEST_NUMBER for number in (heading, *chain(*objects))):
        raise UnusableError("gives a heading, position, size or velocity that is not valid")
    if any(min(each.length, each.width) < 0.0 for each in objects):
        raise UnusableError("gives a size below 0")
    return ObjectReading(stamp, heading, objects)
