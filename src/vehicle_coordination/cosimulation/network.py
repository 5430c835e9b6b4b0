"""The lanes and links of the network that SUMO has loaded, asked for as they are needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from vehicle_coordination.maps.sumo.class_limits import class_limits
from vehicle_coordination.maps.sumo.vehicle_types import ANY_CLASS
from vehicle_coordination.scenario.model import Crosswalk

Sumo = Any
"""The module `libsumo`, or `traci`, which has the same functions."""

_PRIORITY, _TURNAROUND = "M", "t"


@dataclass(frozen=True, eq=False)
class Lane:
    """Its speed and classes are those of the network's file. Signs and closures come on top."""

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

    @property
    def index(self) -> int:
        return int(self.id.rpartition("_")[2])


class Link(NamedTuple):
    """From the end of one road's lane, across a junction, to the start of another's."""

    origin: Lane
    inside: tuple[Lane, ...]
    target: Lane
    has_priority: bool
    """It never has to give way, and has no signal."""
    turns_round: bool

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
    def __init__(self, sumo: Sumo, file: Path) -> None:
        self.file = file
        self.coordinated: dict[str, str] = {}
        """The name of its group, for each coordinated junction."""
        self.may_change = bool(sumo.rerouter.getIDCount() + sumo.variablespeedsign.getIDCount())
        """Whether anything can close a lane or change its limit while SUMO runs."""
        self._sumo = sumo
        self._class_limits = class_limits(file)
        self._goes_on = cache(self._merely_goes_on)
        self.lane = cache(self._lane)
        self.lanes_of = cache(self._lanes_of)
        self.links_from = cache(self._links_from)
        self.links_at = cache(self._links_at)
        self.start_of = cache(sumo.edge.getFromJunction)
        self.end_of = cache(sumo.edge.getToJunction)

    def is_plain(self, link: Link) -> bool:
        """Whether the road merely goes on there: nobody crosses, joins, turns off or must stop."""
        return self.end_of(link.origin.edge) not in self.coordinated and self._goes_on(link)

    def may_hold_up(self, lane: Lane) -> bool:
        """Whether a vehicle may have to stand at its end, as opposed to leaving the network."""
        if self.end_of(lane.edge) in self.coordinated:
            return True
        links = [link for link in self.links_from(lane) if not link.turns_round]
        others = (k for each in self.lanes_of(lane.edge) for k in self.links_from(each))
        if not links:
            return any(not link.turns_round for link in others)
        return not all(link.has_priority for link in links)

    def lanes_after(self, first: Lane, most: float) -> list[Lane]:
        """This lane and those that it plainly goes on into, until they are so long."""
        lanes = [first]
        while sum(lane.length for lane in lanes) < most:
            if (link := next(filter(self.is_plain, self.links_from(lanes[-1])), None)) is None:
                break
            lanes += link.onward
        return lanes

    def lanes_before(self, last: Lane, most: float) -> list[Lane]:
        lanes = [last]
        while sum(lane.length for lane in lanes) < most:
            if (link := next(filter(self.is_plain, self.links_to(lanes[0])), None)) is None:
                break
            lanes[:0] = link.origin, *link.inside
        return lanes

    def links_to(self, lane: Lane) -> list[Link]:
        return [link for link in self.links_at(self.start_of(lane.edge)) if link.target == lane]

    def link_through(self, lane: Lane) -> Link | None:
        """The link that a lane inside a junction is part of."""
        links = self.links_at(self.start_of(lane.edge))
        return next((link for link in links if lane in link.inside), None)

    def limit(self, lane: Lane, vehicle_class: str) -> float:
        """As it is now. A sign can lower the limit of a class, but not raise it."""
        shown = self._sumo.lane.getMaxSpeed(lane.id) if self.may_change else lane.speed
        own = self._class_limits.get(lane.edge, {}).get(vehicle_class)
        if own is None:
            return shown
        return own if shown == lane.speed else min(own, shown)

    def is_open(self, lane: Lane, vehicle_class: str) -> bool:
        classes = self._sumo.lane.getAllowed(lane.id) if self.may_change else lane.classes
        return vehicle_class in classes or vehicle_class == ANY_CLASS

    def junctions(self) -> Iterator[str]:
        return (name for name in self._sumo.junction.getIDList() if not name.startswith(":"))

    def roads_into(self, junction: str) -> list[str]:
        edges = self._sumo.junction.getIncomingEdges(junction)
        return [edge for edge in edges if not edge.startswith(":")]

    def has_conflict(self, link: Link) -> bool:
        """A link that gives way on its way into another lane of the same road is a lane change."""
        roads = link.origin.edge, link.target.edge
        harmless = [
            each
            for each in self.links_at(self.end_of(link.origin.edge))
            if each.origin is link.origin
            or (
                (each.origin.edge, each.target.edge) == roads
                and each.has_priority < link.has_priority
            )
        ]
        own = {lane.id for each in harmless for lane in each.inside}
        foes = (foe for via in link.inside for foe in self._sumo.lane.getInternalFoes(via.id))
        joining = (each for each in self.links_to(link.target) if each not in harmless)
        return not own.issuperset(foes) or any(joining)

    def crosswalks_at(self, junction: str) -> list[Crosswalk]:
        """Each has the id of its edge."""
        found: list[Crosswalk] = []
        while (edge := f":{junction}_c{len(found)}") in self._edges:
            shape, width = self.lane(f"{edge}_0").shape, self._sumo.lane.getWidth(f"{edge}_0")
            found.append(Crosswalk(edge, (shape[0], shape[-1]), width))
        return found

    @cached_property
    def second_signals(self) -> dict[str, str]:
        """For a lane inside a junction that ends at a signal, as in a cyclist's two-stage turn:
        the entry lane that shares the light, or else nothing.
        """
        api, found = self._sumo.trafficlight, dict[str, str]()
        for links in (
            each for signal in api.getIDList() for each in api.getControlledLinks(signal)
        ):
            entries = [origin for origin, *_ in links if not origin.startswith(":")]
            inside = [origin for origin, _, via in links if via and origin not in entries]
            found |= dict.fromkeys(inside, next(iter(entries), ""))
        return found

    @cached_property
    def _edges(self) -> set[str]:
        return set(self._sumo.edge.getIDList())

    def _merely_goes_on(self, link: Link) -> bool:
        return (
            link.has_priority
            and not link.turns_round
            and all(each.target.edge == link.target.edge for each in self.links_from(link.origin))
            and not self.has_conflict(link)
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

    def _lanes_of(self, edge: str) -> tuple[Lane, ...]:
        count = self._sumo.edge.getLaneNumber(edge)
        return tuple(self.lane(f"{edge}_{index}") for index in range(count))

    def _links_from(self, lane: Lane) -> tuple[Link, ...]:
        links = []
        for target, _, _, _, via, state, turn, *_ in self._sumo.lane.getLinks(lane.id):
            inside = []
            while via:
                inside.append(self.lane(via))
                via = self._sumo.lane.getLinks(via)[0][4]
            if not target.startswith(":"):
                kind = state == _PRIORITY, turn.lower() == _TURNAROUND
                links.append(Link(lane, tuple(inside), self.lane(target), *kind))
        return tuple(links)

    def _links_at(self, junction: str) -> tuple[Link, ...]:
        lanes = (lane for edge in self.roads_into(junction) for lane in self.lanes_of(edge))
        return tuple(link for lane in lanes for link in self.links_from(lane))
