"""One place at which two bodies can touch, and how far the second may go behind the first."""

import math
from array import array
from enum import StrEnum

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.sweep import CELL, Extent
from vehicle_coordination.scenario.model import Interval

_STRIDE = 4  # Cells between corners along a shared lane.
_BEYOND_THE_END = 400.0  # Metres for which they go on, since a stop may lie there.


class OverlapKind(StrEnum):
    LANE = "lane"
    """The routes start in one lane, or in two that are too close for these bodies."""
    MERGE = "merge"
    """The routes come to run together, to their ends or for a stretch."""
    CROSSING = "crossing"


class Overlap:
    """One connected set of position pairs at which two bodies touch, with `first` going first.

    The spans are the lowest and highest position of each vehicle in the set.
    """

    __slots__ = ("_origin", "_size", "_table", "first_span", "kind", "second_span", "to_the_end")

    def __init__(
        self, kind: OverlapKind, to_the_end: bool, first: Extent, spans: tuple[Interval, Interval]
    ) -> None:
        self.kind = kind
        self.first_span, self.second_span = spans
        # A cell's limit is only claimed at its far edge, so that interpolation stays safe.
        table = np.minimum.accumulate(first.lowest_other[::-1])[::-1] * CELL
        skipped = 0
        if kind is OverlapKind.LANE:
            # Here the table is cut off by the start of the route, where the second is not safe.
            skipped = min(int(np.count_nonzero(table == table[0])), len(table) - 1)
        self._table = array("d", table[skipped:].tobytes())
        self._origin = (first.first_cell + skipped + 1) * CELL
        self._size = len(self._table) - 1
        self.to_the_end = to_the_end

    def limit(self, first_positions: Floats) -> Floats:
        """The furthest that the second may be while the first has yet to drive on from there.

        It never falls. Before the first arrives it is `second_span[0]`, and once the first has
        left it is inf; but a lane that is shared at the start or the end goes on beyond it.
        """
        along = first_positions - self._origin
        limits = np.interp(along / CELL, np.arange(self._size + 1), np.frombuffer(self._table))
        if self.kind is OverlapKind.LANE:
            limits = limits + np.minimum(along, 0.0)
        if self.to_the_end:
            return limits + np.maximum(along - self._size * CELL, 0.0)
        return np.where(first_positions > self.first_span[1], np.inf, limits)

    def corners(self) -> Floats:
        """The corners of `limit`: a row of the first's positions, and one of the second's."""
        table = np.frombuffer(self._table)
        firsts = self._origin + CELL * np.arange(len(table))
        rises = np.diff(table, append=np.inf)
        bends = np.abs(np.diff(rises, prepend=0.0)) > 1e-9
        keep = (rises > 0.0) & (bends | (np.arange(len(table)) % _STRIDE == 0))
        points = np.array([firsts[keep], table[keep]])
        if not self.to_the_end:
            points[0, -1] = max(points[0, -1], self.first_span[1])
            return points
        beyond = _STRIDE * CELL * np.arange(1.0, _BEYOND_THE_END / (_STRIDE * CELL))
        return np.hstack([points, points[:, -1:] + beyond])

    def limit_at(self, position: float) -> float:
        """`limit` for one position, without numpy's overhead."""
        if position > self.first_span[1] and not self.to_the_end:
            return math.inf
        cells = (position - self._origin) / CELL
        table = self._table
        if cells <= 0.0:
            return table[0] + cells * CELL if self.kind is OverlapKind.LANE else table[0]
        if cells >= self._size:
            return table[-1] + (cells - self._size) * CELL
        cell = int(cells)
        low = table[cell]
        return low + (cells - cell) * (table[cell + 1] - low)
