"""Who takes part in a plan on routes: the first vehicle without a passage in each lane."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.coordinator.peers import Negotiation, Outcome, Peer, Question
from vehicle_coordination.coordinator.queues import in_given_order, is_ahead
from vehicle_coordination.coordinator.route_planner import Applicant, Offer, plan_passages
from vehicle_coordination.protocol.messages import Answer, Phase
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import Policy, Site

_LONGEST_REFUSAL = 8.0
"""After this long at the head of its lane without a passage, nobody gets one across its way."""
_MOST_APPLICANTS = 10


class RouteTraffic:
    def __init__(
        self, site: Site, policy: Policy, peers: Mapping[str, Peer], ledger: Ledger
    ) -> None:
        self._site = site
        self._order = policy.order
        self._junction = junction_of(site)
        self._peers = peers
        self._ledger = ledger
        self._first_in_line: dict[str, float] = {}
        """Since when each has been refused for want of room."""

    def recalls(self, now: float) -> list[str]:
        """A passage behind a vehicle that has none leads nowhere."""
        waiting = [peer for peer in self._peers.values() if self._holds_up_lane(peer, now)]
        return [
            peer.id
            for peer in self._peers.values()
            if peer.status.phase is Phase.GRANTED
            and any(self._is_ahead(leader, peer) for leader in waiting)
        ]

    def negotiate(self, now: float, plan: int, start: float, vacated: bool) -> Negotiation | None:
        waiting = {n: peer for n, peer in self._peers.items() if self._holds_up_lane(peer, now)}
        names = in_given_order(list(self._heads(waiting.values(), now)), waiting, self._order)
        heads = [waiting[name] for name in names]
        self._first_in_line = {peer.id: self._first_in_line.get(peer.id, now) for peer in heads}
        heads.sort(key=lambda peer: self._first_in_line[peer.id])
        chosen: list[Peer] = []
        overdue: list[Peer] = []
        for peer in heads:
            if seniors := [each.id for each in overdue if self._ledger.meet(peer.way, each.way)]:
                peer.reason = f"it gives way to {seniors[0]}, which has waited longer"
                continue
            if now - self._first_in_line[peer.id] > _LONGEST_REFUSAL:
                overdue.append(peer)
            if peer.wants_slot(now):
                chosen.append(peer)
        return self._negotiate(chosen[:_MOST_APPLICANTS], plan, start) if chosen else None

    def _holds_up_lane(self, peer: Peer, now: float) -> bool:
        waiting = peer.status.phase is Phase.WAITING and peer.link.is_alive(now)
        return waiting and not self._ledger.bookings_of(peer.id)

    def _heads(self, waiting: Collection[Peer], now: float) -> Iterator[str]:
        for peer in waiting:
            if leaders := [other for other in waiting if self._is_ahead(other, peer)]:
                nearest = min(leaders, key=lambda leader: leader.status.position)
                peer.reason = f"it waits behind {nearest.id}, which has no slot yet"
            elif name := self._open_ended_leader(peer):
                peer.reason = f"it waits for {name}, which has an obstacle ahead"
            elif peer.is_available(now) and not self._ledger.unaccounted(peer.way, now):
                yield peer.id

    def _open_ended_leader(self, peer: Peer) -> str:
        """One whose passage says nothing of how far it will get, which this one would follow."""
        for claim in self._ledger.claims():
            if claim.passage and claim.passage.is_open_ended:
                lanes = self._junction.shared_lanes(claim.route, claim.body, *peer.way)
                if any(each.limit_at(claim.passage.positions[-1]) < math.inf for each in lanes):
                    return claim.vehicle
        return ""

    def _is_ahead(self, leader: Peer, follower: Peer) -> bool:
        return is_ahead(self._junction, leader.place, follower.place)

    def _applicant(self, peer: Peer, granted: Sequence[Passage], now: float) -> Applicant:
        def in_front(passage: Passage) -> bool:
            leader = self._peers.get(passage.vehicle)
            if leader is None or self._is_ahead(leader, peer):
                return True
            # One that has fallen silent is further on than it last said.
            place = leader.place._replace(position=passage.position_at(now))
            return is_ahead(self._junction, place, peer.place)

        leaders = tuple(passage for passage in granted if in_front(passage))
        return Applicant(peer.id, peer.status.route, peer.body, leaders)

    def _negotiate(self, chosen: list[Peer], number: int, start: float) -> Negotiation:
        booked = [claim.passage for claim in self._ledger.claims() if claim.passage]
        granted = booked + self._ledger.leaving
        peers = {peer.id: peer for peer in chosen}
        first_sample = round(start / self._site.sampling_time)
        applicants = [self._applicant(peer, granted, start) for peer in chosen]
        planner = plan_passages(applicants, granted, self._order, self._site, first_sample)
        rounds: dict[str, int] = {}
        try:
            limits = next(planner)
            while True:
                answers = yield {
                    name: Question((), each.ceiling, each.reach_limit)
                    for name, each in limits.items()
                }
                offers = {n: self._offer(peers[n], a, first_sample) for n, a in answers.items()}
                for name, answer in answers.items():
                    if answer and offers[name]:
                        rounds[name] = answer.round
                    elif name not in rounds:
                        # Too far away even with nobody in its way: that earns no priority.
                        self._first_in_line.pop(name, None)
                limits = planner.send(offers)
        except StopIteration as finished:
            plan, passages = finished.value
        for peer in chosen:
            peer.reason = "the junction is booked as far ahead as it can plan"
        claims = [
            peers[p.vehicle].claim(p.slot, number, rounds[p.vehicle])._replace(passage=p)
            for p in passages
        ]
        return Outcome(plan, tuple(claims)) if claims else Outcome()

    def _offer(self, peer: Peer, answer: Answer | None, first_sample: int) -> Offer | None:
        if answer is None or len(answer.positions) < 2:
            return None
        positions = np.maximum.accumulate(answer.positions)
        passage = Passage(
            self._site,
            peer.id,
            peer.status.route,
            peer.body,
            first_sample,
            positions,
            answer.margin,
            answer.headway,
        )
        spans_zone = positions[0] < passage.zone[0] and positions[-1] >= passage.zone[1] - 1e-3
        return Offer(passage, answer.cost) if spans_zone else None
