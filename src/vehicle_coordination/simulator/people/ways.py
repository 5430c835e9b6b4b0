"""The map and the law as people know them: where a way runs, whom it meets, and who goes first."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

from vehicle_coordination.road.contacts import Contact, Movement
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.road.streams import Rule
from vehicle_coordination.scenario.model import Body, Interval, Route, Site, UserKind

WAITING_PLACE = -0.45
"""The position at which a pedestrian waits, whose centre is then over 0.6 m behind the kerb."""
_ELBOW_ROOM = 0.4
"""Metres that a pedestrian and a passing vehicle leave between them."""


class Way:
    """One body on one stream. A crosswalk's positions count from the kerb at which it starts."""

    def __init__(self, site: Site, name: str, body: Body, backwards: bool) -> None:
        layout = signal_layout(site)
        streams = layout.streams
        self.id, self.body, self.backwards = name, body, backwards
        self.stream = stream = streams.by_id[name]
        self.is_walked = stream.kind is UserKind.PEDESTRIAN
        self.group = layout.number_of[name]
        self.amber = layout.groups[self.group].amber
        self.path = stream.path
        lines = {each.id: each.points for each in (*site.routes, *site.cycle_routes)}
        points = lines.get(name) or next(c.points for c in site.crosswalks if c.id == name)
        if backwards:
            self.path = Path(Route(name, points := points[::-1], 0.0))
        self.entry = points[0]
        """Ways that begin at one point share a queue."""
        self.zones: tuple[Interval, ...] = ((0.0, stream.exit + body.length),)
        if stream.kind is UserKind.DRIVER:
            self.zones = streams.junction.zones(name, body)
        self.line = stream.stop
        """Where its signal stands."""
        self.keep_clear: list[Interval] = []
        """The stretches on which it would stand in the way of others who have green with it."""
        shared = [
            meeting.own
            for other, group in layout.number_of.items()
            if not self.is_walked
            and group != self.group
            and streams.rule(name, other) not in (Rule.PROTECTED, Rule.BESIDE)
            and (meeting := streams.meeting(name, body, other))
        ]
        for first, last in sorted(shared):
            last += body.length
            if self.keep_clear and first <= self.keep_clear[-1][1]:
                first, before = self.keep_clear.pop()
                last = max(last, before)
            self.keep_clear.append((max(first, self.line), last))


class Encounter(NamedTuple):
    """One place at which the users of two ways can touch, by the positions of their fronts."""

    enter: float
    leave: float
    their_enter: float
    their_leave: float
    kind: OverlapKind
    rule: Rule
    """Never BESIDE: two bodies that do come close there take turns."""
    behind: Overlap
    """How far the first way's user may go behind the other."""
    ahead: Overlap
    """The reverse. Neither applies to a pedestrian."""


class Ways:
    def __init__(self, site: Site) -> None:
        self._site, self._streams = site, signal_layout(site).streams
        self._ways: dict[tuple[str, Body, bool], Way] = {}
        self.encounters = cache(self._find_encounters)

    def way(self, name: str, body: Body, backwards: bool = False) -> Way:
        if (key := (name, body, backwards)) not in self._ways:
            self._ways[key] = Way(self._site, *key)
        return self._ways[key]

    def _find_encounters(self, own: Way, other: Way) -> list[Encounter]:
        if own.is_walked and other.is_walked:
            return []
        rule = self._streams.rule(own.id, other.id) if own.group != other.group else None
        rule = Rule.EQUAL if rule is None or rule is Rule.BESIDE else rule
        # Vehicles keep off the whole width of a crosswalk.
        pair = (Movement(w.id, w.stream.bodies[0] if w.is_walked else w.body) for w in (own, other))
        contacts = self._streams.junction.contacts.between(*pair)
        found = [self._encounter(own, other, contact, rule) for contact in contacts]
        # Two who cross twice, in opposite order, would lock each other in between.
        return [
            each._replace(
                enter=min(a.enter for a in found if a.their_enter >= each.their_enter),
                their_enter=min(a.their_enter for a in found if a.enter >= each.enter),
            )
            for each in found
        ]

    def _encounter(self, own: Way, other: Way, contact: Contact, rule: Rule) -> Encounter:
        kind, is_endless = OverlapKind.CROSSING, False
        if not (own.is_walked or other.is_walked):
            is_endless = contact.to_the_end
            if contact.from_the_start:
                kind = OverlapKind.LANE
            elif self._streams.junction.contacts.is_shared((own.id, other.id), contact):
                kind = OverlapKind.MERGE
        spans = []
        for way, (first, last) in zip((own, other), contact.spans, strict=True):
            if way.backwards:
                first, last = way.path.end - last, way.path.end - first
            if way.is_walked:
                first, last = first - _ELBOW_ROOM, last + way.body.length + _ELBOW_ROOM
            elif way.stream.kind is UserKind.DRIVER:
                # Before its zone, it is only the padding of its body that touches.
                first = max(first, min(way.zones[0][0], way.line))
            first = -math.inf if kind is OverlapKind.LANE else first
            spans += [first, math.inf if is_endless else last]
        enter, leave, their_enter, their_leave = spans
        behind = Overlap(kind, is_endless, contact.extents[1], contact.spans[::-1])
        ahead = Overlap(kind, is_endless, contact.extents[0], contact.spans)
        return Encounter(enter, leave, their_enter, their_leave, kind, rule, behind, ahead)


ways_of = lru_cache(maxsize=4)(Ways)
