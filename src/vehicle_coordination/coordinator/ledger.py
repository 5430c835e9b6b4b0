"""Every slot that a vehicle may still act on. The ledger never books two that clash.

A booking leaves only on its vehicle's word, on proof that the vehicle has gone, or on the
operator's word; never because time has passed.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from vehicle_coordination.coordinator.passages import Passage, keep_clear
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import Phase, Status
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Body, Interval, Site


class Claim(NamedTuple):
    """A slot for one run of one vehicle's program. Plan 0 lets a stranded vehicle drive out."""

    vehicle: str
    boot: int
    route: str
    body: Body
    slot: Interval
    plan: int
    round: int
    passage: Passage | None = None


class Blocker(NamedTuple):
    route: str
    body: Body


class LedgerState(NamedTuple):
    """What must outlive the coordinator's process."""

    last_number: int
    bookings: dict[int, Claim]
    blockers: dict[str, Blocker]


class Ledger:
    def __init__(self, site: Site, state: LedgerState | None = None) -> None:
        self._junction = junction_of(site) if site.routes else None
        self._last_number = state.last_number if state else 0
        self.blockers = dict(state.blockers) if state else {}
        """Vehicles that may be in the zone at times that no booking covers."""
        self.leaving: list[Passage] = []
        """Through the zone, but still on the way out ahead of others."""
        self._bookings: dict[str, dict[int, Claim]] = {}
        self._latest: dict[str, int] = {}
        self._recalls: dict[str, int] = {}
        self.blocking_since = dict.fromkeys(self.blockers, self._last_number)
        """The last grant number at the time that each blocker became one."""
        self._changed = False
        for number, claim in sorted(state.bookings.items()) if state else ():
            self._bookings.setdefault(claim.vehicle, {})[number] = claim
            self._latest[claim.vehicle] = number

    def claims(self) -> Iterator[Claim]:
        return chain.from_iterable(map(dict.values, self._bookings.values()))

    def numbered(self) -> Iterator[tuple[int, Claim]]:
        for bookings in self._bookings.values():
            yield from bookings.items()

    def is_on_record(self, vehicle: str) -> bool:
        return vehicle in self._bookings or vehicle in self.blockers

    def bookings_of(self, vehicle: str) -> dict[int, Claim]:
        return self._bookings.get(vehicle, {})

    def latest(self, vehicle: str) -> tuple[int, Claim | None]:
        """The last word to this vehicle: a slot, or None for a recall or a slot since given up."""
        number = self._latest.get(vehicle, 0)
        return number, self.bookings_of(vehicle).get(number)

    def has_news_for(self, status: Status) -> bool:
        """Whether the vehicle has yet to acknowledge the last word to it."""
        return self.latest(status.header.vehicle)[0] > status.seen_grant

    def meet(self, one: Claim | Blocker, other: Claim | Blocker) -> bool:
        """Whether the two can touch anywhere but in a lane that they enter by."""
        if self._junction is None:
            return True
        overlaps = self._junction.overlaps(one.route, one.body, other.route, other.body)
        return any(overlap.kind is not OverlapKind.LANE for overlap in overlaps)

    def unaccounted(self, way: Claim | Blocker, now: float) -> list[str]:
        """Those who may be in this way for all that is known: blocking, or overdue."""
        overdue = {claim.vehicle: claim for claim in self.claims() if claim.slot[1] < now}
        suspects: dict[str, Claim | Blocker] = {**overdue, **self.blockers}
        return [vehicle for vehicle, other in suspects.items() if self.meet(way, other)]

    def obstacles(self, claim: Claim, now: float) -> set[str]:
        return set(self._obstacles(claim, now))

    def book(self, claim: Claim, now: float) -> bool:
        if next(self._obstacles(claim, now), None) is not None:
            return False
        self._bookings.setdefault(claim.vehicle, {})[self._next_number(claim.vehicle)] = claim
        return True

    def recall(self, vehicle: str) -> bool:
        """Ask for the vehicle's slots back. They stay booked until it answers."""
        if not self.bookings_of(vehicle) or self._recalls.get(vehicle) == self._latest[vehicle]:
            return False
        self._recalls[vehicle] = self._next_number(vehicle)
        return True

    def hear(self, status: Status) -> bool:
        """Strike out what the vehicle has renounced. Returns whether it gave up all its slots."""
        vehicle = status.header.vehicle
        if status.seen_grant > self._last_number:
            self._last_number, self._changed = status.seen_grant, True
        bookings = self.bookings_of(vehicle)
        unknown_grant = status.held_grant != 0 and status.held_grant not in bookings
        blocks = status.phase is Phase.BLOCKING or unknown_grant
        if blocks and status.phase is not Phase.CLEARED:
            if vehicle not in self.blockers:
                self.blockers[vehicle] = Blocker(status.route, Body(status.length, status.width))
                self.blocking_since[vehicle] = self._last_number
                self._changed = True
        elif self.blockers.pop(vehicle, None):
            del self.blocking_since[vehicle]
            self._changed = True
        renounced = [number for number, claim in bookings.items() if _void(number, claim, status)]
        for number in renounced:
            passage = bookings.pop(number).passage
            if passage and number == status.held_grant and not passage.is_open_ended:
                self.leaving.append(passage)
            self._changed = True
        if not bookings:
            self._bookings.pop(vehicle, None)
            self._recalls.pop(vehicle, None)
        if status.phase is Phase.CLEARED:
            self._latest.pop(vehicle, None)
            if status.drifted:
                self.leaving = [passage for passage in self.leaving if passage.vehicle != vehicle]
        return bool(renounced) and not bookings and status.phase is Phase.WAITING

    def strike_out(self, vehicle: str) -> None:
        """For a vehicle that has gone. If it turns up with its grant after all, it is a blocker."""
        for records in (self._bookings, self._latest, self._recalls, self.blockers):
            records.pop(vehicle, None)
        self.blocking_since.pop(vehicle, None)
        self._changed = True

    def forget_leavers(self, now: float) -> None:
        self.leaving = [passage for passage in self.leaving if passage.end > now]

    def take_state(self) -> LedgerState | None:
        if not self._changed:
            return None
        self._changed = False
        return LedgerState(self._last_number, dict(self.numbered()), dict(self.blockers))

    def _next_number(self, vehicle: str) -> int:
        self._last_number += 1
        self._latest[vehicle], self._changed = self._last_number, True
        return self._last_number

    def _obstacles(self, claim: Claim, now: float) -> Iterator[str]:
        # The latest are the likeliest to be in the way.
        for bookings in reversed(self._bookings.values()):
            for other in bookings.values():
                if self._clash(claim, other):
                    yield other.vehicle
        yield from (name for name in self.unaccounted(claim, now) if name != claim.vehicle)

    def _clash(self, claim: Claim, other: Claim) -> bool:
        if claim.vehicle == other.vehicle:
            return False
        if claim.passage and other.passage:
            return not keep_clear(claim.passage, other.passage)
        apart = claim.slot[1] <= other.slot[0] or other.slot[1] <= claim.slot[0]
        # A stranded vehicle drives out at once, so it cannot go between two others.
        return self.meet(claim, other) and (claim.plan == 0 or other.plan == 0 or not apart)


def _void(number: int, claim: Claim, status: Status) -> bool:
    if status.phase is Phase.CLEARED:
        return True
    if claim.boot != status.header.boot:
        # The old program is gone, but its fallback may be driving still, unless the car can stop.
        stranded = status.speed < STANDING and status.header.stamp > claim.slot[1]
        return status.phase is Phase.WAITING or (status.phase is Phase.BLOCKING and stranded)
    return number <= status.seen_grant and number != status.held_grant
