"""The vehicles and walkers near the coordinated junctions, and the road that each has ahead.

Places ahead of a vehicle are readings of its odometer, which a change of lane leaves alone.
"""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from traci import constants as tc

from vehicle_coordination.cosimulation.network import Lane, Network, Sumo
from vehicle_coordination.cosimulation.ways import Roads
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED
from vehicle_coordination.scenario.model import Body, UserKind
from vehicle_coordination.simulator.sensors import Outline

STANDING = 0.1
"""m/s, as in SUMO's own waiting times."""

_LOOK_AHEAD = 500.0
_POSE = tc.VAR_POSITION, tc.VAR_ANGLE, tc.VAR_SPEED, tc.VAR_LANE_ID
_VEHICLE = *_POSE, tc.VAR_LANEPOSITION, tc.VAR_DISTANCE, tc.VAR_ROUTE_ID
_WALKER = *_POSE, tc.VAR_VEHICLE
_WALKER_BODY = Body(0.3, 0.5)
_STOP_INTERVAL = 1.0


class Crossing(NamedTuple):
    """The next group of coordinated junctions on a vehicle's route, or the one that it is in."""

    group: str
    roads: Roads
    """Its own through the group, from the one that it is on if it is inside."""
    end: float
    """Of the first of those roads."""
    lane: Lane | None
    """Its lane on that road; None while its present lane does not lead there."""
    free_from: float
    """The end of the last other junction or signal before it."""


@dataclass(eq=False)
class SumoVehicle:
    id: str
    type: str
    vehicle_class: str
    body: Body
    braking: float
    engine: float
    lane: Lane
    kind: UserKind
    position: float = 0.0
    """Of its front, on its lane."""
    speed: float = 0.0
    odometer: float = 0.0
    route: str = ""
    lanes: list[tuple[Lane, float]] = field(default_factory=list)
    """Its own and those that it leads into, each with its start."""
    lines: list[float] = field(default_factory=list)
    """The ends of lanes at which it may have to give way, or to slow down for a turn."""
    stop: float = math.inf
    """Its next scheduled stop."""
    crossing: Crossing | None = None
    is_ours: bool = False
    """Whether a program of ours drives it."""
    moved_at: float = 0.0
    """When it last drove, or served a stop."""
    stood: float = 0.0
    """Seconds in all on the approach to its crossing."""
    reason: str = ""
    """Why its program does not drive it, if it has a crossing."""
    is_new: bool = True
    """It has been inserted or teleported since the last step."""

    @property
    def is_on_approach(self) -> bool:
        """Nothing but road lies between it and its crossing."""
        return self.crossing is not None and self.odometer >= self.crossing.free_from


