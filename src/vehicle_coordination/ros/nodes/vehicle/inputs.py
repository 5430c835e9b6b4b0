"""Standard ROS sensor messages as readings along the vehicle's own road."""

import math
from collections.abc import Sequence
from typing import Any

from vehicle_coordination.protocol.conversion import from_stamp
from vehicle_coordination.protocol.messages import Fix, LeaderReading, SpeedReading
from vehicle_coordination.road.path import Path
from vehicle_coordination.ros.topics import MAP_FRAME


class UnusableError(ValueError):
    """A message that says nothing trustworthy of where the vehicle is. The text says why."""


class Positioning:
    """`offset` is the distance from the point that the sensor reports to the front bumper."""

    def __init__(
        self, path: Path, offset: float, tolerance: float, origin: tuple[float, float] | None
    ) -> None:
        self._path, self._offset, self._tolerance = path, offset, tolerance
        self._last: float | None = None
        self._to_map = None
        if origin is not None:
            from pyproj import Proj

            # True to scale at the origin, with y to true north; UTM is neither.
            self._to_map = Proj(proj="tmerc", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")

    def from_odometry(self, message: Any) -> tuple[Fix, SpeedReading]:
        if (frame := message.header.frame_id) != MAP_FRAME:
            raise UnusableError(f"odometry is in the frame {frame!r}, not {MAP_FRAME!r}")
        point, covariance = message.pose.pose.position, message.pose.covariance
        fix = self._fix(message, point.x, point.y, (covariance[0], covariance[7]))
        return fix, _speed(message, message.twist.twist.linear)

    def from_satellites(self, message: Any) -> Fix:
        assert self._to_map is not None
        if message.status.status < 0:
            raise UnusableError("the receiver has no fix")
        x, y = self._to_map(message.longitude, message.latitude)
        covariance = message.position_covariance
        return self._fix(message, x, y, (covariance[0], covariance[4]))

    def _fix(self, message: Any, x: float, y: float, variances: tuple[float, float]) -> Fix:
        if not all(map(math.isfinite, (x, y, *variances))) or min(variances) < 0:
            raise UnusableError("the position or its covariance is not valid")
        position, distance = self._path.project(x, y, self._last)
        if distance > self._tolerance:
            raise UnusableError(f"{distance:.1f} m off the route")
        self._last = position
        stamp = from_stamp(message.header.stamp)
        return Fix(stamp, position + self._offset, math.sqrt(max(variances)))


def speed_from_twist(message: Any) -> SpeedReading:
    return _speed(message, message.twist.linear)


def leader_from_ros(message: Any) -> LeaderReading:
    return _leaders(message, [message.gap], [message.speed])


def leaders_from_ros(message: Any) -> LeaderReading:
    if len(message.gaps) != len(message.speeds):
        raise UnusableError("the forward sensor does not give one speed for each gap")
    return _leaders(message, message.gaps, message.speeds)


def _leaders(message: Any, gaps: Sequence[float], speeds: Sequence[float]) -> LeaderReading:
    if not (all(gap > -math.inf for gap in gaps) and all(map(math.isfinite, speeds))):
        raise UnusableError("the forward sensor's gap or speed is not a number")
    seen = [index for index, gap in enumerate(gaps) if gap < math.inf]
    stamp = from_stamp(message.header.stamp)
    return LeaderReading(stamp, tuple(gaps[i] for i in seen), tuple(speeds[i] for i in seen))


def _speed(message: Any, velocity: Any) -> SpeedReading:
    # Some drivers give velocity in the vehicle's frame, others east and north: the norm suits both.
    speed = math.hypot(velocity.x, velocity.y)
    if not math.isfinite(speed):
        raise UnusableError("the speed is not a number")
    return SpeedReading(from_stamp(message.header.stamp), speed)
