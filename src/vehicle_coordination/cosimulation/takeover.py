"""When a vehicle passes from SUMO's driver to our program, and back.

SUMO's driver stands for the vehicle's own driving system, which changes lanes, serves stops and
gives way at other junctions. All that is decided here, such a system knows of itself.
"""

import math
from collections.abc import Callable, Mapping

from vehicle_coordination.cosimulation.coordinated import CoordinatedGroup
from vehicle_coordination.cosimulation.equipping import Equipper
from vehicle_coordination.cosimulation.member import Member, Role
from vehicle_coordination.cosimulation.network import Sumo
from vehicle_coordination.cosimulation.steering import Steering
from vehicle_coordination.cosimulation.traffic import STANDING, Crossing, SumoVehicle, Traffic
from vehicle_coordination.cosimulation.ways import Way
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.vehicle.driver_limit import driver_limit
from vehicle_coordination.vehicle.health import CHANGES_LANES

_NO_RULES = 96
"""The speed mode in which SUMO sets the speed that it is told, whatever is around."""
_HEEDS_RED = 0b10000
"""Without the lowest bit, it changes what others expect of the vehicle, and not its speed."""
_SHORT_OF_THE_LINE = 1.0
"""Metres, and seconds at its speed."""
_HANDBACK_NOTICE = 1.0
"""Seconds before its driver would have to brake."""
_ASKS_BELOW = 2.0
"""m/s. A driver that has had to slow down so far has found no gap by itself."""
_PATIENCE = 20.0
"""Seconds of standing in a wrong lane. Then two that want each other's lane move up to its end,
where SUMO swaps them. After three times as long, a driver takes a turn that its lane allows.
"""
_AT_THE_END = 0.2
_LAST_CHOICE = 70.0
"""Metres before the line, up to which its driver may pick a lane for a turn soon after."""
_SOON_AFTER = 100.0


