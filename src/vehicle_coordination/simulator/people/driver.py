"""A driver or a cyclist: follows whoever is ahead, obeys the signal, and gives way.

It brakes for any person who is in its way. For an automated vehicle it brakes only where the law
says so, or a slot that is wrongly timed would go unnoticed.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vehicle_coordination.protocol.signals import Aspect, SignalHead
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.road.streams import Rule
from vehicle_coordination.scenario.model import Person, Safety
from vehicle_coordination.simulator.people.car_following import (
    COMFORTABLE_BRAKING,
    STANDING_GAP,
    TIME_GAP,
    CarFollowing,
    travel_time,
)
from vehicle_coordination.simulator.people.road_user import CREEPS, STANDS, Human, RoadUser
from vehicle_coordination.simulator.people.ways import Encounter, Way

_SHORT_OF_A_LINE, _LEAST_GAP = 1.0, 0.2
"""Metres that it means to leave before a line, and that it leaves before anything at the worst."""
_ACCEPTED_LAG = 1.5
"""Seconds from when it has cleared until the other may arrive. For a turn from standstill across
one lane, that makes a critical gap of about 5 s.
"""
_OTHERS_ACCELERATION = 2.0
_MEAN_ACCELERATION = 0.7
"""As a share of its highest, since the model eases off towards the desired speed."""


class Leader(NamedTuple):
    limit: float
    """The position at which the follower would touch it."""
    speed: float
    """Along the follower's way."""
    stop: float
    """The limit if it braked as hard as anybody can."""
    id: str
    user: RoadUser


def leaders_among(
    encounters: Iterable[tuple[RoadUser, Encounter]],
    position: float,
    safety: Safety,
    sight: float = math.inf,
) -> Iterator[Leader]:
    """Those ahead of a position, in a lane that is shared or that they are merging into."""
    for other, each in encounters:
        there = other.position
        if each.kind is not OverlapKind.CROSSING and each.their_enter < there < each.their_leave:
            limit_at = each.behind.limit_at
            if (limit := limit_at(there)) < sight and _is_behind(position, limit, there, each):
                speed = min(limit_at(there + other.speed) - limit, other.speed)
                stop = limit_at(there + safety.leader_braking_distance(other.speed))
                yield Leader(limit, speed, stop, other.id, other)


def _is_behind(position: float, limit: float, there: float, each: Encounter) -> bool:
    """Of two who are both in an encounter, it is the one with more room."""
    if position <= each.enter or each.kind is OverlapKind.LANE:
        return position < each.leave
    return position < each.leave and limit - position >= each.ahead.limit_at(position) - there


