"""What the roadside sensor's objects mean: who does not take part, and who is not in the zone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.reservation import Movement, Place, Reservation
from vehicle_coordination.protocol.link import silence
from vehicle_coordination.protocol.messages import RoadsideReading, Status, TrackedObject
from vehicle_coordination.road.corridor import corridor_of
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.layout import roadside_position
from vehicle_coordination.road.matching import Match, matcher_of
from vehicle_coordination.road.path import Pose
from vehicle_coordination.scenario.model import Body, Site

QUEUING = 3.0
"""m/s below which a stranger in an exit is reported. The vehicles' own sensors do for the rest."""

_LONGEST_PAUSE = 0.5
"""Seconds between two readings, beyond which the sensor has failed."""
_NEW = 0.8
"""Seconds for which an object may belong to a vehicle that has yet to be heard."""
_GRACE = 1.0
"""Seconds after its slot in which a vehicle mostly speaks for itself."""
_ACROSS, _ALONG = 1.0, 2.0
"""Metres, besides the sensor's error, between an object and the vehicle that it is taken for.
Both are less than the distance between two vehicles' centres.
"""
_LANE = 3.5
"""Metres by which a vehicle that asks for a gap is beside its route."""
_OFF_CENTRE = 1.2
"""Metres further from the line of its way than one of our vehicles, at which a person may drive."""
_AT_THE_LINE = 8.0
"""Metres before a line, within which the first of a queue stands."""
_LENGTHS = 6.0, 12.5
"""Metres: a stranger counts as a van, a bus or the largest body, since each new body costs a
survey of its conflicts.
"""
_WALKING = 0.5
"""m/s, besides the sensor's error, below which an object stands."""
_WEAKEST_BRAKES = 1.0
"""m/s^2, assumed for a silent vehicle that has offered no passage."""


@dataclass(eq=False)
class Track:
    latest: TrackedObject
    first_seen: float
    last_seen: float
    speed_error: float
    vehicle: str = ""
    """The one that it has been taken for."""
    matches: list[Match] = field(default_factory=list)

    @property
    def pose(self) -> Pose:
        _, x, y, heading, *_ = self.latest
        return x, y, math.cos(heading), math.sin(heading)

    @property
    def speed(self) -> float:
        return math.hypot(self.latest.velocity_x, self.latest.velocity_y)

    @property
    def stands(self) -> bool:
        return self.speed < _WALKING + self.speed_error


class Stranger(NamedTuple):
    """A road user who does not take part, on one of the routes that it may be driving."""

    name: str
    place: Place
    speed: float
    stamp: float


