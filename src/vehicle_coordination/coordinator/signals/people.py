"""Where the people are, going by the roadside sensor's tracks that belong to no vehicle of ours."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.reservation import Movement, Reservation
from vehicle_coordination.coordinator.roadside_view import Track
from vehicle_coordination.coordinator.signals.walkers import Spot, Walker
from vehicle_coordination.numerics.kinematics import travel_time
from vehicle_coordination.road.clearance import SAME_WAY
from vehicle_coordination.road.layout import roadside_position
from vehicle_coordination.road.signal_groups import SignalGroup, SignalLayout
from vehicle_coordination.road.streams import Stream
from vehicle_coordination.scenario.model import (
    LARGEST_WALKER,
    SENSOR_SIZE_ERROR,
    Body,
    Site,
    UserKind,
)

_EMERGENCY_BRAKING = 6.0
"""m/s^2. A driver who would need more to stop at the line is taken to enter."""
_NEAR_THE_LINE = 60.0
"""Metres, from which one who has red may come to stand at the line during a passage."""


_AT_THE_END = 2.5
"""Metres before the end of a way that leads only to the next signal, as in a two-stage turn."""
_LONGEST_BICYCLE = 2.2
_STOPPED = 0.5
"""Seconds of standing, after which a driver has stopped."""
_SPEEDING, _STRONGEST = 1.5, 4.0
"""The most that a driver is assumed to reach: a multiple of the speed limit, and m/s^2."""
_ABREAST = 25.0
"""Metres between two stop lines of one road."""


class _Approach(NamedTuple):
    lanes: frozenset[int]
    """The groups from whose lanes one could change into this one's, its own included."""
    in_view: float
    """Metres before the line, within which everybody is seen."""
    top_speed: float


def _approach(site: Site, layout: SignalLayout, group: SignalGroup) -> _Approach:
    assert site.roadside_sensor is not None
    stream = group.streams[0]
    lanes = frozenset(
        layout.number_of[each.id]
        for each in layout.streams.by_id.values()
        if each.kind is not UserKind.PEDESTRIAN
        and abs(each.line - stream.line) < _ABREAST
        and (each.direction / stream.direction).real > SAME_WAY
    )
    positions = np.arange(stream.stop, max(each.path.start for each in group.streams), -1.0)
    distances = np.hypot(*(stream.path.point(positions) - roadside_position(site)).T)
    in_view = int(np.append(distances > site.roadside_sensor.range, True).argmax())
    return _Approach(lanes, float(in_view), _SPEEDING * stream.limit)


@dataclass(eq=False)
class Person:
    name: str
    first_seen: float
    last_seen: float = -math.inf
    length: float = 0.0
    speed: float = 0.0
    stands_since: float = math.inf
    spots: list[Spot] = field(default_factory=list)
    """The likeliest first."""
    has_entered: bool = False
    """Or is past stopping at the line."""
    walker: Walker | None = None

    @property
    def is_cyclist(self) -> bool:
        return self.walker is None and self.length < _LONGEST_BICYCLE


