"""The ways that people take through a junction, where those meet, and who has the right of way."""

import math
from enum import Enum, auto
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from vehicle_coordination.road.contacts import MOST_PAIRS, Contact, Movement
from vehicle_coordination.road.junction import Junction, junction_of
from vehicle_coordination.road.path import MeasuredRoute, Path
from vehicle_coordination.scenario.model import Body, Interval, Site, UserKind

_TURN = math.radians(45)
"""The least change of heading that makes a turn."""
_IN_LINE = math.radians(35)
"""Within this angle, two approaches count as parallel or as opposite."""
_WINDING = math.radians(45)
"""By which a way may bend against its turn. One that bends more, as round a ring, is no turn."""
_IN_SIGHT = 60.0
"""Metres past its line, beyond which no turning driver expects to give way on the same green."""
_OWN_LANE = 1.5
"""Metres between two centre lines, within which the two ways join or cross."""
_NEXT_LANES = 12.0
"""Metres between the lines of lanes of one road, which may be staggered."""
_SAME_LANE = 0.5
"""Metres between the lines of two ways that enter by one lane."""
_CHORD, _POINT = 2.0, 0.01
_URBAN_LIMIT = 50 / 3.6


class Rule(Enum):
    """Between two streams that meet, as the first sees it."""

    PROTECTED = auto()
    """They are never shown green together. All the others may be."""
    GIVES_WAY = auto()
    HAS_PRIORITY = auto()
    EQUAL = auto()
    """Whoever comes second waits, as between two turns that face each other."""
    BESIDE = auto()
    """Each has a lane of its own, and only wide bodies come close."""


_SEEN_BY_THE_OTHER = {Rule.GIVES_WAY: Rule.HAS_PRIORITY, Rule.HAS_PRIORITY: Rule.GIVES_WAY}


class Meeting(NamedTuple):
    """The stretch of each of two ways on which their users can touch.

    Each runs from where a front enters it to where a rear has left it.
    """

    own: Interval
    theirs: Interval


class Stream:
    """A route, a cycle route or a crosswalk. Position 0 is its stop line, or its first kerb."""

    def __init__(self, name: str, kind: UserKind, path: Path, bodies: tuple[Body, ...]) -> None:
        self.id, self.kind, self.path = name, kind, path
        self.bodies = bodies
        """Between them, these sweep all the ground that its users may."""
        self.stop = 0.0
        """Where its signal stands: at its stop line, or at its zone's entry if that is earlier."""
        self.direction = self.direction_at(0.0)
        self.exit = path.end
        """Where a rear has left the junction."""

    @property
    def line(self) -> complex:
        """The point at `stop`."""
        return complex(*self.path.pose_at(self.stop + 0.5 * _POINT, _POINT)[:2])

    def direction_at(self, position: float) -> complex:
        return complex(*self.path.pose_at(position, _CHORD)[2:])

    def turn_by(self, position: float) -> float:
        """Radians to the left since its line."""
        return float(self._bends(position).sum())

    def runs_beside(self, other: "Stream") -> bool:
        """Whether two lanes enter side by side and leave the same way, so a driver takes either."""
        leaving = self.direction_at(self.path.end) / other.direction_at(other.path.end)
        return (
            self.kind is other.kind is UserKind.DRIVER
            and abs(self.line - other.line) < _NEXT_LANES
            and _angle(self, other) < _IN_LINE
            and leaving.real > math.cos(_IN_LINE)
        )

    @cached_property
    def limit(self) -> float:
        """The highest speed limit on its approach, or the usual one in towns if it has none."""
        limits = self.path.speed_limit(np.linspace(self.path.start, 0.0))
        return float(limits.max()) if np.isfinite(limits).all() else _URBAN_LIMIT

    @cached_property
    def turns(self) -> bool:
        return abs(self.turn_by(self.exit + _CHORD)) > _TURN

    @cached_property
    def winds(self) -> bool:
        """Cycle routes skirt the junction, and their bends say nothing of the right of way."""
        bends = self._bends(self.exit + _CHORD)
        against = 0.5 * (np.abs(bends).sum() - abs(bends.sum()))
        return self.kind is UserKind.DRIVER and bool(against > _WINDING)

    def _bends(self, position: float) -> np.ndarray:
        headings = self.path.pose(np.arange(0.0, position + 0.5, 0.5), _CHORD)[2]
        return np.diff(np.unwrap(headings))


