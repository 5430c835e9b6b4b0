"""Tells each vehicle whom it should find ahead, so that it can tell an obstacle."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.coordinator.roadside_view import QUEUING, RoadsideView
from vehicle_coordination.protocol.link import silence
from vehicle_coordination.protocol.messages import Phase, RoadUser, Status
from vehicle_coordination.protocol.motion import REACH
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Body, Site

_STEP = 0.5
"""Seconds between samples: one stage of a vehicle's motion."""
_EPOCH = 10.0
"""Seconds for which the report of a passage stays the same, and so need not be sent again."""
_LENGTH = 25.0
"""Seconds of a passage in its report. At least 15 of them are still to come."""
_NOTICE = 4.0
"""Seconds at its speed, before it would brake for the zone, from which a vehicle needs them."""


class TrafficReport:
    def __init__(
        self, site: Site, conflicts: ConflictModel, ledger: Ledger, view: RoadsideView | None
    ) -> None:
        self._view = view
        self._has_entered, self._meet = conflicts.has_entered, conflicts.meet
        self._period = site.sampling_time
        self._shared_lanes = conflicts.shared_lanes
        self._ledger = ledger
        self._has_routes = bool(site.routes)
        self._unplanned: dict[str, tuple[float, Status]] = {}

    def hear(self, status: Status, now: float) -> bool:
        """Returns whether others should be told at once."""
        vehicle, known = status.header.vehicle, self._unplanned.get(status.header.vehicle)
        # After a restart a vehicle blocks, though its guard may well be keeping its slot.
        is_late = status.phase is Phase.BLOCKING and bool(
            status.held_grant or not self._ledger.granted_to(vehicle)
        )
        is_adrift = status.phase in (Phase.WAITING, Phase.CLEARED) and status.drifted
        if self._has_routes and (is_late or is_adrift):
            self._unplanned[vehicle] = now, status
        else:
            self._unplanned.pop(vehicle, None)
        return is_late and not (known and known[1].drifted == status.drifted)

    def ahead_of(self, peer: Peer, now: float) -> tuple[RoadUser, ...]:
        held = self._ledger.latest(peer.id)[1]
        own = held.passage if held else None
        first, last = now - _STEP, math.inf
        if own is not None:
            first, last = max(first, _needed_from(own)), own.slot[1]
        booked = [each.passage for each in self._ledger.reservations() if each.passage]
        leaders = [
            passage
            for passage in booked
            if passage.vehicle != peer.id
            and first < min(passage.end, last)
            and not passage.ends_in_way_of(*peer.movement)
            and self._leads(passage, peer, own)
        ]
        # The most telling come first, since a frame may not hold them all.
        leaders.sort(key=lambda passage: abs(passage.slot[1] - (own.slot[0] if own else now)))
        planned = (_sampled(each, max((first - each.start) // _EPOCH, 0)) for each in leaders)
        return (*self._reports(peer, now), *planned)

    def _leads(self, other: Passage, peer: Peer, own: Passage | None) -> bool:
        """Whether the vehicle's passage has been planned behind the other, or will be."""
        for overlap in self._shared_lanes(Movement(other.route, other.body), peer.movement):
            if own is None:
                return True
            if overlap.kind is OverlapKind.LANE:
                if other.leads(own):
                    return True
            elif _sample_at(other, overlap.first_span[0]) < _sample_at(own, overlap.second_span[0]):
                return True
        return False

    def _concerns(self, status: Status, peer: Peer) -> bool:
        movement = Movement.of(status)
        if self._shared_lanes(movement, peer.movement):
            return True
        is_inside = peer.status.phase in (Phase.COMMITTED, Phase.BLOCKING)
        return status.phase is Phase.BLOCKING and is_inside and self._meet(movement, peer.movement)

    def _reports(self, peer: Peer, now: float) -> Iterator[RoadUser]:
        for name, (heard, status) in list(self._unplanned.items()):
            route, body = status.route, Body(status.length, status.width)
            if now - heard > silence(self._period):
                del self._unplanned[name]
            elif name != peer.id and self._concerns(status, peer):
                count = 1 + (status.phase is Phase.BLOCKING and status.drifted)
                motion = (status.position,) * count, (status.speed, 0.0)[:count]
                times = status.header.stamp, _STEP
                yield RoadUser(name, route, body.length, body.width, False, 0.0, *times, *motion)
        strangers = self._view.strangers if self._view else ()
        slow = {
            each.name: each
            for each in strangers
            if each.speed < QUEUING
            and each.place.movement.route == peer.movement.route
            and self._has_entered(each.place)
        }
        # One who breaks the rules, and whom it is too late to wait for.
        held = self._ledger.granted_to(peer.id).values()
        in_way = {name for each in held for name in self._ledger.people_in_way_of(each)}
        slow |= {
            each.name: each
            for each in reversed(strangers)
            if each.name in in_way and self._meet(each.place.movement, peer.movement)
        }
        for name, ((route, body), position), speed, stamp in slow.values():
            sample = stamp, _STEP, (position,), (speed,)
            yield RoadUser(name, route, body.length, body.width, False, 0.0, *sample)


@lru_cache(maxsize=512)
def _sampled(passage: Passage, epoch: float) -> RoadUser:
    period = passage.site.sampling_time
    stride = max(round(_STEP / period), 1)
    begin = min(math.floor(epoch * _EPOCH / period), len(passage.positions) - 1)
    samples = slice(begin, begin + round(_LENGTH / period) + stride, stride)
    return RoadUser(
        passage.vehicle,
        passage.route,
        passage.body.length,
        passage.body.width,
        True,
        passage.margin,
        (passage.first_sample + begin) * period,
        stride * period,
        tuple(passage.positions[samples].tolist()),
        tuple(passage.speeds[samples].tolist()),
    )


def _sample_at(passage: Passage, position: float) -> int:
    return passage.first_sample + int(passage.positions.searchsorted(position))


@lru_cache(maxsize=512)
def _needed_from(passage: Passage) -> float:
    # Gentle braking takes up to twice the room.
    ahead = 2.0 * passage.motion[REACH] - passage.positions + _NOTICE * (passage.speeds + 1.0)
    sample = int(np.argmax(ahead >= passage.zone[0] - passage.margin))
    return (passage.first_sample + sample) * passage.site.sampling_time - _STEP
