"""The ways through a group of junctions: which of SUMO's lanes a vehicle can take, in order."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice, pairwise

from vehicle_coordination.cosimulation.grouping import Group
from vehicle_coordination.cosimulation.network import Lane, Link, Network
from vehicle_coordination.scenario.model import ScenarioError

_MOST_ROADS = 16
"""Sequences of roads from one entry, the shortest first. Loops would give ever more."""

Roads = tuple[str, ...]
"""SUMO's edges, from the one that enters the group to the one that leaves it."""


@dataclass(frozen=True)
class Way:
    """Position 0 is the end of its first link's origin. Where a link does not begin on the lane
    that the one before leads to, the vehicle changes lanes on that road.
    """

    links: tuple[Link, ...]

    @cached_property
    def roads(self) -> Roads:
        return (*(link.origin.edge for link in self.links), self.exit.edge)

    @property
    def exit(self) -> Lane:
        return self.links[-1].target

    @cached_property
    def lanes(self) -> list[tuple[Lane, float]]:
        """From its entry to its exit, each with the position of its start."""
        lanes = [(self.links[0].origin, -self.links[0].origin.length)]
        for link in self.links:
            if link.origin is not lanes[-1][0]:
                lanes.append((link.origin, lanes[-1][1]))
            lengths = (lane.length for lane in link.inside)
            starts = accumulate(lengths, initial=lanes[-1][1] + link.origin.length)
            lanes += zip(link.onward, starts, strict=True)
        return lanes

    @cached_property
    def starts(self) -> dict[Lane, float]:
        return dict(self.lanes)

    @property
    def length(self) -> float:
        """Up to the start of its exit."""
        return self.starts[self.exit]

    @cached_property
    def changes(self) -> list[tuple[Lane, Lane]]:
        pairs = ((one.target, other.origin) for one, other in pairwise(self.links))
        return [(old, new) for old, new in pairs if old is not new]

    def lane_leaving(self, road: str) -> Lane:
        """The lane by which it leaves one of its roads, other than the last."""
        return next(link.origin for link in self.links if link.origin.edge == road)


def ways_through(network: Network, group: Group, classes: Collection[str]) -> list[Way]:
    """For each class of vehicle and each sequence of roads, those with the fewest lane changes."""
    entries = [
        edge
        for junction in group.junctions
        for edge in network.roads_into(junction)
        if network.start_of(edge) not in group.junctions
    ]
    ways: dict[Way, None] = {}
    for vehicle_class in sorted(classes):
        for entry in entries:
            for roads in islice(_roads_from(network, group, entry, vehicle_class), _MOST_ROADS):
                ways |= dict.fromkeys(_along(network, roads, vehicle_class))
    if not all(link.inside for way in ways for link in way.links):
        raise ScenarioError(
            f"junction {group.name!r} has no lanes inside it; build the network without "
            "--no-internal-links"
        )
    return list(ways)


def _links(network: Network, edge: str, vehicle_class: str) -> list[Link]:
    links = (link for lane in network.lanes_of(edge) for link in network.links_from(lane))
    return [link for link in links if vehicle_class in link.classes]


def _roads_from(network: Network, group: Group, entry: str, vehicle_class: str) -> Iterator[Roads]:
    """Breadth first. None takes a road twice, or turns round twice."""
    left: list[tuple[Roads, bool]] = [((entry,), False)]
    while left:
        roads, has_turned = left.pop(0)
        onward = {k.target.edge: k.turns_round for k in _links(network, roads[-1], vehicle_class)}
        for edge, turns in onward.items():
            if turns and has_turned:
                continue
            if network.end_of(edge) not in group.junctions:
                yield (*roads, edge)
            elif edge not in roads:
                left.append(((*roads, edge), has_turned or turns))


def _along(network: Network, roads: Roads, vehicle_class: str) -> list[Way]:
    paths: list[tuple[int, tuple[Link, ...]]] = [(0, ())]
    for edge, following in pairwise(roads):
        links = [k for k in _links(network, edge, vehicle_class) if k.target.edge == following]
        # The best to each link, from each entry lane: more would only multiply the routes.
        best: dict[tuple[Lane, Link], tuple[int, tuple[Link, ...]]] = {}
        for changes, path in paths:
            for link in links:
                more = abs(link.origin.index - path[-1].target.index) if path else 0
                key = (path[0] if path else link).origin, link
                if key not in best or changes + more < best[key][0]:
                    best[key] = changes + more, (*path, link)
        paths = list(best.values())
    fewest = min(changes for changes, _ in paths)
    return [Way(path) for changes, path in paths if changes == fewest]
