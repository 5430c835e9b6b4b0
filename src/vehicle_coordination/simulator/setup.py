"""From a scenario and a seed to what the world and each program need, worked out once."""

from dataclasses import replace
from typing import NamedTuple

from vehicle_coordination.coordinator.setup import CoordinatorSetup, FirstPlan
from vehicle_coordination.road.junction import check_junction
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import NoVehiclesError, Scenario, ScenarioError
from vehicle_coordination.simulator.lead_in import run_up, timing
from vehicle_coordination.simulator.randomise import randomise
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.own_model.loading import check_models
from vehicle_coordination.vehicle.setup import UnfitError, VehicleSetup


class RunSetup(NamedTuple):
    scenario: Scenario
    """With every vehicle, person and fault listed."""
    seed: int
    begin: float
    vehicles: dict[str, VehicleSetup]
    coordinator: CoordinatorSetup


def set_up_run(scenario: Scenario, seed: int) -> RunSetup:
    check_models(scenario)
    scenario = randomise(scenario, seed)
    if not (scenario.vehicles or scenario.people):
        cause = f"with seed {seed}, the flows bring no vehicle in {scenario.duration:g} s"
        raise NoVehiclesError(*scenario.error(f"duration: {cause}; raise it, or the rates").args)
    check_junction(scenario)
    if scenario.site.signals:
        with scenario.blamed_for(ScenarioError):
            signal_layout(scenario.site)
    site, policy = scenario.site, scenario.policy
    vehicles = {each.id: set_up_vehicle(each, site, policy) for each in scenario.vehicles}
    with scenario.blamed_for(UnfitError):
        for each in vehicles.values():
            each.check()
    begin, plan_from = timing(scenario, vehicles.values())
    if not site.routes:
        vehicles = {
            name: replace(setup, run_up=run_up(scenario, setup, begin))
            for name, setup in vehicles.items()
        }
    present = tuple(each.id for each in scenario.vehicles if each.depart is None)
    priority = frozenset(each.id for each in scenario.vehicles if each.priority)
    first_plan = FirstPlan(plan_from, 0.0, present)
    coordinator = CoordinatorSetup(site, policy, frozenset(vehicles), first_plan, priority)
    return RunSetup(scenario, seed, begin, vehicles, coordinator)