class Streams:
    def __init__(self, site: Site) -> None:
        self.junction: Junction = junction_of(site)
        junction, extremes = self.junction, self.junction.contacts.extremes
        cycle_routes = {route.id for route in site.cycle_routes}
        self.by_id = {
            name: Stream(name, UserKind.DRIVER, path, extremes)
            for name, path in junction.paths.items()
        }
        for name, (path, body) in junction.other_ways.items():
            kind = UserKind.CYCLIST if name in cycle_routes else UserKind.PEDESTRIAN
            self.by_id[name] = Stream(name, kind, path, (body,))
        for stream in self.by_id.values():
            stream.exit = self._exit_of(stream)
            # Lanes that could not be moved apart have their signals where the map has them.
            if stream.kind is UserKind.DRIVER and not stream.path.arm:
                stream.stop = junction.entries[stream.id]
        shared = {
            r.id: r.signal for r in site.cycle_routes if isinstance(r, MeasuredRoute) and r.signal
        }
        self.lanes = _by_lane(
            [each for name, each in sorted(self.by_id.items()) if name not in shared]
        )
        """The streams that share a signal."""
        for name, other in shared.items():
            next(lane for lane in self.lanes if self.by_id[other] in lane).append(self.by_id[name])
        self.meeting = lru_cache(MOST_PAIRS)(self._find_meeting)
        self.rule = lru_cache(MOST_PAIRS)(self._find_rule)
        self.foes = cache(self._find_foes)

    def _find_foes(self, way: str) -> list[tuple[str, Rule, Interval]]:
        """The streams of other signals that it meets, each with its own stretch of the meeting."""
        own = next(lane for lane in self.lanes if self.by_id[way] in lane)
        return [
            (name, rule, meeting.own)
            for name, other in self.by_id.items()
            if other not in own
            and (rule := self.rule(way, name))
            and (meeting := self.meeting(way, None, name))
        ]

    def _exit_of(self, stream: Stream) -> float:
        if stream.kind is UserKind.PEDESTRIAN:
            return stream.path.end
        if stream.kind is UserKind.DRIVER:
            return max(self.junction.zone(stream.id, b)[1] - b.length for b in stream.bodies)
        ends = (
            contact.spans[0][0 if contact.to_the_end else 1]
            for other in self.by_id.values()
            if other is not stream
            for _, contact in self._contacts(stream.id, stream.bodies[0], other)
        )
        return max([*ends, _CHORD])

    def _contacts(self, way: str, body: Body, other: Stream) -> list[tuple[Body, Contact]]:
        between = self.junction.contacts.between
        return [
            (theirs, contact)
            for theirs in other.bodies
            for contact in between(Movement(way, body), Movement(other.id, theirs))
        ]

    def _find_meeting(self, way: str, body: Body | None, other_way: str) -> Meeting | None:
        """Of a body on one stream, or of any of its users, with any user of another stream.

        Where one comes to follow the other, the meeting ends as they leave the junction.
        """
        stream, other = self.by_id[way], self.by_id[other_way]
        is_abreast = _angle(stream, other) < _IN_LINE
        spans = []
        for own in (body,) if body else stream.bodies:
            for theirs, contact in self._contacts(way, own, other):
                (first, last), (their_first, their_last) = contact.spans
                last, their_last = last - own.length, their_last - theirs.length
                if contact.to_the_end:
                    last, their_last = min(last, stream.exit), min(their_last, other.exit)
                if is_abreast:
                    # Before their lines, neighbours keep to their lanes and follow each other.
                    first, their_first = max(first, stream.stop), max(their_first, other.stop)
                if first < last + own.length and their_first < their_last + theirs.length:
                    spans.append((first, last, their_first, their_last))
        if not spans:
            return None
        firsts, lasts, their_firsts, their_lasts = zip(*spans, strict=True)
        return Meeting((min(firsts), max(lasts)), (min(their_firsts), max(their_lasts)))

    def _find_rule(self, way: str, other_way: str) -> Rule | None:
        """None if the two do not meet."""
        if way > other_way:
            rule = self.rule(other_way, way)
            return rule and _SEEN_BY_THE_OTHER.get(rule, rule)
        one, other = self.by_id[way], self.by_id[other_way]
        if one.kind is other.kind is UserKind.PEDESTRIAN:
            return None
        if (meeting := self.meeting(way, None, other_way)) is None:
            return None
        if other.kind is UserKind.PEDESTRIAN:
            return Rule.GIVES_WAY if _has_turned(one, meeting.own) else Rule.PROTECTED
        if one.kind is UserKind.PEDESTRIAN:
            return Rule.HAS_PRIORITY if _has_turned(other, meeting.theirs) else Rule.PROTECTED
        return _rule_on_the_road(one, other, meeting)


