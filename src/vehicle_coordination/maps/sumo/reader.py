"""A SUMO network as a graph of lanes, around one junction or roundabout."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vehicle_coordination.maps.lanes.arms import JUMP_SLOPE
from vehicle_coordination.maps.lanes.model import (
    CLOSED,
    CYCLES_ONLY,
    NO_LENGTH,
    Lane,
    LaneMap,
    MapCrosswalk,
    MapJunction,
)
from vehicle_coordination.maps.lanes.ways import Way
from vehicle_coordination.maps.lines import SAME_WAY, Points, as_line, as_points
from vehicle_coordination.maps.sumo.files import Network, roads_at
from vehicle_coordination.maps.sumo.vehicle_types import ANY_CLASS, MOTOR_CLASSES

_TURNAROUNDS = "t", "T"
_STRAIGHT = 0.94  # The cosine of 20 degrees.
_LONGEST_JUMP = 10.0


class SumoJunction:
    """The origin is the junction's centre. A junction on a roundabout stands for all of it."""

    def __init__(self, network: Network, node: Any, for_cyclists: bool = False) -> None:
        self._network = network
        self._classes = _cyclists_classes if for_cyclists else _motor_classes
        self._net, self.name = network.net, node.getID()
        ring = next((e for e in self._net.getRoundabouts() if self.name in e.getNodes()), None)
        self.nodes = [self._net.getNode(name) for name in ring.getNodes()] if ring else [node]
        self.is_ring = ring is not None
        self.roads = list(dict.fromkeys(edge for each in self.nodes for edge in roads_at(each)))
        self._centre = as_points([each.getCoord() for each in self.nodes]).mean()
        self._turnarounds: set[Lane] = set()
        roads = [edge for edge in self._net.getEdges() if not edge.getFunction()]
        own = {lane: self._lane(lane) for edge in roads for lane in edge.getLanes()}
        lanes = [lane for lane in own.values() if lane.classes]
        members = [own[lane] for e in self.roads if self._is_within(e) for lane in e.getLanes()]
        for link in (link for lane in own for link in lane.getOutgoing()):
            if link.getToLane() not in own:
                continue
            origin, target = own[link.getFromLane()], own[link.getToLane()]
            is_member = link.getJunction() in self.nodes
            turns_round = link.getDirection() in _TURNAROUNDS
            # An arm never turns round, and neither does a way round a ring.
            if is_member and not (ring and turns_round):
                members += (inside := self._link(link, origin, target))
                self._turnarounds.update(inside if turns_round else ())
            elif turns_round or _turn(origin, target) < -SAME_WAY:
                continue
            elif _jumps(origin, target) and self._classes(link, origin, target):
                origin.lead_to(target)
            else:
                lanes += self._link(link, origin, target)
        lanes += [lane for lane in members if lane.classes and lane not in lanes]
        parts = [each.getID() for each in self.nodes] if ring else []
        self.junction = MapJunction(self.name, [e for e in members if e.classes], parts=parts)
        closed = [lane for lane in own.values() if not lane.classes]
        self.map = LaneMap(lanes, [self.junction], unusable=closed)

    def with_people(self) -> LaneMap:
        """Its map with the crosswalks, and with the lanes that bicycles may take."""
        crosswalks = []
        for edge in self._net.getEdges():
            if edge.getFunction() == "crossing" and edge.getFromNode() in self.nodes:
                lane = edge.getLane(0)
                line = as_line(self._lane(lane).line)
                ground = line.buffer(lane.getWidth() / 2, cap_style="flat")
                crosswalks.append(MapCrosswalk(edge.getID(), ground))
        cycling = SumoJunction(self._network, self._net.getNode(self.name), for_cyclists=True)
        return self.map._replace(crosswalks=crosswalks, cycling=cycling.map)

    def edge_of(self, lane: Lane) -> Any:
        return self._net.getLane(lane.id).getEdge()

    def turns_round(self, way: Way) -> bool:
        if self.is_ring:
            return self.edge_of(way.entry).getFromNode() is self.edge_of(way.exit).getToNode()
        return way.inside[0] in self._turnarounds

    def crossings(self, edges: list[Any]) -> Iterator[tuple[Any, Any]]:
        """The edges by which a route enters and leaves, each time that it does both."""
        entry = None
        for edge in (each for each in edges if not self._is_within(each)):
            if entry and edge.getFromNode() in self.nodes:
                yield entry, edge
            entry = edge if edge.getToNode() in self.nodes else None

    def _is_within(self, edge: Any) -> bool:
        return self.is_ring and {edge.getFromNode(), edge.getToNode()} <= set(self.nodes)

    def _lane(self, lane: Any) -> Lane:
        shape = np.array(lane.getShape3D() * (2 if len(lane.getShape()) < 2 else 1))
        line, speeds = as_points(shape[:, :2]) - self._centre, np.full(len(shape), lane.getSpeed())
        classes = self._classes(lane)
        remark = "" if classes else CLOSED
        return Lane(lane.getID(), line, speeds, shape[:, 2], remark, classes=classes)

    def _link(self, link: Any, origin: Lane, target: Lane) -> list[Lane]:
        """Returns the lanes inside the junction, or none if they are closed."""
        if not (classes := self._classes(link, origin, target)):
            return []
        inside = []
        while link.getViaLaneID():
            inside.append(self._lane(via := self._net.getLane(link.getViaLaneID())))
            inside[-1].is_turn = True
            if not via.getOutgoing():
                break
            link = via.getOutgoing()[0]
        if not inside:  # Some networks are built without them.
            speed = min(origin.speeds[0], target.speeds[0])
            inside = [Lane.plain(f":{origin.id}", _curve(origin, target), speed)]
        for before, lane in zip([origin, *inside], inside, strict=False):
            lane.classes = classes
            before.lead_to(lane)
        inside[-1].lead_to(target)
        return inside


