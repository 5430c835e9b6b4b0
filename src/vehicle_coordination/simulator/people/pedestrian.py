"""A pedestrian: walks up to the kerb, waits for green, and crosses without looking for traffic."""

import math

from vehicle_coordination.protocol.signals import Aspect, SignalHead
from vehicle_coordination.scenario.model import Person
from vehicle_coordination.simulator.people.road_user import Human
from vehicle_coordination.simulator.people.ways import WAITING_PLACE, Way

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
        position = self.position
        self.is_coming = position > WAITING_PLACE or head.aspect is Aspect.GREEN
        if not self.is_coming:
            self._halt, self.reason = WAITING_PLACE, "it waits for green"
            return
        self._halt, self.reason = math.inf, ""
        # Nobody walks into the side of a car. An automated vehicle that has not stopped gets no
        # such favour, which would hide a slot that is wrongly timed.
        for other, (enter, _, their_enter, their_leave, *_) in self.encounters:
            if position <= enter < self._halt and other.position < their_leave:
                is_there = other.position > their_enter
                if isinstance(other, Human):
                    is_there |= other.position > 0.0 and other.is_committed_to(their_enter)
                if is_there and (other.has_stood or isinstance(other, Human)):
                    self._halt, self.reason = enter, f"its way is blocked by {other.id}"

    def move(self, period: float) -> None:
        reached = min(self.position + self.person.desired_speed * period, self._halt)
        self.position, self.speed = reached, (reached - self.position) / period
