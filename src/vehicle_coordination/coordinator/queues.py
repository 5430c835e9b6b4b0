"""What the queues in the entry lanes mean for a plan."""

from collections.abc import Collection, Mapping, Sequence
from itertools import repeat

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.planning import Participant
from vehicle_coordination.coordinator.reservation import Movement, Place
from vehicle_coordination.coordinator.roadside_view import RoadsideView
from vehicle_coordination.protocol.messages import DRIVE_OUT, Phase
from vehicle_coordination.road.overlap import OverlapKind

_LONGEST_WAIT = 15.0
"""Seconds at its line, after which a vehicle has the first claim on the room in its exit."""

_ABREAST = 3.0
"""Metres behind a vehicle's rear, which are too few for it to change lanes into."""


class Queues:
    def __init__(
        self,
        conflicts: ConflictModel,
        peers: Mapping[str, Peer],
        ledger: Ledger,
        view: RoadsideView | None = None,
    ) -> None:
        self._conflicts = conflicts
        self._is_ahead = conflicts.is_ahead
        self._to_go = conflicts.distance_to_go
        self._peers = peers
        self._ledger = ledger
        self._view = view
        self.held: Mapping[str, str] = {}
        """Those who have to let people go first, each with the reason."""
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
            and not self._only_moves_up(peer)
        ]

    def has_leader_without_slot(self, peer: Peer, now: float) -> bool:
        return any(self._precedes(leader, peer) for leader in self._without_slot(now))

    def leaders(self, peer: Peer) -> list[Peer]:
        return [each for each in self._peers.values() if self._precedes(each, peer)]

    def free_to_plan(self, waiting: Sequence[Peer], now: float) -> list[Peer]:
        """Those with nobody ahead who must stay without a passage, each after its leaders."""
        if not waiting:
            return []
        # One that is being recalled will need a new passage, and its followers one behind that.
        recalled = [self._peers[name] for name in self.recalls(now, ())]
        left = self._without_slot(now) + recalled
        left.sort(key=lambda peer: (self._rank(peer), self._to_go(peer.place)))
        leaders = {peer: [other for other in left if self._precedes(other, peer)] for peer in left}
        starving = [peer for peer in left if not leaders[peer] and self._starves(peer, now)]
        free: list[Peer] = []
        while ready := [peer for peer in left if all(each in free for each in leaders[peer])]:
            for peer in ready:
                left.remove(peer)
                if reason := self._why_held(peer, starving, now):
                    peer.reason = reason
                elif peer in waiting:
                    free.append(peer)
                    peer.reason = peer.reason if peer.has_declined else ""
        for peer in left:
            stuck = [each for each in leaders[peer] if each not in free]
            nearest = min(stuck, key=lambda leader: leader.position)
            peer.reason = f"it waits behind {nearest.id}, which has no slot yet"
        free.sort(key=lambda peer: (self._rank(peer), self._to_go(peer.place)))
        return free or self._to_move_up(left, leaders, waiting)

    def _to_move_up(
        self, stuck: Sequence[Peer], leaders: Mapping[Peer, list[Peer]], waiting: Sequence[Peer]
    ) -> list[Peer]:
        """On a ring, all may wait behind each other. One at a time then moves up by a zone."""
        circle = list(stuck)
        while heads := [peer for peer in circle if not any(o in circle for o in leaders[peer])]:
            circle = [peer for peer in circle if peer not in heads]
        inside = (p for p in circle if p in waiting and self._conflicts.has_entered(p.place))
        return sorted(inside, key=lambda peer: peer.excluded_until)[:1]

    def _only_moves_up(self, peer: Peer) -> bool:
        held = self._ledger.latest(peer.id)[1]
        is_open_ended = bool(held and held.passage and held.passage.is_open_ended)
        return is_open_ended and self._conflicts.has_entered(peer.place)

    def _starves(self, peer: Peer, now: float) -> bool:
        return (
            now > peer.waits_since + _LONGEST_WAIT
            and peer.id not in self.held
            and not self._ledger.unaccounted(peer.reported, now)
            and not (self._view and self._view.in_way_of(peer.place))
        )

    def _why_held(self, peer: Peer, starving: Sequence[Peer], now: float) -> str:
        if peer.id in self.held:
            return self.held[peer.id]
        if name := self._view and self._view.in_way_of(peer.place):
            return f"it waits for {name}, which is in its way and does not take part"
        if name := self._open_ended_leader(peer):
            return f"it waits for {name}, which has an obstacle ahead"
        if peer.has_priority:
            return ""
        for other in () if self._conflicts.has_entered(peer.place) else starving:
            is_earlier = (other.waits_since, other.id) < (peer.waits_since, peer.id)
            if is_earlier and self._conflicts.share_exit(other.movement, peer.movement):
                return f"it leaves the room in its exit to {other.id}, which has waited longer"
        # Not for ever, since the other may in the end be waiting for it.
        defers = peer.has_declined and now < peer.waits_since + 2.0 * _LONGEST_WAIT
        for other in self._peers.values() if defers else ():
            if self._goes_first(other, peer, now):
                return f"it lets {other.id} go first, which has waited longer"
        return ""

    def _goes_first(self, other: Peer, declining: Peer, now: float) -> bool:
        """One that declines may want to cross alone, and a stream of such would starve the rest."""
        if other.has_declined or other.waits_since >= min(
            declining.waits_since, now - _LONGEST_WAIT
        ):
            return False
        return (
            other.is_available(now)
            and self._conflicts.meet(other.movement, declining.movement)
            and all(map(self._drives_out, self._ledger.unaccounted(other.reported, now)))
            and not self._why_held(other, (), now)
            and not self.has_leader_without_slot(other, now)
        )

    def _drives_out(self, name: str) -> bool:
        held = self._ledger.latest(name)[1]
        return bool(held and held.terms and held.terms.plan == DRIVE_OUT)

    def up_to(self, last: Sequence[Peer], peers: Sequence[Peer]) -> list[Peer]:
        """Of the peers: the last ones of some queues, and those who are ahead of them."""
        return [p for p in peers if p in last or any(self._precedes(p, each) for each in last)]

    def without_those_behind(self, waiting: Sequence[Peer], lost: Collection[str]) -> list[Peer]:
        gone = [peer for peer in waiting if peer.id in lost]
        return [
            peer
            for peer in waiting
            if peer not in gone and not any(self._precedes(each, peer) for each in gone)
        ]

    def without_fixed_followers(
        self, movable: Sequence[Peer], displaced: Collection[str]
    ) -> list[Peer]:
        booked = [peer for peer in self._peers.values() if self._ledger.granted_to(peer.id)]
        fixed = [peer.place for peer in booked if peer not in movable and peer.id not in displaced]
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
        if self._conflicts.has_entered(own):
            ahead = (each for each in fixed if self._is_ahead(self._place(each, start), own))
            leaders.update(each.vehicle for each in ahead)
        held = self._ledger.granted_to(peer.id).get(peer.status.held_grant)
        passage, motion = held.passage if held else None, (peer.status.position, peer.status.speed)
        return Participant(peer.id, *peer.movement, leaders, passage, *motion, peer.has_priority)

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
        place = one.place
        if one.status.drifted and not self._conflicts.has_entered(place):
            # It is beside the lane. Those who are abreast of it could not make room for it.
            place = place._replace(position=place.position - place.movement.body.length - _ABREAST)
        return in_order or (one is not other and self._is_ahead(place, other.place))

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
        for each in self._ledger.reservations():
            if each.passage and each.passage.ends_in_way_of(*peer.movement):
                return each.holder
        return ""
