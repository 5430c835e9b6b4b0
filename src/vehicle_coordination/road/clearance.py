"""How near two routes come to each other, whatever the widths of the bodies on them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.sweep import PADDING

SAME_WAY = math.cos(math.radians(30))
"""Of the angle within which one vehicle can follow another."""
STEP = 1.0
"""Metres between the positions that are compared."""

_ONE_LANE = 0.5
"""Metres between two lines within which any two road vehicles touch."""
_NARROWING = 1.5 * PADDING
"""Metres. Bodies that were clear with their padding stay clear without it, if they near by less."""


class Chords:
    """The axis of a body of one length, at positions along a path."""

    def __init__(self, path: Path, length: float) -> None:
        import shapely

        self.positions = STEP * np.arange(math.floor(path.start / STEP), path.end / STEP + 1.0)
        x, y, heading = path.pose(self.positions, length)
        half = 0.5 * length * np.column_stack([np.cos(heading), np.sin(heading)])
        centres = np.column_stack([x, y])
        self.lines = shapely.linestrings(np.stack([centres - half, centres + half], axis=1))

    @cached_property
    def tree(self) -> Any:
        import shapely

        return shapely.STRtree(self.lines)


def convergences(own: Chords, other: Chords, widest: float) -> Floats:
    """The own positions from the first to the last at which the clearance narrows.

    Two bodies touch where the clearance between their axes is at most their mean width. So
    whatever their widths, a contact that they did not start with begins between these positions.
    """
    touching = widest + 2.0 * PADDING
    (near, _), distances = other.tree.query_nearest(
        own.lines, max_distance=touching, return_distance=True, all_matches=False
    )
    clearance = np.full(len(own.positions), touching)
    clearance[near] = np.maximum(distances, min(_ONE_LANE, touching))
    begun = np.flatnonzero(clearance < np.maximum.accumulate(clearance) - _NARROWING)
    if not len(begun):
        return np.empty(0)
    to_come = np.flatnonzero(clearance > np.minimum.accumulate(clearance[::-1])[::-1] + _NARROWING)
    falls = np.flatnonzero(np.diff(clearance) < 0.0) + 1
    first, last = sorted((begun[0], to_come[-1] + 1))
    return own.positions[np.union1d(falls[(falls > first) & (falls < last)], (first, last))]


def run_together(line: Floats, other_line: Floats, touching: float) -> bool:
    """Whether two polylines head the same way anywhere that they are near each other."""
    import shapely

    own, other = shapely.LineString(line), shapely.LineString(other_line)
    along = np.arange(0.0, own.length, 0.5 * STEP)
    points = shapely.line_interpolate_point(own, along)
    distances = shapely.distance(points, other)
    near = distances <= max(distances.min() + _ONE_LANE, touching)
    beside = shapely.line_locate_point(other, points[near])
    return bool(
        ((_direction(own, along[near]) * _direction(other, beside)).sum(1) > SAME_WAY).any()
    )


def _direction(line: Any, along: Floats) -> Floats:
    import shapely

    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, np.maximum(along + step, 0.0)))
        for step in (-0.5 * STEP, 0.5 * STEP)
    )
    return (ahead - behind) / np.hypot(*(ahead - behind).T)[:, None]
