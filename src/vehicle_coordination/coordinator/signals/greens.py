"""A green is booked in the ledger before it is asked for, and only if nobody is in its way."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.reservation import Movement, Reservation
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.people import Person
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.road.streams import Rule
from vehicle_coordination.scenario.model import Body, UserKind

_REACTION, _BRAKING = 1.0, 3.0
"""The seconds and the m/s^2 in which a turning driver can stop for those who get green."""
_PATIENCE = 6.0
"""Seconds that a green waits for a gap among turning drivers. Then theirs is ended."""
_ANYBODY = Body(0.0, 0.0)


class _Unpassed(NamedTuple):
    """A person who has entered or might do so on amber, and has yet to pass another group's way."""

    group: int
    foe: int
    rule: Rule
    person: Person
    is_coming: bool
    """It is over its line, or past stopping before that way."""


class Greens:
    def __init__(self, layout: SignalLayout, lights: Lights, ledger: Ledger) -> None:
        self._layout, self._lights, self._ledger = layout, lights, ledger
        self._due_since: dict[int, float] = {}
        self._gives_way_to = [
            {
                layout.number_of[other]
                for stream in group.streams
                for other, rule, _ in layout.streams.foes(stream.id)
                if rule is Rule.GIVES_WAY
            }
            for group in layout.groups
        ]

    def reservations(self, g: int, start: float) -> Iterator[Reservation]:
        group = self._layout.groups[g]
        for stream in group.streams:
            movement, stretch = Movement(stream.id, _ANYBODY), (stream.stop, math.inf)
            yield Reservation.of_people(f"the green of {group.id}", movement, start, stretch)

    def book(
        self,
        due: Iterable[int],
        still_open: Collection[int],
        people: Sequence[Person],
        is_blind: bool,
        now: float,
    ) -> list[int]:
        """Returns those of the groups that are to show green. The earlier go first."""
        due, before = list(dict.fromkeys(due)), self._lights.wanted
        self._due_since = {g: self._due_since.get(g, now) for g in due if g not in before}
        unpassed = list(self._unpassed(people))
        showing = {g for g, aspect in enumerate(self._lights.aspects) if aspect is Aspect.GREEN}
        # One who is to give way may already have decided that nobody is coming.
        must_clear = [
            each
            for each in unpassed
            if each.person.has_entered
            and (each.rule is Rule.PROTECTED or (each.rule is Rule.GIVES_WAY and each.is_coming))
        ]
        in_way = {g: {each.group for each in must_clear if each.foe == g} for g in self._due_since}
        overdue = (g for g, since in self._due_since.items() if now > since + _PATIENCE)
        interrupted = {other for g in overdue for other in in_way[g]}
        wanted = [g for g in due if g in before and g not in interrupted]
        lasting = {*wanted, *self._lights.in_least_green(now)}
        kept: set[int] = set()
        # A green that is kept is itself oncoming for other turning drivers.
        while more := (before | showing).intersection(_kept_green(unpassed, lasting | kept)) - kept:
            kept |= more
        wanted += sorted(kept.difference(wanted))
        waiting: list[int] = []
        for g in (each for each in self._due_since if each not in kept):
            # Or its turning drivers would keep one that is due before it from starting.
            if self._gives_way_to[g].intersection(waiting):
                continue
            start = now + self._layout.groups[g].red_amber
            if (
                not (in_way[g] or g in interrupted)
                and not self._layout.conflicts[
                    g, [*wanted, *(() if is_blind else still_open)]
                ].any()
                and self._has_intergreen(g, start, is_blind)
                and self._ledger.book_people(list(self.reservations(g, start)), now)
            ):
                wanted.append(g)
            else:
                waiting.append(g)
        self._lights.ask(wanted, now)
        return wanted

    def _has_intergreen(self, g: int, start: float, is_blind: bool) -> bool:
        layout, lights = self._layout, self._lights
        # With no sensor, the clearance has to allow for one who enters on red.
        late = layout.times.red_running * is_blind
        return all(
            start >= lights.green_until[other] + late + layout.intergreen[other, g]
            for other in layout.conflicts[:, g].nonzero()[0].tolist()
        )

    def _unpassed(self, people: Sequence[Person]) -> Iterator[_Unpassed]:
        streams, number_of = self._layout.streams, self._layout.number_of
        for person in people:
            stopping = person.speed * (_REACTION + 0.5 * person.speed / _BRAKING)
            for stream, position in person.spots:
                if not (person.has_entered or (person.speed and position + stopping > stream.stop)):
                    continue
                is_walker = stream.kind is UserKind.PEDESTRIAN
                for other, rule, (first, last) in streams.foes(stream.id):
                    is_past = not is_walker and position - person.length > last
                    is_coming = position > stream.stop or position + stopping > first
                    if not is_past:
                        groups = number_of[stream.id], number_of[other]
                        yield _Unpassed(*groups, rule, person, is_coming)


def _kept_green(unpassed: Sequence[_Unpassed], lasting: Collection[int]) -> Iterator[int]:
    """A turning driver whose green ends, or the oncoming one, takes the way to be free.

    So its green lasts as long as the oncoming one, and that until its cyclists have passed.
    """
    riding = {
        (each.group, each.foe)
        for each in unpassed
        if each.rule is Rule.HAS_PRIORITY and each.person.is_cyclist
    }
    for group, foe, rule, _, is_coming in unpassed:
        if rule is Rule.GIVES_WAY and (foe, group) in riding:
            yield from (group, foe)
        # Any driver before the line might turn, so a steady stream would else keep its green.
        elif rule is Rule.GIVES_WAY and foe in lasting and is_coming:
            yield group
