"""The cycle lanes at a junction, as a map and a junction that are laid out like those for cars."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.crosswalks import REACH
from vehicle_coordination.maps.lanes.model import HEADROOM, Lane, LaneMap, MapJunction
from vehicle_coordination.maps.lines import as_line, as_point, as_rows, stretch

# All in metres.
_BESIDE = 4.0  # From the centre of a lane to that of the cycle lane along it, at the most.
_SLIVER = 1.0
_SHORTEST_WAY = 5.0  # A lane that reaches less far into the junction merely ends at it.


def cycle_junction(
    lane_map: LaneMap, junction: MapJunction, courses: Sequence[Course]
) -> tuple[LaneMap, MapJunction] | None:
    """None if no cycle lane leads through it. `courses` are those of the motor vehicles."""
    if not (cycling := lane_map.cycling) or not cycling.lanes:
        return None
    lanes = list(cycling.lanes)
    stated = next((each for each in cycling.junctions if each.id == junction.id), None)
    own = stated or MapJunction(junction.id, _cut_out(lanes, junction, courses))
    roads = [replace(lane, remark="is no cycle lane") for lane in lane_map.lanes]
    roads += [lane for lane in lane_map.unusable if lane.classes]
    return (cycling._replace(lanes=lanes, unusable=roads), own) if own.lanes else None


def _cut_out(lanes: list[Lane], junction: MapJunction, courses: Sequence[Course]) -> list[Lane]:
    """The parts of them that lie in the junction. `lanes` gets the new pieces."""
    level = [lane for lane in lanes if _is_level(lane, junction)]
    ground, opposites = _ground(level, courses), set()
    for lane in list(level):
        line = as_line(lane.line)
        if lane not in opposites:
            opposites.add(lane.opposite)
            points = shapely.points(shapely.get_coordinates(line.intersection(ground.boundary)))
            for at in sorted(shapely.line_locate_point(line, points), reverse=True):
                if _SLIVER < at < lane.length - _SLIVER:
                    lanes += (rests := lane.split(at))
                    level += rests
    inside = [e for e in level if ground.contains(as_line(e.line).interpolate(e.length / 2))]
    return [
        lane
        for lane in inside
        if lane.length >= _SHORTEST_WAY or set(inside) & {*lane.previous, *lane.following}
    ]


def _ground(lanes: Sequence[Lane], courses: Sequence[Course]) -> shapely.Geometry:
    """From the stop lines to the exits, and out to where cycle lanes cross the roads nearby."""
    cycle_lanes = shapely.MultiLineString([as_rows(lane.line) for lane in lanes])
    parts = []
    for course in courses:
        line, start = course.mapped, course.approach.real
        edge, end = start + course.edge, start + course.length
        inside = as_line(stretch(line, min(start + course.stop, edge), end))
        crossed = as_line(stretch(line, edge - REACH, end + REACH)).intersection(cycle_lanes)
        parts += [inside.buffer(_BESIDE, cap_style="flat"), crossed.buffer(_BESIDE)]
    return shapely.GeometryCollection(parts).convex_hull


def _is_level(lane: Lane, junction: MapJunction) -> bool:
    height = lane.height(as_line(lane.line).project(as_point(junction.middle)))
    return any(not abs(height - each.heights.mean()) > HEADROOM for each in junction.lanes)
