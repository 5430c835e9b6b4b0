"""Every reservation that a road user may still act on. The ledger never books two that clash.

A reservation is released only on its holder's word, on proof or sight that the holder has gone, or
on the operator's word; never because time has passed.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.reservation import (
    ALWAYS,
    ANYWHERE,
    Movement,
    Place,
    Reservation,
)
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import Phase, Status
from vehicle_coordination.protocol.site_checksum import UNCHECKED
from vehicle_coordination.scenario.model import Interval


class LedgerState(NamedTuple):
    """What must outlive the coordinator's process."""

    last_number: int
    reservations: tuple[Reservation, ...]


class Ledger:
    def __init__(self, conflicts: ConflictModel, state: LedgerState | None = None) -> None:
        self._conflicts = conflicts
        self._last_number = state.last_number if state else 0
        self._granted: dict[str, dict[int, Reservation]] = {}
        """The reservations with terms, by holder and number."""
        self._others: list[Reservation] = []
        self.sighted: Sequence[Reservation] = ()
        """Of road users who do not take part, for as long as the roadside sensor shows them."""
        self.people: list[Reservation] = []
        """In place of those, where there are signals: of each green, and of each person seen."""
        self.queued: Collection[str] = ()
        """Stranded vehicles that stay put for want of a drive-out, since another is in the way."""
        self._latest: dict[str, int] = {}
        self._recalls: dict[str, int] = {}
        self._changed = False
        for each in sorted(state.reservations if state else (), key=lambda each: each.number):
            self._enter(each if each.terms else each._replace(number=self._last_number))

    def reservations(self) -> Iterator[Reservation]:
        return chain(self.granted(), self._others)

    def granted(self) -> Iterator[Reservation]:
        return chain.from_iterable(map(dict.values, self._granted.values()))

    def granted_to(self, vehicle: str) -> dict[int, Reservation]:
        return self._granted.get(vehicle, {})

    @property
    def blockers(self) -> dict[str, Reservation]:
        """Those who may be in the zone at any time, whatever they were granted."""
        return {each.holder: each for each in self._others if each.occupancy == ALWAYS}

    def holders(self) -> set[str]:
        """Those who may yet be in the zone."""
        return {*self._granted, *(each.holder for each in self._others if not each.has_left)}

    def latest(self, vehicle: str) -> tuple[int, Reservation | None]:
        """The last grant to this vehicle. None is a recall, or a slot since given up."""
        number = self._latest.get(vehicle, 0)
        return number, self.granted_to(vehicle).get(number)

    def has_news_for(self, status: Status) -> bool:
        """Whether the vehicle has yet to acknowledge the last grant to it."""
        return self.latest(status.header.vehicle)[0] > status.seen_grant

    def unaccounted(self, place: Place, now: float) -> list[str]:
        """Those who may be in the way onward from a place, with no telling for how long."""
        unbounded = [each for each in self.reservations() if each.is_unbounded(now)]
        unbounded += self.sighted
        meet, (movement, position) = self._conflicts.meet, place
        met = (each for each in unbounded if meet(movement, each.movement, position, each.stretch))
        return list({each.holder: None for each in met})

    def obstacles(self, wanted: Reservation, now: float) -> set[str]:
        return set(self._obstacles(wanted, now))

    def book(self, wanted: Reservation, now: float, standing: Collection[str] = ()) -> bool:
        """`standing` are stranded vehicles that stay put, out of the way, until it has gone."""
        if any(each not in standing for each in self._obstacles(wanted, now)):
            return False
        self._last_number += bool(wanted.terms)
        self._enter(wanted._replace(number=self._last_number))
        self._changed = True
        return True

    def book_people(self, wanted: Sequence[Reservation], now: float) -> bool:
        """All or none. One that is overdue may be anywhere, whatever its passage says."""
        for held in self.reservations():
            held = held._replace(passage=None) if held.is_unbounded(now) else held
            if any(self._conflicts.clash(held, each) for each in wanted):
                return False
        self.people += wanted
        return True

    def people_in_way_of(self, held: Reservation) -> Iterator[str]:
        return (each.holder for each in self.people if self._conflicts.clash(held, each))

    def recall(self, vehicle: str) -> bool:
        """Ask for the vehicle's slots back. They stay booked until it answers."""
        if not self.granted_to(vehicle) or self._recalls.get(vehicle) == self._latest[vehicle]:
            return False
        self._last_number += 1
        self._recalls[vehicle] = self._latest[vehicle] = self._last_number
        self._changed = True
        return True

    def hear(self, status: Status) -> bool:
        """Release what the vehicle has renounced. Returns whether it gave up all its slots."""
        vehicle, is_through = status.header.vehicle, status.phase is Phase.CLEARED
        if status.seen_grant > self._last_number:
            self._last_number, self._changed = status.seen_grant, True
        granted = self.granted_to(vehicle)
        holds_unknown_grant = status.held_grant != 0 and status.held_grant not in granted
        is_blocking = status.phase is Phase.BLOCKING or (holds_unknown_grant and not is_through)
        self._set_blocking(status, is_blocking)
        if is_blocking:
            stays = stays_put(status, is_queued=vehicle in self.queued)
            furthest = status.position if stays and not granted else math.inf
            self._follow(vehicle, (status.position, furthest) if status.ready else ANYWHERE)
        elif status.ready and (self.people or any(each.is_on_green for each in granted.values())):
            self._follow(vehicle, (status.position, math.inf))
        renounced = [each for each in granted.values() if _is_renounced(each, status)]
        for each in renounced:
            del granted[each.number]
            if each.number == status.held_grant and each.passage:
                self._enter(each._replace(terms=None, has_left=True))
            self._changed = True
        if not granted:
            self._granted.pop(vehicle, None)
            self._recalls.pop(vehicle, None)
        if is_through:
            self._latest.pop(vehicle, None)
            if status.drifted:
                self._others = [each for each in self._others if each.holder != vehicle]
        return bool(renounced) and not granted and status.phase is Phase.WAITING

    def forget(self, vehicle: str) -> None:
        """For one who holds nothing. Any grant that it gets later has a higher number."""
        self._latest.pop(vehicle, None)

    def release(self, holder: str) -> None:
        """For one who has gone. A vehicle that turns up with its grant after all is a blocker."""
        for records in (self._granted, self._latest, self._recalls):
            records.pop(holder, None)
        self._others = [each for each in self._others if each.has_left or each.holder != holder]
        self._changed = True

    def forget_ended_passages(self, now: float) -> None:
        """Of those who have left the zone."""
        self._others = [
            each
            for each in self._others
            if not (each.has_left and each.passage and each.passage.end <= now)
        ]

    def take_state(self) -> LedgerState | None:
        if not self._changed:
            return None
        self._changed = False
        kept = [each for each in self.reservations() if not each.has_left]
        return LedgerState(self._last_number, tuple(kept))

    def _enter(self, reservation: Reservation) -> None:
        if reservation.terms is None:
            self._others.append(reservation)
        else:
            self._granted.setdefault(reservation.holder, {})[reservation.number] = reservation
            self._latest[reservation.holder] = reservation.number

    def _set_blocking(self, status: Status, is_blocking: bool) -> None:
        blocker = self.blockers.get(status.header.vehicle)
        if is_blocking and blocker is None:
            holder = status.header.vehicle
            self._enter(Reservation(holder, Movement.of(status), number=self._last_number))
        elif blocker and not is_blocking:
            self._others.remove(blocker)
        self._changed |= is_blocking != bool(blocker)

    def _follow(self, holder: str, stretch: Interval) -> None:
        granted = self.granted_to(holder)
        granted |= {number: each._replace(stretch=stretch) for number, each in granted.items()}
        self._others = [
            each._replace(stretch=stretch) if each.holder == holder else each
            for each in self._others
        ]

    def _obstacles(self, wanted: Reservation, now: float) -> Iterator[str]:
        # The latest are the likeliest to be in the way.
        for other in chain(reversed(list(self.granted())), self._others):
            if other.holder != wanted.holder and self._conflicts.clash(wanted, other):
                yield other.holder
        yield from self.people_in_way_of(wanted)
        yield from (each for each in self.unaccounted(wanted.place, now) if each != wanted.holder)


def stays_put(status: Status, is_queued: bool = False) -> bool:
    """It stands in the zone, and does not ask to drive out. Earlier releases cannot say so."""
    stands = status.phase is Phase.BLOCKING and status.speed < STANDING and not status.held_grant
    return stands and (status.drifted or is_queued) and status.header.site != UNCHECKED


def _is_renounced(reservation: Reservation, status: Status) -> bool:
    assert reservation.terms is not None
    if status.phase is Phase.CLEARED:
        return True
    if reservation.terms.boot != status.header.boot:
        # The old program is gone, but its fallback may be driving still, unless the car can stop.
        is_stranded = status.speed < STANDING and status.header.stamp > reservation.slot[1]
        return status.phase is Phase.WAITING or (status.phase is Phase.BLOCKING and is_stranded)
    return status.held_grant != reservation.number <= status.seen_grant
