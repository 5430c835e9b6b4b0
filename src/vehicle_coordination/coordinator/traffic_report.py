"""Tells each vehicle whom it should find ahead, so that it can tell an obstacle."""

from collections.abc import Iterator

import numpy as np

from vehicle_coordination.coordinator.conflict_model import ConflictModel
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.passage import REACH, Passage
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.protocol.link import silence
from vehicle_coordination.protocol.messages import Phase, RoadUser, Status
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Body, Site

_STEP = 0.5
"""Seconds between samples: one stage of a vehicle's motion."""
_WHILE_WAITING = 3.0
"""Seconds of the others' passages for a vehicle without one. They outlast some lost reports."""
_LONGEST = 15.0
"""Seconds of the others' passages in one report."""
_NOTICE = 4.0
"""Seconds at its speed, before it would brake for the zone, from which a vehicle needs them."""


class TrafficReport:
    def __init__(self, site: Site, conflicts: ConflictModel, ledger: Ledger) -> None:
        self._period = site.sampling_time
        self._shared_lanes = conflicts.shared_lanes
        self._ledger = ledger
        self._unplanned: dict[str, tuple[float, Status]] = {}

    def hear(self, status: Status, now: float) -> None:
        if status.phase is Phase.CLEARED and status.drifted:
            self._unplanned[status.header.vehicle] = now, status
        else:
            self._unplanned.pop(status.header.vehicle, None)

    def ahead_of(self, peer: Peer, now: float) -> tuple[RoadUser, ...]:
        held = self._ledger.latest(peer.id)[1]
        own = held.passage if held else None
        first, last = now - _STEP, now + _WHILE_WAITING
        if own is not None:
            first = max(first, _needed_from(own))
            last = min(own.slot[1], first + _LONGEST)
        booked = [each.passage for each in self._ledger.reservations() if each.passage]
        users = [
            self._sampled(passage, first, last)
            for passage in booked
            if passage.vehicle != peer.id
            and first < min(passage.end, last)
            and not passage.is_open_ended
            and self._leads(passage, peer, own)
        ]
        return (*users, *self._reports(peer, now))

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

    def _sampled(self, passage: Passage, first: float, last: float) -> RoadUser:
        stride = max(round(_STEP / self._period), 1)
        begin, end = (round(time / self._period) - passage.first_sample for time in (first, last))
        begin = min(max(begin, 0), len(passage.positions) - 1)
        samples = slice(begin, max(end, begin) + stride, stride)
        return RoadUser(
            passage.vehicle,
            passage.route,
            passage.body.length,
            passage.body.width,
            True,
            passage.margin,
            (passage.first_sample + begin) * self._period,
            stride * self._period,
            tuple(passage.positions[samples].tolist()),
            tuple(passage.speeds[samples].tolist()),
        )

    def _reports(self, peer: Peer, now: float) -> Iterator[RoadUser]:
        for name, (heard, status) in list(self._unplanned.items()):
            route, body = status.route, Body(status.length, status.width)
            if now - heard > silence(self._period):
                del self._unplanned[name]
            elif self._shared_lanes(Movement(route, body), peer.movement):
                sample = status.header.stamp, _STEP, (status.position,), (status.speed,)
                yield RoadUser(name, route, body.length, body.width, False, 0.0, *sample)


def _sample_at(passage: Passage, position: float) -> int:
    return passage.first_sample + int(passage.positions.searchsorted(position))


def _needed_from(passage: Passage) -> float:
    # Gentle braking takes up to twice the room.
    ahead = 2.0 * passage.motion[REACH] - passage.positions + _NOTICE * (passage.speeds + 1.0)
    sample = int(np.argmax(ahead >= passage.zone[0] - passage.margin))
    return (passage.first_sample + sample) * passage.site.sampling_time - _STEP
