"""What the queues in the entry lanes mean for a plan."""

from collections.abc import Collection, Mapping, Sequence
from itertools import repeat

from vehicle_coordination.coordinator.conflict_model import ConflictModel, Place
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.planning import Participant
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.road.overlap import OverlapKind


class Queues:
    def __init__(self, conflicts: ConflictModel, peers: Mapping[str, Peer], ledger: Ledger) -> None:
        self._is_ahead = conflicts.is_ahead
        self._to_go = conflicts.distance_to_go
        self._peers = peers
        self._ledger = ledger
        self.kept_order: Sequence[str] = ()
        """Of a run, whose vehicles wait for those before them as if all were in one lane."""

    def recalls(self, now: float, promised: Collection[str]) -> list[str]:
        """A passage behind a vehicle that has none, and is not `promised` one, cannot be driven."""
        waiting = [peer for peer in self._without_slot(now) if peer.id not in promised]
        return [
            peer.id
            for peer in self._peers.values()
            if peer.status.phase is Phase.GRANTED
            and any(self._precedes(leader, peer) for leader in waiting)
        ]

    def free_to_plan(self, waiting: Sequence[Peer], now: float) -> list[Peer]:
        """Those with nobody ahead who must stay without a passage, each after its leaders."""
        if not waiting:
            return []
        # One that is being recalled will need a new passage, and its followers one behind that.
        recalled = [self._peers[name] for name in self.recalls(now, ())]
        without_slot, free = self._without_slot(now) + recalled, list[Peer]()
        for peer in sorted(
            without_slot, key=lambda peer: (self._rank(peer), self._to_go(peer.place))
        ):
            leaders = [other for other in without_slot if self._precedes(other, peer)]
            if stuck := [other for other in leaders if other not in free]:
                nearest = min(stuck, key=lambda leader: leader.position)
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
            if peer not in gone and not any(self._precedes(each, peer) for each in gone)
        ]

    def without_fixed_followers(self, movable: Sequence[Peer]) -> list[Peer]:
        booked = [peer for peer in self._peers.values() if self._ledger.granted_to(peer.id)]
        fixed = [peer.place for peer in booked if peer not in movable]
        return [peer for peer in movable if not any(map(self._is_ahead, repeat(peer.place), fixed))]

    def participant(
        self, peer: Peer, free: Sequence[Peer], fixed: Sequence[Passage], start: float
    ) -> Participant:
        own = peer.place
        leaders = {other.id for other in free if self._is_ahead(other.place, own)}
        leaders.update(
            passage.vehicle
            for passage in fixed
            for overlap in passage.overlaps(*peer.movement)
            if overlap.kind is OverlapKind.LANE
            and self._to_go(self._place(passage, start)) < self._to_go(own)
        )
        held = self._ledger.granted_to(peer.id).get(peer.status.held_grant)
        motion = peer.status.position, peer.status.speed
        return Participant(
            peer.id, *peer.movement, leaders, held.passage if held else None, *motion
        )

    def fixed_passages(self, free: Sequence[Peer], start: float) -> list[Passage]:
        """Without those behind a vehicle that takes part: they are being recalled."""
        names, places = {peer.id for peer in free}, [peer.place for peer in free]

        def is_fixed(passage: Passage) -> bool:
            place = self._place(passage, start)
            is_behind = any(self._is_ahead(other, place) for other in places)
            return passage.vehicle not in names and not is_behind

        return [
            each.passage
            for each in self._ledger.reservations()
            if each.passage and (each.has_left or is_fixed(each.passage))
        ]

    def _precedes(self, one: Peer, other: Peer) -> bool:
        in_order = bool(self.kept_order) and self._rank(one) < self._rank(other)
        return in_order or self._is_ahead(one.place, other.place)

    def _rank(self, peer: Peer) -> int:
        """Those who are not in the run go last."""
        order = self.kept_order
        return order.index(peer.id) if peer.id in order else len(order)

    def _without_slot(self, now: float) -> list[Peer]:
        return [
            peer
            for peer in self._peers.values()
            if peer.status.phase is Phase.WAITING
            and peer.link.is_alive(now)
            and not self._ledger.granted_to(peer.id)
        ]

    def _place(self, passage: Passage, start: float) -> Place:
        """One that has fallen silent is further on than it last said."""
        peer, position = self._peers.get(passage.vehicle), passage.position_at(start)
        if peer is not None:
            said = peer.position
            position = said if peer.link.is_alive(start) else max(said, position)
        return Place(Movement(passage.route, passage.body), position)

    def _open_ended_leader(self, peer: Peer) -> str:
        for each in self._ledger.granted():
            if each.passage and each.passage.ends_in_way_of(*peer.movement):
                return each.holder
        return ""
