"""Drives the coordinated junctions of a running SUMO, period by period."""

import math
from dataclasses import replace

import numpy as np

from vehicle_coordination.cosimulation.coordinated import CoordinatedGroup
from vehicle_coordination.cosimulation.equipping import Equipper
from vehicle_coordination.cosimulation.fleet import Fleet
from vehicle_coordination.cosimulation.grouping import Group
from vehicle_coordination.cosimulation.insertion import Insertion
from vehicle_coordination.cosimulation.layout import lay_out_groups
from vehicle_coordination.cosimulation.member import TELEPORTED, Role
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.settings import Settings
from vehicle_coordination.cosimulation.sightings import Sightings
from vehicle_coordination.cosimulation.signals import SignalLink, switch_off_signals
from vehicle_coordination.cosimulation.simulation import Changes, Simulation
from vehicle_coordination.cosimulation.steering import Steering
from vehicle_coordination.cosimulation.takeover import TakeOver
from vehicle_coordination.cosimulation.traffic import SumoVehicle, Traffic
from vehicle_coordination.scenario.model import RoadsideSensor, Site, UserKind
from vehicle_coordination.simulator.run import Conflict
from vehicle_coordination.vehicle.driver_limit import stoppable_speed

_SPARE_GAP = 0.05
_IN_VIEW = 30.0
"""Metres around the routes within which vehicles are followed, at the least."""


