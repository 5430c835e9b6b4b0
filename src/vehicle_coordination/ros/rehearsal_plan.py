"""What a rehearsal consists of, as its launch and its node both work it out from the arguments."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from vehicle_coordination.road.path import Path as Line
from vehicle_coordination.ros.roadside_files import load_automated
from vehicle_coordination.ros.settings import OUT, RVIZ, SCENARIO, Setting
from vehicle_coordination.scenario.bundle import locate
from vehicle_coordination.scenario.document import read_document, suggest
from vehicle_coordination.scenario.loading import (
    load_deployed_site,
    load_scenario,
    load_vehicle,
    read_scenario,
)
from vehicle_coordination.scenario.model import Policy, Scenario, ScenarioError, Site, Vehicle
from vehicle_coordination.scenario.overrides import split_variation
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.setup import UnfitError, VehicleSetup
from vehicle_coordination.vehicle.task import plan_run_up, run_up_length

PLAN = (
    Setting("scenario", ("test_track",), "Scenario files or bundled names, taken in turn."),
    *SCENARIO[1:],
    Setting("vary", (), "Values that are taken in turn, such as 'order=best,fcfs'.", separator=";"),
    Setting("runs", 0, "How many runs; by default one for each scenario or value."),
    Setting("site", "", "The site's file; by default that of the first scenario."),
    Setting("vehicle_files", (), "The vehicles' own files; by default made from the scenarios."),
    Setting("real", (), "The ids of the cars that are not simulated."),
    OUT._replace(description="The folder for recordings and the report; by default under runs/."),
    RVIZ,
)

_MOST_RUNS, _MOST_CARS = 1000, 12
_SPARE = 1.0
"""Metres of run-up, for the error of a position."""
_PARKING_GAP = 8.0
_HALF_LANE = 1.6


class PlannedRun(NamedTuple):
    source: str
    changes: tuple[str, ...]
    scenario: Scenario
    """Of the automated vehicles. This and the two above are what the coordinator gets."""
    with_people: Scenario | None = None
    """The same with everybody else, still to be drawn from a seed."""


class Rehearsal(NamedTuple):
    site: Site
    policy: Policy
    runs: list[PlannedRun]
    vehicles: dict[str, Vehicle]
    """As their own files have them."""
    files: dict[str, str]
    """Those of the files that the user has given."""
    virtual: list[str]

    def road_of(self, name: str) -> tuple[str, ...]:
        """In a shared zone, as the parameter `road`: four that cross, or more as a star."""
        vehicle, number = self.vehicles[name], list(self.vehicles).index(name)
        if vehicle.zone is None:
            return ()
        count = len(self.vehicles)
        degrees, aside = (
            (90.0 * number, _HALF_LANE) if count <= 4 else (180.0 * number / count, 0.0)
        )
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        back = 0.5 * (sum(vehicle.zone) - vehicle.body.length)
        return tuple(
            f"{each:z.3f}"
            for each in (aside * sin - back * cos, -aside * cos - back * sin, degrees)
        )

    def setup_in(self, run: PlannedRun, vehicle: Vehicle) -> VehicleSetup:
        keys = "route", "position", "speed", "desired_speed"
        own = replace(self.vehicles[vehicle.id], **{key: getattr(vehicle, key) for key in keys})
        return set_up_vehicle(own, self.site, run.scenario.policy)

    def starting_places(self, run: PlannedRun) -> dict[str, float]:
        """Where each car of a run stands before it, as near as its run-up allows."""
        places: dict[str, float] = {}
        lanes: dict[object, float] = {}
        for vehicle in sorted(run.scenario.vehicles, key=lambda each: -each.position):
            setup = self.setup_in(run, vehicle)
            place = vehicle.position - (run_up_length(setup) + _SPARE) * (vehicle.speed > 0.0)
            if route := setup.route:
                lane = route.pose_at(route.start + 1.0, 1.0)[:2]
                lane, along = (round(lane[0], 1), round(lane[1], 1)), place - route.start
                if vehicle.speed:
                    along = min(along, lanes.get(lane, math.inf) - _PARKING_GAP)
                lanes[lane], place = along - setup.vehicle.body.length, route.start + along
            try:
                plan_run_up(setup, place)
            except UnfitError as error:
                raise run.scenario.error(f"vehicles: {vehicle.id!r}: {error}") from None
            places[vehicle.id] = place
        return places


def plan_rehearsal(values: Mapping[str, Any]) -> Rehearsal:
    """Raises ScenarioError."""
    sources, varied = (
        values["scenario"] or (str(SCENARIO[0].default),),
        list(map(_variation, values["vary"])),
    )
    count = values["runs"] or max(len(sources), *(len(each) for each in varied), 1)
    if count > _MOST_RUNS:
        raise ScenarioError(f"runs: must be at most {_MOST_RUNS}")
    cases = [
        (sources[k % len(sources)], (*values["set"], *(each[k % len(each)] for each in varied)))
        for k in range(count)
    ]
    if values["site"]:
        site, policy = load_deployed_site(values["site"])
    else:
        first = load_scenario(*cases[0])
        site, policy = first.site, Policy(solver=first.policy.solver)
    given = {file: load_vehicle(Path(file).expanduser(), site) for file in values["vehicle_files"]}
    limited = {*values["real"], *(v.id for v in given.values() if v.stop_position is not None)}
    loaded = {case: _planned(*case, site, policy, limited) for case in dict.fromkeys(cases)}
    vehicles = _fleet([each.scenario for each in loaded.values()])
    vehicles |= {each.id: each for each in given.values() if each.id in vehicles}
    for name in values["real"]:
        if name not in vehicles:
            raise ScenarioError(f"real: {name!r} is no vehicle's id; {suggest(name, vehicles)}")
    files = {each.id: file for file, each in given.items()}
    virtual = [name for name in vehicles if name not in values["real"]]
    if len(virtual) > _MOST_CARS:
        raise ScenarioError(
            f"scenario: has {len(virtual)} cars, and a rehearsal at most {_MOST_CARS}"
        )
    rehearsal = Rehearsal(site, policy, [loaded[case] for case in cases], vehicles, files, virtual)
    for run in loaded.values():
        rehearsal.starting_places(run)
    return rehearsal


def _planned(
    source: str, changes: tuple[str, ...], site: Site, policy: Policy, limited: Collection[str]
) -> PlannedRun:
    """Only a listed car has nodes, so people drive all of `traffic`.

    The `limited` cars must stop where they would without people.
    """
    if not site.signals:
        return PlannedRun(source, changes, load_automated(source, changes, site, policy))
    path = locate(source)
    whole = replace(read_scenario(read_document(path), path.stem, changes, site), file=str(path))
    arriving = [
        *(v for v in whole.vehicles if v.depart is not None),
        *(f.vehicle for f in whole.flows),
    ]
    listed = [each for each in whole.vehicles if each.depart is None]
    cars = {k: each for k, each in enumerate(listed) if each.automated is not False}
    if not cars or any(each.automated for each in arriving):
        raise whole.error(
            "vehicles: list the automated ones here; in a rehearsal, people drive all of `traffic`"
        )
    changes = *changes, "traffic=", "duration="
    if arriving or len(cars) < len(listed) or whole.people or whole.people_flows:
        # A car that stopped on its route would keep the people behind it from getting through.
        ends = {route.id: Line(route).end for route in site.routes}
        beyond = sum(each.body.length + _PARKING_GAP for each in cars.values())
        beyond += max(  # Twice the braking distance.
            site.top_speed(each) ** 2 / -site.safety.assured(each.acceleration_limits)[0]
            for each in cars.values()
        )
        changes += tuple(
            f"vehicles[{k}].stop_position={ends[each.route or ''] + beyond:.1f}"
            for k, each in cars.items()
            if each.stop_position is None and each.id not in limited
        )
    vehicles = tuple(replace(each, automated=each in cars.values()) for each in whole.vehicles)
    whole = replace(whole, vehicles=vehicles, automated_share=0.0, faults=(), random_faults=False)
    return PlannedRun(source, changes, load_automated(source, changes, site, policy), whole)


def _variation(text: str) -> list[str]:
    try:
        key, options = split_variation(text)
    except ValueError as error:
        raise ScenarioError(f"vary: {error}") from None
    return [f"{key}={option}" for option in options]


def _fleet(scenarios: list[Scenario]) -> dict[str, Vehicle]:
    """Each as it is first described, and allowed the highest speed that any run would ask for."""
    fleet: dict[str, Vehicle] = {}
    for scenario in scenarios:
        for vehicle in scenario.vehicles:
            top = scenario.site.top_speed(vehicle)
            own = fleet.get(vehicle.id) or replace(vehicle, max_speed=top, stop_position=None)
            fleet[vehicle.id] = replace(own, max_speed=max(own.max_speed, top))
    return fleet
