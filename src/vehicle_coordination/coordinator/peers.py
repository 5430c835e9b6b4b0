"""What the coordinator knows of each vehicle present, and what it asks of them."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vehicle_coordination.coordinator.ledger import Blocker, Claim
from vehicle_coordination.coordinator.queues import Place
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.link import Link
from vehicle_coordination.protocol.messages import Phase, Reply, Status
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Body, Interval


@dataclass(eq=False)
class Peer:
    id: str
    link: Link
    status: Status
    body: Body
    told_at: float = -math.inf
    traffic_at: float = -math.inf
    traffic_for: int = 0
    """When it was last told of the traffic ahead, and for which grant."""
    rests_until: float = -math.inf
    """After bowing out of a plan it is left alone for a moment."""
    reason: str = ""
    bowed_out: bool = False
    """From the last plan. It is asked alone first, so that it does not disturb the next."""
    revisable: bool = True
    first_granted: float = math.inf
    """The entry time of the first slot that it was given."""

    @property
    def place(self) -> Place:
        return Place(self.status.route, self.body, self.status.position)

    @property
    def way(self) -> Blocker:
        return Blocker(self.status.route, self.body)

    def is_available(self, now: float) -> bool:
        return self.status.ready and self.link.is_alive(now)

    def wants_slot(self, now: float) -> bool:
        waiting = self.status.phase is Phase.WAITING
        return waiting and now >= self.rests_until and self.is_available(now)

    def claim(self, slot: Interval, plan: int, round_: int = 0) -> Claim:
        status = self.status
        return Claim(self.id, status.header.boot, status.route, self.body, slot, plan, round_)


class Question(NamedTuple):
    """The part of a query that is the planner's."""

    probes: tuple[Probe, ...] = ()
    ceiling: tuple[float, ...] = ()
    reach_limit: tuple[float, ...] = ()


class Outcome(NamedTuple):
    plan: Plan | None = None
    claims: tuple[Claim, ...] = ()
    least_shift: float | None = None
    """If all who took part were standing, the slots may be moved in time, by at least this."""


Negotiation = Generator[Mapping[str, Question], Mapping[str, Reply | None], Outcome]
"""One yield is one radio round. None stands for a vehicle that fell silent or bowed out."""