class TakeOver:
    def __init__(
        self,
        sumo: Sumo,
        traffic: Traffic,
        groups: Mapping[str, CoordinatedGroup],
        equipper: Equipper,
        steering: Steering,
    ) -> None:
        self._api, self._traffic, self._groups = sumo.vehicle, traffic, groups
        self._equipper, self._steering = equipper, steering
        self._has_sublanes = float(sumo.simulation.getOption("lateral-resolution")) > 0.0
        self._modes: dict[str, tuple[int, int]] = {}
        self._limited: set[str] = set()

    def review(self, group: CoordinatedGroup) -> None:
        """Hand back those that its programs are done with."""
        for vehicle, member in list(group.members.items()):
            if self._traffic.vehicles.get(vehicle.id) is not vehicle:
                self.drop(member, group, is_on_road=True)
            elif member.role is Role.DRIVES:
                if self._is_done(member) or not self._keeps_its_way(member, group):
                    self.hand_back(member)
                else:
                    self._steering.keep_to_lanes(member)
            elif not (member.is_through or self._comes_to(vehicle, group) or member.is_committed):
                group.remove(member)
            elif member.phase is Phase.BLOCKING and self._has_stopped_short(member):
                # Started afresh, a program knows that it stands outside the zone.
                self._equipper.start(vehicle, group, member.course.way, Role.REPORTS)

    def approach(self, waits_for_a_gap: Callable[[str], bool]) -> None:
        """Take over whoever is ready for it. The other vehicles limit their drivers' speed."""
        before, self._limited = self._limited, set()
        for vehicle in self._traffic.vehicles.values():
            if vehicle.kind is not UserKind.AUTOMATED:
                continue
            if (crossing := vehicle.crossing) and not (
                vehicle.is_ours or waits_for_a_gap(vehicle.id)
            ):
                self._consider(vehicle, crossing, self._groups[crossing.group])
        for name in before - self._limited - self._modes.keys():
            self._api.setSpeed(name, -1.0)

    def to_zone(self, vehicle: SumoVehicle) -> float:
        assert vehicle.crossing is not None
        crossing, group = vehicle.crossing, self._groups[vehicle.crossing.group]
        entry = group.entry(crossing.roads, vehicle.vehicle_class, vehicle.body)
        return crossing.end + entry - vehicle.odometer

    def hand_back(self, member: Member) -> None:
        api, vehicle = self._api, member.vehicle
        speed_mode, lane_change_mode = self._modes.pop(vehicle.id)
        api.setSpeed(vehicle.id, -1.0)
        api.setSpeedMode(vehicle.id, speed_mode)
        api.setLaneChangeMode(vehicle.id, lane_change_mode)
        self._steering.resume_route(member)
        self._end_drive(member)

    def show_who_stops(self, group: CoordinatedGroup) -> None:
        """SUMO's drivers would give way for ever to a vehicle that ignores red, even as it stands.

        At the line the mode is cleared, or SUMO itself would stop one that overshoots.
        """
        for vehicle, member in group.members.items():
            is_short = member.position + vehicle.speed * _SHORT_OF_THE_LINE < -_SHORT_OF_THE_LINE
            stops = member.phase is Phase.WAITING and is_short
            if member.role is Role.DRIVES and stops != member.seems_to_stop:
                member.seems_to_stop = stops
                self._api.setSpeedMode(vehicle.id, _NO_RULES | _HEEDS_RED * stops)

    def drop(self, member: Member, group: CoordinatedGroup, is_on_road: bool) -> None:
        """The program of one that has left the simulation, or the surroundings of the group."""
        if member.role is Role.DRIVES and is_on_road:
            self.hand_back(member)
        elif member.role is Role.DRIVES:
            del self._modes[member.vehicle.id]
            self._end_drive(member)
        group.remove(member)

    def forget(self, name: str) -> None:
        """One that has left the simulation."""
        self._limited.discard(name)

    def _end_drive(self, member: Member) -> None:
        member.vehicle.is_ours, member.role, member.told = False, Role.REPORTS, None
        member.samples = len(member.car.positions)
        if member.is_through:
            member.vehicle.stood = 0.0

    def _consider(self, vehicle: SumoVehicle, crossing: Crossing, group: CoordinatedGroup) -> None:
        ways = group.ways_along(crossing.roads, vehicle.vehicle_class)
        open_ways = [way for way in ways if self._is_open(way, vehicle)]
        own = [way for way in open_ways if crossing.lane in way.starts]
        to_end, errand, to_zone = crossing.end - vehicle.odometer, 0.0, self.to_zone(vehicle)
        vehicle.reason = "its way is closed" if ways else "no route of the junction is for it"
        if vehicle.stop <= crossing.end + _AT_THE_END or self._nears_its_stop(vehicle, group):
            vehicle.reason = "it waits to reach its stop"
            errand = vehicle.stop - vehicle.odometer + _AT_THE_END
        elif not vehicle.is_on_approach:
            vehicle.reason = "it waits at another junction"
            errand = min(crossing.free_from - vehicle.odometer + _AT_THE_END, to_end)
        elif own:
            way = max(own, key=lambda way: self._likeness(way, vehicle))
            if self._is_ready(vehicle, crossing, group, way):
                self._take_over(vehicle, group, way)
                return
            vehicle.reason = "it waits at the far end of the queue"
        elif open_ways:
            vehicle.reason = CHANGES_LANES
        if open_ways and crossing.lane and not (own or errand):
            way = min(open_ways, key=lambda way: abs(_lanes_over(way, crossing)))
            self._change_lanes(vehicle, crossing, group, way)
            if _lanes_over(way, crossing) < 0:
                # Two that stood abreast, each wanting the other's lane, would wait for ever.
                to_zone -= group.site.largest_body.length + 2.0 * group.site.safety.standing_gap
            has_waited = group.now > vehicle.moved_at + _PATIENCE
            if (has_waited or to_zone < 0.0 < vehicle.speed) and self._may_swap(vehicle):
                errand = to_end - _AT_THE_END
        if (open_ways or not ways) and not own and self._gives_up(vehicle, crossing, group.now):
            self._steering.take_another_turn(vehicle)
        limit = driver_limit(group.site, vehicle.braking, to_zone, errand)
        if (
            group.policy.enabled
            and limit < vehicle.speed + vehicle.engine * group.site.sampling_time
        ):
            self._api.setSpeed(vehicle.id, limit)
            self._limited.add(vehicle.id)

    def _may_swap(self, vehicle: SumoVehicle) -> bool:
        return any(
            other.lane.edge == vehicle.lane.edge
            and other.lane is not vehicle.lane
            and other.reason == CHANGES_LANES
            and not other.is_ours
            for other in self._traffic.vehicles.values()
        )

    def _gives_up(self, vehicle: SumoVehicle, crossing: Crossing, now: float) -> bool:
        """It has long been the first in a lane that does not lead its way."""
        is_due = now > vehicle.moved_at + 3.0 * _PATIENCE and vehicle.lane is crossing.lane
        return is_due and not any(
            other.lane is vehicle.lane and other.position > vehicle.position
            for other in self._traffic.vehicles.values()
        )

    def _nears_its_stop(self, vehicle: SumoVehicle, group: CoordinatedGroup) -> bool:
        """It has been handed back for a stop inside the group, which it has yet to leave."""
        member = group.members.get(vehicle)
        own_stop = member.line + member.car.vehicle.next_stop if member else math.inf
        is_inside = bool(member and member.role is Role.REPORTS and member.position > 0.0)
        return (
            is_inside and math.isclose(vehicle.stop, own_stop, abs_tol=1.0) and own_stop < math.inf
        )

    def _is_open(self, way: Way, vehicle: SumoVehicle) -> bool:
        network, position = self._traffic.network, way.starts.get(vehicle.lane, -math.inf)
        if not network.may_change:
            return True
        ahead = (lane for lane, start in way.lanes if start > position)
        return all(network.is_open(lane, vehicle.vehicle_class) for lane in ahead)

    def _likeness(self, way: Way, vehicle: SumoVehicle) -> tuple[int, int, float]:
        """To the lanes that SUMO's driver would have taken."""
        shared = sum(lane in way.starts for lane, _ in vehicle.lanes)
        return -len(way.changes), shared, -way.length

    def _is_ready(
        self, vehicle: SumoVehicle, crossing: Crossing, group: CoordinatedGroup, way: Way
    ) -> bool:
        position = vehicle.odometer - self._equipper.line_of(crossing, way)
        if position < -group.courses[way].route.stop_line:
            return False
        if position > -_LAST_CHOICE or vehicle.lane.is_internal:
            return True
        _, goes_on_for, _, offset, *_ = self._api.getBestLanes(vehicle.id)[vehicle.lane.index]
        return not offset or goes_on_for - vehicle.position > way.length - position + _SOON_AFTER

    def _change_lanes(
        self, vehicle: SumoVehicle, crossing: Crossing, group: CoordinatedGroup, way: Way
    ) -> None:
        if vehicle.lane is not crossing.lane:
            return
        # Its driver might otherwise put the change off until it is inside the group.
        side = 1 if _lanes_over(way, crossing) > 0 else -1
        self._api.changeLane(vehicle.id, vehicle.lane.index + side, group.site.sampling_time)
        member = group.members.get(vehicle)
        is_held_up = vehicle.speed < _ASKS_BELOW and vehicle.stood > 0.0
        if (
            group.policy.enabled
            and is_held_up
            and not (member and member.role is Role.ASKS_FOR_A_GAP)
        ):
            beside = self._traffic.network.lanes_of(vehicle.lane.edge)[vehicle.lane.index + side]
            if route := next((each for each in group.courses if beside in each.starts), None):
                self._equipper.start(vehicle, group, route, Role.ASKS_FOR_A_GAP)
        elif (
            member
            and member.role is Role.ASKS_FOR_A_GAP
            and vehicle.lane in member.course.way.starts
        ):
            group.remove(member)

    def _take_over(self, vehicle: SumoVehicle, group: CoordinatedGroup, way: Way) -> None:
        api, name = self._api, vehicle.id
        self._modes[name] = api.getSpeedMode(name), api.getLaneChangeMode(name)
        api.setSpeedMode(name, _NO_RULES)
        api.setLaneChangeMode(name, 0)
        # In this mode, SUMO would carry out a pending request whoever is in that lane.
        api.changeLane(name, vehicle.lane.index, 0.0)
        if self._has_sublanes:
            api.changeSublane(name, -api.getLateralLanePosition(name))
        vehicle.is_ours = True
        self._equipper.start(vehicle, group, way, Role.DRIVES)

    def _comes_to(self, vehicle: SumoVehicle, group: CoordinatedGroup) -> bool:
        return vehicle.crossing is not None and vehicle.crossing.group == group.group.name

    def _has_stopped_short(self, member: Member) -> bool:
        is_outside = member.position <= member.car.setup.zone[0]
        return is_outside and member.vehicle.speed < STANDING < member.car.vehicle.speed

    def _keeps_its_way(self, member: Member, group: CoordinatedGroup) -> bool:
        vehicle, way = member.vehicle, member.course.way
        if member.position >= way.length - way.links[-1].length:
            return True
        if not self._is_open(way, vehicle):
            return False
        crossing = vehicle.crossing
        if not member.is_committed and self._equipper.is_outdated(member):
            return False
        if crossing and crossing.group == group.group.name:
            is_kept = way in group.ways_along(crossing.roads, vehicle.vehicle_class)
        else:
            is_kept = member.position > 0.0  # Its trip ends inside the group.
        return is_kept or (member.is_committed and self._steering.keep_to_roads(member))

    def _planned_for(self, member: Member, stop: float) -> bool:
        return stop > member.line + member.car.vehicle.next_stop - 1.0

    def _is_done(self, member: Member) -> bool:
        setup, state, vehicle = member.car.setup, member.car.state, member.vehicle
        assert setup.route is not None
        if member.position >= setup.route.end or (member.is_through and state.speed < STANDING):
            return True
        halt = vehicle.stop
        if member.is_through or not setup.policy.enabled:
            exit_ = member.line + member.course.way.length
            halt = min(halt, next((end for end in vehicle.lines if end > exit_), math.inf))
        elif member.position < 0.0 or (not setup.crosses_alone and self._planned_for(member, halt)):
            # Others are timed against its passage, which its driver would not keep.
            return False
        brakes = setup.gentle_brakes if member.is_through else setup.brakes
        stop = brakes.reach(state, 0.0) + _HANDBACK_NOTICE * state.speed + setup.setback
        return member.position > 0.0 and stop >= halt - member.line


def _lanes_over(way: Way, crossing: Crossing) -> int:
    """From the vehicle's lane to the way's, counted away from the kerb."""
    assert crossing.lane is not None
    return way.lane_leaving(crossing.roads[0]).index - crossing.lane.index