class RoadsideView:
    def __init__(self, site: Site, conflicts: ConflictModel, ledger: Ledger) -> None:
        assert site.roadside_sensor is not None
        self.strangers: list[Stranger] = []
        self._site, self._sensor = site, site.roadside_sensor
        self._conflicts, self._ledger = conflicts, ledger
        self._heard: dict[str, tuple[float, Status]] = {}
        """The last status of each vehicle that has not fallen silent, and when it came."""
        self._junction = junction_of(site)
        cycle_routes = tuple(each.id for each in site.cycle_routes) if site.signals else ()
        self._matcher = matcher_of(self._junction, cycle_routes)
        self._position = roadside_position(site)
        self._covers_the_junction = self._covers_every_way()
        self._tracks: dict[int, Track] = {}
        self.stamp = self._evaluated = -math.inf
        self._watching_since = math.inf

    def observe(self, reading: RoadsideReading, now: float) -> None:
        stamp, tracks = reading.stamp, self._tracks
        if not self.stamp < stamp <= now + self._site.sampling_time:
            return
        is_sound = all(math.isfinite(sum(each)) for each in reading.objects)
        if stamp - self.stamp > self._longest_pause or not is_sound:
            self._watching_since = stamp
        self.stamp = stamp
        for each in reading.objects if is_sound else ():
            if track := tracks.get(each.id):
                track.latest, track.last_seen = each, stamp
            else:
                tracks[each.id] = Track(each, stamp, stamp, self._sensor.speed_noise)

    def hear(self, status: Status, now: float) -> None:
        self._heard[status.header.vehicle] = now, status

    def is_working(self, now: float) -> bool:
        return now - self.stamp <= self._sensor.delay + self._longest_pause

    def shows_everybody(self, now: float) -> bool:
        """Whether all who are in the junction or at its lines have had time to be detected."""
        return self._covers_the_junction and self._has_watched(now)

    @property
    def warm_up(self) -> float:
        """Seconds from the start of a sound sensor until it shows everybody, at the most."""
        return self._sensor.delay + self._memory + self._longest_pause

    @property
    def of_others(self) -> list[Track]:
        """The tracks that belong to no vehicle of ours."""
        return [track for track in self._tracks.values() if not track.vehicle]

    def update(self, now: float) -> list[str]:
        """Returns the silent holders of reservations who are seen not to be in the zone."""
        self._evaluated, is_working = now, self.is_working(now)
        oldest = self.stamp - self._memory - 1e-6 if is_working else math.inf
        self._tracks = {key: each for key, each in self._tracks.items() if each.last_seen >= oldest}
        since = now - silence(self._site.sampling_time)
        heard = self._heard = {name: each for name, each in self._heard.items() if each[0] >= since}
        self._associate()
        silent = self._silent_holders(now)
        unexplained = [
            track
            for track in self._tracks.values()
            if not track.vehicle or (silent and track.vehicle not in heard.keys() - silent.keys())
        ]
        for track in unexplained:
            length, error = max(track.latest.length, 1.0), self._sensor.position_noise
            error += _OFF_CENTRE * bool(self._site.signals)
            track.matches = self._matcher.matches(track.pose, length, error)
        self.strangers = [
            stranger
            for track in unexplained
            if not track.vehicle and track.last_seen >= track.first_seen + _NEW
            for stranger in self._as_strangers(track)
        ]
        self._ledger.sighted = [
            Reservation(each.name, each.place.movement)
            for each in self.strangers
            if self._drives_in_a_zone(each) and not self._site.signals
        ]
        if not self._has_watched(now):
            return []
        return [
            name
            for name, held in silent.items()
            if all(self._is_absent(each, unexplained) for each in held)
        ]

    def in_way_of(self, place: Place) -> str:
        """A stranger that is ahead of this vehicle, up to the end of its zones."""
        for each in self.strangers:
            is_inside = each.place.position < self._junction.zone(*each.place.movement)[1]
            if is_inside and self._conflicts.stands_in_way(each.place, place):
                return each.name
        return ""

    def _has_watched(self, now: float) -> bool:
        return self.is_working(now) and self.stamp > self._watching_since + self._memory

    def _covers_every_way(self) -> bool:
        junction, body = self._junction, self._site.largest_body
        lines = [
            path.stretch(first - _AT_THE_LINE, last)
            for name, path in junction.paths.items()
            for first, last in [junction.zone(name, body)]
        ]
        lines += [path.stretch(-_AT_THE_LINE, 0.0) for path, _ in junction.other_ways.values()]
        lines += [np.array(each.points) for each in self._site.crosswalks]
        return bool(np.hypot(*(np.vstack(lines) - self._position).T).max() <= self._sensor.range)

    @property
    def _memory(self) -> float:
        """Seconds for which an object counts after it was last seen. A reading may also be lost."""
        return self._sensor.dropout + self._longest_pause

    @property
    def _longest_pause(self) -> float:
        return max(_LONGEST_PAUSE, 2.0 * self._site.sampling_time)

    def _associate(self) -> None:
        """A track keeps its vehicle for as long as that one is heard, or is on record."""
        heard = self._heard
        passages = {each.holder: each.passage for each in self._ledger.reservations()}
        for track in self._tracks.values():
            if track.vehicle not in heard and track.vehicle not in passages:
                track.vehicle = ""
            elif self._site.signals and track.vehicle in heard:
                # A tracker may swap two ids, and a person must never be taken for a vehicle.
                status = heard[track.vehicle][1]
                is_fresh = status.header.stamp > self.stamp - _LONGEST_PAUSE
                if is_fresh and not self._is_at(
                    track, self._pose_of(status), _ACROSS + _OFF_CENTRE
                ):
                    track.vehicle = ""
        free = [track for track in self._tracks.values() if not track.vehicle]
        taken = {track.vehicle for track in self._tracks.values()}
        # Those beside their routes come last, or they would take their neighbours' tracks.
        names = sorted(
            {*heard, *passages} - taken, key=lambda n: (n in heard and heard[n][1].drifted, n)
        )
        for name in names if free else ():
            across = _ACROSS
            if name in heard:
                status = heard[name][1]
                pose, place = self._pose_of(status), Place(Movement.of(status), status.position)
                is_beside = status.drifted and not self._conflicts.has_entered(place)
                across += _LANE * (is_beside and not (status.ready or self._site.signals))
            elif passage := passages[name]:
                position = passage.position_at(self.stamp)
                pose = self._junction.path(passage.route).pose_at(position, passage.body.length)
            else:
                continue
            near = [each for each in free if self._is_at(each, pose, across)]
            if found := min(
                near, key=lambda each: math.dist(each.pose[:2], pose[:2]), default=None
            ):
                found.vehicle = name
                free.remove(found)

    def _pose_of(self, status: Status) -> Pose:
        position = status.position + status.speed * (self.stamp - status.header.stamp)
        return self._junction.path(status.route).pose_at(position, status.length)

    def _is_at(self, track: Track, pose: Pose, across: float) -> bool:
        (x, y, cos, sin), error = pose, self._sensor.position_noise
        seconds, seen = self.stamp - track.last_seen, track.latest
        x, y = seen.x + seconds * seen.velocity_x - x, seen.y + seconds * seen.velocity_y - y
        return abs(x * cos + y * sin) < _ALONG + error and abs(y * cos - x * sin) < across + error

    def _silent_holders(self, now: float) -> dict[str, list[Reservation]]:
        """Those whose slots are over, with no word since."""
        held: dict[str, list[Reservation]] = {}
        for each in self._ledger.reservations():
            if not each.has_left:
                held.setdefault(each.holder, []).append(each)
        silent = {}
        for name, reservations in held.items():
            end = max((each.slot[1] for each in reservations if each.terms), default=-math.inf)
            is_silent = name not in self._heard or self._heard[name][0] <= end
            if is_silent and self.stamp - self._memory > end and now > end + _GRACE:
                silent[name] = reservations
        return silent

    def _is_absent(self, held: Reservation, unexplained: list[Track]) -> bool:
        """Nothing is in its zones, or too near to stop. Past its slot, it then never enters."""
        (route, body), passage, sensor = held.movement, held.passage, self._sensor
        path, zones = self._junction.path(route), self._junction.zones(route, body)
        braking = passage.braking if passage else _WEAKEST_BRAKES
        stopping = float(passage.speeds.max()) * passage.headway if passage else 0.0
        watched = path.stretch(max(zones[0][0] - stopping - body.length, path.start), zones[-1][1])
        if np.hypot(*(watched - self._position).T).max() > sensor.range:
            return False
        error = sensor.position_noise + self._site.safety.position_bound
        corridor = corridor_of(path, body, self._site.safety.sensor_range)
        for track in unexplained:
            fronts = [each.position for each in track.matches if each.route == route]
            speed = 0.0 if track.stands else track.speed + sensor.speed_noise
            reach = speed * (self._evaluated - track.last_seen + 1.0 + 0.5 * speed / braking)
            for entry, exit_ in zones:
                if any(entry - reach - error < front < exit_ + error for front in fronts):
                    return False
                if not track.matches:
                    halves = 0.5 * track.latest.length + error, 0.5 * track.latest.width + error
                    touch = corridor.first_contact(track.pose, *halves, entry + body.length)
                    if touch and touch[0] < exit_:
                        return False
        return True

    def _as_strangers(self, track: Track) -> Iterator[Stranger]:
        largest = self._site.largest_body
        lengths = (each for each in _LENGTHS if track.latest.length <= each < largest.length)
        body = Body(next(lengths, largest.length), largest.width)
        speed = 0.0 if track.stands else track.speed
        known = {Movement.of(status) for _, status in self._heard.values()}
        for _, route, position in track.matches:
            if route not in self._junction.paths:
                continue
            place = Place(Movement(route, body), position)
            # Beyond the zones, only a queue matters.
            matters = speed < QUEUING or position < self._junction.zone(route, largest)[1]
            if matters and not self._conflicts.uncovered_conflict(place.movement, known):
                yield Stranger(f"object {track.latest.id}", place, speed, track.last_seen)

    def _drives_in_a_zone(self, stranger: Stranger) -> bool:
        """One that stands holds up only those in whose way it is."""
        position = stranger.place.position
        stop = position + self._site.safety.leader_braking_distance(stranger.speed)
        zones = self._junction.zones(*stranger.place.movement)
        return stranger.speed > 0.0 and any(a < stop and position < b for a, b in zones)
