"""One coordinated group of junctions in SUMO: its members' cars, and what their programs sense."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.cosimulation.grouping import Group
from vehicle_coordination.cosimulation.layout import Layout
from vehicle_coordination.cosimulation.member import Member, Role
from vehicle_coordination.cosimulation.settings import Settings
from vehicle_coordination.cosimulation.traffic import SumoVehicle
from vehicle_coordination.cosimulation.ways import Roads, Way
from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.layout import roadside_position
from vehicle_coordination.scenario.model import Body, Site
from vehicle_coordination.simulator.environment import Environment
from vehicle_coordination.simulator.run import Track
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.sensors import Outline, as_table
from vehicle_coordination.vehicle.health import Equipment

_LAST_WORDS = 20.0
"""Seconds for which a program whose vehicle is through tries to say so."""
_SAME_SPEED = 0.05
"""m/s. SUMO rounds less than this."""
_DRIVEN = Equipment()


class CoordinatedGroup(Environment):
    def __init__(self, group: Group, layout: Layout, settings: Settings) -> None:
        site, self.courses, self.cycle_courses = layout
        self.group, self.layout = group, junction_of(site)
        self.members: dict[SumoVehicle, Member] = {}
        self.history: list[tuple[str, Track]] = []
        """What the programs that have ended drove, each with SUMO's id of its vehicle."""
        self.events: list[Event] = []
        self.disobeyed: set[str] = set()
        """Those that SUMO did not move as told."""
        self.ways_along = cache(self._ways_along)
        self.entry = cache(self._entry)
        self._roster: set[str] = set()
        self._priority: set[str] = set()
        self._through_at: dict[Member, float] = {}
        site = site if settings.states("roadside_sensor", "range") else _watched_in_full(site)
        setup = CoordinatorSetup(site, settings.policy, self._roster, priority=self._priority)
        super().__init__(setup, settings.radio, settings.faults_at(group.name), settings.seed, 0)
        self.runner = Runner(self)

    @property
    def step_number(self) -> int:
        return self._step

    def add(self, member: Member) -> None:
        """In place of any program that its vehicle has run here so far."""
        if earlier := self.members.get(member.vehicle):
            self.remove(earlier)
        self.members[member.vehicle], self.cars[member.name] = member, member.car
        self._roster.add(member.name)
        if member.car.vehicle.priority or member.vehicle.id in self.policy.priority:
            self._priority.add(member.name)
        self._released.discard(member.name)

    def remove(self, member: Member) -> None:
        del self.members[member.vehicle], self.cars[member.name]
        if member.has_driven:
            self.history.append((member.vehicle.id, member.track()))
        self._through_at.pop(member, None)
        self._offers.pop(member.name, None)
        self.statuses.pop(member.name, None)
        self.slots.pop(member.name, None)
        self.radio.restart(member.name)

    def follow(self) -> None:
        """Take over where SUMO has put the members, and what their programs last said."""
        for member in self.members.values():
            car, vehicle = member.car, member.vehicle
            car.positions[-1] = vehicle.odometer - member.line
            is_held = member.told is not None and abs(vehicle.speed - member.told) > _SAME_SPEED
            if is_held and vehicle.id not in self.disobeyed:
                self.disobeyed.add(vehicle.id)
                text = f"SUMO moves it at {vehicle.speed:.1f} m/s, not {member.told:.1f} as told"
                self.events.append(Event(self.now, member.name, text))
            if is_held or member.role is not Role.DRIVES:
                car.speeds[-1] = vehicle.speed
            car.state = car.state._replace(position=car.positions[-1], speed=car.speeds[-1])
            if status := self.statuses.get(member.name):
                member.phase, member.slot = status.phase, self.slots.get(member.name)

    def sense(self, outlines: dict[object, Outline]) -> None:
        now = self.now
        self.events += self._coordinator_faults.update(now, -math.inf)
        for member in [each for each in self.members.values() if self._has_finished(each)]:
            self.remove(member)
        # Our programs keep to the line of their routes, where SUMO changes lanes in a jump.
        outlines |= {k: m.car.outline for k, m in self.members.items() if m.role is Role.DRIVES}
        self._sense_from_roadside(outlines)
        table = as_table(outlines.values())
        for vehicle, member in self.members.items():
            car, drives = member.car, member.role is Role.DRIVES
            self.events += car.faults.update(now, member.position)
            own = outlines[vehicle] if drives else car.outline
            car.sense(now, car.sensor.objects(now, own, table if drives else ()))
            if program := self.runner.programs.get(member.name):
                program.equipment = _equipment(member)

    def _has_finished(self, member: Member) -> bool:
        assert member.car.setup.route is not None
        if member.role is not Role.REPORTS or not member.is_through:
            return False
        since = self._through_at.setdefault(member, self.now)
        is_heard = member.name in self._released and member.position >= member.car.setup.route.end
        return is_heard or self.now > since + _LAST_WORDS or not self.policy.enabled

    def _ways_along(self, roads: Roads, vehicle_class: str) -> list[Way]:
        """Those that take these roads one after the other, and perhaps others before and after."""
        return [
            way
            for way in self.courses
            if any(way.roads[k : k + len(roads)] == roads for k in range(len(way.roads)))
            and all(vehicle_class in link.classes for link in way.links)
        ]

    def _entry(self, roads: Roads, vehicle_class: str, body: Body) -> float:
        """From the end of the first road: the nearest zone that a vehicle on it may come to."""
        found = [0.0]
        for way in self.ways_along(roads, vehicle_class) or self.courses:
            for link in (each for each in way.links if each.origin.edge == roads[0]):
                end = way.starts[link.origin] + link.origin.length
                zones = self.layout.zones(self.courses[way].route.id, body)
                found += [next((a for a, b in zones if b > end), end) - end]
        return min(found)


def _equipment(member: Member) -> Equipment:
    if member.role is Role.DRIVES:
        return _DRIVEN
    if member.role is Role.ASKS_FOR_A_GAP:
        return Equipment(changing_lanes=True)
    beyond = member.position - member.car.setup.zone[1]
    return Equipment(elsewhere=beyond) if beyond > 0.0 else Equipment(overridden=True)


def _watched_in_full(site: Site) -> Site:
    """With a roadside sensor whose range takes in all routes."""
    if site.roadside_sensor is None:
        return site
    points = np.vstack(
        [each.stretch(each.start, each.end) for each in junction_of(site).paths.values()]
    )
    reach = float(np.hypot(*(points - roadside_position(site)).T).max())
    return replace(site, roadside_sensor=replace(site.roadside_sensor, range=math.ceil(reach)))
