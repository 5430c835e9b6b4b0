"""The vehicles and walkers near the coordinated junctions, and the road that each has ahead.

Places ahead of a vehicle are readings of its odometer, which a change of lane leaves alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from traci import constants as tc

from vehicle_coordination.cosimulation.network import Lane, Link, Network, Sumo
from vehicle_coordination.scenario.model import Body

_LOOK_AHEAD = 500.0
_LINE_SETBACK = 4.0
"""Metres before a signal or a zone at which a vehicle may wait."""
_VEHICLE = (tc.VAR_LANE_ID, tc.VAR_LANEPOSITION, tc.VAR_SPEED, tc.VAR_DISTANCE, tc.VAR_ROUTE_ID)
_WALKER = (tc.VAR_LANE_ID, tc.VAR_LANEPOSITION, tc.VAR_VEHICLE)
_WALKER_LENGTH = 0.5
_STOP_INTERVAL = 1.0
_CREEPING = 1.5

Entry = Callable[[str, Link | None, Body], float]
"""Given a road into a coordinated junction and perhaps a link, the position of its zone."""


class Crossing(NamedTuple):
    """The next coordinated junction on a vehicle's route."""

    junction: str
    edge: str
    line: float
    link: Link | None
    """None while the vehicle's lane does not lead there."""
    entry: float
    """Where its zone begins, on this way or on any that it may yet change to."""
    free_from: float
    """The end of the last other junction or signal before it."""


class Line(NamedTuple):
    """The end of a lane at which a vehicle may be held up."""

    end: float
    wait: float
    """Where it would stand."""


@dataclass(eq=False)
class SumoVehicle:
    id: str
    type: str
    body: Body
    braking: float
    engine: float
    min_gap: float
    lane: Lane
    position: float = 0.0
    """Of its front, on its lane."""
    speed: float = 0.0
    odometer: float = 0.0
    route: str = ""
    edges: tuple[str, ...] = ()
    """The rest of its route."""
    lanes: list[tuple[Lane, float]] = field(default_factory=list)
    """Its own and those that it leads into, each with its start."""
    lines: list[Line] = field(default_factory=list)
    stop: float = math.inf
    """Its next scheduled stop."""
    crossing: Crossing | None = None
    driver: str | None = None
    """The junction whose program drives it; None is SUMO."""
    moved_at: float = 0.0
    """When it last did more than creep."""
    is_new: bool = True
    """It has been inserted or teleported since the last period."""

    @property
    def to_come(self) -> float:
        """Its position at the next coordinated junction, so below 0."""
        assert self.crossing is not None
        return self.odometer - self.crossing.line

    def line_after(self, place: float) -> float:
        """The first place beyond this one at which it may have to stand."""
        line = next((line.wait for line in self.lines if line.end > place), math.inf)
        return min(line, self.stop)


class Occupant(NamedTuple):
    front: float
    """From the start of the lane; beyond its end if only the rear is on it."""
    length: float
    vehicle: SumoVehicle | None
    """None is a walker."""


