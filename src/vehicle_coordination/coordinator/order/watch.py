"""Notices when vehicles do not cross in a stated order."""

from collections.abc import Mapping

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.scenario.model import Policy


class OrderWatch:
    def __init__(self, policy: Policy, conflicts: ConflictModel) -> None:
        self._order = policy.order if isinstance(policy.order, tuple) else ()
        self._meet = conflicts.meet
        self._through: set[str] = set()

    def overtaken_by(self, peer: Peer, peers: Mapping[str, Peer], ledger: Ledger) -> list[str]:
        """For one that has just left the zone: those who should have gone before it."""
        if peer.id not in self._order:
            return []
        if peer.id in self._through:
            self._through = set()  # They are going round again.
        self._through.add(peer.id)
        own = ledger.latest(peer.id)[1]

        def is_still_to_come(name: str) -> bool:
            if (other := peers.get(name)) is None:
                return name not in self._through and not peer.movement.route
            held = ledger.latest(name)[1]
            is_later = held is None or (own is not None and held.slot[0] >= own.slot[1])
            return (
                is_later and name not in self._through and self._meet(peer.movement, other.movement)
            )

        return list(filter(is_still_to_come, self._order[: self._order.index(peer.id)]))
