"""The ground that a body covers along a path, and where two such sweeps touch.

A path is cut into cells of positions. Each cell gets a rectangle that holds the body at every
position in the cell, so a test on cells can only err towards contact. Blocks of cells get a
rectangle too, which rules out most pairs of cells without a look at them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Body

CELL = 0.25
"""Metres of position. Cell k holds the positions from k * CELL to (k + 1) * CELL."""
PADDING = 0.1
"""Metres added on every side of a body."""

_BLOCK = 8
_TIE = 1e-6  # Rectangles that just touch count as contact, whichever way they were rounded.


class Extent(NamedTuple):
    """One place of contact, as one of the two sweeps sees it."""

    first_cell: int
    lowest_other: Floats
    """For each of its cells from `first_cell` on, the other's lowest cell in contact, or inf."""

    @property
    def last_cell(self) -> int:
        return self.first_cell + len(self.lowest_other) - 1


class Sweep:
    """Rectangles are rows of x, y, cos, sin, half length and half width."""

    def __init__(self, path: Path, body: Body) -> None:
        self.first_cell = math.floor(path.start / CELL)
        self.last_cell = math.ceil(path.end / CELL) - 1
        blocks = (self.last_cell - self.first_cell) // _BLOCK + 1
        cells = np.minimum(self.first_cell + np.arange(blocks * _BLOCK), self.last_cell)
        x, y, heading = path.pose((cells[:, None] + np.linspace(0, 1, 5)) * CELL, body.length)
        halves = [np.full_like(x, size / 2 + PADDING) for size in (body.length, body.width)]
        bodies = np.array([x, y, np.cos(heading), np.sin(heading), *halves])
        self._cell_numbers = cells.reshape(blocks, _BLOCK)
        self._cells = _enclose(bodies).reshape(6, blocks, _BLOCK)
        self._blocks = _enclose(self._cells)

    def contacts(self, other: "Sweep", *, as_one: bool = False) -> list[tuple[Extent, Extent]]:
        """The connected sets of cell pairs in contact, each as this sweep and the other see it.

        Sets in neighbouring blocks count as one, so a grazing contact does not fall to pieces.
        """
        from scipy.ndimage import label

        near = _touch(self._blocks[:, :, None], other._blocks[:, None, :])
        rows, columns = np.nonzero(near)
        if not len(rows):
            return []
        hits = _touch(self._cells[:, rows, :, None], other._cells[:, columns, None, :])
        real = hits.any(axis=(1, 2))
        near[rows, columns] = real
        labels = (near if as_one else label(near, np.ones((3, 3)))[0])[rows, columns]
        found = []
        for number in np.unique(labels[real]):
            part = labels == number
            mine, theirs = self._cell_numbers[rows[part]], other._cell_numbers[columns[part]]
            found.append(
                (
                    _extent(mine, theirs, hits[part]),
                    _extent(theirs, mine, hits[part].transpose(0, 2, 1)),
                )
            )
        return found


def _extent(mine: NDArray[np.intp], theirs: NDArray[np.intp], hits: NDArray[np.bool_]) -> Extent:
    touched = hits.any(axis=2)
    cells = mine[touched]
    others = (theirs[:, :1] + hits.argmax(axis=2))[touched]
    first = int(cells.min())
    lowest = np.full(cells.max() - first + 1, np.inf)
    np.minimum.at(lowest, cells - first, others.astype(float))
    return Extent(first, lowest)


def _enclose(rectangles: Floats) -> Floats:
    """For each group along the last axis, a rectangle around it that lies like its middle one."""
    x, y, cos, sin, half_length, half_width = rectangles
    middle = rectangles.shape[-1] // 2
    c, s = cos[..., middle, None], sin[..., middle, None]
    aligned, skew = np.abs(cos * c + sin * s), np.abs(sin * c - cos * s)
    along, reach = x * c + y * s, half_length * aligned + half_width * skew
    across, spread = y * c - x * s, half_length * skew + half_width * aligned
    back, front = (along - reach).min(axis=-1), (along + reach).max(axis=-1)
    right, left = (across - spread).min(axis=-1), (across + spread).max(axis=-1)
    c, s, u, v = c[..., 0], s[..., 0], (back + front) / 2, (right + left) / 2
    return np.array([u * c - v * s, u * s + v * c, c, s, (front - back) / 2, (left - right) / 2])


def _touch(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Two rectangles meet unless the direction of one of their sides separates them."""
    x1, y1, c1, s1, length1, width1 = first
    x2, y2, c2, s2, length2, width2 = second
    dx, dy = x2 - x1, y2 - y1
    aligned, skew = np.abs(c1 * c2 + s1 * s2), np.abs(c1 * s2 - s1 * c2)
    return (
        (np.abs(dx * c1 + dy * s1) <= length1 + _TIE + length2 * aligned + width2 * skew)
        & (np.abs(dy * c1 - dx * s1) <= width1 + _TIE + length2 * skew + width2 * aligned)
        & (np.abs(dx * c2 + dy * s2) <= length2 + _TIE + length1 * aligned + width1 * skew)
        & (np.abs(dy * c2 - dx * s2) <= width2 + _TIE + length1 * skew + width1 * aligned)
    )