def _by_lane(streams: list[Stream]) -> list[list[Stream]]:
    """Those of one lane get the earliest of their stops."""
    lanes: list[list[Stream]] = []
    for stream in sorted(streams, key=lambda each: each.stop):
        for lane in lanes:
            if (position := _passes_signal_at(stream, lane[0])) is not None:
                stream.stop = min(position, stream.stop)
                lane.append(stream)
                break
        else:
            lanes.append([stream])
    return sorted((sorted(lane, key=streams.index) for lane in lanes), key=lambda lane: lane[0].id)


def _passes_signal_at(stream: Stream, other: Stream) -> float | None:
    """Its position at the other's signal, if it passes that on its way to its own."""
    if UserKind.PEDESTRIAN in (stream.kind, other.kind):
        return None
    # A little before, since a map's lanes may jump sideways as they enter the junction.
    x, y, cos, sin = other.path.pose_at(other.stop, _CHORD)
    position = other.stop
    if (distance := math.dist((x, y), stream.path.pose_at(position, _CHORD)[:2])) >= _SAME_LANE:
        position, distance = stream.path.project(x, y)
        position += 0.5 * _CHORD
    is_aligned = (stream.direction_at(position) / complex(cos, sin)).real > math.cos(_IN_LINE)
    is_before = stream.path.start <= position < stream.stop + _SAME_LANE
    return position if distance < _SAME_LANE and is_aligned and is_before else None


def _has_turned(stream: Stream, stretch: Interval) -> bool:
    return _is_plain(stream, stretch) and abs(stream.turn_by(stretch[1])) > _TURN


def _is_plain(stream: Stream, stretch: Interval) -> bool:
    is_far = stream.turns and stream.kind is UserKind.DRIVER and stretch[0] > _IN_SIGHT
    return not (stream.winds or is_far)


def _rule_on_the_road(one: Stream, other: Stream, meeting: Meeting) -> Rule:
    """Turning traffic gives way. That holds on either side of the road, so no side is named."""
    angle = _angle(one, other)
    is_parallel, is_opposite = angle < _IN_LINE, angle > math.pi - _IN_LINE
    may_pass = is_parallel or (is_opposite and not (one.turns or other.turns))
    if may_pass and _distance(one, other, meeting) > _OWN_LANE:
        return Rule.BESIDE
    is_plain = _is_plain(one, meeting.own) and _is_plain(other, meeting.theirs)
    if not (is_plain and (is_parallel or is_opposite)):
        return Rule.PROTECTED
    if is_parallel and one.kind is other.kind:
        return Rule.EQUAL
    if one.turns != other.turns:
        return Rule.GIVES_WAY if one.turns else Rule.HAS_PRIORITY
    if not one.turns:
        return Rule.EQUAL if is_parallel else Rule.PROTECTED
    if one.kind is not other.kind:
        return Rule.GIVES_WAY if one.kind is UserKind.DRIVER else Rule.HAS_PRIORITY
    if one.turn_by(one.exit) * other.turn_by(other.exit) > 0.0:
        return Rule.EQUAL
    # Both turn into one road. The one that crosses the oncoming lanes has further to go.
    return Rule.GIVES_WAY if one.exit > other.exit else Rule.HAS_PRIORITY


def _angle(one: Stream, other: Stream) -> float:
    ratio = one.direction / other.direction
    return abs(math.atan2(ratio.imag, ratio.real))


def _distance(one: Stream, other: Stream, meeting: Meeting) -> float:
    """The least between their centre lines, where they meet."""
    import shapely

    lines = (
        shapely.LineString(each.path.stretch(min(first, last), max(first, last) + _CHORD))
        for each, (first, last) in zip((one, other), meeting, strict=True)
    )
    return float(shapely.distance(*lines))
