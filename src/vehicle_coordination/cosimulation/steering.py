"""Keeps a vehicle that our program drives on its way. In SUMO, steering is choosing lanes."""

from contextlib import suppress

from vehicle_coordination.cosimulation.member import Member
from vehicle_coordination.cosimulation.network import Lane, Sumo
from vehicle_coordination.cosimulation.traffic import SumoVehicle, Traffic


class Steering:
    def __init__(self, sumo: Sumo, traffic: Traffic, period: float) -> None:
        self.postponed = 0
        """Changes of route that had to wait until a vehicle was through."""
        self.detours: dict[str, float] = {}
        """Seconds of driving that each has added to its trip by taking another turn."""
        self._find_route = sumo.simulation.findRoute
        self._api, self._refusal = sumo.vehicle, sumo.TraCIException
        self._traffic, self._period = traffic, period

    def keep_to_lanes(self, member: Member) -> None:
        """SUMO may pick another lane of the same road at the last moment."""
        vehicle, way, position = member.vehicle, member.course.way, member.position
        for old, new in way.changes:
            # SUMO moves the whole body at once, so it does so when the middle is across.
            start, step = way.starts[old], (vehicle.speed + 1.0) * self._period
            is_due = position > start + 0.5 * (old.length + vehicle.body.length)
            has_changed = vehicle.lane is new or position > start + old.length
            if not has_changed and (is_due or position + step > start + old.length):
                self._put(member, new, max(position - start, 0.0))
                return
        lanes = member.course.lanes
        if lanes[0][1] < position < way.length + way.exit.length and not any(
            lane is vehicle.lane for lane, _ in lanes
        ):
            lane, start = next(each for each in reversed(lanes) if each[1] <= position)
            self._put(member, lane, position - start)

    def keep_to_roads(self, member: Member) -> bool:
        """Put off a new route until it is through. Returns False if SUMO refuses the old one."""
        vehicle, edges = member.vehicle, member.edges
        goal, edge = self._api.getRoute(vehicle.id)[-1], vehicle.lane.edge
        if vehicle.lane.is_internal and (link := self._traffic.network.link_through(vehicle.lane)):
            edge = link.origin.edge
        exit_ = member.course.way.exit.edge
        # What lies beyond the exit may be closed by now.
        for last in dict.fromkeys(
            (len(edges), edges.index(exit_) + 1 if exit_ in edges else len(edges))
        ):
            with suppress(self._refusal, ValueError):
                self._api.setRoute(vehicle.id, edges[edges.index(edge) : last])
                member.new_goal, self.postponed = goal, self.postponed + 1
                self._traffic.look_ahead(vehicle)
                return True
        return False

    def take_another_turn(self, vehicle: SumoVehicle) -> None:
        """The quickest that its lane allows, for one that cannot get into the lane for its own."""
        edge, goal = vehicle.lane.edge, self._api.getRoute(vehicle.id)[-1]
        links = self._traffic.network.links_from(vehicle.lane)
        onward = {link.target.edge for link in links if vehicle.vehicle_class in link.classes}
        routes = [self._find_route(each, goal, vehicle.type) for each in sorted(onward)]
        if routes := [each for each in routes if each.edges]:
            best = min(routes, key=lambda route: route.travelTime)
            following = self._api.getRoute(vehicle.id)[self._api.getRouteIndex(vehicle.id) + 1]
            extra = best.travelTime - self._find_route(following, goal, vehicle.type).travelTime
            with suppress(self._refusal):
                self._api.setRoute(vehicle.id, (edge, *best.edges))
                self.detours[vehicle.id] = self.detours.get(vehicle.id, 0.0) + max(extra, 0.0)
                self._traffic.look_ahead(vehicle)

    def resume_route(self, member: Member) -> None:
        if member.new_goal:
            with suppress(self._refusal):  # There may be no way to it from here.
                self._api.changeTarget(member.vehicle.id, member.new_goal)

    def _put(self, member: Member, lane: Lane, position: float) -> None:
        vehicle = member.vehicle
        self._api.moveTo(vehicle.id, lane.id, position := min(position, lane.length))
        vehicle.lane, vehicle.position = lane, position
        vehicle.odometer = self._api.getDistance(vehicle.id)
        member.line = vehicle.odometer - dict(member.course.lanes)[lane] - position
        self._traffic.look_ahead(vehicle)
