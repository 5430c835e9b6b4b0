"""The junction from above, with its road users and signals."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.report.symbols import lamps
from vehicle_coordination.road.layout import Road, Scenery, ground_of
from vehicle_coordination.ros.view import style
from vehicle_coordination.ros.view.labels import Labels
from vehicle_coordination.ros.view.meetings import meetings_in
from vehicle_coordination.ros.view.people import LEAST_SIZES, lamp_shapes, person_shapes
from vehicle_coordination.ros.view.scene import Car, Place, Point, Scene, State
from vehicle_coordination.ros.view.shapes import (
    Block,
    Layer,
    Patch,
    Shape,
    Text,
    on_block,
    outline,
    rectangle,
    strip,
    triangles,
)
from vehicle_coordination.ros.view.style import PIXELS_PER_METRE, SMALL_TEXT, TEXT, Colour
from vehicle_coordination.ros.view.text import Names, from_left, width_of
from vehicle_coordination.scenario.model import Body

_CONFLICT_SECONDS = 3.0
"""For so long after a conflict its vehicles are red, and its place ringed."""
_RING = 42.0
_ARROW = 14.0
_SCALE_BAR = 10
_LEAST_ROAD, _LEAST_BODY = 9.0, (20.0, 9.0)
"""Pixels, on a map that is drawn smaller than life."""
_MEETING = 7.0


class RoadMap:
    def __init__(self, scenery: Scenery, middle: Point, reduction: int, is_closest: bool) -> None:
        self._middle, self._reduction, self._is_closest = np.array(middle), reduction, is_closest
        self._scale = PIXELS_PER_METRE / reduction
        # A little narrow, so that a line shows between neighbouring lanes.
        lanes = [
            strip(
                self._pixels(_drawn(road, reduction)),
                max(road.width * self._scale - 1.5, _LEAST_ROAD),
            )
            for road in scenery.roads
        ]
        lines = [strip(self._pixels(ends), 3.0) for ends in scenery.stop_lines]
        zone = shapely.union_all([shapely.Polygon(self._pixels(each)) for each in scenery.zones])
        roads = shapely.union_all(lanes).simplify(0.2)
        self._zones = [(each, triangles(each)) for each in shapely.get_parts(zone)]
        self._roads = roads.union(zone)
        shapely.prepare(self._roads)
        cycled = [
            strip(self._pixels(r.points), r.width * self._scale) for r in scenery.cycle_routes
        ]
        stripes = [shapely.Polygon(self._pixels(each)) for each in scenery.stripes]
        self._heads = scenery.heads
        self._ground = [
            *(
                Patch("cycle_routes", Layer.CYCLE_ROUTE, style.CYCLE_ROUTE, triangles(e))
                for e in cycled
            ),
            *(Patch("crosswalks", Layer.CROSSWALK, style.MUTED, triangles(e)) for e in stripes),
            Patch("roads", Layer.ROAD, style.ASPHALT, triangles(roads)),
            Patch("stop_lines", Layer.STOP_LINE, style.WHITE, triangles(shapely.union_all(lines))),
            *_scale_bar(reduction),
        ]
        self._labels = Labels()

    def draw(self, scene: Scene, names: Names) -> Iterator[Shape]:
        yield from self._ground
        recent = [
            conflict
            for conflict in scene.conflicts
            if scene.result or scene.time - conflict.time < _CONFLICT_SECONDS
        ]
        yield from self._zones_held_by(scene.holders)
        for x, y in {tuple(self._pixels(np.array(each.point)).round(-1)) for each in recent}:
            ring = shapely.Point(x, y).buffer(_RING).exterior.buffer(1.5, quad_segs=1)
            yield Patch("conflicts", Layer.POINTER, style.DANGER, triangles(ring))
        at_fault = {name for conflict in recent for name in (conflict.first, conflict.second)}
        yield from self._vehicles(scene, names, at_fault)
        yield from self._people(scene, at_fault)
        for head in self._heads:
            aspect = scene.aspects.get(head.group)
            lit = [(each, self._pixels(shape)) for each, shape in lamps(head, aspect or Aspect.RED)]
            yield from lamp_shapes("signals", Layer.HEAD, lit, None if aspect else style.MUTED)

    def _people(self, scene: Scene, at_fault: set[str]) -> Iterator[Shape]:
        for name, kind, (*centre, heading), body in scene.people:
            x, y = self._pixels(np.array(centre)).tolist()
            size = np.maximum(
                np.multiply((body.length, body.width), self._scale), LEAST_SIZES[kind]
            )
            colour = style.DANGER if name in at_fault else style.PERSON_COLOURS[kind]
            yield from person_shapes(kind, Block("people", colour, x, y, heading, *size.tolist()))

    def _zones_held_by(self, holders: list[Car]) -> Iterator[Shape]:
        ways = []
        for car in holders:
            if place := car.place:
                for zone in car.held_zones():
                    line = place.path.stretch(*ground_of(zone, place.body))
                    ways.append(way := strip(self._pixels(line), 4.0))
                    yield Patch("zone", Layer.WAY, style.STATE_COLOURS[car.state], triangles(way))
        is_anywhere = any(car.place is None for car in holders)
        for area, corners in self._zones:
            is_held = is_anywhere or any(area.intersects(way) for way in ways)
            yield Patch(
                "zone", Layer.ZONE, style.HELD_ZONE if is_held else style.FREE_ZONE, corners
            )

    def _vehicles(self, scene: Scene, names: Names, at_fault: set[str]) -> Iterator[Shape]:
        placed = [(car, car.place) for car in scene.cars if car.place]
        blocks: dict[str, Block] = {}
        details: dict[str, str] = {}
        for car, place in sorted(placed, key=lambda each: abs(each[1].to_zone)):
            colour = style.DANGER if car.id in at_fault else style.STATE_COLOURS[car.state]
            block = self._block(place, colour)
            yield from _body(block, car.state is State.SILENT)
            if style.is_on_map(block.x, block.y, -block.length / 2):
                blocks[car.id], details[car.id] = block, _speed(car)
            elif (arrow := self._arrow(place, colour)) and _is_clear(arrow, blocks.values()):
                blocks[car.id], details[car.id] = arrow, f"{place.to_zone:.0f} m to go"
                yield Patch("fronts", Layer.FRONT, colour, _tip(arrow, _ARROW))
        lines = {name: (names[name], detail) for name, detail in details.items()}
        for first, second, block in self._meetings(scene):
            # No id has a line break.
            blocks[key := f"{first.id}\n{second.id}"] = block
            lines[key] = f"{names[first.id]} first", f"then {names[second.id]}"
            ring = (
                shapely.Point(block.x, block.y).buffer(_MEETING).exterior.buffer(1.2, quad_segs=1)
            )
            yield Patch("order", Layer.POINTER, style.WHITE, triangles(ring))
        sizes = {
            key: (max(width_of(upper, TEXT), width_of(lower, SMALL_TEXT)), TEXT + SMALL_TEXT)
            for key, (upper, lower) in lines.items()
        }
        for key, ((x, y), pointer) in self._labels.place(blocks, sizes, self._roads).items():
            groups = ("pointers", "labels", "speeds") if key in details else ("order",) * 3
            colour, (upper, lower) = blocks[key].colour, lines[key]
            yield Patch(groups[0], Layer.POINTER, colour, triangles(strip(pointer, 1.4)))
            yield Text(groups[1], colour, x, y + SMALL_TEXT / 2, upper, TEXT)
            yield Text(groups[2], style.WHITE, x, y - TEXT / 2, lower, SMALL_TEXT)

    def _meetings(self, scene: Scene) -> Iterator[tuple[Car, Car, Block]]:
        for _, point, first, second in meetings_in(scene) if self._is_closest else ():
            x, y = self._pixels(np.array(point)).tolist()
            # Askew, so that its label goes between the arms.
            size, askew = 2.0 * _MEETING, np.pi / 4
            yield first, second, Block("order", style.HOLDERS, x, y, askew, size, size)

    def _block(self, place: Place, colour: Colour) -> Block:
        *centre, heading = place.pose
        x, y = self._pixels(np.array(centre)).tolist()
        length, width = place.body.length * self._scale, place.body.width * self._scale
        if self._reduction > 1:
            length, width = max(length, _LEAST_BODY[0]), max(width, _LEAST_BODY[1])
        return Block("vehicles", colour, x, y, heading, length, width)

    def _arrow(self, place: Place, colour: Colour) -> Block | None:
        """Where a vehicle that is still on its way will come onto the map."""
        if place.to_zone <= 0.0:
            return None
        positions = np.arange(
            place.zone[0],
            max(place.position, place.zone[0] - 200.0 * self._reduction),
            -0.5 * self._reduction,
        )
        points = np.abs(self._pixels(place.path.point(positions)))
        inside = np.all(points < (style.MAP_HALF_WIDTH - 4.0, style.HALF_HEIGHT - 4.0), axis=1)
        if not inside.any():
            return None
        length = _ARROW / self._scale
        edge = place._replace(position=positions[inside][-1] + length, body=Body(length, length))
        return self._block(edge, colour)

    def _pixels(self, points: Floats) -> Floats:
        return (points - self._middle) * self._scale


def _drawn(road: Road, reduction: int) -> Floats:
    """A vehicle's own straight road goes on as far as the map does."""
    if reduction == 1 or not road.is_endless:
        return road.points
    (
        first,
        second,
        *_,
    ) = road.points
    *_, before, last = road.points
    reach = 2.0 * style.HALF_HEIGHT * reduction / PIXELS_PER_METRE
    ends = (
        end + reach * (end - other) / np.hypot(*(end - other))
        for end, other in ((first, second), (last, before))
    )
    return np.vstack([next(ends), road.points, next(ends)])