class Driver(Human):
    def __init__(self, person: Person, way: Way, safety: Safety) -> None:
        position = person.position if person.depart is None else way.path.start
        super().__init__(person, way, position, person.speed, way.path.end)
        self.is_stalled = False
        self._safety, self._model = safety, CarFollowing(person, way, safety)
        self._green_since = -math.inf
        self._is_stopping = False
        self._leaders: list[Leader] = []
        self._period = self._chosen = 0.0

    def is_committed_to(self, position: float) -> bool:
        return self.speed * self.speed > 2.0 * self._model.hardest * (position - self.position)

    def leaders(self, sight: float = math.inf) -> list[Leader]:
        """The nearest first."""
        found = leaders_among(self.encounters, self.position, self._safety, sight)
        return sorted(found, key=lambda leader: leader.limit)

    def finds_room(self) -> bool:
        """At the start of its way, at its own speed or the queue's. It then has that speed."""
        model, start, leaders = self._model, self.position, self.leaders()
        to_the_line = math.sqrt(2.0 * model.comfortable * max(self.way.line - start, 0.0))
        own = min(self.person.speed, model.allowed(start, start), to_the_line)
        for speed in (own, min([own, *(leader.speed for leader in leaders[:1])])):
            self.speed = speed
            if all(
                model.behind(leader.limit - start, speed, leader.speed) >= 0.0
                and not self.is_committed_to(leader.stop - STANDING_GAP)
                for leader in leaders
            ):
                return True
        return False

    def decide(self, now: float, head: SignalHead, period: float) -> None:
        position, speed, model = self.position, self.speed, self._model
        self._period, self._chosen, self.reason = period, model.free(position, speed, period), ""
        # Further off, even something that stands would hardly slow it.
        sight = position + 3.0 * (STANDING_GAP + speed * (TIME_GAP + speed / model.comfortable))
        is_near = sight > self.way.line
        self._leaders = self.leaders(math.inf if is_near else sight)
        for leader in self._leaders:
            wanted = model.behind(leader.limit - position, speed, leader.speed)
            self._keep_to(wanted, leader.stop, "it waits behind", leader.id)
        if position <= self.way.line:
            self._obey(now, head)
        if is_near:
            self._keep_junction_clear()
            self._give_way()
        if self.is_stalled:
            self._chosen, self.reason = -math.inf, "it has stalled"

    def move(self, period: float) -> None:
        speed, acceleration = self.speed, max(self._chosen, -self._model.hardest)
        if speed + acceleration * period < 0.0:
            self.position += 0.5 * speed * speed / -acceleration
            self.speed = self.acceleration = 0.0
        else:
            self.position += (speed + 0.5 * acceleration * period) * period
            self.speed, self.acceleration = speed + acceleration * period, acceleration

    def _keep_to(self, wanted: float, stop: float, why: str, whom: str) -> None:
        room = stop - _LEAST_GAP - self.position
        wanted = min(wanted, self._model.safe(room, self.speed, self._period))
        if wanted < self._chosen:
            self._chosen, self.reason = wanted, f"{why} {whom}"

    def _stop_before(self, place: float, why: str, whom: str) -> None:
        """Or earlier, if it would otherwise stand in the way of those who have green with it."""
        for first, last in self.way.keep_clear:
            if first < place < last + STANDING_GAP and not self.is_committed_to(first):
                place = first
        gap = place - _SHORT_OF_A_LINE + STANDING_GAP - self.position
        self._keep_to(self._model.behind(gap, self.speed, 0.0), place, why, whom)

    def _obey(self, now: float, head: SignalHead) -> None:
        if head.aspect is Aspect.GREEN:
            self._green_since, self._is_stopping = now - head.shown_for, False
            return
        line, speed, red_running = self.way.line, self.speed, self.person.red_running
        if not self._is_stopping:
            left = red_running - head.shown_for + self.way.amber * (head.aspect is Aspect.AMBER)
            is_in_time = line - self.position < left * min(speed, self._pace_to(line))
            is_in_time = is_in_time and head.aspect is not Aspect.RED_AMBER
            if speed * speed <= 2.0 * self._model.firm * (line - self.position):
                self._is_stopping = not (is_in_time and red_running and speed > CREEPS)
            else:
                self._is_stopping = not (is_in_time or self.is_committed_to(line))
        if self._is_stopping:
            self._stop_before(line, "it waits for", "green")

    def _pace_to(self, place: float) -> float:
        """The speed that the road and its leaders let it count on up to there."""
        near = (each.speed for each in self._leaders if each.stop < place + 2.0 * STANDING_GAP)
        return min([self._model.allowed(self.position, place), *near])

    def _keep_junction_clear(self) -> None:
        """It does not enter if the queue ahead, once it has closed up, would leave it inside."""
        way, queue = self.way, 0.0
        for limit, _, _, name, leader in self._leaders:
            queue += STANDING_GAP
            if leader.speed < STANDS and leader.position > leader.way.line:
                if limit - queue < way.zones[-1][1] and not self.is_committed_to(way.line):
                    self._stop_before(way.line, "its exit is blocked by", name)
                self._stop_before(limit - queue + _SHORT_OF_A_LINE, "it waits behind", name)
                return
            queue += leader.way.body.length

    def _give_way(self) -> None:
        position = self.position
        for other, each in self.encounters:
            there = other.position
            if position > each.leave or there > each.their_leave:
                continue
            if there > each.their_enter:
                if each.kind is OverlapKind.CROSSING and self._heeds(other, each.rule):
                    self._let_pass(other, each)
            elif not self.is_committed_to(each.enter) and self._goes_second(other, each):
                is_held_up = each.rule is Rule.PROTECTED and other.speed < STANDS
                is_outside = is_held_up and not self.is_committed_to(self.way.line)
                place = self.way.line if is_outside else each.enter
                self._stop_before(place, "it gives way to", other.id)

    def _heeds(self, other: RoadUser, rule: Rule) -> bool:
        if isinstance(other, Human) or other.has_stood:
            return True
        return other.had_green if rule is Rule.PROTECTED else rule is not Rule.HAS_PRIORITY

    def _let_pass(self, other: RoadUser, each: Encounter) -> None:
        """One who is crossing its way."""
        position, there, limit = self.position, other.position, each.enter
        if position > limit:
            limit = each.behind.limit_at(there)
            if other.way.is_walked or not _is_behind(position, limit, there, each):
                return
        if (each.their_leave - there) * self.speed < (limit - position) * other.speed:
            # The other will have gone by then, so it is enough to stay able to stop.
            self._keep_to(math.inf, limit, "it gives way to", other.id)
        else:
            self._stop_before(limit, "it gives way to", other.id)

    def _goes_second(self, other: RoadUser, each: Encounter) -> bool:
        """After one who has yet to reach the encounter."""
        rule, is_person = each.rule, isinstance(other, Human)
        if other.way.is_walked:
            is_clearing = rule is Rule.PROTECTED
            return other.is_coming and (is_clearing or not self._accepts_gap(other, each))
        if rule is Rule.PROTECTED:
            if other.entered < math.inf and other.is_committed_to(each.their_enter):
                return True
            is_clearing = is_person or (other.had_green and other.is_coming)
            return is_clearing and other.entered < self.entered
        if is_person and (
            other.is_committed_to(each.their_enter) or other.entered < self._green_since
        ):
            return True
        if rule is Rule.HAS_PRIORITY or not other.is_coming:
            return False
        if rule is Rule.EQUAL and is_person:
            own, theirs = each.enter - self.position, each.their_enter - other.position
            return (theirs, other.id) < (own, self.id)
        return not self._accepts_gap(other, each)

    def _accepts_gap(self, other: RoadUser, each: Encounter) -> bool:
        """By the other's position and speed alone. The other may be speeding up."""
        clear = min(each.leave, max(self.way.zones[-1][1], each.enter))
        if (pace := self._pace_to(clear)) < min(STANDS, self.top_speed):
            return False
        engine = _MEAN_ACCELERATION * self._model.engine
        needs = travel_time(clear - self.position, self.speed, engine, pace) + _ACCEPTED_LAG
        top = max(other.speed, other.top_speed)
        if each.kind is OverlapKind.MERGE:
            # The other then has to slow down to its pace.
            needs += max(top - pace, 0.0) / (2.0 * COMFORTABLE_BRAKING)
        speed = top if other.way.is_walked else other.speed
        distance = each.their_enter - other.position
        return needs < travel_time(distance, speed, _OTHERS_ACCELERATION, top)
