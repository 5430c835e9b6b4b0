"""When to plan, who takes part, and what to do when no plan suits them all."""

import math
from collections.abc import Collection, Mapping, Sequence

from vehicle_coordination.coordinator.lanes import Lanes
from vehicle_coordination.coordinator.ledger import Claim, Ledger
from vehicle_coordination.coordinator.peers import Negotiation, Outcome, Peer, Question
from vehicle_coordination.coordinator.planner import DropOutError, Planner, Proposal, Request, Talk
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Interval, Policy, Site

_UPDATE_INTERVAL = 1.0
_RETRY = 1.0

# On routes.
_MOST_NEWCOMERS = 16
_MOST_REVISED = 10
"""The latest slots. Newcomers have little bearing on earlier ones, and plans stay quick."""
_LONGEST_PUT_OFF = 15.0
"""Seconds behind its first slot at which a vehicle is left alone, so nobody waits for ever."""
_HANDOVER_TIME = 0.5
"""Seconds from a plan's start for which a vehicle must still be able to stop, to be revised."""
_TRIALS, _ORDERS = 3, 3
"""A plan is revised at the next arrival, and a late one costs more than a rough one."""
_SEPARATION = 0.03


class Scheduler:
    def __init__(
        self, site: Site, policy: Policy, peers: Mapping[str, Peer], ledger: Ledger
    ) -> None:
        self._site = site
        self._policy = policy
        self._peers = peers
        self._ledger = ledger
        self.lanes = Lanes(site, peers, ledger)
        self._last_update = -math.inf
        self._left_out: set[str] = set()
        """Since the last plan that succeeded: those who were kept from a further try."""
        self._next_try = -math.inf

    def negotiate(self, now: float, plan: int, start: float, vacated: bool) -> Negotiation | None:
        """A plan whose horizon begins at `start`, if there is anything to plan."""
        ledger = self._ledger
        if now < self._next_try:
            return None
        peers = [peer for peer in self._peers.values() if peer.id not in self._left_out]
        waiting = [p for p in peers if p.wants_slot(now) and not ledger.bookings_of(p.id)]
        waiting = [peer for peer in waiting if not ledger.unaccounted(peer.way, now)]
        waiting = self.lanes.free_to_plan(waiting, now)
        if self._left_out and not waiting:
            self._left_out, self._next_try = set(), now + (0.0 if self._site.routes else _RETRY)
            return None
        drifted = any(peer.status.drifted and peer.status.phase is Phase.GRANTED for peer in peers)
        if not (waiting or vacated or (drifted and now >= self._last_update + _UPDATE_INTERVAL)):
            return None
        movable = [peer for peer in peers if self._is_movable(peer, now, start)]
        if self._site.routes:
            waiting, slots = waiting[:_MOST_NEWCOMERS], self._slots()
            movable = sorted(movable, key=lambda peer: slots[peer.id])[-_MOST_REVISED:]
        if not (waiting or movable):
            return None
        self._last_update = now
        return self._negotiate(waiting, movable, plan, start)

    def _is_movable(self, peer: Peer, now: float, start: float) -> bool:
        bookings = self._ledger.bookings_of(peer.id)
        settled = list(bookings) == [peer.status.held_grant] and peer.status.phase is Phase.GRANTED
        rested = now >= peer.rests_until and peer.is_available(now)
        if not (self._policy.updates and settled and rested and peer.revisable):
            return False
        if passage := bookings[peer.status.held_grant].passage:
            put_off = passage.slot[0] > peer.first_granted + _LONGEST_PUT_OFF
            if put_off or passage.is_open_ended or passage.commits_at < start + _HANDOVER_TIME:
                return False
        return not self._ledger.unaccounted(peer.way, now)

    def _slots(self) -> dict[str, Interval]:
        """For each vehicle, the span of all that it may act on."""
        slots: dict[str, Interval] = {}
        for claim in self._ledger.claims():
            first, last = slots.get(claim.vehicle, claim.slot)
            slots[claim.vehicle] = min(first, claim.slot[0]), max(last, claim.slot[1])
        return slots

    def _fixed_until(self, free: Collection[Peer]) -> float:
        """When a shared zone is free of those who take no part."""
        names = {peer.id for peer in free}
        fixed = [slot[1] for name, slot in self._slots().items() if name not in names]
        return -math.inf if self._site.routes else max(fixed, default=-math.inf)

    def _still_movable(self, movable: list[Peer]) -> list[Peer]:
        """Those with a fixed slot after them, in the zone or in their lane, stay as they are."""
        slots, until = self._slots(), self._fixed_until(movable)
        movable = [peer for peer in movable if peer.id in slots and slots[peer.id][0] >= until]
        return self.lanes.without_fixed_followers(movable)

    def _negotiate(
        self, waiting: list[Peer], movable: list[Peer], number: int, start: float
    ) -> Negotiation:
        lost: Collection[str] = ()
        if movable and waiting and all(peer.bowed_out for peer in waiting):
            replies = yield {peer.id: Question((Probe(),)) for peer in waiting}
            lost = [name for name, reply in replies.items() if not (reply and reply.takes_part)]
        had_newcomers = bool(waiting)
        while True:
            waiting = self.lanes.without_those_behind(waiting, lost)
            movable = self._still_movable([peer for peer in movable if peer.id not in lost])
            if not (waiting if had_newcomers else movable):
                return Outcome()
            until = self._fixed_until(waiting + movable)
            standing = not movable and all(peer.status.speed < STANDING for peer in waiting)
            try:
                proposal = yield from self._plan(waiting, movable, start, until)
                break
            except DropOutError as error:
                lost = error.vehicles
                for peer in waiting:
                    peer.bowed_out |= peer.id in lost
        plan, free = proposal.plan, waiting + movable
        if len(plan.slots) < len(free):
            # Next time plan for fewer: first leave granted slots alone, then leave vehicles out.
            for peer in movable or self._misfits(plan, waiting):
                self._left_out.add(peer.id)
                peer.reason = plan.reason
                peer.rests_until = max(peer.rests_until, start if proposal.passages else -math.inf)
            if movable or not plan.slots:
                return Outcome(plan if not plan.slots else None)
        else:
            self._left_out = set()
        claims = _claims(free, proposal, number, start, until)
        if standing and not self._site.routes and all(p.status.speed < STANDING for p in waiting):
            return Outcome(plan, claims, until - min(claim.slot[0] for claim in claims) + 1e-6)
        return Outcome(plan, claims)

    def _plan(
        self, waiting: list[Peer], movable: list[Peer], start: float, until: float
    ) -> Talk[Proposal]:
        slots, free = self._slots(), waiting + movable
        fixed = self.lanes.fixed_passages(free, start)
        request = Request(
            [self.lanes.applicant(peer, free, fixed, start) for peer in free],
            start,
            {p.id: (slots[p.id][0] - start, slots[p.id][1] - start) for p in movable},
            max(until - start, 0.0),
            fixed,
            most_trials=_TRIALS,
            most_orders=_ORDERS,
            # A polished follower crawls through the zone, in the way of those yet to come.
            most_polishes=0,
            separation=_SEPARATION,
        )
        planner = Planner(self._site, self._policy, request)
        proposal = yield from planner.plan()
        for peer in waiting:
            peer.revisable = peer.id not in planner.rigid
            peer.bowed_out = peer.id not in proposal.plan.slots
        return proposal

    def _misfits(self, plan: Plan, waiting: list[Peer]) -> list[Peer]:
        """The vehicle that does not fit, and under a given order all who must come after it."""
        names = [peer.id for peer in waiting]
        misfit = plan.misfit if plan.misfit in names else (plan.order or names)[-1]
        order = self._policy.order
        after = order[order.index(misfit) :] if isinstance(order, tuple) and misfit in order else ()
        return [peer for peer in waiting if peer.id == misfit or peer.id in after]


def _claims(
    free: Sequence[Peer], proposal: Proposal, number: int, start: float, until: float
) -> tuple[Claim, ...]:
    peers, claims = {peer.id: peer for peer in free}, []
    for each in proposal.passages:
        if each.offer and each.round:
            peer = peers[each.applicant.vehicle]
            peer.first_granted = min(peer.first_granted, each.offer.slot[0])
            claims.append(
                peer.claim(each.offer.slot, number, each.round)._replace(passage=each.offer)
            )
    for peer in () if proposal.passages else free:
        t_in, t_out = proposal.plan.slots[peer.id]
        # Adding `start` back can round to just inside the fixed slot.
        claims.append(peer.claim((max(start + t_in, until), start + t_out), number))
    return tuple(claims)
