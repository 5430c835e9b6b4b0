"""Who is truly ahead of whom on routes: for room to enter, and to say who waits for whom."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.scenario.model import Site, Vehicle
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.people.crowd import Crowd
from vehicle_coordination.vehicle.setup import VehicleSetup

_ENTRY_SPEED_STEP = 0.5
_BRAKING = 0.2

_Ahead = list[tuple[Car, Overlap]]


class Sighting(NamedTuple):
    gap: float
    speed: float
    """Along the follower's path: less than its own, where it is merging at an angle."""
    vehicle: str


class Lanes:
    def __init__(self, site: Site, crowd: Crowd | None = None) -> None:
        self._site, self._crowd = site, crowd
        self._junction = junction_of(site)
        self._cars: dict[str, Car] = {}
        self._ahead: dict[str, _Ahead] = {}

    def add(self, car: Car) -> None:
        """In an entry lane, the order of this moment holds for good."""
        self._ahead[car.vehicle.id] = []
        for other in self._cars.values():
            leads = self._progress(car) > self._progress(other)
            self._watch(car, other, in_lane=not leads)
            self._watch(other, car, in_lane=leads)
        self._cars[car.vehicle.id] = car

    def remove(self, car: Car) -> None:
        del self._cars[car.vehicle.id], self._ahead[car.vehicle.id]
        for name, ahead in self._ahead.items():
            self._ahead[name] = [entry for entry in ahead if entry[0] is not car]

    def leaders(self, car: Car) -> list[Sighting]:
        """Whatever is in, merging into or leaving its lane, within the sensor's range."""
        return self._in_sight(car.vehicle, self._ahead.get(car.vehicle.id, []), car.state.position)

    def last_in_lane(self, vehicle: Vehicle) -> str:
        """Who keeps this one from entering."""
        start = self._junction.path(vehicle.route or "").start
        seen = self._in_sight(vehicle, self._sharing(vehicle), start)
        return min(seen).vehicle if seen else ""

    def entry_state(self, setup: VehicleSetup) -> State | None:
        """At the start of its route, if there is room at its own speed or the queue's."""
        assert setup.route is not None
        start, brakes = setup.route.start, setup.gentle_brakes
        seen = self._in_sight(setup.vehicle, self._sharing(setup.vehicle), start)
        gap, leader_speed, leader = min(seen, default=Sighting(math.inf, 0.0, ""))
        # Behind a leader that is braking, it needs the time to build up its own.
        braking = bool(leader) and self._acceleration_of(leader) < -_BRAKING
        build_up = brakes.reaction if braking else 0.0
        leader_stop = self.leader_stop(seen, start) - 2.0 * self._site.safety.sensor_error
        speed = min(setup.vehicle.speed, setup.profile.at(start))
        while speed > 0.0 and brakes.reach(State(start, speed), 0.0) > setup.stop_line():
            speed = max(speed - _ENTRY_SPEED_STEP, 0.0)
        for candidate in (speed, min(speed, leader_speed)):
            state = State(start, candidate)
            spare = setup.following_spare(candidate, leader_speed) + build_up * candidate
            room = gap > setup.margin + setup.brakes.reaction * candidate
            if room and setup.following_brakes.reach(state, 0.0) + spare <= leader_stop:
                return state
        return None

    def leader_stop(self, seen: Sequence[Sighting], position: float) -> float:
        """Where a vehicle at this position must be able to stop."""
        braking_distance = self._site.safety.leader_braking_distance
        rooms = [gap + braking_distance(speed) for gap, speed, _ in seen]
        return position + min(rooms, default=math.inf) - self._site.safety.standing_gap

    def _acceleration_of(self, name: str) -> float:
        if self._crowd and name in self._crowd.on_road:
            return self._crowd.on_road[name].acceleration
        return self._cars[name].state.acceleration

    def _progress(self, car: Car) -> float:
        assert car.setup.route is not None
        return car.state.position - car.setup.route.datum

    def _watch(self, follower: Car, leader: Car, in_lane: bool) -> None:
        self._ahead[follower.vehicle.id] += [
            (leader, overlap)
            for overlap in self._overlaps(leader.vehicle, follower.vehicle)
            if overlap.kind is OverlapKind.MERGE or (in_lane and overlap.kind is OverlapKind.LANE)
        ]

    def _overlaps(self, first: Vehicle, second: Vehicle) -> tuple[Overlap, ...]:
        assert first.route is not None and second.route is not None
        return self._junction.overlaps(first.route, first.body, second.route, second.body)

    def _sharing(self, vehicle: Vehicle) -> _Ahead:
        return [
            (other, overlap)
            for other in self._cars.values()
            for overlap in self._overlaps(other.vehicle, vehicle)
            if overlap.kind is not OverlapKind.CROSSING
        ]

    def _in_sight(self, vehicle: Vehicle, ahead: _Ahead, position: float) -> list[Sighting]:
        safety, seen = self._site.safety, []
        for other, overlap in ahead:
            there, speed, _ = other.state
            merges = overlap.kind is OverlapKind.MERGE
            if merges and there < overlap.first_span[0]:
                continue
            limit = overlap.limit_at(there)
            if limit > position + safety.sensor_range or (merges and limit < position - 1.0):
                continue
            braking = safety.leader_braking_distance(speed)
            braking = min(overlap.limit_at(there + braking) - limit, braking)
            along = safety.leader_speed_for(braking)
            seen.append(Sighting(limit - position, along, other.vehicle.id))
        if self._crowd:
            people = self._crowd.ahead_of(vehicle.route or "", vehicle.body, position)
            gaps = (Sighting(each.limit - position, each.speed, each.id) for each in people)
            seen += [each for each in gaps if each.gap <= safety.sensor_range]
        return seen
