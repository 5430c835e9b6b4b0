"""The ground that a body covers along a path, and where two such sweeps touch.

A path is cut into cells of positions. Each cell gets a rectangle that holds the body at every
position in the cell, so a test on cells can only err towards contact. Blocks of cells get a
rectangle too, and so on up, so that the work grows only with the length of the contact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Body

CELL = 0.25
"""Metres of position. Cell k holds the positions from k * CELL to (k + 1) * CELL."""
PADDING = 0.1
"""Metres added on every side of a body."""

_BLOCK = 8
_LEVELS = 2
_TIE = 1e-6  # Rectangles that just touch count as contact, whichever way they were rounded.


class Extent(NamedTuple):
    """One place of contact, as one of the two sweeps sees it."""

    first_cell: int
    lowest_other: Floats
    """For each of its cells from `first_cell` on, the other's lowest cell in contact, or inf."""

    @property
    def last_cell(self) -> int:
        return self.first_cell + len(self.lowest_other) - 1

    def beyond(self, own_cell: int, other_cell: int) -> "Extent":
        """Without the contacts in which either is below these cells."""
        skipped = max(own_cell - self.first_cell, 0)
        return Extent(
            self.first_cell + skipped, np.maximum(self.lowest_other[skipped:], other_cell)
        )


class Sweep:
    """Rectangles are rows of x, y, cos, sin, half length and half width."""

    def __init__(self, path: Path, body: Body, padding: float = PADDING) -> None:
        self.first_cell = math.floor(path.start / CELL)
        self.last_cell = math.ceil(path.end / CELL) - 1
        blocks = (self.last_cell - self.first_cell) // _BLOCK + 1
        cells = np.minimum(self.first_cell + np.arange(blocks * _BLOCK), self.last_cell)
        x, y, heading = path.pose((cells[:, None] + np.linspace(0, 1, 5)) * CELL, body.length)
        halves = [np.full_like(x, size / 2 + padding) for size in (body.length, body.width)]
        bodies = np.array([x, y, np.cos(heading), np.sin(heading), *halves])
        self._cell_numbers = cells.reshape(blocks, _BLOCK)
        self._cells = _enclose(bodies).reshape(6, blocks, _BLOCK)
        self._levels = [_enclose(self._cells)]
        """The blocks, then groups of them, and so on. Short sweeps have as many as long ones."""
        for _ in range(_LEVELS):
            below = self._levels[-1]
            padded = np.minimum(
                np.arange(-(-below.shape[1] // _BLOCK) * _BLOCK), below.shape[1] - 1
            )
            self._levels.append(_enclose(below[:, padded.reshape(-1, _BLOCK)]))

    def may_touch_before(self, position: float, other: "Sweep") -> bool:
        """False if they are sure to stay clear while either is below this position."""
        rows, columns = self._near_blocks(other)
        cells = np.append(self._cell_numbers[rows, 0], other._cell_numbers[columns, 0])
        return bool((cells * CELL < position).any())

    def _near_blocks(self, other: "Sweep") -> tuple[Indices, Indices]:
        rows, columns = np.nonzero(_touch(self._levels[-1][:, :, None], other._levels[-1][:, None]))
        for mine, theirs in zip(self._levels[-2::-1], other._levels[-2::-1], strict=True):
            rows, columns = (_BLOCK * each[:, None] + np.arange(_BLOCK) for each in (rows, columns))
            near = _touch(
                mine.take(rows, 1, mode="clip")[..., None],
                theirs.take(columns, 1, mode="clip")[:, :, None],
            )
            near &= (rows < mine.shape[1])[:, :, None] & (columns < theirs.shape[1])[:, None]
            pair, row, column = np.nonzero(near)
            rows, columns = rows[pair, row], columns[pair, column]
        return rows, columns

    def contacts(self, other: "Sweep", *, as_one: bool = False) -> list[tuple[Extent, Extent]]:
        """The connected sets of cell pairs in contact, each as this sweep and the other see it.

        Sets in neighbouring blocks count as one, so a grazing contact does not fall to pieces.
        """
        rows, columns = self._near_blocks(other)
        if not len(rows):
            return []
        hits = _touch(self._cells[:, rows, :, None], other._cells[:, columns, None, :])
        real = np.flatnonzero(hits.any(axis=(1, 2)))
        real = real[np.lexsort((columns[real], rows[real]))]
        labels = np.zeros(len(real)) if as_one else _components(rows[real], columns[real])
        found = []
        for number in np.unique(labels):
            part = real[labels == number]
            mine, theirs = self._cell_numbers[rows[part]], other._cell_numbers[columns[part]]
            found.append(
                (
                    _extent(mine, theirs, hits[part]),
                    _extent(theirs, mine, hits[part].transpose(0, 2, 1)),
                )
            )
        return found


def _components(rows: Indices, columns: Indices) -> Indices:
    """For pairs of blocks in rising order, the number of the connected set that each is in."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    count = len(rows)
    if count < 2:
        return np.zeros(count, np.intp)
    width = int(columns.max()) + 2
    keys = rows * width + columns
    wanted = keys[:, None] + (1, width - 1, width, width + 1)
    found = np.minimum(keys.searchsorted(wanted), count - 1)
    neighbours = np.where(keys[found] == wanted, found, np.arange(count)[:, None])
    links = np.ones(4 * count), neighbours.ravel(), 4 * np.arange(count + 1)
    return connected_components(csr_matrix(links, (count, count)), directed=False)[1]


def _extent(mine: Indices, theirs: Indices, hits: NDArray[np.bool_]) -> Extent:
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
