"""Whose messages the coordinator takes in, and why it refuses the others."""

import math
from collections.abc import Callable, Container, Mapping

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.protocol.link import MAX_AGE, Link, Stamper
from vehicle_coordination.protocol.messages import (
    Downlink,
    Grant,
    Readiness,
    Status,
    Uplink,
)
from vehicle_coordination.protocol.site_checksum import UNCHECKED, difference
from vehicle_coordination.protocol.validity import is_sound

_FORGET_AFTER = 6 * MAX_AGE
"""Seconds of silence, by when no message from the vehicle can still be on its way."""
_UNSOUND = "its route, size or numbers are out of range"
_MOST_REFUSALS = 100
"""That are noted. It bounds what unknown senders can cost in memory and in the log."""


class Admission:
    def __init__(
        self,
        setup: CoordinatorSetup,
        stamper: Stamper,
        conflicts: ConflictModel,
        ledger: Ledger,
        peers: Mapping[str, Peer],
        note: Callable[[float, str], None],
    ) -> None:
        self.links: dict[str, Link] = {}
        self.roster: Container[str] = setup.roster
        self.awake_since = math.inf
        self._site, self._stamper, self._conflicts = setup.site, stamper, conflicts
        self._ledger, self._peers, self._note = ledger, peers, note
        self._refused: dict[str, str] = {}

    def screen(self, message: Uplink, now: float) -> list[Downlink] | None:
        """None for sound news from a vehicle that is served. Otherwise the reply, if any."""
        header = message.header
        if why := self._refusal(message):
            if self._refused.get(header.vehicle) != why and len(self._refused) < _MOST_REFUSALS:
                self._refused[header.vehicle] = why
                self._note(now, f"ignores a message from {header.vehicle!r}: {why}")
            return self._tell(message, why, now)
        if header.stamp < self.awake_since and now < self.awake_since + 3.0 * MAX_AGE:
            # Meant for the last run of this program, which may have heard something newer.
            return []
        if header.vehicle not in self.links:
            self.links[header.vehicle] = Link(self._site.sampling_time)
        return None if self.links[header.vehicle].admit(header, type(message), now) else []

    def refusal_of(self, vehicle: str) -> str:
        """Why it last refused a vehicle that it has not heard since."""
        return "" if vehicle in self._peers else self._refused.get(vehicle, "")

    def forget_silent(self, now: float) -> set[str]:
        """Returns those who have long been silent, and hold nothing up."""
        silent = {name for name, link in self.links.items() if now - link.heard > _FORGET_AFTER}
        forgotten = silent and silent - self._ledger.holders()
        for name in forgotten:
            del self.links[name]
        return forgotten

    def _refusal(self, message: Uplink) -> str:
        if message.header.vehicle not in self.roster:
            return "it is not on the coordinator's list of vehicles; the operator can admit it"
        if differs := difference(message.header.site, self._stamper.site):
            return differs
        if message.header.site == UNCHECKED and self._site.signals:
            return "it is of an earlier release, which knows nothing of people and their signals"
        known_route = not isinstance(message, Status) or message.route in self._conflicts.routes
        if not (known_route and is_sound(message, self._site)):
            return _UNSOUND
        return self._uncovered_conflict(message) if isinstance(message, Status) else ""

    def _uncovered_conflict(self, status: Status) -> str:
        """Between a newcomer and anybody known. Slots could not keep those two apart."""
        peer, movement = self._peers.get(status.header.vehicle), Movement.of(status)
        if peer and peer.movement == movement:
            return ""
        known = {each.movement for each in self._ledger.reservations()}
        known.update(each.movement for each in self._peers.values())
        return self._conflicts.uncovered_conflict(movement, known)

    def _tell(self, message: Uplink, why: str, now: float) -> list[Downlink]:
        """With grant number 0, which recalls nothing."""
        vehicle, boot, _, stamp, _ = message.header
        if why == _UNSOUND or not (
            isinstance(message, Status | Readiness) and math.isfinite(stamp)
        ):
            return []
        header = self._stamper.header(vehicle, now)
        return [Grant(header, boot, 0, None, 0, 0, why, False, now - stamp)]
