"""Decides the greens, and which vehicles may be planned or cross on green.

The schedule only proposes. Every green and every grant has to pass the ledger.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.queues import Queues
from vehicle_coordination.coordinator.reservation import Reservation, Terms
from vehicle_coordination.coordinator.roadside_view import RoadsideView
from vehicle_coordination.coordinator.signals.demand import Demand, User
from vehicle_coordination.coordinator.signals.fixed_cycle import FixedCycle
from vehicle_coordination.coordinator.signals.greens import Greens
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.people import People, Person
from vehicle_coordination.coordinator.signals.schedule import LEAD, Schedule
from vehicle_coordination.coordinator.signals.separations import Separations, Use
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import DRIVE_OUT, ON_GREEN, Phase
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import HURRY, Site, UserKind

_LEASE = 15.0
"""Seconds in which a vehicle must commit to a grant on green."""
_GRANT_AHEAD = 7.0
"""Seconds before its arrival from which it gets one, which is before it would brake."""
_LONGEST_GAP = 9.0
"""Seconds to the next user, beyond which a green ends and starts anew."""
_AT_THE_LINE = 8.0
"""Metres before where it would wait, within which a vehicle is the first of its queue."""
_DROPOUT = 5.0
"""Seconds of lost radio contact through which the fixed cycle keeps a vehicle's turn."""