def _body(block: Block, hollow: bool) -> Iterator[Shape]:
    yield block._replace(colour=style.PANEL) if hollow else block
    if hollow:
        edge = outline(block).exterior.buffer(1.0, join_style="mitre")
        yield Patch("fronts", Layer.FRONT, block.colour, triangles(edge))
    tip = _tip(block, min(9.0, block.length / 2))
    yield Patch("fronts", Layer.FRONT, block.colour if hollow else style.WHITE, tip)


def _is_clear(block: Block, others: Iterable[Block]) -> bool:
    centre = shapely.Point(block.x, block.y)
    return not any(outline(other).dwithin(centre, 0.4 * block.length) for other in others)


def _tip(block: Block, length: float) -> tuple[Point, ...]:
    front, half = block.length / 2, block.width / 2
    corners = (front, 0.0), (front - length, half), (front - length, -half)
    return tuple(on_block(block, *corner) for corner in corners)


def _speed(car: Car) -> str:
    return "silent" if car.speed is None else f"{car.speed * 3.6:.0f} km/h"


def _scale_bar(reduction: int) -> Iterator[Shape]:
    left, y = 20.0 - style.MAP_HALF_WIDTH, 20.0 - style.HALF_HEIGHT
    right = left + _SCALE_BAR * PIXELS_PER_METRE
    yield Patch("panel", Layer.GRID, style.MUTED, rectangle(left, y - 1.0, right, y + 1.0))
    yield from_left("panel", style.MUTED, right + 8.0, y, f"{_SCALE_BAR * reduction} m", SMALL_TEXT)
