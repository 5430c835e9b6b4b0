"""The program at the roadside: takes messages and the time, and gives messages."""

import math
from typing import TYPE_CHECKING

from vehicle_coordination.coordinator.admission import Admission
from vehicle_coordination.coordinator.blockers import Blockers
from vehicle_coordination.coordinator.conflict_model import conflict_model
from vehicle_coordination.coordinator.departures import Departures
from vehicle_coordination.coordinator.ledger import Ledger, LedgerState
from vehicle_coordination.coordinator.order.watch import OrderWatch
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.plan_cycle import PlanCycle
from vehicle_coordination.coordinator.queues import Queues
from vehicle_coordination.coordinator.rebooking import Rebooking
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.coordinator.roadside_view import RoadsideView
from vehicle_coordination.coordinator.setup import CoordinatorSetup, FirstPlan
from vehicle_coordination.coordinator.traffic_report import TrafficReport
from vehicle_coordination.protocol.link import HEARTBEAT, Stamper
from vehicle_coordination.protocol.messages import (
    Downlink,
    Grant,
    Header,
    Phase,
    Readiness,
    RoadsideReading,
    Status,
    Traffic,
    Uplink,
)
from vehicle_coordination.protocol.signals import SignalRequest, SignalState
from vehicle_coordination.protocol.site_checksum import UNCHECKED, checksum_of
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.scenario.model import COORDINATOR, Policy

if TYPE_CHECKING:
    from vehicle_coordination.coordinator.signals.control import SignalControl

_TRAFFIC_INTERVAL = 2 * HEARTBEAT
_LOOK_INTERVAL = 0.3
"""Seconds between two evaluations of the sensor's objects. None is more urgent than a recall."""


