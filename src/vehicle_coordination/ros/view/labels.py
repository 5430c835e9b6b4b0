"""Finds each label a place beside its vehicle, clear of all other labels and vehicles."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import shapely

from vehicle_coordination.ros.rotations import rotated
from vehicle_coordination.ros.view.scene import Point
from vehicle_coordination.ros.view.shapes import Block, on_block, outline
from vehicle_coordination.ros.view.style import is_on_map

_GAP = 3.0
_NEAREST = 9.0
# Costs, in pixels of distance.
_ON_THE_LEFT = 25.0
_ON_A_ROAD = 150.0
_POINTS_ACROSS = 60.0
_MOVING = 27.0


class _Offset(NamedTuple):
    cost: float
    side: int
    away: float
    along: float
    """In halves of the label's size."""


_OFFSETS = sorted(
    _Offset(away + 28.0 * abs(along) + _ON_THE_LEFT * (side > 0), side, away, along)
    for side, away, along in product(
        (-1, 1), (0, 18, 40, 80, 120, 160), (0.0, -0.9, 0.9, -1.8, 1.8, -2.8, 2.8)
    )
)


class Label(NamedTuple):
    centre: Point
    pointer: tuple[Point, Point]
    """From the vehicle to the label's edge."""


class Labels:
    """It remembers where each label was, and moves one only for a clearly better place."""

    def __init__(self) -> None:
        self._last: dict[str, _Offset] = {}

    def place(
        self, blocks: Mapping[str, Block], sizes: Mapping[str, Point], roads: Any
    ) -> dict[str, Label]:
        """For those in `sizes`, first come first served. One without room is left out."""
        bodies = {name: outline(block) for name, block in blocks.items()}
        boxes: list[Any] = []
        pointers: list[Any] = []
        last, self._last, placed = self._last, {}, {}
        for name, size in sizes.items():
            others = [body for other, body in bodies.items() if other != name]
            least, best = math.inf, None
            for cost, offset in _choices(last.get(name)):
                if cost >= least:
                    break
                label, box = _label(blocks[name], size, offset)
                on_map = is_on_map(*box.bounds[:2]) and is_on_map(*box.bounds[2:])
                if not on_map or _meets(box, [*boxes, *pointers, *bodies.values()]):
                    continue
                pointer = shapely.LineString(label.pointer)
                if _meets(pointer, boxes):
                    continue
                cost += _ON_A_ROAD * roads.intersects(box)
                cost += _POINTS_ACROSS * _meets(pointer, [*others, *pointers])
                if cost < least:
                    least, best = cost, (offset, label, box, pointer)
            if best:
                self._last[name], placed[name] = best[:2]
                boxes.append(best[2])
                pointers.append(best[3])
        return placed


def _choices(last: _Offset | None) -> list[tuple[float, _Offset]]:
    return sorted((each.cost - _MOVING * (each == last), each) for each in _OFFSETS)


def _label(block: Block, size: Point, offset: _Offset) -> tuple[Label, Any]:
    half_width, half_height = size[0] / 2 + _GAP, size[1] / 2 + _GAP
    cos, sin = map(abs, rotated(1.0, 0.0, block.heading))
    aside = block.width / 2 + _NEAREST + offset.away + half_width * sin + half_height * cos
    along = offset.along * (half_width * cos + half_height * sin)
    x, y = on_block(block, along, offset.side * aside)
    left, bottom, right, top = x - half_width, y - half_height, x + half_width, y + half_height
    root = on_block(block, 0.0, offset.side * block.width / 2)
    tip = min(max(root[0], left), right), min(max(root[1], bottom), top)
    return Label((x, y), (root, tip)), shapely.box(left, bottom, right, top)


def _meets(shape: Any, others: list[Any]) -> bool:
    return bool(others) and bool(shapely.intersects(shape, others).any())
