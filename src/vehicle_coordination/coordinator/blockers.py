"""Holds back all who would meet a blocker, and lets stranded vehicles drive out, one at a time."""

import math
from collections.abc import Mapping

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger, stays_put
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.reservation import Reservation, Terms
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import DRIVE_OUT

_DRIVE_OUT_SECONDS = 30.0
"""For a stranded vehicle to leave the zone. At a walking pace that is over 40 m."""


class Blockers:
    def __init__(self, conflicts: ConflictModel, ledger: Ledger, peers: Mapping[str, Peer]) -> None:
        self._conflicts = conflicts
        self._ledger = ledger
        self._peers = peers

    def recalls(self) -> list[str]:
        ledger, blockers = self._ledger, self._ledger.blockers
        endangered = [
            each.holder for each in ledger.granted() if any(ledger.people_in_way_of(each))
        ]
        return [name for name in endangered if name not in blockers] + [
            each.holder
            for blocker in (*blockers.values(), *ledger.sighted)
            for each in ledger.granted()
            if each.holder not in blockers and self._conflicts.clash(each, blocker)
        ]

    def let_out(self, now: float) -> list[str]:
        """Returns those who have just been told to drive out."""
        ledger, told, queued = self._ledger, [], []
        standing = [
            peer
            for name in ledger.blockers
            if (peer := self._peers.get(name))
            and peer.is_available(now)
            and peer.status.speed < STANDING
        ]
        for peer in standing:
            if peer.status.held_grant or ledger.granted_to(peer.id) or stays_put(peer.status):
                continue
            others = [each for each in standing if each is not peer]
            if any(self._conflicts.stands_in_way(each.place, peer.place) for each in others):
                # Were its whole way closed, it might hold up those for whom the other waits.
                if peer.has_driven:
                    queued.append(peer.id)
                continue
            # It drives out at once and at its own pace, so nobody may go before or after it.
            terms = Terms(peer.status.header.boot, (now, now + _DRIVE_OUT_SECONDS), DRIVE_OUT)
            waiting = [each.id for each in others if self._stays_put(each, peer)]
            wanted = Reservation(
                peer.id, peer.movement, terms=terms, stretch=(peer.status.position, math.inf)
            )
            if ledger.book(wanted, now, waiting):
                told.append(peer.id)
        ledger.queued = queued
        return told

    def _stays_put(self, other: Peer, leaving: Peer) -> bool:
        """One that holds a grant drives on as soon as its way is free."""
        has_grant = other.status.held_grant or self._ledger.granted_to(other.id)
        return not has_grant or self._conflicts.stands_in_way(leaving.place, other.place)
