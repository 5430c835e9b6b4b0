"""Proof that a silent vehicle has gone: one that came after it has driven through its place."""

from collections.abc import Iterator

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.reservation import Reservation
from vehicle_coordination.protocol.messages import Phase, Status


class Departures:
    def __init__(self, conflicts: ConflictModel, ledger: Ledger) -> None:
        self._conflicts = conflicts
        self._ledger = ledger
        self._witnesses: dict[str, dict[str, float]] = {}
        """By follower and by vehicle ahead: how far the follower has to get."""

    def hear(self, status: Status, now: float) -> list[str]:
        """Before the ledger hears it. Returns those who are now known to have gone."""
        follower = status.header.vehicle
        for watched in self._witnesses.values():
            watched.pop(follower, None)  # It speaks for itself.
        if status.phase is not Phase.CLEARED:
            self._witnesses.pop(follower, None)
            return []
        watched = self._witnesses.pop(follower, {})
        for own in self._ledger.granted_to(follower).values():
            watched |= dict(self._ahead(own, now))
        gone = []
        for name, position in watched.items():
            if name not in self._ledger.holders():
                continue
            if status.position >= position:
                gone.append(name)
            else:
                self._witnesses.setdefault(follower, {})[name] = position
        return gone

    def forget(self, follower: str) -> None:
        self._witnesses.pop(follower, None)

    def awaits(self, follower: str) -> bool:
        """Whether it should go on reporting, since a little further on it is proof."""
        return follower in self._witnesses

    def _ahead(self, own: Reservation, now: float) -> Iterator[tuple[str, float]]:
        """Those on record that went before it in its lane, and the position that proves them gone.

        One with an earlier slot that was in truth behind has missed that slot, and never entered.
        """
        latest = {each.holder: each for each in self._ledger.granted()}
        earlier = {
            name: each
            for name, each in latest.items()
            if each.slot[0] < own.slot[0] and each.slot[1] < now
        }
        earlier |= {
            n: each for n, each in self._ledger.blockers.items() if each.number < own.number
        }
        earlier.pop(own.holder, None)
        for name, each in earlier.items():
            for position in self._conflicts.proofs_of_departure(each.movement, own):
                yield name, position
