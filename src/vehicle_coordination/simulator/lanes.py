"""Who is ahead of whom on routes: the forward sensors, and room to enter."""

import math

from vehicle_coordination.numerics.kinematics import State, stop_behind
from vehicle_coordination.road.junction import Overlap, OverlapKind, junction_of
from vehicle_coordination.scenario.model import Site, Vehicle
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.vehicle.setup import VehicleSetup

_ENTRY_SPEED_STEP = 0.5
_SENSOR_RANGE = 120.0

_Ahead = list[tuple[Car, Overlap]]


class Lanes:
    """The sensor is ideal: it sees, without error, whatever is in or leaving the own lane."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._junction = junction_of(site)
        self._cars: dict[str, Car] = {}
        self._ahead: dict[str, _Ahead] = {}

    def add(self, car: Car) -> None:
        """Cars in one lane must be added front first."""
        self._ahead[car.vehicle.id] = self._sharing(car.vehicle)
        for other in self._cars.values():
            self._ahead[other.vehicle.id] += [
                (car, overlap)
                for overlap in self._overlaps(car.vehicle, other.vehicle)
                if overlap.kind is OverlapKind.MERGE
            ]
        self._cars[car.vehicle.id] = car

    def remove(self, car: Car) -> None:
        del self._cars[car.vehicle.id], self._ahead[car.vehicle.id]
        for name, ahead in self._ahead.items():
            self._ahead[name] = [entry for entry in ahead if entry[0] is not car]

    def leader(self, car: Car) -> tuple[float, float]:
        """The gap to the vehicle that leaves least room to stop, and its speed along the path."""
        return self._nearest(self._ahead.get(car.vehicle.id, []), car.state.position)

    def entry_state(self, setup: VehicleSetup) -> State | None:
        """At the start of its route, if there is room at its own speed or the queue's."""
        assert setup.route is not None and setup.profile is not None
        start, brakes = setup.route.start, setup.gentle_brakes
        gap, leader_speed = self._nearest(self._sharing(setup.vehicle), start)
        leader_stop = stop_behind(start, gap, leader_speed, self._site.safety.leader_braking)
        speed = min(setup.vehicle.speed, setup.profile.at(start))
        while speed > 0.0 and brakes.reach(State(start, speed), 0.0) > setup.stop_line():
            speed = max(speed - _ENTRY_SPEED_STEP, 0.0)
        for candidate in (speed, min(speed, leader_speed)):
            state = State(start, candidate)
            room = gap > setup.margin + brakes.reaction * candidate
            if room and brakes.reach(state, 0.0) <= leader_stop:
                return state
        return None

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

    def _nearest(self, ahead: _Ahead, position: float) -> tuple[float, float]:
        twice_braking = 2.0 * self._site.safety.leader_braking
        nearest, least_stop = math.inf, math.inf
        for other, overlap in ahead:
            there, speed, _ = other.state
            merges = overlap.kind is OverlapKind.MERGE
            if merges and there < overlap.first_span[0]:
                continue
            limit = overlap.limit_at(there)
            if limit >= least_stop or limit > position + _SENSOR_RANGE:
                continue
            if merges and limit < position - 1.0:
                continue
            stop = min(
                overlap.limit_at(there + speed * speed / twice_braking),
                limit + speed * speed / twice_braking,
            )
            if stop < least_stop:
                nearest, least_stop = limit, stop
        if nearest == math.inf:
            return math.inf, 0.0
        return nearest - position, math.sqrt(twice_braking * max(least_stop - nearest, 0.0))
