"""Who is before each line and who is past it, as the schedule takes them."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.people import Person
from vehicle_coordination.coordinator.signals.separations import Separations, Use
from vehicle_coordination.numerics.kinematics import STANDING, travel_time
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.road.streams import Rule
from vehicle_coordination.scenario.model import UserKind

_ACCELERATION = 1.8
"""m/s^2 with which a road user is expected to speed up."""
_CYCLING, _WALKING = 4.5, 1.3
_GOES_ON, _STOPS_FOR_AMBER, _COMFORTABLE = 6.0, 4.5, 2.5
"""m/s^2. A driver who would need the first to stop is sure to go on at amber, and one who would
need less than the second is expected to stop. The third is what a recall may ask of a vehicle.
"""
_RECALL_TIME = 1.0
"""Seconds until a recalled vehicle brakes: the radio, one lost message, and its jerk limit."""
_CLOSE_BEHIND, _CLOSE_GAP = 2.5, 12.0
"""Seconds or metres, within which a driver might follow a vehicle over the line."""
_OVER_THE_LINE = 2.0
"""Metres. One who stands less far in is still waiting for its green."""
_REACTION = 3.0
"""Seconds in which one who may go has set off. For every further second that it stands, it is
expected to stand for one more.
"""
_UNHEARD = 1.0
"""Seconds for which an object that is still far off may be a vehicle that has yet to be heard."""
_FAR = 50.0


@dataclass(eq=False)
class User:
    """A person, a pressed button or a vehicle of ours, before a line."""

    name: str
    group: int
    position: float
    """From its signal."""
    speed: float
    length: float
    ways: tuple[int, int]
    arrivals: list[float]
    """On green, and by a passage."""
    kind: UserKind
    peer: Peer | None = None
    is_urgent: bool = False
    """It stands in others' way, and cannot get out of it until it is served."""
    waits_for_next_lane: bool = False
    """It cannot pass a vehicle that waits in the next lane, since the two lanes are too close."""
    waited: float = 0.0
    """Seconds at this red, for a lane's first person. For a vehicle, as the first of its lane."""
    queued: float = 0.0
    """Seconds since it first stood in its queue, through any greens that did not serve it."""

    @property
    def is_inside(self) -> bool:
        return self.peer is not None and self.position > 0.0


class _Waits:
    """Each runs from a user's first standstill, for as long as the user is listed."""

    def __init__(self) -> None:
        self._since: dict[tuple[str, int], float] = {}

    def of(self, users: Iterable[User], now: float) -> list[tuple[User, float]]:
        before, listed = self._since, {(each.name, each.group): each for each in users}
        self._since = {
            key: before.get(key, now)
            for key, each in listed.items()
            if key in before or each.speed < STANDING
        }
        return [(listed[key], now - since) for key, since in self._since.items()]


