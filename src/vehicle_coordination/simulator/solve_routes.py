"""Passages for the vehicles that are on routes at time 0, with no radio and no driving."""

from dataclasses import replace

from vehicle_coordination.coordinator.passages import Limits, Passage
from vehicle_coordination.coordinator.queues import Place, in_given_order, is_ahead
from vehicle_coordination.coordinator.route_planner import Applicant, Offer, plan_passages
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.road.junction import check_junction, junction_of
from vehicle_coordination.scenario.model import Scenario, Vehicle
from vehicle_coordination.vehicle.route_mpc import RouteProblem, plan_passage
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import SolverError


def solve_routes(scenario: Scenario) -> Plan:
    """In waves, each of the first vehicle without a passage in every lane."""
    check_junction(scenario)
    left = {vehicle.id: vehicle for vehicle in scenario.vehicles if vehicle.depart is None}
    if not left:
        raise scenario.error("vehicles: there are none at time 0, only traffic; use simulate")
    everyone, order = dict(left), scenario.policy.order
    granted: list[Passage] = []
    waves: list[Plan] = []
    while left:
        heads = [
            name
            for name, vehicle in left.items()
            if not any(_is_ahead(scenario, other, vehicle) for other in left.values())
        ]
        applicants = [
            Applicant(
                name,
                left[name].route or "",
                left[name].body,
                tuple(p for p in granted if _is_ahead(scenario, everyone[p.vehicle], left[name])),
            )
            for name in in_given_order(heads, left, order)
        ]
        planner = plan_passages(applicants, granted, order, scenario.site, 0)
        try:
            asked = next(planner)
            while True:
                asked = planner.send({n: _offer(scenario, left[n], asked[n]) for n in asked})
        except StopIteration as finished:
            wave, passages = finished.value
        if not passages:
            reason = f"{', '.join(heads)} cannot get through within the horizon"
            return Plan(PlanStatus.INFEASIBLE, (), reason=reason, misfit=heads[0])
        waves.append(wave)
        granted += passages
        left = {name: vehicle for name, vehicle in left.items() if name not in wave.slots}
    slots = {name: slot for wave in waves for name, slot in wave.slots.items()}
    return replace(
        waves[0],
        order=tuple(sorted(slots, key=slots.__getitem__)),
        slots=slots,
        cost=sum(wave.cost or 0.0 for wave in waves),
        rounds=sum(wave.rounds for wave in waves),
    )


def _is_ahead(scenario: Scenario, leader: Vehicle, follower: Vehicle) -> bool:
    one, other = (Place(v.route or "", v.body, v.position) for v in (leader, follower))
    return is_ahead(junction_of(scenario.site), one, other)


def _offer(scenario: Scenario, vehicle: Vehicle, limits: Limits) -> Offer | None:
    site, route = scenario.site, vehicle.route or ""
    setup = VehicleSetup(vehicle, site, scenario.policy)
    task = RouteProblem(setup, setup.problem)
    solver = make_solver(scenario.policy.solver, vehicle.model_lag)
    try:
        positions, speeds, _, cost, _ = plan_passage(
            task, solver, limits.ceiling, limits.reach_limit
        )
    except SolverError:
        return None
    passage = Passage(
        site,
        vehicle.id,
        route,
        vehicle.body,
        0,
        positions,
        setup.margin,
        task.headway(speeds.max()),
    )
    return Offer(passage, cost)
