"""What the queues in the lanes mean for a plan. In a shared zone each has its own road."""

from collections.abc import Collection, Mapping, Sequence
from itertools import repeat

from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.places import Applicant
from vehicle_coordination.coordinator.queues import Place, is_ahead
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Site


class Lanes:
    def __init__(self, site: Site, peers: Mapping[str, Peer], ledger: Ledger) -> None:
        self._junction = junction_of(site) if site.routes else None
        self._peers = peers
        self._ledger = ledger

    def recalls(self, now: float, promised: Collection[str]) -> list[str]:
        """A passage behind a vehicle that has none, and is not `promised` one, leads nowhere."""
        waiting = [peer for peer in self._holding_up(now) if peer.id not in promised]
        return [
            peer.id
            for peer in self._peers.values()
            if peer.status.phase is Phase.GRANTED
            and any(self._is_ahead(leader.place, peer.place) for leader in waiting)
        ]

    def free_to_plan(self, waiting: Sequence[Peer], now: float) -> list[Peer]:
        """Those with nobody ahead who must stay without a passage, each after its leaders."""
        if self._junction is None or not waiting:
            return list(waiting)
        holding_up, free = self._holding_up(now), list[Peer]()
        for peer in sorted(holding_up, key=lambda peer: self._to_come(peer.place)):
            leaders = [other for other in holding_up if self._is_ahead(other.place, peer.place)]
            if stuck := [other for other in leaders if other not in free]:
                nearest = min(stuck, key=lambda leader: leader.status.position)
                peer.reason = f"it waits behind {nearest.id}, which has no slot yet"
            elif name := self._open_ended_leader(peer):
                peer.reason = f"it waits for {name}, which has an obstacle ahead"
            elif peer in waiting:
                free.append(peer)
        return free

    def without_those_behind(self, waiting: Sequence[Peer], lost: Collection[str]) -> list[Peer]:
        gone = [peer for peer in waiting if peer.id in lost]
        return [
            peer
            for peer in waiting
            if peer not in gone and not any(self._is_ahead(g.place, peer.place) for g in gone)
        ]

    def without_fixed_followers(self, movable: Sequence[Peer]) -> list[Peer]:
        booked = [peer for peer in self._peers.values() if self._ledger.bookings_of(peer.id)]
        fixed = [peer.place for peer in booked if peer not in movable]
        return [peer for peer in movable if not any(map(self._is_ahead, repeat(peer.place), fixed))]

    def applicant(
        self, peer: Peer, free: Sequence[Peer], fixed: Sequence[Passage], start: float
    ) -> Applicant:
        own = peer.place
        leaders = {other.id for other in free if self._is_ahead(other.place, own)}
        leaders.update(
            passage.vehicle
            for passage in fixed
            for overlap in passage.overlaps(own.route, own.body)
            if overlap.kind is OverlapKind.LANE
            and self._to_come(self._place(passage, start)) < self._to_come(own)
        )
        held = self._ledger.bookings_of(peer.id).get(peer.status.held_grant)
        motion = peer.status.position, peer.status.speed
        return Applicant(peer.id, *peer.way, leaders, held.passage if held else None, *motion)

    def fixed_passages(self, free: Sequence[Peer], start: float) -> list[Passage]:
        """Without those behind a vehicle that takes part: they are being recalled."""
        places = [peer.place for peer in free]

        def is_behind(passage: Passage) -> bool:
            place = self._place(passage, start)
            return any(self._is_ahead(other, place) for other in places)

        names = {peer.id for peer in free}
        booked = [c.passage for c in self._ledger.claims() if c.passage and c.vehicle not in names]
        return [each for each in booked if not is_behind(each)] + self._ledger.leaving

    def _holding_up(self, now: float) -> list[Peer]:
        return [
            peer
            for peer in self._peers.values()
            if peer.status.phase is Phase.WAITING
            and peer.link.is_alive(now)
            and not self._ledger.bookings_of(peer.id)
        ]

    def _place(self, passage: Passage, start: float) -> Place:
        """One that has fallen silent is further on than it last said."""
        peer, position = self._peers.get(passage.vehicle), passage.position_at(start)
        if peer is not None:
            said = peer.status.position
            position = said if peer.link.is_alive(start) else max(said, position)
        return Place(passage.route, passage.body, position)

    def _to_come(self, place: Place) -> float:
        assert self._junction is not None
        return self._junction.path(place.route).datum - place.position

    def _open_ended_leader(self, peer: Peer) -> str:
        for claim in self._ledger.claims():
            if claim.passage and claim.passage.ends_in_way_of(*peer.way):
                return claim.vehicle
        return ""

    def _is_ahead(self, leader: Place, follower: Place) -> bool:
        return self._junction is not None and is_ahead(self._junction, leader, follower)