class Demand:
    def __init__(
        self, layout: SignalLayout, separations: Separations, lights: Lights, ledger: Ledger
    ) -> None:
        self.queues: dict[int, list[User]] = {}
        """By group, the first first."""
        self.under_way: list[tuple[int, float, float]] = []
        """Of those who cannot be held back: the way, the time at which one at the usual speed
        would have been at the line, and the seconds that it is expected to stand.
        """
        self.open: Collection[int] = ()
        """The groups by which somebody may yet enter."""
        self._layout, self._separations = layout, separations
        self._lights, self._ledger = lights, ledger
        self._let_in: dict[str, float] = {}
        self._red_since = [math.inf] * len(layout.groups)
        """When a person was first seen to stand at each present red. A track's id may change."""
        self._as_first, self._in_queue = _Waits(), _Waits()

    def update(
        self, people: Iterable[Person], peers: Iterable[Peer], now: float, age: float
    ) -> None:
        """`age` is that of the people's positions."""
        self.queues, self.under_way = {}, []
        for person in people:
            self._add_person(person, now, age)
        for peer in peers:
            self._add_vehicle(peer, now)
        for g, group in enumerate(self._layout.groups):
            if self._lights.called[g] and g not in self.queues:
                way = self._separations.way_of_lane(g)
                self._queue(User("", g, 0.0, 0.0, 0.0, (way, way), [0.0, math.inf], group.kind))
            queue = self.queues.get(g, [])
            queue.sort(key=lambda user: -user.position)
            self._bar_passages(queue)
            self._time_people(g, [each for each in queue if each.peer is None], now)
        # A green does not end a vehicle's wait, since it may be unable to use it.
        firsts = [queue[0] for queue in self.queues.values() if queue[0].peer]
        for user, seconds in self._as_first.of(firsts, now):
            user.waited = seconds
        for user, seconds in self._in_queue.of(chain(*self.queues.values()), now):
            user.queued = seconds

    def is_first(self, user: User) -> bool:
        return user is self.queues[user.group][0]

    def let_in(self, names: Iterable[str], now: float) -> None:
        """The vehicles that have no slot, though nothing keeps them from being planned."""
        self._let_in = {name: self._let_in.get(name, now) for name in names}

    def _time_people(self, g: int, people: Sequence[User], now: float) -> None:
        if self._lights.aspects[g] is Aspect.GREEN or not people:
            self._red_since[g] = math.inf
        elif self._red_since[g] < now or any(each.speed < STANDING for each in people):
            self._red_since[g] = min(self._red_since[g], now)
            people[0].waited = now - self._red_since[g]

    def _add_person(self, person: Person, now: float, age: float) -> None:
        (stream, position), speed, layout = person.spots[0], person.speed, self._layout
        position -= stream.stop
        if now < person.first_seen + _UNHEARD and position < -_FAR:
            return
        g, is_walker = layout.number_of[stream.id], stream.kind is UserKind.PEDESTRIAN
        position += speed * age * (not is_walker)
        aspect = self._lights.aspects[g]
        braking = _STOPS_FOR_AMBER if aspect is Aspect.AMBER else _GOES_ON
        goes_on = aspect is not Aspect.RED and speed**2 > -2.0 * braking * position
        waits_inside = (
            not (speed or is_walker or aspect is Aspect.GREEN) and position < _OVER_THE_LINE
        )
        if (person.has_entered or (speed and goes_on and not is_walker)) and not waits_inside:
            stood = max(now - person.stands_since, 0.0) * (not is_walker)
            # It leaves when the oncoming green ends, so a longer one is not to be had for free.
            if not (speed or is_walker) and self._add_turner(person):
                stood = 0.0
            for stream, position in person.spots:
                self._under_way(stream.id, Use.BY_A_PERSON, position - stream.stop, speed, stood)
            return
        kind, top = UserKind.DRIVER, stream.limit
        if is_walker:
            kind, top = UserKind.PEDESTRIAN, _WALKING
        elif person.is_cyclist:
            kind, top = UserKind.CYCLIST, _CYCLING
        arrival = travel_time(max(-position, 0.0), speed, _ACCELERATION, max(top, speed))
        arrival += self._stalled(g, person.stands_since, now)
        way = self._separations.way_of_lane(g)
        user = User(
            person.name, g, position, speed, person.length, (way, way), [arrival, math.inf], kind
        )
        user.is_urgent = person.has_entered
        self._queue(user)

    def _add_turner(self, person: Person) -> bool:
        """Returns whether it waits inside for a gap. Ending the oncoming green frees its lane."""
        layout = self._layout
        for stream, position in person.spots:
            oncoming = (
                layout.number_of[other]
                for other, rule, _ in layout.streams.foes(stream.id)
                if rule is Rule.GIVES_WAY and layout.streams.by_id[other].kind is UserKind.DRIVER
            )
            if any(self._lights.is_green(g) for g in oncoming):
                g, way = layout.number_of[stream.id], self._separations.way(stream.id, Use.ON_GREEN)
                place = position - stream.stop, 0.0, person.length
                self._queue(User(person.name, g, *place, (way, way), [0.0, math.inf], stream.kind))
                return True
        return False

    def _add_vehicle(self, peer: Peer, now: float) -> None:
        status, (route, body) = peer.status, peer.movement
        position = peer.position - self._layout.streams.by_id[route].stop
        grants = list(self._ledger.granted_to(peer.id).values())
        if not (grants or (peer.link.is_alive(now) and (status.ready or not status.drifted))):
            return
        g, speed = self._layout.number_of[route], status.speed
        passage = grants[-1].passage if grants else None
        is_on_green = bool(grants) and grants[-1].is_on_green
        is_free = self._may_be_held(peer) if grants else status.phase is Phase.WAITING
        waits_inside = is_on_green and speed < STANDING and position < 0.0
        if not ((is_free and peer.link.is_alive(now)) or waits_inside):
            stood = max(now - peer.stands_since, 0.0)
            if passage and position < 0.0:
                way = self._separations.way(route, Use.BY_PASSAGE)
                self.under_way.append((way, max(passage.slot[0] - now, 0.0), 0.0))
            else:
                use = Use.ON_GREEN if is_on_green else Use.BY_PASSAGE
                self._under_way(route, use, position, speed, stood)
            return
        top = max(self._layout.streams.by_id[route].limit, speed)
        arrival = travel_time(max(-position, 0.0), speed, _ACCELERATION, top)
        arrivals = [arrival + self._stalled(g, peer.stands_since, now) * is_on_green, arrival]
        if passage:
            arrivals = [max(passage.slot[0] - now, arrival)] * 2
        elif not status.ready:
            arrivals = [arrival + min(max(now - peer.stands_since, 0.0), 60.0)] * 2
        elif arrival < 2.0 * _REACTION:
            arrivals[Use.BY_PASSAGE] += max(now - self._let_in.get(peer.id, now) - _REACTION, 0.0)
        if is_on_green:
            arrivals[Use.BY_PASSAGE] = math.inf
        ways = (
            self._separations.way(route, Use.ON_GREEN),
            self._separations.way(route, Use.BY_PASSAGE),
        )
        user = User(
            peer.id, g, position, speed, body.length, ways, arrivals, UserKind.AUTOMATED, peer
        )
        user.is_urgent = not is_free or user.is_inside
        self._queue(user)

    def _may_be_held(self, peer: Peer) -> bool:
        """Without braking harder than a driver behind it would expect."""
        speed, entry = peer.status.speed, self._layout.streams.junction.zone(*peer.movement)[0]
        stop = peer.position + speed * (_RECALL_TIME + 0.5 * speed / _COMFORTABLE)
        return peer.status.phase in (Phase.WAITING, Phase.GRANTED) and stop < entry

    def _stalled(self, g: int, stands_since: float, now: float) -> float:
        if self._lights.aspects[g] is not Aspect.GREEN:
            return 0.0
        return max(now - max(stands_since, self._lights.since[g]) - _REACTION, 0.0)

    def _under_way(
        self, stream: str, use: Use, position: float, speed: float, stood: float
    ) -> None:
        usual = self._separations.speeds[stream]
        at_line = -position / (usual if position >= 0.0 else max(speed, 1.0))
        self.under_way.append((self._separations.way(stream, use), at_line, stood))

    def _queue(self, user: User) -> None:
        self.queues.setdefault(user.group, []).append(user)

    def _bar_passages(self, queue: Sequence[User]) -> None:
        """A vehicle with a person close behind it crosses on green."""
        for leader, follower in pairwise(queue):
            gap = leader.position - leader.length - follower.position
            if follower.peer is None and gap < max(_CLOSE_GAP, _CLOSE_BEHIND * follower.speed):
                leader.arrivals[Use.BY_PASSAGE] = math.inf