def _motor_classes(part: Any, *lanes: Lane) -> frozenset[str]:
    """Of a lane, or of a link between lanes. One that may go everywhere makes no footway a road."""
    classes = frozenset(filter(part.allows, MOTOR_CLASSES)).intersection(
        *(e.classes for e in lanes)
    )
    return classes if classes - {ANY_CLASS} else frozenset()


def _cyclists_classes(part: Any, *lanes: Lane) -> frozenset[str]:
    """The same for what bicycles may take. The motor classes tell a road from a cycle lane."""
    classes = frozenset(filter(part.allows, (MOTOR_CLASSES - {ANY_CLASS}) | CYCLES_ONLY))
    classes = classes.intersection(*(lane.classes for lane in lanes))
    return classes if classes >= CYCLES_ONLY else frozenset()


def _turn(origin: Lane, target: Lane) -> float:
    """The cosine of the angle between them."""
    return (target.heading(0.0) / origin.heading(origin.length)).real


def _jumps(origin: Lane, target: Lane) -> bool:
    """Where a road gains or loses a lane, SUMO shifts its lanes sideways within a metre or so."""
    gap = (target.line[0] - origin.line[-1]) / target.heading(0.0)
    is_straight = _turn(origin, target) > _STRAIGHT
    return bool(is_straight and gap.real < min(JUMP_SLOPE * abs(gap.imag), _LONGEST_JUMP))


def _curve(origin: Lane, target: Lane) -> Points:
    """A cubic Bezier curve from the end of one lane to the start of another."""
    start, end = origin.line[-1], target.line[0]
    if (reach := 0.4 * abs(end - start)) < NO_LENGTH:
        return np.array([start, end])
    leaving = start + reach * origin.heading(origin.length)
    arriving, t = end - reach * target.heading(0.0), np.linspace(0, 1, 13)
    early, late = (1 - t) * start + 3 * t * leaving, 3 * (1 - t) * arriving + t * end
    return np.asarray((1 - t) ** 2 * early + t**2 * late, complex)