class Coordinator:
    """`boot` must be larger at each start, and `state` the last one that `take_state` gave."""

    def __init__(
        self, setup: CoordinatorSetup, boot: int, state: LedgerState | None = None
    ) -> None:
        site, policy, _, first_plan, self._priority = setup
        self.peers: dict[str, Peer] = {}
        conflicts = conflict_model(site, policy)
        self.ledger = Ledger(conflicts, state)
        self._site = site
        self._usual_policy = policy
        self._stamper = Stamper(boot, checksum_of(site))
        self.admission = Admission(
            setup, self._stamper, conflicts, self.ledger, self.peers, self.note
        )
        self._departures = Departures(conflicts, self.ledger)
        self._view: RoadsideView | None = None
        if site.roadside_sensor:
            self._view = RoadsideView(site, conflicts, self.ledger)
        self._signals: SignalControl | None = None
        if site.signals:
            # Importing it compiles or loads its kernel.
            from vehicle_coordination.coordinator.signals import control

            self._signals = control.SignalControl(site, self.ledger, self.peers, self._view)
        self._looked_at = -math.inf
        self._blockers = Blockers(conflicts, self.ledger, self.peers)
        self._traffic = TrafficReport(site, conflicts, self.ledger, self._view)
        self._rebooking = Rebooking(self.ledger, self.peers)
        self._cycle = PlanCycle(site, self.peers, self.ledger, self._rebooking, self.note)
        self._events: list[Event] = []
        self._plan_by(policy, first_plan)

    def receive(self, message: Uplink, now: float) -> list[Downlink]:
        if (refusal := self.admission.screen(message, now)) is not None:
            return refusal
        if isinstance(message, Readiness):
            return []
        if not isinstance(message, Status):
            self._cycle.hear(message)
            return self._advance_plan(now, repeat=False)
        return self._on_status(message, now)

    def observe(self, reading: RoadsideReading, now: float) -> None:
        """It is used only if the site states a roadside sensor."""
        if self._view:
            self._view.observe(reading, now)

    def hear_signals(self, state: SignalState, now: float) -> None:
        """It is used only if the site has signals."""
        if self._signals:
            self._signals.lights.hear(state, now)

    def signal_request(self, now: float) -> SignalRequest:
        """After each tick, for the signal heads."""
        return SignalRequest(now, self._stamper.site, self._signals.green if self._signals else ())

    def sees(self, now: float) -> bool:
        """Whether a roadside sensor is stated, and its readings come."""
        return bool(self._view and self._view.is_working(now))

    def tick(self, now: float) -> list[Downlink]:
        """Once a period."""
        self.admission.awake_since = min(self.admission.awake_since, now)
        self._cycle.now = now
        self.ledger.forget_ended_passages(now - self._site.time_gap)
        for peer in self.peers.values():
            peer.follow(now)
        self._recall_and_clear(now)
        self._rebooking.proceed(now)
        self._cycle.begin_if_due(now)
        messages = self._advance_plan(now, repeat=True)
        for name in self.admission.forget_silent(now):
            self.peers.pop(name, None)
            self.ledger.forget(name)
            self._departures.forget(name)
        for peer in self.peers.values():
            if now - peer.told_at >= HEARTBEAT - 1e-6 or (
                self.ledger.has_news_for(peer.status) and now > peer.told_at
            ):
                messages.append(self._grant(peer, now))
            messages += self._report_traffic(peer, now)
        return messages

    def declare_gone(self, vehicle: str, now: float) -> str:
        """Take the operator's word that a vehicle has gone. Returns why not, or else nothing."""
        if vehicle not in (holders := self.ledger.holders()):
            on_record = ", ".join(sorted(holders)) or "none"
            return f"{vehicle!r} holds nothing up; on record are: {on_record}"
        peer = self.peers.get(vehicle)
        if peer is not None and peer.link.is_alive(now):
            return f"{vehicle!r} is still heard, and says that it is {peer.status.phase}"
        self._release(vehicle, "on the operator's word", now)
        return ""

    def serves(self, vehicle: str) -> bool:
        return vehicle in self.admission.roster

    def header(self, vehicle: str, now: float) -> Header:
        return self._stamper.header(vehicle, now)

    def begin_run(self, policy: Policy, first_plan: FirstPlan) -> None:
        """Until `end_run`, a stated order is kept even where that holds others up."""
        self._plan_by(policy, first_plan)
        self.awaited.update(first_plan.expected)
        if isinstance(policy.order, tuple):
            self._queues.kept_order = policy.order

    def end_run(self) -> None:
        self._plan_by(self._usual_policy, FirstPlan())

    def take_state(self) -> LedgerState | None:
        """The ledger, if it has changed. Store it before sending what the last call returned."""
        return self.ledger.take_state()

    def take_plans(self) -> list[TimedPlan]:
        plans, self._cycle.plans = self._cycle.plans, []
        return plans

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _plan_by(self, policy: Policy, first_plan: FirstPlan) -> None:
        self.awaited: set[str] = set()
        """Those of a run that have not yet left the zone."""
        self._policy, conflicts = policy, conflict_model(self._site, policy)
        for name, peer in self.peers.items():
            peer.has_priority = self._has_priority(name)
        conflicts.warm_up()
        self._queues = Queues(conflicts, self.peers, self.ledger, self._view)
        self._cycle.restart(conflicts, policy, first_plan, self._queues)
        self._order_watch = OrderWatch(policy, conflicts)

    def _has_priority(self, vehicle: str) -> bool:
        return vehicle in self._priority or vehicle in self._policy.priority

    def _on_status(self, status: Status, now: float) -> list[Downlink]:
        vehicle = status.header.vehicle
        peer = self.peers.get(vehicle)
        if peer is None or peer.status.header.boot != status.header.boot:
            peer = Peer(vehicle, self.admission.links[vehicle], status, Movement.of(status))
            peer.has_priority = self._has_priority(vehicle)
            self.peers[vehicle] = peer
            if status.header.site == UNCHECKED and status.phase is not Phase.CLEARED:
                self.note(
                    now, f"cannot check the site of {vehicle}, which is of an earlier release"
                )
        acknowledges = status.seen_grant != peer.status.seen_grant
        became_ready = status.ready and not peer.status.ready
        peer.hear(status, now)
        if self._view:
            self._view.hear(status, now)
        for gone in self._departures.hear(status, now):
            self._release(gone, f"since {vehicle} has come through behind it", now)
        if self._traffic.hear(status, now):
            for each in self.peers.values():
                each.traffic_at = -math.inf
        if status.phase is Phase.CLEARED and vehicle in self.ledger.holders():
            self._see_off(peer, now)
        self._cycle.vacated |= self.ledger.hear(status) and vehicle not in self._rebooking.pending
        if status.phase is Phase.CLEARED:
            del self.peers[vehicle]
            return [self._grant(peer, now)]
        if peer.told_at == -math.inf:
            return [self._grant(peer, now)]
        if became_ready and not self.ledger.holders() and self._cycle.begin_if_due(now):
            return self._advance_plan(now, repeat=True)
        return self._rebook(now) if acknowledges else []

    def _see_off(self, peer: Peer, now: float) -> None:
        self.awaited.discard(peer.id)
        # A slot may end a little after its holder has found itself clear.
        held = self.ledger.granted_to(peer.id).get(peer.status.held_grant)
        end = held.slot[1] if held else now
        self._cycle.scheduler.last_left = end if now < end < math.inf else now
        if overtaken := self._order_watch.overtaken_by(peer, self.peers, self.ledger):
            self.note(
                now, f"{peer.id} has crossed before {', '.join(overtaken)}, against the order"
            )

    def _release(self, vehicle: str, why: str, now: float) -> None:
        self.awaited.discard(vehicle)
        self.ledger.release(vehicle)
        self.peers.pop(vehicle, None)
        self.note(now, f"takes {vehicle} as gone, {why}")

    def _report_traffic(self, peer: Peer, now: float) -> list[Traffic]:
        number = self.ledger.latest(peer.id)[0]
        due = number != peer.traffic_for or now - peer.traffic_at >= _TRAFFIC_INTERVAL - 1e-6
        if not (due and peer.link.is_alive(now)):
            return []
        peer.traffic_for, peer.traffic_at = number, now
        # An empty report says nothing new: those of an earlier one run out by themselves.
        ahead = self._traffic.ahead_of(peer, now)
        return [Traffic(self.header(peer.id, now), ahead)] if ahead else []

    def _advance_plan(self, now: float, repeat: bool) -> list[Downlink]:
        queries = self._cycle.advance(self._stamper, now, repeat)
        return self._rebook(now) if queries is None else queries

    def _rebook(self, now: float) -> list[Downlink]:
        changed = self._rebooking.proceed(now)
        return [self._grant(self.peers[name], now) for name in changed if name in self.peers]

    def _recall_and_clear(self, now: float) -> None:
        if is_due := now >= self._looked_at + _LOOK_INTERVAL - 1e-6:
            self._looked_at = now
        for vehicle in self._view.update(now) if self._view and is_due else ():
            self._release(vehicle, "since the roadside sensor shows it not to be in the zone", now)
        if self._signals:
            self._signals.update(self._queues, is_due, now)
            self._queues.held = self._signals.held
        recalls = self._queues.recalls(now, self._rebooking.pending)
        for vehicle in (*recalls, *self._blockers.recalls()):
            self.ledger.recall(vehicle)
        for vehicle in self._blockers.let_out(now):
            self.note(now, f"lets {vehicle} drive out of the zone")

    def _grant(self, peer: Peer, now: float) -> Grant:
        number, held = self.ledger.latest(peer.id)
        header, lead, peer.told_at = self.header(peer.id, now), peer.link.lead, now
        if held and held.terms:
            boot, slot, plan, round_ = held.terms
            peer.reason = ""
            return Grant(header, boot, number, slot, plan, round_, "", False, lead)
        released = peer.status.phase is Phase.CLEARED and not self._departures.awaits(peer.id)
        reason = self._reason(peer, now) if peer.status.phase is Phase.WAITING else ""
        return Grant(header, peer.status.header.boot, number, None, 0, 0, reason, released, lead)

    def _reason(self, peer: Peer, now: float) -> str:
        suspects = self.ledger.unaccounted(peer.reported, now)
        if others := [name for name in suspects if name != peer.id]:
            if others[0] not in self.ledger.holders():
                return f"{others[0]}, which does not take part, is driving through the zone"
            other = self.peers.get(others[0])
            if other and other.link.is_alive(now):
                if other.status.phase is Phase.BLOCKING:
                    return f"{others[0]} blocks the zone"
                if any(each.is_on_green for each in self.ledger.granted_to(other.id).values()):
                    return f"{others[0]} is crossing on green"
            return f"{others[0]} has not reported leaving the zone"
        return peer.reason

    def note(self, now: float, text: str) -> None:
        self._events.append(Event(now, COORDINATOR, text))