class People:
    def __init__(self, site: Site, layout: SignalLayout) -> None:
        assert site.roadside_sensor is not None
        self.present: list[Person] = []
        """Those who have yet to leave the junction."""
        self._streams = streams = layout.streams.by_id
        self._error = site.roadside_sensor.position_noise + 0.5 * SENSOR_SIZE_ERROR
        self._speed_error = site.roadside_sensor.speed_noise
        self._crosswalks = [(streams[each.id], each) for each in site.crosswalks]
        lines = [each.line for each in streams.values()]
        self._middle = sum(lines) / len(lines)
        self._radius = max(abs(each - self._middle) for each in lines)
        self._layout = layout
        self._approaches = [_approach(site, layout, each) for each in layout.groups]
        self._by_track: dict[Track, Person] = {}

    def update(
        self, tracks: Iterable[Track], stamp: float, is_open: Callable[[Stream], bool]
    ) -> None:
        """`stamp` is that of the newest reading. `is_open` says whether a way may be entered."""
        before, self._by_track = self._by_track, {}
        for track in tracks:
            person = before.get(track) or Person(f"object {track.latest.id}", track.first_seen)
            self._by_track[track], person.last_seen = person, track.last_seen
            person.length, person.speed = track.latest.length, 0.0 if track.stands else track.speed
            person.stands_since = min(person.stands_since, stamp) if track.stands else math.inf
            is_walker = max(track.latest.length, track.latest.width) < LARGEST_WALKER
            if track.matches and not is_walker:
                person.walker = None
                self._drive(person, track, stamp - track.last_seen)
            elif is_walker or not self._strays(person, track):
                self._walk(person, track, is_open)
        self.present = [each for each in self._by_track.values() if each.spots]

    def reservations(self, stamp: float) -> Iterator[Reservation]:
        """One who has entered may go on or stay. The others go as far as their line."""
        for each in self.present:
            for stream, position in each.spots:
                if each.has_entered or (
                    position > stream.stop - _NEAR_THE_LINE
                    and stream.kind is not UserKind.PEDESTRIAN
                ):
                    # A pedestrian may turn back, and takes up the whole crosswalk.
                    least = 0.0 if stream.kind is UserKind.PEDESTRIAN else position - self._error
                    stretch = least, math.inf if each.has_entered else stream.stop
                    movement = Movement(stream.id, Body(each.length + SENSOR_SIZE_ERROR, 0.0))
                    yield Reservation.of_people(each.name, movement, stamp, stretch)

    def may_enter(self, group: int, seconds: float, stamp: float) -> bool:
        """Whether anybody could cross a lane's line so soon after the newest reading.

        One who has stopped for amber or red stays, and so do those behind it in its lane.
        """
        approach = self._approaches[group]
        if approach.in_view < seconds * approach.top_speed:
            return True
        near = [
            (spot.position - spot.stream.stop, self._layout.number_of[spot.stream.id], each)
            for each in self.present
            for spot in each.spots[:1]
            if self._layout.number_of[spot.stream.id] in approach.lanes and not each.has_entered
        ]
        is_blocked = False
        for position, lane, each in sorted(near, key=lambda entry: -entry[0]):
            if stamp > each.stands_since + _STOPPED:
                is_blocked |= lane == group
            elif not (is_blocked and lane == group):
                speed, longest = each.speed + self._speed_error, seconds + stamp - each.last_seen
                top = max(speed, approach.top_speed)
                if travel_time(-position - self._error, speed, _STRONGEST, top) < longest:
                    return True
        return False

    def _drive(self, person: Person, track: Track, unseen_for: float) -> None:
        spots = [Spot(self._streams[each.route], each.position) for each in track.matches]
        behind = person.length + self._error
        person.spots = [
            Spot(stream, position)
            for stream, position in spots
            if position - behind < stream.exit and position < stream.path.end - _AT_THE_END
        ]
        beyond = (position - stream.stop for stream, position in person.spots)
        front = max(beyond, default=-math.inf) - self._error
        if person.speed:
            slowest = max(person.speed - self._speed_error, 0.0)
            front += 2.0 * self._error + person.speed * unseen_for
            front += slowest**2 / (2.0 * _EMERGENCY_BRAKING)
        person.has_entered = front > 0.0

    def _strays(self, person: Person, track: Track) -> bool:
        """Off every way inside the junction, it keeps the places at which it was last matched."""
        is_inside = abs(complex(*track.pose[:2]) - self._middle) < self._radius
        was_driving = any(each.stream.kind is not UserKind.PEDESTRIAN for each in person.spots)
        return person.has_entered and was_driving and is_inside

    def _walk(self, person: Person, track: Track, is_open: Callable[[Stream], bool]) -> None:
        walker = person.walker = person.walker or Walker(track, self._crosswalks, self._error)
        person.spots = walker.spots(track, track.last_seen - person.stands_since, is_open)
        person.has_entered = walker.is_crossing