class Control:
    def __init__(
        self,
        sumo: Sumo,
        network: Network,
        groups: list[Group],
        simulation: Simulation,
        settings: Settings,
        fleet: Fleet,
    ) -> None:
        self._sumo, self._simulation = sumo, simulation
        settings.site = site = _fitted(settings, fleet, simulation.step_length)
        settings.duration = simulation.duration or settings.duration
        self._steps = round(site.sampling_time / simulation.step_length)
        self._is_ballistic = sumo.simulation.getOption("step-method.ballistic") == "true"
        self.groups = {
            group.name: CoordinatedGroup(group, layout, settings)
            for group, layout in lay_out_groups(network, groups, fleet, site).items()
        }
        self.collisions: dict[frozenset[str], Conflict] = {}
        """Those that SUMO found in a coordinated junction, or with a vehicle that we drive."""
        self.teleported: list[SumoVehicle] = []
        """From an approach, before any program drove them."""
        self._signals = SignalLink(sumo, network, self.groups) if site.signals else None
        if self._signals is None:
            switch_off_signals(sumo, network)
        radii = {name: self._radius(each) for name, each in self.groups.items()}
        self.traffic = Traffic(sumo, network, radii, settings.is_automated, bool(site.signals))
        self.steering = Steering(sumo, self.traffic, site.sampling_time)
        self.insertion = Insertion(sumo)
        self.sightings = Sightings()
        equipper = Equipper(sumo, network, settings, fleet)
        self._takeover = TakeOver(sumo, self.traffic, self.groups, equipper, self.steering)

    def step(self) -> None:
        """One control period, and SUMO's steps within it."""
        if self._signals:
            self._signals.show()
        for group in self.groups.values():
            group.runner.step()
        for step in range(1, self._steps + 1):
            self._set_speeds(step)
            changes = self._simulation.step()
            self._note_collisions()
            self._note_leavers(changes)
            if self._simulation.finished:
                return
            if step == self._steps or changes.departed or changes.landed:
                self.traffic.update(self._simulation.now, changes.gone)
                self._admit_newcomers()
        for group in self.groups.values():
            group.follow()
            self._takeover.review(group)
            if self._signals:
                self._takeover.show_who_stops(group)
        self._takeover.approach(self.insertion.is_waiting)
        if self._signals:
            self.sightings.add(self._simulation.now, self.traffic.outlines)
        for name, group in self.groups.items():
            group.sense(self.traffic.outlines[name])

    def _set_speeds(self, step: int) -> None:
        """Those with which SUMO's way of integrating ends up where the plant has."""
        share = (step if self._is_ballistic else step - 0.5) / self._steps
        for group in self.groups.values():
            for vehicle, member in group.members.items():
                if member.role is Role.DRIVES and len(speeds := member.car.speeds) > 1:
                    member.told = speeds[-2] + share * (speeds[-1] - speeds[-2])
                    self._sumo.vehicle.setSpeed(vehicle.id, member.told)

    def _admit_newcomers(self) -> None:
        """Right after a step of SUMO, since the next could take one into the junction."""
        for vehicle in [each for each in self.traffic.vehicles.values() if each.is_new]:
            vehicle.is_new, highest = False, math.inf
            if vehicle.crossing and (group := self.groups[vehicle.crossing.group]).policy.enabled:
                if vehicle.kind is UserKind.AUTOMATED:
                    to_zone = self._takeover.to_zone(vehicle)
                    highest = stoppable_speed(group.site, vehicle.braking, to_zone)
                else:
                    highest = self.insertion.speed_for_the_light(vehicle)
            self.insertion.admit(vehicle, highest, self._simulation.now)

    def _note_leavers(self, changes: Changes) -> None:
        for name in (*changes.teleported, *changes.gone):
            if (vehicle := self.traffic.vehicles.get(name)) is None:
                continue
            if name in changes.teleported and vehicle.is_on_approach and not vehicle.is_ours:
                self.teleported.append(vehicle)
            for group in self.groups.values():
                if member := group.members.get(vehicle):
                    if name in changes.teleported and member.role is Role.DRIVES:
                        member.reason = TELEPORTED
                    self._takeover.drop(member, group, is_on_road=name not in changes.gone)
            self.traffic.forget(name)
        for name in changes.gone:
            self._takeover.forget(name)

    def _note_collisions(self) -> None:
        network, vehicles = self.traffic.network, self.traffic.vehicles
        for each in self._sumo.simulation.getCollisions():
            pair, lane = (each.collider, each.victim), network.lane(each.lane)
            inside = lane.is_internal and network.start_of(lane.edge) in network.coordinated
            if inside or any(name in vehicles and vehicles[name].is_ours for name in pair):
                self.collisions.setdefault(frozenset(pair), Conflict(self._simulation.now, *pair))

    def _radius(self, group: CoordinatedGroup) -> float:
        centre, routes = self._sumo.junction.getPosition(group.group.name), group.site.routes
        furthest = max(math.dist(centre, point) for route in routes for point in route.points)
        fastest = max(limit for route in routes for _, limit in route.speed_limits)
        # Twice the limit's stopping distance, for those who speed or have poor brakes.
        lines = (path.point(np.array(0.0)) for path in group.layout.paths.values())
        braking = fastest**2 / group.site.safety.leader_braking
        return max(furthest, max(math.dist(centre, each) for each in lines) + braking) + _IN_VIEW


def _fitted(settings: Settings, fleet: Fleet, step: float) -> Site:
    site = settings.site
    period = max(round(site.sampling_time / step), 1) * step
    if settings.states("sampling_time") and not math.isclose(period, site.sampling_time):
        raise settings.root.at("sampling_time").error(
            f"must be a multiple of SUMO's step-length, {step:g} s"
        )
    horizon = (
        site.horizon
        if settings.states("horizon")
        else math.ceil(site.horizon * site.sampling_time / period)
    )
    # SUMO calls it a collision when a vehicle is nearer than its minGap.
    gap = max(site.safety.standing_gap, fleet.min_gap + _SPARE_GAP)
    has_own_sensor = settings.states("roadside_sensor")
    return replace(
        site,
        sampling_time=round(period, 3),
        horizon=horizon,
        safety=replace(site.safety, standing_gap=gap),
        largest_body=fleet.largest,
        roadside_sensor=site.roadside_sensor if has_own_sensor else RoadsideSensor(),
    )
