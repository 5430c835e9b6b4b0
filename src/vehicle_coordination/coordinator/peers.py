"""What the coordinator knows of each vehicle present."""

import math
from dataclasses import dataclass

from vehicle_coordination.coordinator.planning import Assignment
from vehicle_coordination.coordinator.reservation import Movement, Place, Reservation, Terms
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.link import Link
from vehicle_coordination.protocol.messages import Phase, Status


@dataclass(eq=False)
class Peer:
    id: str
    link: Link
    status: Status
    movement: Movement
    has_priority: bool = False
    told_at: float = -math.inf
    traffic_at: float = -math.inf
    traffic_for: int = 0
    """When it was last told of the traffic ahead, and for which grant."""
    excluded_until: float = -math.inf
    """From plans, for a moment after it has declined one or did not fit."""
    reason: str = ""
    has_declined: bool = False
    """The last plan. It is asked alone first, so that it does not disturb the next."""
    is_revisable: bool = True
    first_granted: float = math.inf
    """The entry time of the first slot that it was given."""
    position: float = 0.0
    """From its last status, carried forward, since statuses of unlike age would muddle a queue."""
    waits_since: float = math.inf
    """When it first stood, ready for a slot, before the zone that it has yet to commit to."""
    stands_since: float = math.inf
    available_at: float = -math.inf
    """When it last said that it was ready for a slot."""
    has_driven: bool = False
    """Its program has had control, so that no fallback from before a restart can move it."""
    _status_at: float = -math.inf

    def hear(self, status: Status, now: float) -> None:
        self.status, self.position, self._status_at = status, status.position, now
        self.stands_since = min(self.stands_since, now) if status.speed < STANDING else math.inf
        self.available_at = now if status.ready else self.available_at
        self.has_driven |= status.ready and status.phase is not Phase.BLOCKING
        if status.phase not in (Phase.WAITING, Phase.GRANTED) or not status.ready:
            self.waits_since = math.inf
        elif status.speed < STANDING:
            self.waits_since = min(self.waits_since, now)

    def follow(self, now: float) -> None:
        if self.link.is_alive(now):
            self.position = self.status.position + self.status.speed * (now - self._status_at)

    @property
    def place(self) -> Place:
        return Place(self.movement, self.position)

    @property
    def reported(self) -> Place:
        """Not carried forward, so it is never further on than the vehicle."""
        return Place(self.movement, self.status.position if self.status.ready else -math.inf)

    def is_available(self, now: float) -> bool:
        return self.status.ready and self.link.is_alive(now)

    def wants_slot(self, now: float) -> bool:
        waiting = self.status.phase is Phase.WAITING
        return waiting and now >= self.excluded_until and self.is_available(now)

    def reservation(self, assignment: Assignment, plan: int) -> Reservation:
        _, slot, round_, passage = assignment
        terms = Terms(self.status.header.boot, slot, plan, round_)
        return Reservation(
            self.id, self.movement, slot, passage, terms, stretch=(self.status.position, math.inf)
        )
