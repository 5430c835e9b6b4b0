"""What must hold between the keys of a scenario."""

import math
from collections.abc import Sequence
from itertools import pairwise

from vehicle_coordination.scenario.document import Node, quote, suggest
from vehicle_coordination.scenario.model import (
    COORDINATOR,
    COORDINATOR_FAULTS,
    Fault,
    FaultKind,
    Scenario,
    Site,
    Vehicle,
)
from vehicle_coordination.scenario.settings import MAX_HORIZON, POLICY, route_length
from vehicle_coordination.scenario.values import check_unique
from vehicle_coordination.scenario.vehicles import MAX_ARRIVALS, Placed

_DRAWN_ORDER = "cannot list vehicles that are drawn from the seed; write best or fcfs"


def check_scenario(root: Node, scenario: Scenario, placed: Sequence[Placed]) -> None:
    if scenario.random_junction:
        _check_nothing_else_is_set(root, scenario)
        return
    has_people = scenario.people or scenario.people_flows
    if not (scenario.vehicles or scenario.flows or scenario.random_vehicles or has_people):
        raise root.at("vehicles").error(
            "there are none; list vehicles, or give traffic or random_vehicles"
        )
    if scenario.random_vehicles and scenario.site.routes:
        raise root.at("random_vehicles").error(
            "drive through the shared zone; with routes, use traffic"
        )
    check_unique(((vehicle.id, node) for vehicle, node in placed), "vehicle")
    for vehicle in (*scenario.vehicles, *(flow.vehicle for flow in scenario.flows)):
        if cause := scenario.site.safety.too_steep_for(vehicle):
            raise root.at("safety").at("grade").error(cause)
    _check_order(root.at("order"), scenario)
    _check_priority(root.at("priority"), scenario)
    _check_duration(root.at("duration"), scenario)
    _check_faults(root.at("faults"), scenario)
    present = [entry for entry in placed if entry.vehicle.depart is None]
    if scenario.site.routes:
        _check_places_on_routes(scenario.site, present)
    else:
        _check_approaches(root.at("horizon"), scenario.site, present)


def _check_nothing_else_is_set(root: Node, scenario: Scenario) -> None:
    for key, node in root.mapping().items():
        if node.value is not None and key not in ("format", "name", "random_junction", *POLICY):
            raise node.error("is drawn from the seed under random_junction; remove it")
    if isinstance(scenario.policy.order, tuple):
        raise root.at("order").error(_DRAWN_ORDER)


def _check_priority(node: Node, scenario: Scenario) -> None:
    ids = [vehicle.id for vehicle in scenario.vehicles]
    for name in () if scenario.flows or scenario.random_vehicles else scenario.policy.priority:
        if name not in ids:
            raise node.error(f"{quote(name)} is no vehicle's id; {suggest(name, ids)}")


def _check_order(node: Node, scenario: Scenario) -> None:
    order = scenario.policy.order
    if not isinstance(order, tuple):
        return
    if scenario.flows or scenario.random_vehicles:
        raise node.error(_DRAWN_ORDER)
    ids = [vehicle.id for vehicle in scenario.vehicles]
    for name in order:
        if name not in ids:
            raise node.error(f"{quote(name)} is no vehicle's id; {suggest(name, ids)}")
        if order.count(name) > 1:
            raise node.error(f"names {quote(name)} twice; list each vehicle once")
    may_take_part = (each.id for each in scenario.vehicles if each.automated is not False)
    if missing := [name for name in may_take_part if name not in order]:
        raise node.error(
            f"misses {', '.join(missing[:10])}; list every vehicle, or write best or fcfs"
        )


def _check_duration(node: Node, scenario: Scenario) -> None:
    if scenario.duration is None:
        if scenario.flows or scenario.people_flows:
            raise node.error("is missing; flows need the seconds of arrivals to simulate")
        return
    departures = [each.depart for each in scenario.vehicles] + [p.depart for p in scenario.people]
    first = min((depart or 0.0 for depart in departures), default=0.0)
    if first > scenario.duration and not (scenario.flows or scenario.people_flows):
        raise node.error(f"ends before the first vehicle departs, at {first:g} s; raise it")
    rates = [each.rate for each in scenario.flows] + [each.rate for each in scenario.people_flows]
    expected = scenario.duration * sum(rates)
    if expected > MAX_ARRIVALS:
        raise node.error(
            f"the flows bring about {expected:,.0f} vehicles in this time, and the limit is "
            f"{MAX_ARRIVALS:,}; shorten it or lower the rates"
        )


