"""A pedestrian: walks up to the kerb, waits for green, and crosses without looking for traffic."""

import math

from vehicle_coordination.protocol.signals import Aspect, SignalHead
from vehicle_coordination.scenario.model import Person
from vehicle_coordination.simulator.people.road_user import CREEPS, Human, RoadUser
from vehicle_coordination.simulator.people.ways import WAITING_PLACE, Encounter, Way

PAVEMENT = 3.0
"""Metres walked before the first kerb, and after the second."""


class Pedestrian(Human):
    def __init__(self, person: Person, way: Way) -> None:
        super().__init__(person, way, -PAVEMENT, person.desired_speed, way.path.end + PAVEMENT)
        self._halt = math.inf

    @property
    def presses_button(self) -> bool:
        return self.position == self._halt == WAITING_PLACE

    def decide(self, now: float, head: SignalHead, period: float) -> None:
        position, self._halt, self.reason = self.position, math.inf, ""
        sets_off = head.aspect is Aspect.GREEN or head.shown_for < self.person.red_running
        if position <= WAITING_PLACE and not sets_off:
            self._halt, self.reason, self.is_coming = WAITING_PLACE, "it waits for green", False
            return
        for other, each in self.encounters:
            if position <= each.enter and _bars_the_way(other, each):
                # Waiting on the road, it could hold up those for whom that vehicle waits.
                stays = position <= WAITING_PLACE and (each.enter < 0.0 or other.speed < CREEPS)
                if (place := WAITING_PLACE if stays else each.enter) < self._halt:
                    self._halt, self.reason = place, f"its way is blocked by {other.id}"
        self.is_coming = position < self._halt

    def move(self, period: float) -> None:
        reached = min(self.position + self.person.desired_speed * period, self._halt)
        self.position, self.speed = reached, (reached - self.position) / period


def _bars_the_way(other: RoadUser, each: Encounter) -> bool:
    """Nobody walks into the side of a car. An automated vehicle that has not stopped gets no such
    favour, which would hide a slot that is wrongly timed.
    """
    if other.position > each.their_enter:
        return other.position < each.their_leave and (other.has_stood or isinstance(other, Human))
    may_enter = other.had_green or other.entered < math.inf
    return may_enter and other.is_committed_to(each.their_enter)
