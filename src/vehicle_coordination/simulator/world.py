"""The simulator's own world: a scenario's road users, as they arrive, move and leave."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import STANDING, State
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.road.junction import UncoveredConflictError
from vehicle_coordination.road.layout import paths_for
from vehicle_coordination.scenario.model import (
    PROGRAM_FAULTS,
    Scenario,
    Vehicle,
)
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.control_delay import with_control_delays
from vehicle_coordination.simulator.environment import Environment
from vehicle_coordination.simulator.lanes import Lanes
from vehicle_coordination.simulator.lead_in import round_seconds
from vehicle_coordination.simulator.people.crowd import BadStartError, Crowd, SeenVehicle
from vehicle_coordination.simulator.people.record import tracks_of
from vehicle_coordination.simulator.people.road_user import Human
from vehicle_coordination.simulator.reasons import why_not_entered, why_not_through
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import Run, Track
from vehicle_coordination.simulator.sensors import as_table
from vehicle_coordination.simulator.setup import set_up_run
from vehicle_coordination.simulator.tracks import make_track
from vehicle_coordination.vehicle.perception import NO_FIX

_RUN_OUT = 40.0
"""Metres that a vehicle without a route is followed beyond its zone."""
_TIMEOUT = 20.0
_TIMEOUT_ROUNDS = 60
_LONGEST_TIMEOUT = 300.0
_PROGRESS = 1.0


class World(Environment):
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.setup = set_up_run(scenario, seed)
        self.scenario = scenario = self.setup.scenario
        """With every vehicle, person and fault listed."""
        first_step = round(self.setup.begin / scenario.site.sampling_time)
        super().__init__(self.setup.coordinator, scenario.radio, scenario.faults, seed, first_step)
        self.on_road: dict[str, Car] = {}
        """The automated vehicles."""
        site = scenario.site
        self.crowd = (
            Crowd(site, scenario.people, self.now, scenario.faults) if scenario.people else None
        )
        self.people: dict[str, Human] = self.crowd.on_road if self.crowd else {}
        """Those on the road now."""
        self.expected = len(scenario.vehicles) + len(scenario.people)
        """How many road users the run has in all."""
        self.paths = paths_for(site, scenario.vehicles)
        self._lanes = Lanes(site, self.crowd) if site.routes else None
        self._history: dict[str, tuple[Car, int | None]] = {}
        self._operator_due: dict[str, float] = {}
        self._named: set[str] = set()
        self._events: list[Event] = []
        self._marks: dict[str, float] = {}
        self._last_progress = 0.0
        rounds = _TIMEOUT_ROUNDS * round_seconds(scenario.radio, self._period)
        self._timeout = min(_TIMEOUT + rounds, _LONGEST_TIMEOUT)
        if site.signals:
            # Twice, so that a red that is too long shows as that, and not as a standstill.
            self._timeout += 2.0 * site.signals.longest_red
        self._queues: dict[tuple[float, float], deque[Vehicle]] = {}
        with scenario.blamed_for(UncoveredConflictError):
            self._place_vehicles()
            self._update()
        if self.crowd:
            with scenario.blamed_for(BadStartError):
                self.crowd.check_start()

    @property
    def departed(self) -> int:
        """How many road users have left by the end of their way."""
        people = len(self.crowd.history) - len(self.people) if self.crowd else 0
        return len(self._history) - len(self.on_road) + people

    @property
    def finished(self) -> bool:
        """All are through, or none has moved for a long time and no fault is about to end."""
        if not (self.on_road or self.people):
            return self.departed == self.expected
        return self.now - self._last_progress > self._timeout

    def declared_gone(self) -> list[str]:
        due = [name for name, time in self._operator_due.items() if time <= self.now]
        for name in due:
            del self._operator_due[name]
        return due

    def step(self) -> None:
        if self.crowd and (posts := self.signal_posts):
            for crosswalk in self.crowd.step((self._step + 1) * self._period, posts.state):
                posts.heads.press(crosswalk)
        super().step()
        with self.scenario.blamed_for(UncoveredConflictError):
            self._update()

    def run(self, plans: Iterable[TimedPlan], events: Iterable[Event]) -> Run:
        """The record so far, judged by the referee."""
        driven = map(self._track, self.scenario.vehicles)
        tracks = tuple(with_control_delays(driven, self.setup.vehicles))
        own = self._events
        if self.crowd:
            tracks, own = (*tracks, *tracks_of(self.crowd)), own + self.crowd.events
        every_event = tuple(sorted([*own, *events], key=lambda event: event.time))
        scenario = self.scenario
        return Run(
            scenario.name,
            self.seed,
            scenario.site,
            tracks,
            judge(tracks),
            tuple(plans),
            every_event,
            radio=self.radio.load(),
            signals=tuple(self.signal_posts.changes) if self.signal_posts else (),
        )

    def _place_vehicles(self) -> None:
        vehicles = self.scenario.vehicles
        present = [vehicle for vehicle in vehicles if vehicle.depart is None]
        for vehicle in sorted(present, key=lambda v: self.paths[v.id].start - v.position):
            profile = self.setup.vehicles[vehicle.id].run_up
            state = profile.at(self.now) if profile else State(vehicle.position, vehicle.speed)
            self._put_on_road(vehicle, state._replace(acceleration=0.0))
            self._check_can_stop(self.cars[vehicle.id])
        arriving = [vehicle for vehicle in vehicles if vehicle.depart is not None]
        starts = {route.id: route.points[0] for route in self.scenario.site.routes}
        for vehicle in sorted(arriving, key=lambda vehicle: vehicle.depart or 0.0):
            self._queues.setdefault(starts[vehicle.route or ""], deque()).append(vehicle)

    def _check_can_stop(self, car: Car) -> None:
        vehicle, (position, speed, _) = car.vehicle, car.state
        setup, safety = self.setup.vehicles[vehicle.id], self.scenario.site.safety
        stop = setup.brakes.reach(car.state, setup.limits[0])
        lanes = self._lanes
        free_to = lanes.leader_stop(lanes.leaders(car), position) if lanes else math.inf
        behind = speed == 0.0 or stop <= free_to
        stands = speed < STANDING and setup.starts_outside()
        through = position >= setup.zone[1] + safety.position_bound
        bound = safety.position_bound
        entry = next((a for a, b in setup.zones if position < b + bound), setup.zone[0])
        if behind and (stands or through or stop <= entry - bound):
            return
        key, cure = ("vehicles", "start it further back or slower")
        if not self._lanes:
            key, cure = "lead_in", "raise its duration and planning, or leave them out"
        raise self.scenario.error(
            f"{key}: when the run begins, {vehicle.id!r} could not stop "
            f"{'before the zone' if behind else 'behind the vehicle ahead'}; {cure}"
        )

    def _put_on_road(self, vehicle: Vehicle, state: State) -> None:
        car = Car(
            self.setup.vehicles[vehicle.id], self.scenario.faults, self.seed, state, self._step
        )
        self.cars[vehicle.id] = self.on_road[vehicle.id] = car
        self._history[vehicle.id] = car, None
        self._marks[vehicle.id] = -math.inf
        if self._lanes:
            self._lanes.add(car)

    def _update(self) -> None:
        now, lanes = self.now, self._lanes
        for entry, queue in self._queues.items():
            turn = self.crowd.next_departure(entry) if self.crowd else math.inf
            due = queue and (queue[0].depart or 0.0) <= min(now + 1e-9, turn)
            if due and lanes and (state := lanes.entry_state(self.setup.vehicles[queue[0].id])):
                self._put_on_road(queue.popleft(), state)
        self._events += self._coordinator_faults.update(now, -math.inf)
        progress = self._coordinator_faults.will_pass
        for name, car in list(self.cars.items()):
            position = car.state.position
            self._events += car.faults.update(now, position)
            progress = progress or (bool(car.faults.active) and car.faults.will_pass)
            self._watch_leave(car)
            if name not in self.on_road:
                if name in self._released or not self.scenario.policy.enabled:
                    del self.cars[name]
                    self._operator_due.pop(name, None)
            elif position >= self._end_of_road(car.vehicle):
                self._take_off_road(car)
            elif position > self._marks[name] + _PROGRESS:
                self._marks[name], progress = position, True
        if self.crowd:
            progress = self._update_people(self.crowd) or progress
        self._sense()
        # A vehicle that is yet to come, or the operator, may still open the junction.
        coming = any(queue and (queue[0].depart or 0.0) > now for queue in self._queues.values())
        operator = any(time > now for time in self._operator_due.values())
        if progress or coming or operator:
            self._last_progress = max(self._last_progress, now)

    def _update_people(self, crowd: Crowd) -> bool:
        """Returns whether they make progress."""
        crowd.see(
            SeenVehicle(name, car.vehicle.route or "", car.vehicle.body, *car.state[:2])
            for name, car in self.on_road.items()
        )
        crowd.admit({key: queue[0].depart or 0.0 for key, queue in self._queues.items() if queue})
        progress = crowd.will_move
        for name, human in self.people.items():
            if human.position > self._marks.get(name, -math.inf) + _PROGRESS:
                self._marks[name], progress = human.position, True
        return progress

    def _sense(self) -> None:
        outlines = {name: car.outline for name, car in self.on_road.items()} if self._lanes else {}
        outlines |= {name: human.outline for name, human in self.people.items()}
        table = as_table(outlines.values())
        for name, car in self.cars.items():
            objects = None
            if name in outlines:
                objects = car.sensor.objects(self.now, outlines[name], table)
            elif self._lanes:
                objects = car.sensor.objects(self.now, car.outline, ())
            car.sense(self.now, objects)
        self._sense_from_roadside(outlines)

    def _watch_leave(self, car: Car) -> None:
        """In a shared zone, a vehicle without its program stops short of the end of its road."""
        vehicle, delay = car.vehicle, self.scenario.operator_delay
        if delay is not None:
            finish = vehicle.zone[1] if vehicle.zone else self.paths[vehicle.id].end
            if len(car.positions) > 1 and car.positions[-2] < finish <= car.positions[-1]:
                self._operator_due[vehicle.id] = self.now + delay
            elif car.positions[-1] < finish:
                self._watch_stand(car, delay)

    def _watch_stand(self, car: Car, delay: float) -> None:
        """The operator also names one that stands unheard outside the zones, past its slot."""
        name, (position, speed, _), bound = (
            car.vehicle.id,
            car.state,
            self.site.safety.position_bound,
        )
        is_unheard = not car.faults.active.keys().isdisjoint(PROGRAM_FAULTS)
        is_outside = not any(a - 2.0 * bound < position < b for a, b in car.setup.zones)
        slot = self._offered_until(name)
        if not (is_unheard and is_outside and speed < STANDING and slot > -math.inf):
            self._operator_due.pop(name, None)
            self._named.discard(name)
        elif name not in self._named:
            self._named.add(name)
            self._operator_due[name] = max(slot, self.now) + delay

    def _end_of_road(self, vehicle: Vehicle) -> float:
        return vehicle.zone[1] + _RUN_OUT if vehicle.zone else self.paths[vehicle.id].end

    def _take_off_road(self, car: Car) -> None:
        del self.on_road[car.vehicle.id]
        self._history[car.vehicle.id] = car, len(car.positions)
        if self._lanes:
            self._lanes.remove(car)

    def _track(self, vehicle: Vehicle) -> Track:
        time: Floats = np.empty(0)
        position = speed = time
        if vehicle.id in self._history:
            car, count = self._history[vehicle.id]
            position, speed = np.array(car.positions[:count]), np.array(car.speeds[:count])
            time = (car.first_step + np.arange(len(position), dtype=np.float64)) * self._period
            status = self.statuses.get(vehicle.id)
            said = status.reason if status else NO_FIX
            seen = self._lanes.leaders(car) if self._lanes else []
            reason = why_not_through(car, said, seen, self.scenario.site.safety)
        else:
            reason = why_not_entered(vehicle, self._lanes)
        site, slot = self.scenario.site, self.slots.get(vehicle.id)
        path = self.paths[vehicle.id]
        track = make_track(vehicle, site, path, time, position, speed, slot, reason)
        if len(time) or vehicle.depart is None:
            return track
        waited = max(self.now - vehicle.depart, 0.0)
        return replace(track, entry_wait=waited, delay=waited)
