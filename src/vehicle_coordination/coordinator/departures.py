"""Proof that a silent vehicle has gone: one that came after it has driven through its place."""

import math
from collections.abc import Iterator

from vehicle_coordination.coordinator.ledger import Blocker, Claim, Ledger
from vehicle_coordination.protocol.messages import Phase, Status
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Site


class Departures:
    def __init__(self, site: Site, ledger: Ledger) -> None:
        self._junction = junction_of(site) if site.routes else None
        self._ledger = ledger
        self._bound = site.safety.position_bound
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
        for number, claim in self._ledger.bookings_of(follower).items():
            watched |= dict(self._ahead(number, claim, now))
        gone = []
        for name, position in watched.items():
            if not self._ledger.is_on_record(name):
                continue
            if status.position >= position:
                gone.append(name)
            else:
                self._witnesses.setdefault(follower, {})[name] = position
        return gone

    def awaits(self, follower: str) -> bool:
        """Whether it should go on reporting, since a little further on it is proof."""
        return follower in self._witnesses

    def _ahead(self, number: int, own: Claim, now: float) -> Iterator[tuple[str, float]]:
        """Those on record that went before it in its lane, and the position that proves them gone.

        One with an earlier slot that was in truth behind has missed that slot, and never entered.
        """
        ledger = self._ledger
        if self._junction is None or own.passage is None:
            return
        latest = {claim.vehicle: claim for claim in ledger.claims()}
        ways: dict[str, Claim | Blocker] = {
            name: claim
            for name, claim in latest.items()
            if claim.slot[0] < own.slot[0] and claim.slot[1] < now
        }
        ways |= {n: way for n, way in ledger.blockers.items() if ledger.blocking_since[n] < number}
        for name, way in ways.items():
            beyond = self._junction.zone(way.route, way.body)[1]
            for overlap in self._junction.overlaps(way.route, way.body, own.route, own.body):
                position = overlap.limit_at(beyond) + max(own.passage.margin, self._bound)
                if name != own.vehicle and overlap.kind is OverlapKind.LANE and position < math.inf:
                    yield name, position
