"""Rotations about the vertical axis, by a heading in radians left of the x axis."""

from functools import lru_cache
from typing import Any

from transforms3d.euler import euler2mat, euler2quat, quat2euler


def quaternion_of(heading: float) -> dict[str, float]:
    """By name, since transforms3d puts w first and ROS puts it last."""
    return dict(zip("wxyz", euler2quat(0.0, 0.0, heading).tolist(), strict=True))


def heading_of(orientation: Any) -> float:
    return angles_of(orientation)[2]


def angles_of(orientation: Any) -> tuple[float, float, float]:
    """Roll, pitch and heading of a ROS quaternion. A pitch above 0 points the nose down."""
    return quat2euler([getattr(orientation, name) for name in "wxyz"])


def rotated(x: float, y: float, heading: float) -> tuple[float, float]:
    (xx, xy), (yx, yy) = _matrix(heading)
    return xx * x + xy * y, yx * x + yy * y


@lru_cache(maxsize=256)
def _matrix(heading: float) -> list[list[float]]:
    """Placing one label turns dozens of points by the same heading."""
    return euler2mat(0.0, 0.0, heading)[:2, :2].tolist()
