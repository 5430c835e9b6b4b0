"""Who takes part in a plan for the shared zone, and what to do when no plan suits them all."""

import math
from collections.abc import Generator, Mapping

from vehicle_coordination.coordinator.ledger import Claim, Ledger
from vehicle_coordination.coordinator.peers import Negotiation, Outcome, Peer, Question
from vehicle_coordination.coordinator.slot_planner import plan_slots
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import Answer, Phase
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Interval, Policy

_UPDATE_INTERVAL = 1.0
_RETRY = 1.0


class SharedZone:
    def __init__(self, policy: Policy, peers: Mapping[str, Peer], ledger: Ledger) -> None:
        self._policy = policy
        self._peers = peers
        self._ledger = ledger
        self._last_update = -math.inf
        self._left_out: set[str] = set()
        """Since the last plan that succeeded: those who were kept from a further try."""
        self._next_try = -math.inf

    def recalls(self, now: float) -> list[str]:
        return []

    def negotiate(self, now: float, plan: int, start: float, vacated: bool) -> Negotiation | None:
        ledger = self._ledger
        if now < self._next_try or ledger.blockers:
            return None
        if any(claim.slot[1] < now for claim in ledger.claims()):
            return None
        peers = [peer for peer in self._peers.values() if peer.id not in self._left_out]
        waiting = [p for p in peers if p.wants_slot(now) and not ledger.bookings_of(p.id)]
        if self._left_out and not waiting:
            self._left_out, self._next_try = set(), now + _RETRY
            return None
        drifted = any(peer.status.drifted for peer in peers)
        if not (waiting or vacated or (drifted and now >= self._last_update + _UPDATE_INTERVAL)):
            return None
        movable = self._still_movable([peer for peer in peers if self._is_movable(peer, now)])
        if not (waiting or movable):
            return None
        self._last_update = now
        return self._negotiate(waiting, movable, plan, start)

    def _is_movable(self, peer: Peer, now: float) -> bool:
        settled = list(self._ledger.bookings_of(peer.id)) == [peer.status.held_grant]
        granted = peer.status.phase is Phase.GRANTED
        rested = now >= peer.rests_until
        return self._policy.updates and granted and settled and rested and peer.is_available(now)

    def _slots(self) -> dict[str, Interval]:
        """For each vehicle, the span of all that it may act on."""
        slots: dict[str, Interval] = {}
        for claim in self._ledger.claims():
            first, last = slots.get(claim.vehicle, claim.slot)
            slots[claim.vehicle] = min(first, claim.slot[0]), max(last, claim.slot[1])
        return slots

    def _fixed_until(self, free: list[Peer]) -> float:
        names = {peer.id for peer in free}
        fixed = [slot[1] for name, slot in self._slots().items() if name not in names]
        return max(fixed, default=-math.inf)

    def _still_movable(self, movable: list[Peer]) -> list[Peer]:
        """Those that come before a fixed slot stay where they are too."""
        slots, until = self._slots(), self._fixed_until(movable)
        return [peer for peer in movable if peer.id in slots and slots[peer.id][0] >= until]

    def _negotiate(
        self, waiting: list[Peer], movable: list[Peer], number: int, start: float
    ) -> Negotiation:
        free = waiting + movable
        until = self._fixed_until(free)
        standing = not movable and all(peer.status.speed < STANDING for peer in waiting)
        plan = yield from self._solve(free, start, until)
        if plan is None:
            return Outcome()
        if not plan.slots:
            # Next time plan for fewer: first leave granted slots alone, then leave vehicles out.
            for peer in movable or self._misfits(plan, waiting):
                self._left_out.add(peer.id)
                peer.reason = plan.reason
            return Outcome(plan)
        self._left_out = set()
        claims = _claims(free, plan, number, start, until)
        standing = standing and all(peer.status.speed < STANDING for peer in waiting)
        first = min(claim.slot[0] for claim in claims)
        return Outcome(plan, claims, until - first + 1e-6 if standing else None)

    def _solve(
        self, free: list[Peer], start: float, until: float
    ) -> Generator[Mapping[str, Question], Mapping[str, Answer | None], Plan | None]:
        """None if a vehicle dropped out on the way."""
        names = [peer.id for peer in free]
        slots = self._slots()
        guess = {n: (slots[n][0] - start, slots[n][1] - start) for n in names if n in slots}
        planner = plan_slots(names, self._policy, max(until - start, 0.0), guess)
        try:
            probes = next(planner)
            while True:
                answers = yield {name: Question(asked) for name, asked in probes.items()}
                evaluations = {
                    name: answer.evaluations
                    for name, answer in answers.items()
                    if answer and len(answer.evaluations) == len(probes[name])
                }
                if len(evaluations) < len(probes):
                    return None
                probes = planner.send(evaluations)
        except StopIteration as finished:
            return finished.value

    def _misfits(self, plan: Plan, waiting: list[Peer]) -> list[Peer]:
        """The vehicle that does not fit, and under a given order all who must come after it."""
        names = [peer.id for peer in waiting]
        misfit = plan.misfit if plan.misfit in names else (plan.order or names)[-1]
        order = self._policy.order
        after = order[order.index(misfit) :] if isinstance(order, tuple) and misfit in order else ()
        return [peer for peer in waiting if peer.id == misfit or peer.id in after]


def _claims(
    free: list[Peer], plan: Plan, number: int, start: float, until: float
) -> tuple[Claim, ...]:
    claims = []
    for peer in free:
        t_in, t_out = plan.slots[peer.id]
        # Adding `start` back can round to just inside the fixed slot.
        claims.append(peer.claim((max(start + t_in, until), start + t_out), number))
    return tuple(claims)
