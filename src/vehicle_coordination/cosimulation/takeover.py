"""When a vehicle passes from SUMO's driver to our program, and back."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from vehicle_coordination.cosimulation.junction import CoordinatedJunction
from vehicle_coordination.cosimulation.member import Member
from vehicle_coordination.cosimulation.network import Sumo
from vehicle_coordination.cosimulation.settings import Settings
from vehicle_coordination.cosimulation.traffic import SumoVehicle, Traffic
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.scenario.model import COORDINATOR, Vehicle
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.setup import UnfitError, VehicleSetup

_NO_RULES = 96
"""The speed mode in which SUMO sets the speed that it is told, whatever is around."""
_HANDBACK_NOTICE = 1.0


class TakeOver:
    def __init__(self, sumo: Sumo, traffic: Traffic, settings: Settings) -> None:
        self.postponed = 0
        """Changes of route that had to wait until a vehicle was through."""
        self._api, self._traffic, self._settings = sumo.vehicle, traffic, settings
        self._refusal = sumo.TraCIException
        self._has_sublanes = float(sumo.simulation.getOption("lateral-resolution")) > 0.0
        self._modes: dict[str, tuple[int, int]] = {}
        self._crossings = Counter([COORDINATOR])

    def setup_for(self, vehicle: SumoVehicle, junction: CoordinatedJunction) -> VehicleSetup:
        """For the way that its lane leads into."""
        assert vehicle.crossing and vehicle.crossing.link
        route, site = junction.ways[vehicle.crossing.link].route, junction.site
        top = self._api.getMaxSpeed(vehicle.id)
        limit = max(limit for _, limit in route.speed_limits)
        desired = min(limit * min(self._api.getSpeedFactor(vehicle.id), 1.0), top)
        own = Vehicle(
            vehicle.id,
            position=-route.stop_line,
            desired_speed=desired,
            max_speed=top,
            acceleration_limits=(-min(vehicle.braking, site.safety.leader_braking), vehicle.engine),
            route=route.id,
            body=vehicle.body,
        )
        setup = set_up_vehicle(self._settings.equip(own, vehicle.type), site, junction.policy)
        try:
            setup.check()
        except UnfitError as error:
            raise self._settings.root.error(str(error)) from None
        return setup

    def take_over(
        self, vehicle: SumoVehicle, junction: CoordinatedJunction, setup: VehicleSetup
    ) -> None:
        api, name = self._api, vehicle.id
        own = replace(setup.vehicle, id=self._free_name(name), depart=junction.now)
        self._modes[name] = api.getSpeedMode(name), api.getLaneChangeMode(name)
        api.setSpeedMode(name, _NO_RULES)
        api.setLaneChangeMode(name, 0)
        if self._has_sublanes:
            api.changeSublane(name, -api.getLateralLanePosition(name))
        vehicle.driver = junction.id
        junction.add(
            vehicle, replace(setup, vehicle=own), api.getAcceleration(name), api.getRoute(name)
        )

    def hand_back(self, member: Member, junction: CoordinatedJunction) -> None:
        api, name = self._api, member.vehicle.id
        speed_mode, lane_change_mode = self._modes.pop(name)
        api.setSpeed(name, -1.0)
        api.setSpeedMode(name, speed_mode)
        api.setLaneChangeMode(name, lane_change_mode)
        if member.new_goal:
            with suppress(self._refusal):  # There may be no way to it from here.
                api.changeTarget(name, member.new_goal)
        member.vehicle.driver = None
        junction.remove(member)

    def let_go(self, member: Member, junction: CoordinatedJunction) -> None:
        """Of one that is no longer in the simulation."""
        del self._modes[member.vehicle.id]
        junction.remove(member)

    def review(self, junction: CoordinatedJunction) -> None:
        for member in list(junction.members.values()):
            keeps = self._traffic.vehicles.get(member.vehicle.id) is member.vehicle
            if (
                member.drives_out
                and member.queues_behind_stranger
                and member.vehicle.speed < STANDING
            ):
                # A vehicle has appeared ahead of it, and must drive out first.
                member.phase, member.drives_out, keeps = Phase.WAITING, False, False
            if not keeps or not self._keep_on_way(member, junction) or _is_done(member):
                self.hand_back(member, junction)

    def _keep_on_way(self, member: Member, junction: CoordinatedJunction) -> bool:
        """Once it has committed, others are timed against its way, and SUMO's wishes must wait."""
        vehicle, link = member.vehicle, member.way.link
        if member.position > 0.0:
            if (
                vehicle.lane.is_internal
                and member.position < link.length
                and vehicle.lane not in link.inside
            ):
                self._put_back(member)
            return True
        wanted = vehicle.crossing and vehicle.crossing.link
        if not member.is_committed:
            return wanted == link and vehicle.stop > member.line
        if not (wanted and wanted.target.edge == link.target.edge):
            member.new_goal = self._api.getRoute(vehicle.id)[-1]
            edge = vehicle.lane.edge
            if vehicle.lane.is_internal and (
                current := self._traffic.network.link_through(vehicle.lane)
            ):
                edge = current.target.edge
            self._api.setRoute(vehicle.id, member.edges[member.edges.index(edge) :])
            self._traffic.look_ahead(vehicle)
            self.postponed += 1
        return True

    def _put_back(self, member: Member) -> None:
        """SUMO has picked another lane of the same exit at the last moment."""
        vehicle, position = member.vehicle, member.position
        for lane in member.way.link.inside:
            if position <= lane.length:
                self._api.moveTo(vehicle.id, lane.id, position)
                vehicle.lane, vehicle.position = lane, position
                vehicle.odometer = self._api.getDistance(vehicle.id)
                member.line = vehicle.odometer - member.position
                self._traffic.look_ahead(vehicle)
                return
            position -= lane.length

    def _free_name(self, name: str) -> str:
        """One for each crossing, since a program may still be reporting on the last."""
        self._crossings[name] += 1
        count = self._crossings[name]
        return name if count == 1 else self._free_name(f"{name} ({count})")


def _is_done(member: Member) -> bool:
    setup, state = member.car.setup, member.car.state
    assert setup.route is not None
    if member.position >= setup.route.end:
        return True
    if member.is_through and state.speed < STANDING:
        return True
    if (
        not (member.is_through or member.drives_out or not setup.policy.enabled)
        or member.position < 0.0
    ):
        return False
    brakes = setup.gentle_brakes if member.is_through else setup.brakes
    return brakes.reach(state, 0.0) + _HANDBACK_NOTICE * state.speed >= member.next_stop - 1.0
