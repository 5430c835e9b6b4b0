"""Where the people are, going by the roadside sensor's tracks that belong to no vehicle of ours."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from vehicle_coordination.coordinator.reservation import Movement, Reservation
from vehicle_coordination.coordinator.roadside_view import Track
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.road.streams import Stream
from vehicle_coordination.scenario.model import (
    LARGEST_WALKER,
    SENSOR_SIZE_ERROR,
    Body,
    Site,
    UserKind,
)

_WAITING_AREA, _BESIDE = 3.0, 1.0
"""Metres behind a kerb, and beside a crosswalk, within which a pedestrian may want to cross."""
_FACING = math.cos(math.radians(45))
_LOITERING = 3.0
"""Seconds after which one who stands at a kerb is taken to wait, whichever way it seems to face."""
_STILL_CROSSING = 1.0
"""Seconds for which one who was on a crosswalk stays so, while its error leaves that in doubt."""
_EMERGENCY_BRAKING = 6.0
"""m/s^2. A driver who would need more to stop at the line is taken to enter."""
_NEAR_THE_LINE = 60.0
"""Metres, from which one who has red may come to stand at the line during a passage."""


class Spot(NamedTuple):
    """Where a person's front is, if that person is on this stream."""

    stream: Stream
    position: float


@dataclass(eq=False)
class Person:
    name: str
    first_seen: float
    length: float = 0.0
    speed: float = 0.0
    stands_since: float = math.inf
    spots: list[Spot] = field(default_factory=list)
    """The likeliest first. A pedestrian at a kerb has a position below 0, whichever kerb it is."""
    has_entered: bool = False
    """Or is past stopping at the line."""
    crossed_at: float = -math.inf
    """When it was last seen on a crosswalk."""


class People:
    def __init__(self, site: Site, layout: SignalLayout) -> None:
        assert site.roadside_sensor is not None
        self.present: list[Person] = []
        """Those who have yet to leave the junction."""
        self._streams = streams = layout.streams.by_id
        self._error = site.roadside_sensor.position_noise + 0.5 * SENSOR_SIZE_ERROR
        self._speed_error = site.roadside_sensor.speed_noise
        self._crosswalks = [(streams[each.id], 0.5 * each.width) for each in site.crosswalks]
        lines = [each.line for each in streams.values()]
        self._middle = sum(lines) / len(lines)
        self._radius = max(abs(each - self._middle) for each in lines)
        self._by_track: dict[Track, Person] = {}

    def update(self, tracks: Iterable[Track], stamp: float) -> None:
        """`stamp` is that of the newest reading."""
        before, self._by_track = self._by_track, {}
        for track in tracks:
            person = before.get(track) or Person(f"object {track.latest.id}", track.first_seen)
            self._by_track[track] = person
            person.length, person.speed = track.latest.length, 0.0 if track.stands else track.speed
            person.stands_since = min(person.stands_since, stamp) if track.stands else math.inf
            is_walker = max(track.latest.length, track.latest.width) < LARGEST_WALKER
            if track.matches and not is_walker:
                self._drive(person, track, stamp - track.last_seen)
            elif is_walker or not self._strays(person, track):
                self._walk(person, track)
        self.present = [each for each in self._by_track.values() if each.spots]

    def reservations(self, stamp: float) -> Iterator[Reservation]:
        """One who has entered may go on or stay. The others go as far as their line."""
        for each in self.present:
            for stream, position in each.spots:
                if each.has_entered or (
                    position > -_NEAR_THE_LINE and stream.kind is not UserKind.PEDESTRIAN
                ):
                    stretch = position - self._error, math.inf if each.has_entered else 0.0
                    movement = Movement(stream.id, Body(each.length + SENSOR_SIZE_ERROR, 0.0))
                    yield Reservation.of_people(each.name, movement, stamp, stretch)

    def _drive(self, person: Person, track: Track, unseen_for: float) -> None:
        spots = [Spot(self._streams[each.route], each.position) for each in track.matches]
        behind = person.length + self._error
        person.spots = [each for each in spots if each.position - behind < each.stream.exit]
        front = max(each.position for each in spots) - self._error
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

    def _walk(self, person: Person, track: Track) -> None:
        x, y, cos, sin = track.pose
        doubt = self._error * (track.last_seen < person.crossed_at + _STILL_CROSSING)
        crossing, waiting = [], []
        for stream, half_width in self._crosswalks:
            place, length = (complex(x, y) - stream.line) / stream.direction, stream.path.end
            if abs(place.imag) > half_width + _BESIDE:
                continue
            behind_kerb = max(-place.real, place.real - length)
            inwards = (complex(cos, sin) / stream.direction).real * (-1, 1)[place.real < length / 2]
            if behind_kerb < doubt:
                crossing.append(Spot(stream, 0.0))
                person.crossed_at = track.last_seen if behind_kerb < 0.0 else person.crossed_at
            elif behind_kerb < _WAITING_AREA and (
                inwards > _FACING or track.last_seen > person.stands_since + _LOITERING
            ):
                waiting.append((-inwards, Spot(stream, -behind_kerb)))
        person.has_entered = bool(crossing)
        person.spots = crossing or [spot for _, spot in sorted(waiting, key=lambda each: each[0])]
