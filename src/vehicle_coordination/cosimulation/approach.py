"""The vehicles that SUMO still drives towards a coordinated junction.

Each is kept able to stop before the zone, and is taken over as soon as its lane is settled.
"""

import math
from collections.abc import Iterator, Mapping

from vehicle_coordination.cosimulation import lane_changes, sight, stranded
from vehicle_coordination.cosimulation.junction import CoordinatedJunction
from vehicle_coordination.cosimulation.member import Member
from vehicle_coordination.cosimulation.network import Lane, Sumo
from vehicle_coordination.cosimulation.takeover import TakeOver
from vehicle_coordination.cosimulation.traffic import Crossing, SumoVehicle, Traffic
from vehicle_coordination.numerics.kinematics import Brakes, State
from vehicle_coordination.protocol.following import stopping_delay
from vehicle_coordination.scenario.model import Vehicle
from vehicle_coordination.vehicle.setup import VehicleSetup

_BRAKE_SHARE = 0.8
_CLEARANCE = 0.5
_CREEP = 1.0
_PATIENCE = 5.0
_DROPPING_BACK = 0.4
"""The share of its brakes with which it falls in behind a neighbour."""


class Approach:
    def __init__(
        self,
        sumo: Sumo,
        traffic: Traffic,
        takeover: TakeOver,
        junctions: Mapping[str, CoordinatedJunction],
    ) -> None:
        self.slowed: set[str] = set()
        """Those that appeared too fast to stop, and those that another's appearing left no room."""
        self._api, self._traffic, self._takeover = sumo.vehicle, traffic, takeover
        self._sumo, self._junctions = sumo, junctions
        self._capped: set[str] = set()
        self._setups: dict[SumoVehicle, VehicleSetup] = {}
        self._upset: set[str] = set()
        self._stranded: list[tuple[SumoVehicle, CoordinatedJunction]] = []

    def catch_newcomers(self) -> None:
        """Right after a step of SUMO, since the next could take one into the junction."""
        for vehicle, crossing, junction in self._coming():
            if vehicle.is_new and junction.policy.enabled:
                self._slow_at_once(vehicle, crossing, junction)
                self._cap(vehicle, crossing, junction, math.inf)
        for vehicle in self._traffic.vehicles.values():
            vehicle.is_new = False

    def update(self) -> None:
        """Once a period."""
        self.catch_newcomers()
        before, self._capped = self._capped, set()
        coming, known, self._setups = list(self._coming()), self._setups, {}
        for junction in self._junctions.values():
            junction.intruders = {}
        for vehicle, crossing, junction in coming:
            way = crossing.link and junction.ways.get(crossing.link)
            if way and vehicle.to_come >= -way.route.stop_line:
                setup = known.get(vehicle)
                if setup is None or setup.vehicle.route != way.route.id:
                    setup = self._takeover.setup_for(vehicle, junction)
                self._setups[vehicle] = setup
            if vehicle.odometer > crossing.entry - junction.site.safety.position_bound:
                # In a wrong lane, it stands where a vehicle on any of that lane's ways would.
                beside = (
                    each for link, each in junction.ways.items() if link.origin is vehicle.lane
                )
                if way := way or next(beside, None):
                    own = Vehicle(vehicle.id, route=way.route.id, body=vehicle.body)
                    junction.intruders[vehicle] = own, vehicle.to_come
        joining: dict[str, dict[Member, set[SumoVehicle]]] = {name: {} for name in self._junctions}
        held: set[Lane] = set()
        for vehicle, crossing, junction in coming:
            lanes = [lane for lane, start in vehicle.lanes if start < crossing.line]
            # Behind a SUMO driver it gets no slot anyway, and may as well be free to overtake.
            speed, others = self._consider(vehicle, crossing, junction, held.isdisjoint(lanes))
            if vehicle.driver is not None:
                before.discard(vehicle.id)
                junction.intruders.pop(vehicle, None)
                continue
            held.update(lanes)
            if junction.policy.enabled:
                self._cap(vehicle, crossing, junction, speed)
            for member in others:
                if lane_changes.can_let_in(member, vehicle, junction):
                    joining[junction.id].setdefault(member, set()).add(vehicle)
        for name in before - self._capped:
            self._api.setSpeed(name, -1.0)
        self._let_out()
        for name, junction in self._junctions.items():
            junction.lets_in = joining[name]
            if name in self._upset or any(each.follows_stranger for each in junction.late):
                self._slow_members(junction)
        self._upset.clear()

    def forget(self, name: str) -> None:
        """One that has left the simulation."""
        self._capped.discard(name)

    def _coming(self) -> Iterator[tuple[SumoVehicle, Crossing, CoordinatedJunction]]:
        """Nearest first."""
        coming = [
            each for each in self._traffic.vehicles.values() if each.crossing and not each.driver
        ]
        for vehicle in sorted(coming, key=lambda each: -each.to_come):
            assert vehicle.crossing is not None
            yield vehicle, vehicle.crossing, self._junctions[vehicle.crossing.junction]

    def _consider(
        self,
        vehicle: SumoVehicle,
        crossing: Crossing,
        junction: CoordinatedJunction,
        is_first: bool,
    ) -> tuple[float, list[Member]]:
        """Take it over, or say how fast it may go and who should let it in."""
        if crossing.link is None:
            network = self._traffic.network
            return math.inf, lane_changes.in_wanted_lane(self._sumo, network, vehicle, junction)
        setup = self._setups.get(vehicle)
        is_free = vehicle.odometer >= crossing.free_from and vehicle.stop > crossing.line
        if not (setup and is_free and is_first):
            return math.inf, []
        has_room = stranded.fits(vehicle, setup) and vehicle not in junction.intruders
        if junction.policy.enabled and not has_room:
            self._stranded.append((vehicle, junction))
            return math.inf, []
        neighbours = list(lane_changes.neighbours(vehicle, setup, junction))
        if not all(in_turn for _, in_turn in neighbours):
            slower = _DROPPING_BACK * vehicle.braking * junction.site.sampling_time
            return max(vehicle.speed - slower, 0.0), [member for member, _ in neighbours]
        self._takeover.take_over(vehicle, junction, setup)
        return math.inf, []

    def _let_out(self) -> None:
        """The one that has stood longest first."""
        for vehicle, junction in sorted(self._stranded, key=lambda each: each[0].moved_at):
            setup = self._setups[vehicle]
            if stranded.may_drive_out(vehicle, setup, self._traffic, self._junctions):
                self._takeover.take_over(vehicle, junction, setup)
                junction.members[vehicle.id].drives_out = True
                junction.intruders.pop(vehicle, None)
                self._capped.discard(vehicle.id)
        self._stranded = []

    def _cap(
        self, vehicle: SumoVehicle, crossing: Crossing, junction: CoordinatedJunction, most: float
    ) -> None:
        """SUMO goes slower still where its own rules say so."""
        hold, setup = _hold(crossing, junction), self._setups.get(vehicle)
        if setup and (vehicle in junction.intruders or not stranded.fits(vehicle, setup)):
            hold = crossing.entry - stranded.AT_THE_EDGE
        brakes = self._brakes(vehicle, junction, _BRAKE_SHARE)
        speed = min(brakes.top_speed(hold - vehicle.odometer, 0.0), most)
        # It could never be taken over if it were held short of its bus stop or of a signal, or of
        # the end of a wrong lane, where SUMO sorts out a change that it has found no room for.
        is_stuck = crossing.link is None and junction.now > vehicle.moved_at + _PATIENCE
        if is_stuck or vehicle.stop <= crossing.line or vehicle.odometer < crossing.free_from:
            left = crossing.line - stranded.AT_THE_EDGE - vehicle.odometer
            speed = max(speed, min(_CREEP, max(left, 0.0)))
        if speed < vehicle.speed + vehicle.engine * junction.site.sampling_time:
            self._api.setSpeed(vehicle.id, speed)
            self._capped.add(vehicle.id)

    def _brakes(self, vehicle: SumoVehicle, junction: CoordinatedJunction, share: float) -> Brakes:
        site = junction.site
        braking = min(vehicle.braking, site.safety.leader_braking) * site.safety.actuator_strength
        return Brakes(share * braking, stopping_delay(site) + site.sampling_time, 0.0)

    def _slow_at_once(
        self, vehicle: SumoVehicle, crossing: Crossing, junction: CoordinatedJunction
    ) -> None:
        room = _hold(crossing, junction) - vehicle.odometer
        speed = self._brakes(vehicle, junction, 1.0).top_speed(room, 0.0)
        if vehicle.speed > speed:
            self._set_speed(vehicle, speed)
            self._upset.add(junction.id)

    def _slow_members(self, junction: CoordinatedJunction) -> None:
        """SUMO finds room for a newcomer by its drivers' rules, which know of no slots."""
        occupants = self._traffic.occupants(junction.id)
        braking_distance = junction.site.safety.leader_braking_distance
        for member in sorted(junction.members.values(), key=lambda each: -each.position):
            car, position = member.car, member.position
            seen = [
                (each.rear - position, each.speed) for each in sight.strangers(member, occupants)
            ]
            seen += junction.leaders(member) + junction.crossers(member)
            room = min([gap + braking_distance(speed) for gap, speed in seen], default=math.inf)
            if position < 0.0 and room < math.inf:
                brakes = car.setup.brakes._replace(reaction=junction.site.sampling_time)
                speed = brakes.top_speed(room - member.vehicle.min_gap - _CLEARANCE, 0.0)
                if car.state.speed > speed:
                    self._set_speed(member.vehicle, speed)
                    car.state, car.speeds[-1] = State(position, speed), speed

    def _set_speed(self, vehicle: SumoVehicle, speed: float) -> None:
        self._api.setPreviousSpeed(vehicle.id, speed, 0.0)
        vehicle.speed = speed
        self.slowed.add(vehicle.id)


def _hold(crossing: Crossing, junction: CoordinatedJunction) -> float:
    """The last place from which a program can still keep it out of the zone."""
    return crossing.entry - junction.site.safety.position_bound - _CLEARANCE
