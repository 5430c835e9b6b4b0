"""What a signal head looks like from above, in rviz and in the replay alike.

Each aspect has a shape as well as a colour, so that it can be told in grey.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.layout import Head

_Corners = tuple[tuple[float, float], ...]
"""Ahead in depths, and to the left in widths."""

_DEPTH = 0.9
"""Metres along the way."""


def _bar(left: float, right: float) -> _Corners:
    return (0.0, left), (1.0, left), (1.0, right), (0.0, right)


_LAMPS: dict[Aspect, list[tuple[Aspect, _Corners]]] = {
    Aspect.RED: [(Aspect.RED, _bar(-0.5, 0.5))],
    Aspect.RED_AMBER: [(Aspect.RED, _bar(-0.5, 0.0)), (Aspect.AMBER, _bar(0.0, 0.5))],
    Aspect.GREEN: [(Aspect.GREEN, ((0.0, -0.5), (1.8, 0.0), (0.0, 0.5)))],
    Aspect.AMBER: [(Aspect.AMBER, _bar(-0.5, -0.12)), (Aspect.AMBER, _bar(0.12, 0.5))],
}


def lamps(head: Head, aspect: Aspect) -> list[tuple[Aspect, Floats]]:
    """The colour and the corners of each that is lit."""
    (x, y), width = head.direction, head.width
    axes = np.array([(_DEPTH * x, _DEPTH * y), (-width * y, width * x)])
    return [(colour, head.point + np.array(corners) @ axes) for colour, corners in _LAMPS[aspect]]
