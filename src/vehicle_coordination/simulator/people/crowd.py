"""All the people of a run, as they arrive, move and leave.

Each period: `see` the automated vehicles, `admit` those who are due, and `step`. It reads no clock,
and its steps may differ in length.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vehicle_coordination.protocol.signals import Aspect, SignalState
from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import (
    Body,
    Fault,
    FaultKind,
    Person,
    ScenarioError,
    Site,
    UserKind,
)
from vehicle_coordination.simulator.faults import ActiveFaults
from vehicle_coordination.simulator.people.driver import Driver, Leader, leaders_among
from vehicle_coordination.simulator.people.pedestrian import Pedestrian
from vehicle_coordination.simulator.people.road_user import STANDS, Human, RoadUser
from vehicle_coordination.simulator.people.ways import Encounter, Way, ways_of

Entry = tuple[float, float]
"""The first point of a lane."""

_TOWN_SPEED = 50 / 3.6
"""What people expect of an automated vehicle where no limit is stated."""
_TIE = 1e-6
"""Metres, which put a newcomer behind one who is exactly abreast."""


class SeenVehicle(NamedTuple):
    """An automated one, as it truly is."""

    id: str
    route: str
    body: Body
    position: float
    speed: float


class BadStartError(ScenarioError):
    """A driver who is there at time 0 could not stop."""


class Crowd:
    def __init__(
        self, site: Site, people: Iterable[Person], now: float = 0.0, faults: Sequence[Fault] = ()
    ) -> None:
        """Of the faults, only a stall strikes a person, and only a driver."""
        self.site, self.now, self.people = site, now, tuple(people)
        self.on_road: dict[str, Human] = {}
        self.history: dict[str, Human] = {}
        """Everybody who has entered."""
        self.events: list[Event] = []
        self.queues: dict[Entry | str, deque[Person]] = {}
        """Those who have yet to enter: by lane, or for a pedestrian by crosswalk."""
        self._ways = ways_of(site)
        self._vehicles: dict[str, RoadUser] = {}
        self._stalls = [fault for fault in faults if fault.kind is FaultKind.STALL]
        self._faults: dict[str, ActiveFaults] = {}
        for person in sorted(self.people, key=lambda each: each.depart or 0.0):
            if person.depart is None:
                self._add(self.human_for(person), always=True)
            else:
                way = self.way_of(person)
                self.queues.setdefault(way.id if way.is_walked else way.entry, deque()).append(
                    person
                )

    @property
    def is_over(self) -> bool:
        return not (self.on_road or any(self.queues.values()))

    @property
    def will_move(self) -> bool:
        """Somebody is yet to come, or has a stall that will pass."""
        stalls = (faults for name, faults in self._faults.items() if name in self.on_road)
        return any(faults.will_pass for faults in stalls) or any(
            queue and (queue[0].depart or 0.0) > self.now for queue in self.queues.values()
        )

    def way_of(self, person: Person) -> Way:
        return self._ways.way(person.way, person.body, bool(person.backwards))

    def human_for(self, person: Person) -> Human:
        """At its start, and not on the road."""
        if person.kind is UserKind.PEDESTRIAN:
            return Pedestrian(person, self.way_of(person))
        return Driver(person, self.way_of(person), self.site.safety)

    def next_departure(self, entry: Entry) -> float:
        queue = self.queues.get(entry)
        return queue[0].depart or 0.0 if queue else math.inf

    def ahead_of(self, route: str, body: Body, position: float) -> list[Leader]:
        """The people whom a body at this position would follow."""
        encounters = self._encounters(self._ways.way(route, body), position, self.on_road.values())
        return list(leaders_among(encounters, position, self.site.safety))

    def blocker_of(self, person: Person) -> str:
        """Who keeps this one from entering, if anybody on the road does."""
        human = self.human_for(person)
        human.encounters = self._encounters(human.way, human.position, self._everybody())
        return next((each.id for each in human.leaders()), "") if isinstance(human, Driver) else ""

    def see(self, vehicles: Iterable[SeenVehicle]) -> None:
        """All the automated vehicles that are on the road now."""
        before, self._vehicles = self._vehicles, {}
        for name, route, body, position, speed in vehicles:
            if (user := before.pop(name, None)) is None:
                way = self._ways.way(route, body)
                limit = float(way.path.speed_limit(np.array(way.line)))
                top = limit if limit < math.inf else _TOWN_SPEED
                user = RoadUser(name, way, position, speed, top)
                self._meet_newcomer(user)
            user.position, user.speed, self._vehicles[name] = position, speed, user
        for user in before.values():
            self._forget(user)

    def check_start(self) -> None:
        """Every signal shows red when a run begins."""
        for human in self.on_road.values():
            if isinstance(human, Driver) and human.speed > 0.0:
                line = human.way.line
                behind = any(human.is_committed_to(each.stop) for each in human.leaders())
                if behind or (human.position <= line and human.is_committed_to(line)):
                    raise BadStartError(
                        f"vehicles: when the run begins, the driver of {human.id!r} could not stop "
                        f"{'behind the vehicle ahead' if behind else 'for the red signal'}; "
                        "start it further back or slower"
                    )

    def admit(self, waiting: Mapping[Entry, float] | None = None) -> None:
        """`waiting` has the time of departure of the next automated vehicle in each lane."""
        for queue in self.queues.values():
            while queue and (depart := queue[0].depart or 0.0) <= self.now + 1e-9:
                way = self.way_of(queue[0])
                is_next = not waiting or depart < waiting.get(way.entry, math.inf)
                if not (is_next and self._add(self.human_for(queue[0]))):
                    break
                queue.popleft()

    def step(self, until: float, signals: SignalState) -> list[str]:
        """Move everybody on to that time. Returns the crosswalks whose buttons are pressed."""
        now, period, heads = self.now, until - self.now, signals.heads
        if period <= 0.0:
            return []
        self._look_around(signals)
        # Pedestrians first, so that a driver sees at once who is about to step out.
        humans = sorted(self.on_road.values(), key=lambda human: not human.way.is_walked)
        for human in humans:
            if isinstance(human, Driver) and (faults := self._faults.get(human.id)):
                self.events += faults.update(now, human.position)
                human.is_stalled = bool(faults.active)
            human.decide(now, heads[human.way.group], period)
        self.now = until
        for human in humans:
            human.move(period)
            human.record(until)
            if human.position >= human.finish:
                del self.on_road[human.id]
                self._forget(human)
                human.encounters = []
        return [
            each.way.id for each in humans if isinstance(each, Pedestrian) and each.presses_button
        ]

    def _everybody(self) -> list[RoadUser]:
        return [*self.on_road.values(), *self._vehicles.values()]

    def _look_around(self, signals: SignalState) -> None:
        users = [user for user in self._everybody() if not user.way.is_walked]
        queue_heads: dict[Entry, float] = {}
        for user in users:
            way, position, stands = user.way, user.position, user.speed < STANDS
            if user.entered == math.inf:
                user.entered = self.now if position > way.line else math.inf
                user.had_green = signals.heads[way.group].aspect in (Aspect.GREEN, Aspect.AMBER)
            if stands and position > way.line:
                user.has_stood = True
            elif stands:
                queue_heads[way.entry] = max(position, queue_heads.get(way.entry, -math.inf))
        for user in users:
            head = queue_heads.get(user.way.entry, -math.inf)
            # Positions count from each route's own line, which is the same for a whole lane.
            user.is_coming = user.speed >= STANDS and user.position > head

    def _add(self, human: Human, always: bool = False) -> bool:
        human.encounters = self._encounters(human.way, human.position, self._everybody())
        if not always and isinstance(human, Driver) and not human.finds_room():
            return False
        self._meet_newcomer(human)
        self.on_road[human.id] = self.history[human.id] = human
        human.record(self.now)
        if self._stalls and human.person.kind is UserKind.DRIVER:
            self._faults[human.id] = ActiveFaults(self._stalls, human.id)
        return True

    def _meet_newcomer(self, user: RoadUser) -> None:
        for human in self.on_road.values():
            human.encounters += self._encounters(human.way, human.position + _TIE, [user])

    def _encounters(
        self, way: Way, position: float, others: Iterable[RoadUser]
    ) -> list[tuple[RoadUser, Encounter]]:
        """In an entry lane, the order of this moment holds for good."""
        return [
            (other, each)
            for other in others
            for each in self._ways.encounters(way, other.way)
            if each.kind is not OverlapKind.LANE
            or other.position - other.way.path.datum >= position - way.path.datum
        ]

    def _forget(self, user: RoadUser) -> None:
        for human in self.on_road.values():
            human.encounters = [each for each in human.encounters if each[0] is not user]