def _check_faults(node: Node, scenario: Scenario) -> None:
    if not scenario.faults:
        return
    known = dict.fromkeys([COORDINATOR, *(vehicle.id for vehicle in scenario.vehicles)])
    drivers = {vehicle.id for vehicle in scenario.vehicles if vehicle.automated is False}
    prefixes = tuple(flow.vehicle.id for flow in scenario.flows)
    for fault, entry in zip(scenario.faults, node.entries(), strict=True):
        check_fault(entry, fault)
        target = fault.target
        if target in drivers and fault.kind is not FaultKind.STALL:
            raise entry.at("kind").error(
                f"a person drives {quote(target)}, which only a stall can strike; change the target"
            )
        if target is None or target in known:
            continue
        if not (scenario.random_vehicles or target.startswith(prefixes)):
            raise entry.at("target").error(
                f"{quote(target)} is no vehicle's id; {suggest(target, known)}"
            )


def check_fault(entry: Node, fault: Fault) -> None:
    if fault.target == COORDINATOR and fault.kind not in COORDINATOR_FAULTS:
        raise entry.at("kind").error(f"{fault.kind} applies only to vehicles; change the target")
    is_roadside = fault.target == COORDINATOR or fault.kind is FaultKind.SENSOR_OUTAGE
    if is_roadside and fault.target not in (None, COORDINATOR):
        raise entry.at("target").error(f"{fault.kind} strikes only the {COORDINATOR}; remove it")
    if is_roadside and fault.position is not None:
        raise entry.at("position").error("the coordinator has no position; give a `time`")


def _check_places_on_routes(site: Site, present: Sequence[Placed]) -> None:
    for route in site.routes:
        queue = sorted(
            (entry for entry in present if entry.vehicle.route == route.id),
            key=lambda entry: entry.vehicle.position,
        )
        first, last = -route.stop_line, route_length(route) - route.stop_line
        for vehicle, node in queue:
            if not first <= vehicle.position < last:
                raise node.at("position").error(
                    f"must be on its route, from {first:g} to {last:g} m"
                )
        for (follower, node), (leader, _) in pairwise(queue):
            if follower.position > (rear := leader.position - leader.body.length):
                raise node.at("position").error(
                    f"is inside {quote(leader.id)}, whose rear is at {rear:g} m; move it back"
                )


def _check_approaches(horizon: Node, site: Site, present: Sequence[Placed]) -> None:
    for vehicle, node in present:
        if vehicle.zone and vehicle.position >= vehicle.zone[0]:
            raise node.at("position").error(
                f"must be before the zone, which begins at {vehicle.zone[0]:g} m; "
                f"{vehicle.position:g} m is not"
            )
    needs = [(_least_crossing_time(vehicle, site), vehicle.id) for vehicle, _ in present]
    needed, slowest = max(needs, default=(0.0, ""))
    if needed >= site.horizon * site.sampling_time:
        steps = math.floor(needed / site.sampling_time) + 1
        cure = f"raise horizon to at least {steps}, and further to leave time for giving way"
        raise horizon.error(
            f"{site.horizon} steps of {site.sampling_time:g} s are too short to cross: "
            f"{quote(slowest)} needs {needed:.2f} s at full acceleration; "
            + (cure if steps <= MAX_HORIZON else "raise sampling_time, or start it nearer")
        )


def _least_crossing_time(vehicle: Vehicle, site: Site) -> float:
    assert vehicle.zone
    # Unhurried: files of format 1 that just fit in this way must go on opening.
    margin = site.margin_at(max(vehicle.speed, vehicle.desired_speed))
    distance = vehicle.zone[1] + margin - vehicle.position
    final_speed = math.sqrt(vehicle.speed**2 + 2 * vehicle.acceleration_limits[1] * distance)
    return 2 * distance / (vehicle.speed + final_speed)