class Traffic:
    def __init__(self, sumo: Sumo, network: Network, radius: float, entry: Entry) -> None:
        self.vehicles: dict[str, SumoVehicle] = {}
        self.network = network
        self._sumo, self._entry = sumo, entry
        self._walkers: list[tuple[Lane, Occupant]] = []
        self._stops_read = -math.inf
        for junction in network.coordinated:
            sumo.junction.subscribeContext(junction, tc.CMD_GET_VEHICLE_VARIABLE, radius, _VEHICLE)
            sumo.junction.subscribeContext(junction, tc.CMD_GET_PERSON_VARIABLE, radius, _WALKER)

    def forget(self, name: str) -> None:
        self.vehicles.pop(name, None)

    def update(self, now: float, gone: Container[str]) -> None:
        """`gone` have been removed since SUMO's step, and are still in its results."""
        before, self.vehicles, self._walkers = self.vehicles, {}, []
        if stops_due := now >= self._stops_read + _STOP_INTERVAL:
            self._stops_read = now
        for junction in self.network.coordinated:
            for name, values in self._sumo.junction.getContextSubscriptionResults(junction).items():
                if not values[tc.VAR_LANE_ID] or name in gone:
                    continue  # Parked, teleporting or riding.
                lane = self.network.lane(values[tc.VAR_LANE_ID])
                if values.get(tc.VAR_VEHICLE) == "" and lane.classes - {"pedestrian"}:
                    walker = Occupant(values[tc.VAR_LANEPOSITION], _WALKER_LENGTH, None)
                    self._walkers.append((lane, walker))
                if tc.VAR_DISTANCE not in values or name in self.vehicles:
                    continue
                vehicle = self.vehicles[name] = before.get(name) or self._describe(name, lane)
                vehicle.position, vehicle.speed = values[tc.VAR_LANEPOSITION], values[tc.VAR_SPEED]
                vehicle.odometer, route = values[tc.VAR_DISTANCE], values[tc.VAR_ROUTE_ID]
                if vehicle.speed > _CREEPING or vehicle.is_new:
                    vehicle.moved_at = now
                stale = stops_due and vehicle.stop < math.inf
                if stale or lane is not vehicle.lane or route != vehicle.route:
                    vehicle.lane, vehicle.route = lane, route
                    self.look_ahead(vehicle)

    def occupants(self, junction: str) -> dict[Lane, list[Occupant]]:
        """By lane, all whom this junction's programs do not drive."""
        lanes: dict[Lane, list[Occupant]] = defaultdict(list)
        for lane, walker in self._walkers:
            lanes[lane].append(walker)
        for vehicle in self.vehicles.values():
            if vehicle.driver != junction:
                occupant = Occupant(vehicle.position, vehicle.body.length, vehicle)
                for lane, each in self._covered(vehicle.lane, occupant):
                    lanes[lane].append(each)
        return lanes

    def look_ahead(self, vehicle: SumoVehicle) -> None:
        network, api, lane = self.network, self._sumo.vehicle, vehicle.lane
        lanes, free_from = [(lane, vehicle.odometer - vehicle.position)], -math.inf
        vehicle.lanes, vehicle.lines, vehicle.crossing = lanes, [], None

        def extend(onward: tuple[Lane, ...]) -> None:
            for each in onward:
                lanes.append((each, lanes[-1][1] + lanes[-1][0].length))

        edges = api.getRoute(vehicle.id)[api.getRouteIndex(vehicle.id) :]
        if lane.is_internal and (current := network.link_through(lane)):
            extend(current.onward[current.onward.index(lane) + 1 :])
            edges, free_from = edges[1:], free_from if network.is_plain(current) else lanes[-1][1]
        vehicle.edges = edges
        targets = [link[0] for link in api.getNextLinks(vehicle.id)]
        for number, edge in enumerate(edges[:-1]):
            lane, start = lanes[-1]
            if (end := start + lane.length) > vehicle.odometer + _LOOK_AHEAD:
                break
            target = targets[number] if number < len(targets) else ""
            link = next((k for k in network.links_from(lane) if k.target.id == target), None)
            held_at = end
            if (junction := network.end_of(edge)) in network.coordinated:
                held_at += self._entry(edge, link, vehicle.body)
                crossing = Crossing(junction, edge, end, link, held_at, free_from)
                vehicle.crossing = vehicle.crossing or crossing
            if link is None or not network.is_plain(link):
                vehicle.lines.append(Line(end, held_at - _LINE_SETBACK))
                free_from = end + (link.length if link else 0.0)
            if link is None:
                vehicle.crossing = vehicle.crossing or self._crossing_by_road(vehicle, free_from)
                break
            extend(link.onward)
        vehicle.stop = self._next_stop(vehicle)

    def _crossing_by_road(self, vehicle: SumoVehicle, free_from: float) -> Crossing | None:
        for edge in vehicle.edges[:-1]:
            if (junction := self.network.end_of(edge)) in self.network.coordinated:
                length = self.network.lane(f"{edge}_0").length
                distance = self._sumo.vehicle.getDrivingDistance(vehicle.id, edge, length)
                if not 0.0 <= distance < _LOOK_AHEAD:
                    return None
                line = vehicle.odometer + distance
                entry = line + self._entry(edge, None, vehicle.body)
                return Crossing(junction, edge, line, None, entry, free_from)
        return None

    def _next_stop(self, vehicle: SumoVehicle) -> float:
        for stop in self._sumo.vehicle.getStops(vehicle.id, 1):
            edge = self.network.lane(stop.lane).edge
            for lane, start in vehicle.lanes:
                if lane.edge == edge:
                    return float(start + stop.endPos)
        return math.inf

    def _describe(self, name: str, lane: Lane) -> SumoVehicle:
        api = self._sumo.vehicle
        body = Body(api.getLength(name), api.getWidth(name))
        sizes = api.getDecel(name), api.getAccel(name), api.getMinGap(name)
        return SumoVehicle(name, api.getTypeID(name), body, *sizes, lane)

    def _covered(self, lane: Lane, occupant: Occupant) -> Iterator[tuple[Lane, Occupant]]:
        """Where a body may have come by several lanes, or lanes have yet to part, it is on all."""
        yield lane, occupant
        if lane.is_internal and (link := self.network.link_through(lane)):
            for sibling in self.network.links_from(link.origin):
                if sibling != link and link.inside[0] is lane:
                    yield from ((each, occupant) for each in sibling.inside[:1])
        if occupant.front < occupant.length:
            for earlier in self.network.before(lane):
                yield from self._covered(
                    earlier, occupant._replace(front=occupant.front + earlier.length)
                )