class SignalControl:
    def __init__(
        self, site: Site, ledger: Ledger, peers: Mapping[str, Peer], view: RoadsideView | None
    ) -> None:
        self._site = site
        self._layout = layout = signal_layout(site)
        self.lights = lights = Lights(layout, site.sampling_time)
        self.held: dict[str, str] = {}
        """The vehicles that are not to be planned, each with the reason."""
        self.is_blind = True
        self._ledger, self._peers, self._view = ledger, peers, view
        self._people = People(site, layout) if view else None
        separations = Separations(layout)
        self._ends, self._parallel = separations.ends, layout.parallel
        self._demand = Demand(layout, separations, lights, ledger)
        self._schedule = Schedule(layout, separations, lights)
        self._greens = Greens(layout, lights, ledger)
        self._cycle = FixedCycle(layout, lights)
        self._wanted: list[int] = []
        self._open: set[int] = set()
        self._stamp = -math.inf
        self._cycle_from = math.inf
        """When the fixed cycle starts, unless the sensor shows everybody by then."""

    @property
    def green(self) -> tuple[str, ...]:
        return tuple(self._layout.groups[g].id for g in sorted(self._wanted))

    def update(self, queues: Queues, is_due: bool, now: float) -> None:
        """Once a period. It decides anew if `is_due`, when the sensor's view has been renewed."""
        if is_due:
            self._look(now)
            if not self.lights.are_heard(now):
                self._wanted = []
                self.held = dict.fromkeys(self._peers, "the coordinator does not hear the signals")
            elif self.is_blind and now < self._cycle_from:
                self.held = dict.fromkeys(self._peers, "the coordinator waits for its sensor")
            elif self.is_blind:
                self._run_fixed_cycle(queues, now)
            else:
                self._follow_schedule(queues, now)
        self.lights.ask(self._wanted, now)

    def _look(self, now: float) -> None:
        view = self._view
        self.is_blind = not (view and view.shows_everybody(now))
        if view and self._people:
            self._stamp = view.stamp
            tracks, lights = () if self.is_blind else view.of_others, self.lights
            number_of = self._layout.number_of
            self._people.update(
                tracks, view.stamp, lambda way: self._stamp < lights.closes_at(number_of[way.id])
            )
        if not self.is_blind:
            self._cycle_from = math.inf
        elif self._cycle_from == math.inf:
            self._cycle_from = now + (view.warm_up if view else 0.0)
            self._cycle.restart()
        self._open = {g for g in range(len(self._layout.groups)) if self._is_open(g, now)}
        self._ledger.people = [
            *(
                each
                for g in sorted(self._open)
                for each in self._greens.reservations(g, self.lights.green_from[g])
            ),
            *(self._people.reservations(self._stamp) if self._people else ()),
        ]

    def _is_open(self, g: int, now: float) -> bool:
        """Whether somebody may be on its ways whom the sensor has not shown to have entered."""
        lights, stamp = self.lights, self._stamp
        closes_at = lights.closes_at(g) if lights.are_heard(now) else math.inf
        if self.is_blind or self._people is None:
            return now < closes_at + self._layout.clearing[g]
        is_walked = self._layout.groups[g].kind is UserKind.PEDESTRIAN
        if is_walked or closes_at == math.inf or not lights.green_until[g] < stamp < closes_at:
            return stamp < closes_at
        return self._people.may_enter(g, closes_at - stamp, stamp)

    def _follow_schedule(self, queues: Queues, now: float) -> None:
        assert self._people is not None
        demand, ledger, lights = self._demand, self._ledger, self.lights
        demand.update(self._people.present, self._peers.values(), now, now - self._stamp)
        demand.open = self._open
        users = [user for queue in demand.queues.values() for user in queue]
        if ledger.people or any(user.peer is None for user in users):
            for user in users:
                user.waits_for_next_lane = self._waits_for_next_lane(user, queues, now)
            turns = self._schedule.turns(demand, now)
        else:
            turns = [(user, Use.BY_PASSAGE) for user in users]
        due = [user.group for user, use in turns if self._is_due(user, use, now)]
        # A driver may change lanes at the last moment, and should not find red there.
        is_ended = self._ends[[user.ways[use] for user, use in turns]].any(axis=0)
        beside = (k for g in due for k in self._parallel[g] if not is_ended[k])
        self._show([*due, *beside], now)
        uses, self.held = {user.name: use for user, use in turns if user.peer}, {}
        for user in users:
            if peer := user.peer:
                use = uses.get(peer.id)
                if why := self._why_no_passage(peer, use, now):
                    self.held[peer.id] = why
                held = ledger.latest(peer.id)[1]
                keeps_its_green = use is Use.ON_GREEN and lights.is_green(user.group)
                if held and not keeps_its_green and (held.is_on_green or why):
                    ledger.recall(peer.id)
        for user, use in turns:
            if user.peer and use is Use.ON_GREEN and self._comes_within(user, _GRANT_AHEAD):
                self._grant_on_green(user.peer, queues, now)
        demand.let_in((n for n in uses if n not in self.held and not ledger.granted_to(n)), now)

    def _waits_for_next_lane(self, user: User, queues: Queues, now: float) -> bool:
        if user.peer is None or user.is_inside or user.speed >= STANDING:
            return False
        return any(
            self._layout.number_of[each.movement.route] != user.group
            and each.is_available(now)
            and self._to_zone(each) > 0.0
            and not any(grant.passage for grant in self._ledger.granted_to(each.id).values())
            for each in queues.leaders(user.peer)
        )

    def _comes_within(self, user: User, seconds: float) -> bool:
        """A vehicle waits a margin before its line, which may take it longer to drive."""
        waits = bool(user.peer and user.peer.status.ready and user.speed < STANDING)
        return (waits and self._demand.is_first(user)) or user.arrivals[Use.ON_GREEN] < seconds

    def _is_due(self, user: User, use: Use, now: float) -> bool:
        group = self._layout.groups[user.group]
        lead = _LONGEST_GAP if user.group in self._wanted else LEAD[group.kind] + group.red_amber
        if use is not Use.ON_GREEN or not self._comes_within(user, lead + 0.5):
            return False
        # A green that the first in its lane cannot use would only run out its least time.
        if user.peer and self._demand.is_first(user) and user.group not in self._wanted:
            return not any(self._ledger.people_in_way_of(_on_green(user.peer, now)))
        return True

    def _why_no_passage(self, peer: Peer, use: Use | None, now: float) -> str:
        if use is not Use.BY_PASSAGE:
            return "it waits for green" if use is Use.ON_GREEN else "it lets people go first"
        # Those who hold a passage are recalled by the ledger's own test.
        whenever = Reservation(peer.id, peer.movement, stretch=(peer.status.position, math.inf))
        is_new = not self._ledger.granted_to(peer.id)
        name = next(self._ledger.people_in_way_of(whenever), "") if is_new else ""
        return name and f"it waits for {name}"

    def _run_fixed_cycle(self, queues: Queues, now: float) -> None:
        layout, ledger = self._layout, self._ledger
        peers = sorted(self._peers.values(), key=lambda peer: -peer.position)
        turning = {layout.number_of[p.movement.route] for p in peers if self._is_first(p, now)}
        moving_up = {
            layout.number_of[peer.movement.route]: peer.id
            for peer in reversed(peers)
            if self._has_green(peer) and self._to_zone(peer) > 0.0 and peer.status.speed >= STANDING
        }
        self._show(self._cycle.wanted(turning, moving_up, self._open, now), now)
        self.held = dict.fromkeys(
            self._peers, "it waits for green, since no sensor shows the people"
        )
        for peer in peers:
            held = ledger.latest(peer.id)[1]
            is_green = self.lights.is_green(layout.number_of[peer.movement.route])
            if held and held.terms and (held.passage or (held.is_on_green and not is_green)):
                ledger.recall(peer.id)
            elif self._is_near(peer, _GRANT_AHEAD):
                self._grant_on_green(peer, queues, now)

    def _is_first(self, peer: Peer, now: float) -> bool:
        """At its line, and it may yet stay there."""
        if self._has_green(peer):
            is_waiting = self._to_zone(peer) > 0.0
        else:
            is_waiting = peer.status.phase is Phase.WAITING
        return is_waiting and now < peer.available_at + _DROPOUT and self._is_near(peer, 0.0)

    def _has_green(self, peer: Peer) -> bool:
        return any(each.is_on_green for each in self._ledger.granted_to(peer.id).values())

    def _to_zone(self, peer: Peer) -> float:
        return self._layout.streams.junction.zone(*peer.movement)[0] - peer.position

    def _is_near(self, peer: Peer, seconds: float) -> bool:
        """To where it waits. A fast vehicle's margin is wider than is assumed here, so one that
        has not moved up for a green is there too.
        """
        streams, route, lights = self._layout.streams, peer.movement.route, self.lights
        margin = self._site.margin_at(HURRY * streams.by_id[route].limit)
        to_go = self._to_zone(peer) - margin
        has_stayed = peer.stands_since < lights.green_from[self._layout.number_of[route]]
        return has_stayed or to_go < _AT_THE_LINE + seconds * peer.status.speed

    def _grant_on_green(self, peer: Peer, queues: Queues, now: float) -> None:
        status, ledger = peer.status, self._ledger
        if (
            self.lights.is_green(self._layout.number_of[status.route])
            and status.phase is Phase.WAITING
            and peer.is_available(now)
            and not ledger.granted_to(peer.id)
            and not queues.has_leader_without_slot(peer, now)
        ):
            ledger.book(_on_green(peer, now), now)

    def _show(self, due: Iterable[int], now: float) -> None:
        self._wanted = self._greens.book(due, self._open, self._present, self.is_blind, now)

    @property
    def _present(self) -> Sequence[Person]:
        return self._people.present if self._people else ()


def _on_green(peer: Peer, now: float) -> Reservation:
    terms = Terms(peer.status.header.boot, (now, now + _LEASE), DRIVE_OUT, ON_GREEN)
    stretch = peer.status.position, math.inf
    return Reservation(peer.id, peer.movement, terms=terms, stretch=stretch)
