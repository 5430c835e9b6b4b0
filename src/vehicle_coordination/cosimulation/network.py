"""The lanes and links of the network that SUMO has loaded, asked for as they are needed."""

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple

from vehicle_coordination.scenario.wording import listing

Sumo = Any
"""The module `libsumo`, or `traci`, which has the same functions."""

_PRIORITY, _TURNAROUND = "M", "t"


@dataclass(frozen=True, eq=False)
class Lane:
    id: str
    edge: str
    length: float
    """In SUMO's own metres, which need not be those of its shape."""
    speed: float
    shape: tuple[tuple[float, float], ...]
    classes: frozenset[str]

    @property
    def is_internal(self) -> bool:
        return self.id.startswith(":")


class Link(NamedTuple):
    """From the end of one road's lane, across a junction, to the start of another's."""

    origin: Lane
    inside: tuple[Lane, ...]
    target: Lane
    has_priority: bool
    """It never has to give way, has no signal, and does not turn round."""

    @property
    def id(self) -> str:
        return f"{self.origin.id}_to_{self.target.id}"

    @property
    def length(self) -> float:
        return sum(lane.length for lane in self.inside)

    @property
    def classes(self) -> frozenset[str]:
        return self.origin.classes.intersection(*(each.classes for each in self.onward))

    @property
    def onward(self) -> tuple[Lane, ...]:
        return (*self.inside, self.target)


class Network:
    def __init__(self, sumo: Sumo, coordinated: Collection[str]) -> None:
        self.coordinated = coordinated
        self._sumo = sumo
        self.is_plain = cache(self._is_plain)
        self.lane = cache(self._lane)
        self.links_from = cache(self._links_from)
        self.links_at = cache(self._links_at)
        self.before = cache(self._before)
        self.start_of = cache(sumo.edge.getFromJunction)
        self.end_of = cache(sumo.edge.getToJunction)

    def links_to(self, lane: Lane) -> list[Link]:
        return [link for link in self.links_at(self.start_of(lane.edge)) if link.target == lane]

    def link_through(self, lane: Lane) -> Link | None:
        """The link that a lane inside a junction is part of."""
        links = self.links_at(self.start_of(lane.edge))
        return next((link for link in links if lane in link.inside), None)

    def unknown(self, junction: str) -> str:
        """What to say of a name that is no junction's; nothing if it is one."""
        names = [name for name in self._sumo.junction.getIDList() if not name.startswith(":")]
        if junction in names:
            return ""
        arms = {name: len(self._roads_into(name)) for name in names}
        largest = sorted((name for name in names if arms[name] > 1), key=lambda name: -arms[name])
        listed = listing(get_close_matches(junction, names) + largest)
        return f"there is no junction {junction!r}; those where roads meet: {listed}"

    def _is_plain(self, link: Link) -> bool:
        """Whether the road merely goes on there: nobody crosses, joins, turns off or must stop."""
        siblings = self.links_from(link.origin)
        own = {lane.id for each in siblings for lane in each.inside}
        return (
            link.has_priority
            and self.end_of(link.origin.edge) not in self.coordinated
            and all(each.target.edge == link.target.edge for each in siblings)
            and all(own.issuperset(self._sumo.lane.getInternalFoes(via.id)) for via in link.inside)
            and len(self.links_to(link.target)) == 1
        )

    def _lane(self, name: str) -> Lane:
        lane = self._sumo.lane
        return Lane(
            name,
            lane.getEdgeID(name),
            lane.getLength(name),
            lane.getMaxSpeed(name),
            tuple((x, y) for x, y, *_ in lane.getShape(name)),
            frozenset(lane.getAllowed(name)),
        )

    def _links_from(self, lane: Lane) -> tuple[Link, ...]:
        links = []
        for target, _, _, _, via, state, turn, *_ in self._sumo.lane.getLinks(lane.id):
            inside = []
            while via:
                inside.append(self.lane(via))
                via = self._sumo.lane.getLinks(via)[0][4]
            if not target.startswith(":"):
                has_priority = state == _PRIORITY and turn.lower() != _TURNAROUND
                links.append(Link(lane, tuple(inside), self.lane(target), has_priority))
        return tuple(links)

    def _links_at(self, junction: str) -> tuple[Link, ...]:
        return tuple(
            link
            for edge in self._roads_into(junction)
            for index in range(self._sumo.edge.getLaneNumber(edge))
            for link in self.links_from(self.lane(f"{edge}_{index}"))
        )

    def _before(self, lane: Lane) -> tuple[Lane, ...]:
        """The lanes that lead straight into this one."""
        chains = [(each.origin, *each.onward) for each in self.links_at(self.start_of(lane.edge))]
        return tuple(chain[chain.index(lane) - 1] for chain in chains if lane in chain[1:])

    def _roads_into(self, junction: str) -> list[str]:
        edges = self._sumo.junction.getIncomingEdges(junction)
        return [edge for edge in edges if not edge.startswith(":")]