class Traffic:
    def __init__(
        self,
        sumo: Sumo,
        network: Network,
        radii: Mapping[str, float],
        is_automated: Callable[[str], bool],
        has_people: bool,
    ) -> None:
        """`radii` has, for the first junction of each group, how far around it to look."""
        self._is_automated, self._has_people = is_automated, has_people
        self.vehicles: dict[str, SumoVehicle] = {}
        self.outlines: dict[str, dict[object, Outline]] = {name: {} for name in radii}
        """Of all that is on the road around each group."""
        self.network = network
        self._sumo = sumo
        self._now, self._stops_read = 0.0, -math.inf
        for junction, radius in radii.items():
            sumo.junction.subscribeContext(junction, tc.CMD_GET_VEHICLE_VARIABLE, radius, _VEHICLE)
            sumo.junction.subscribeContext(junction, tc.CMD_GET_PERSON_VARIABLE, radius, _WALKER)

    def forget(self, name: str) -> None:
        self.vehicles.pop(name, None)

    def update(self, now: float, gone: Container[str]) -> None:
        """`gone` have been removed since SUMO's step, and are still in its results."""
        before, self.vehicles, seconds, self._now = self.vehicles, {}, now - self._now, now
        if stops_due := now >= self._stops_read + _STOP_INTERVAL:
            self._stops_read = now
        for group in self.outlines:
            outlines = self.outlines[group] = {}
            for name, values in self._sumo.junction.getContextSubscriptionResults(group).items():
                if not values[tc.VAR_LANE_ID] or name in gone:
                    continue  # Parked, teleporting or riding.
                lane = self.network.lane(values[tc.VAR_LANE_ID])
                if tc.VAR_DISTANCE not in values:
                    # Where people are left out, those who remain matter only on the road.
                    matters = self._has_people or lane.classes - {"pedestrian"}
                    if values[tc.VAR_VEHICLE] == "" and matters:
                        outlines[name] = _outline(values, _WALKER_BODY)
                    continue
                if (vehicle := self.vehicles.get(name)) is None:
                    vehicle = self.vehicles[name] = before.get(name) or self._describe(name, lane)
                    self._move(vehicle, lane, values, stops_due)
                    self._count_wait(vehicle, seconds)
                outlines[vehicle] = _outline(values, vehicle.body)

    def _move(self, vehicle: SumoVehicle, lane: Lane, values: dict, stops_due: bool) -> None:
        vehicle.position, vehicle.speed = values[tc.VAR_LANEPOSITION], values[tc.VAR_SPEED]
        vehicle.odometer, route = values[tc.VAR_DISTANCE], values[tc.VAR_ROUTE_ID]
        stale = stops_due and vehicle.stop < math.inf
        if stale or lane is not vehicle.lane or route != vehicle.route:
            vehicle.lane, vehicle.route = lane, route
            self.look_ahead(vehicle)

    def _count_wait(self, vehicle: SumoVehicle, seconds: float) -> None:
        serves_stop = vehicle.stop < math.inf and self._sumo.vehicle.isStopped(vehicle.id)
        if vehicle.speed >= STANDING or vehicle.is_new or serves_stop:
            vehicle.moved_at = self._now
        elif vehicle.is_on_approach:
            vehicle.stood += seconds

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
            if network.end_of(edges[0]) in network.coordinated:
                end = lanes[-1][1] - current.length
                vehicle.crossing = self._crossing(edges, end, current.origin, free_from)
            edges, free_from = edges[1:], free_from if network.is_plain(current) else lanes[-1][1]
        targets = [link[0] for link in api.getNextLinks(vehicle.id)]
        for number in range(len(edges) - 1):
            lane, start = lanes[-1]
            if (end := start + lane.length) > vehicle.odometer + _LOOK_AHEAD:
                break
            if vehicle.crossing is None and network.end_of(lane.edge) in network.coordinated:
                vehicle.crossing = self._crossing(edges[number:], end, lane, free_from)
            target = targets[number] if number < len(targets) else ""
            link = next((k for k in network.links_from(lane) if k.target.id == target), None)
            if link is None or not network.is_plain(link):
                vehicle.lines.append(end)
                free_from = end + (link.length if link else 0.0)
            if link is None:
                vehicle.crossing = vehicle.crossing or self._by_road(vehicle, edges, free_from)
                break
            extend(link.onward)
        vehicle.stop = self._next_stop(vehicle)

    def _crossing(self, edges: Roads, end: float, lane: Lane | None, free_from: float) -> Crossing:
        network = self.network
        group = network.coordinated[network.end_of(edges[0])]
        inside = takewhile(lambda e: network.coordinated.get(network.end_of(e)) == group, edges)
        return Crossing(group, edges[: len(list(inside)) + 1], end, lane, free_from)

    def _by_road(self, vehicle: SumoVehicle, edges: Roads, free_from: float) -> Crossing | None:
        """For one whose lane ends before it gets there."""
        for number, edge in enumerate(edges[:-1]):
            if self.network.end_of(edge) in self.network.coordinated:
                length = self.network.lanes_of(edge)[0].length
                distance = self._sumo.vehicle.getDrivingDistance(vehicle.id, edge, length)
                if not 0.0 <= distance < _LOOK_AHEAD:
                    return None
                return self._crossing(edges[number:], vehicle.odometer + distance, None, free_from)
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
        kind = api.getTypeID(name), api.getVehicleClass(name)
        body = Body(api.getLength(name), api.getWidth(name))
        limits = api.getDecel(name), api.getAccel(name)
        return SumoVehicle(name, *kind, body, *limits, lane, self.kind_of(name))

    def kind_of(self, name: str) -> UserKind:
        if self._sumo.vehicle.getVehicleClass(name) in UNSERVED:
            return UserKind.CYCLIST
        return UserKind.AUTOMATED if self._is_automated(name) else UserKind.DRIVER


def _outline(values: dict, body: Body) -> Outline:
    """SUMO gives the front, and a compass bearing."""
    (x, y), bearing = values[tc.VAR_POSITION], math.radians(values[tc.VAR_ANGLE])
    cos, sin, half = math.sin(bearing), math.cos(bearing), 0.5 * body.length
    return x - half * cos, y - half * sin, cos, sin, body.length, body.width, values[tc.VAR_SPEED]
