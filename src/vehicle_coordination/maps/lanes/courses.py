"""Each way through a junction with its approach and its exit, as one line."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from vehicle_coordination.maps.lanes.arms import (
    APPROACH_LENGTH,
    EXIT_LENGTH,
    Arm,
    follow,
    joined,
    straightest,
)
from vehicle_coordination.maps.lanes.model import CYCLES_ONLY, USUAL_LIMIT, Lane
from vehicle_coordination.maps.lanes.ways import Way
from vehicle_coordination.maps.lines import (
    Points,
    arc_lengths,
    as_line,
    as_pairs,
    as_rows,
    simplified,
    stretch,
)
from vehicle_coordination.maps.speed_limits import speed_limits
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Interval, Route

_FURTHEST_STOP_LINE = 30.0
_STOP_LINE_REACH = 0.7  # A line that ends this far short of the lane's centre still counts.
_SHARED = 0.3


@dataclass(eq=False)
class Course:
    """Positions on it count from where its approach meets its `lanes`."""

    id: str
    way: Way
    approach: Arm
    lanes: tuple[Lane, ...]
    """From where it parts from others that come by the same approach, through the junction."""
    exit: Arm
    stop: float = 0.0
    has_stop_line: bool = False
    is_set_back: bool = False
    """Its stop line was moved to before a crosswalk."""
    narrow_road: str = ""
    """Names its road if bodies pass each other there by less than their padding."""

    @cached_property
    def lead(self) -> Points:
        """From the approach to the junction."""
        return joined(self.lanes[: -len(self.way.inside)], self.approach.mapped[0])

    @cached_property
    def edge(self) -> float:
        """The position at which the junction begins."""
        return float(arc_lengths(np.append(self.lead, self.way.inside[0].line[0]))[-1])

    @cached_property
    def middle(self) -> Points:
        inside = (lane.line for lane in self.way.inside)
        return np.concatenate([self.lead, *inside, self.exit.mapped[:1]])

    @cached_property
    def mapped(self) -> Points:
        """With all that the map has of its arms."""
        return np.concatenate([self.approach.mapped[::-1], self.middle, self.exit.mapped[1:]])

    @cached_property
    def length(self) -> float:
        """The position at which the exit begins."""
        return float(arc_lengths(self.middle)[-1])

    def bare_route(self) -> Route:
        """Without speed limits."""
        before, after = (arm.between(0.0, arm.length) for arm in (self.approach, self.exit))
        parts = [simplified(part) for part in (before[::-1], self.middle, after)]
        line = np.concatenate(parts)
        stop_line = round(float(arc_lengths(parts[0])[-1]) + self.stop, 2)
        return Route(self.id, tuple(as_pairs(line[np.diff(line, prepend=np.inf) != 0])), stop_line)

    def route(self, share: float = 1.0, exempt: Interval = (0.0, 0.0)) -> Route:
        """A bend outside `exempt` gets a limit if it allows less than this share of the lane's."""
        bare, (_, starts, speeds) = self.bare_route(), self._limits
        speeds = np.nan_to_num(speeds, posinf=USUAL_LIMIT)
        limits = speed_limits(Path(bare), starts - self.stop, speeds, share, exempt)
        return replace(bare, speed_limits=limits, arm=self.narrow_road)

    def without_limit(self) -> list[Lane]:
        """The lanes on which it takes the usual limit, for want of any."""
        lanes, starts, speeds = self._limits
        is_used = (starts[1:] > -self.approach.length) & (
            starts[:-1] < self.length + self.exit.length
        )
        return [lanes[k] for k in np.flatnonzero(is_used & np.isinf(speeds[:-1]))]

    @cached_property
    def _limits(self) -> tuple[list[Lane], Floats, Floats]:
        """Each point's lane, position and limit. A limit holds until another ends it."""
        lanes = [*self.approach.lanes[::-1], *self.lanes, *self.exit.lanes]
        earlier = islice(straightest(lanes[0], (), upstream=True), 1, None)
        held = next((v for lane in earlier for v in lane.speeds[::-1] if not np.isnan(v)), np.inf)
        speeds = np.concatenate([[held], *(lane.speeds for lane in lanes)])
        latest = np.maximum.accumulate(np.arange(len(speeds)) * ~np.isnan(speeds))
        starts = arc_lengths(np.concatenate([lane.line for lane in lanes]))
        before = lanes[: len(self.approach.lanes) + len(self.lanes) - len(self.way.inside)]
        starts += self.edge - starts[sum(len(lane.line) for lane in before)]
        return [lane for lane in lanes for _ in lane.line], starts, speeds[latest[1:]]

    def used(self) -> list[Lane]:
        return [*self.approach.used(), *self.lanes, *self.exit.used()]


def courses_of(
    ways: Sequence[Way], members: Collection[Lane], stop_lines: Sequence[Points]
) -> list[Course]:
    """With as much of each arm as is wanted and mapped. `members` are the junction's lanes."""
    approaches = _approaches(ways, members)
    exits: dict[Lane, Arm] = {}
    courses: list[Course] = []
    uses: Counter[str] = Counter()
    for way in ways:
        if way.exit not in exits:
            lanes = follow(way.exit, members, upstream=False)
            arm = exits[way.exit] = Arm(lanes, upstream=False)
            arm.length = min(arm.real, EXIT_LENGTH)
        name = f"{way.entry.id}_to_{way.exit.id}"
        uses[name] += 1
        name += f"_{uses[name]}" if uses[name] > 1 else ""
        approach, lead = approaches[way.entry]
        courses.append(Course(name, way, approach, (*lead, *way.inside), exits[way.exit]))
    lines = shapely.MultiLineString([as_rows(line) for line in stop_lines])
    for course in courses:
        _find_stop(course, ways, lines)
    return courses


def _approaches(
    ways: Sequence[Way], members: Collection[Lane]
) -> dict[Lane, tuple[Arm, list[Lane]]]:
    """By entry: its arm, and the lanes after that. Entries that split from one lane share it."""
    chains = {way.entry: follow(way.entry, members, upstream=True) for way in ways}
    groups, users = DisjointSet(chains), dict[Lane, Lane]()
    for entry, chain in chains.items():
        distances = np.cumsum([0.0, *(lane.length for lane in chain)])
        for lane, distance in zip(chain, distances, strict=False):
            if distance < APPROACH_LENGTH:
                groups.merge(entry, users.setdefault(lane, entry))
    found: dict[Lane, tuple[Arm, list[Lane]]] = {}
    for entry, chain in chains.items():
        if entry in found:
            continue
        group = [each for each in chains if groups.connected(each, entry) and each not in found]
        shared = [lane for lane in chain if all(lane in chains[each] for each in group)]
        if not shared:
            group, shared = [entry], chain
        leads = {each: chains[each][: chains[each].index(shared[0])] for each in group}
        arm = Arm(chain[len(leads[entry]) :], upstream=True)
        shortest = min(sum(lane.length for lane in lead) for lead in leads.values())
        arm.length = min(arm.real, APPROACH_LENGTH - shortest)
        found |= {each: (arm, leads[each][::-1]) for each in group}
    return found


def _find_stop(course: Course, ways: Sequence[Way], stop_lines: shapely.MultiLineString) -> None:
    """The map's line that is nearest the junction's edge, of those before any other traffic."""
    way, real = course.way, course.approach.real
    line = np.concatenate([course.approach.mapped[::-1], course.middle])
    edge = real + course.edge
    foreign = {lane for other in ways if other.entry is not way.entry for lane in other.inside}
    inside = as_line(stretch(line, edge, real + course.length))
    met = inside.intersection(
        shapely.MultiLineString([as_rows(lane.line) for lane in foreign]).buffer(_SHARED)
    )
    points = shapely.points(shapely.get_coordinates(met))
    free = min(shapely.line_locate_point(inside, points), default=inside.length)
    first = max(edge - _FURTHEST_STOP_LINE, 0.0)
    window = as_line(stretch(line, first, edge + free + 0.01))
    stops = [
        first + window.project(shapely.Point(shapely.shortest_line(window, each).coords[0]))
        for each in stop_lines.geoms
        if window.dwithin(each, _STOP_LINE_REACH)
    ]
    course.has_stop_line = bool(stops)
    if way.classes == CYCLES_ONLY:
        # Links may begin off to one side, and all who come by one lane need the same signal.
        edge = real + float(arc_lengths(course.lead)[-1])
    course.stop = min(stops, key=lambda stop: abs(stop - edge), default=edge) - real
