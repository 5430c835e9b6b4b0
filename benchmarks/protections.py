"""Takes each protection out in turn, and counts the drawn junctions until one of them fails.

The tests use the same switches, to show that each of their cases rests on its protection.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from vehicle_coordination.coordinator.departures import Departures
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.roadside_view import RoadsideView
from vehicle_coordination.coordinator.signals import greens
from vehicle_coordination.coordinator.signals.demand import Demand
from vehicle_coordination.coordinator.signals.fixed_cycle import FixedCycle
from vehicle_coordination.coordinator.signals.greens import Greens
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.people import People
from vehicle_coordination.road import junction as road
from vehicle_coordination.road.contacts import Contacts
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.signals.heads import SignalHeads
from vehicle_coordination.simulator.random_junction.search import failure_of
from vehicle_coordination.simulator.simulation import simulate
from vehicle_coordination.simulator.world import World
from vehicle_coordination.vehicle import objects, sensor_fusion
from vehicle_coordination.vehicle.actuators import Actuators
from vehicle_coordination.vehicle.following import Crossing, road_ahead
from vehicle_coordination.vehicle.guard import Guard
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.routes import route_mpc
from vehicle_coordination.vehicle.routes.clearing_traffic import ClearingTraffic
from vehicle_coordination.vehicle.routes.exit_check import ExitCheck
from vehicle_coordination.vehicle.routes.outlook import Outlook
from vehicle_coordination.vehicle.routes.setup import RouteSetup
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.rollout import roll_out

MOST_RUNS = 5000
FAILURES = {
    "guard": "conflict",
    "sensor range": "conflict",
    "exit check": "conflict",
    "brake rule": "conflict",
    "zone invariant": "conflict",
    "view of a shared stretch": "conflict",
    "own horizon": "not_through",
    "limits beyond the horizon": "broken_limit",
}


def _blind_fallback(guard, now):
    braking = -guard._setup.vehicle.acceleration_limits[0]
    return guard._latest and guard._latest.command.acceleration_at(now, braking)


def _endless_sight(*reading):
    ahead = road_ahead(*reading)
    return ahead._replace(free_to=ahead.leader_stop)


def _no_limits_beyond_the_horizon(*arguments):
    return roll_out(*arguments[:7], np.full(2, 1e9), *arguments[8:])


def _braking_capped_at_the_estimate(actuators, acceleration):
    """A shortfall counts as weak brakes, and no more is asked of them than was measured."""
    observer, cap = actuators.observer, getattr(actuators, "cap", -math.inf)
    gravity, _, brakes, _ = observer.parameters
    if observer.command + 0.25 < (achieved := gravity + brakes * observer.command) < -0.45:
        actuators.cap = cap = max(cap, achieved)
    return max(_COMMAND_FOR(actuators, acceleration), cap)


def _sense_all_but_shared_stretches(world):
    """A vehicle is hidden if the two routes merge only for a stretch, as if they crossed."""
    junction = road.junction_of(world.site)
    for car in world.cars.values():
        seen, own = [], car.vehicle
        for other in world.on_road.values() if own.id in world.on_road else ():
            overlaps = junction.overlaps(
                other.vehicle.route, other.vehicle.body, own.route, own.body
            )
            if other is not car and all(o.to_the_end or o.kind != "merge" for o in overlaps):
                seen.append(other.outline)
        car.sense(world.now, car.sensor.objects(world.now, car.outline, seen))


def _closes_with_amber(lights, group):
    return lights.green_until[group] + lights._layout.groups[group].amber


def _only_those_who_wait(demand, person, now, age):
    """The schedule, which is no protection, would otherwise stand in for the one taken out."""
    if not person.has_entered:
        _ADD_PERSON(demand, person, now, age)


def _only_those_who_can_stop(demand, peer, now):
    if demand._may_be_held(peer):
        _ADD_VEHICLE(demand, peer, now)


def _hinders_only_as_predicted(outlook, *passage):
    return _HINDERS(outlook._replace(among_people=None), *passage)


_HINDERS = Outlook.hinders
_ADD_PERSON, _ADD_VEHICLE = Demand._add_person, Demand._add_vehicle
_COMMAND_FOR = Actuators.command_for
_WIDEST_ONLY = Contacts, "_convergences", lambda *_: np.empty(0)

PROTECTIONS = {
    "brake rule": [
        (Actuators, "command_for", _braking_capped_at_the_estimate),
        (Actuators, "sure", lambda _, ceiling: ceiling),
    ],
    "view of a shared stretch": [(World, "_sense", _sense_all_but_shared_stretches)],
    "zones for every width": [_WIDEST_ONLY],
    "zone invariant": [_WIDEST_ONLY, (road.Junction, "_check_covered", lambda *_: None)],
    "guard": [(Guard, "command", _blind_fallback)],
    "sensor range": [
        (sensor_fusion, "road_ahead", _endless_sight),
        (RouteSetup, "_sight_caps", lambda _: ()),
    ],
    "exit check": [(ExitCheck, "outlook", lambda *_: Outlook())],
    "own horizon": [(VehicleSetup, "horizon", property(lambda setup: setup.site.horizon))],
    "limits beyond the horizon": [
        (route_mpc, "roll_out", _no_limits_beyond_the_horizon),
        (LongitudinalControl, "keep_limit", lambda *_: math.inf),
    ],
    "guard between zones": [(Guard, "_keep_out", lambda *_: math.inf)],
    "sight of the zone": [(RoadsideView, "_is_absent", lambda *_: True)],
    "room before the next line": [(ExitCheck, "_storage", lambda *_: None)],
    "proof of departure": [(Departures, "hear", lambda *_: [])],
    "conflict monitor": [
        (SignalHeads, "_may_start", lambda *_: True),
        (SignalHeads, "_objection", lambda *_: ""),
    ],
    "reservation of a green": [(Greens, "reservations", lambda *_: iter(()))],
    "allowance for red": [(Lights, "closes_at", _closes_with_amber)],
    "reservations of people": [
        (People, "reservations", lambda *_: iter(())),
        (Demand, "_add_person", _only_those_who_wait),
    ],
    "clearance on sight": [
        (Greens, "_unpassed", lambda *_: iter(())),
        (Demand, "_add_person", _only_those_who_wait),
    ],
    "passages before greens": [
        (Ledger, "book_people", lambda *_: True),
        (Demand, "_add_vehicle", _only_those_who_can_stop),
    ],
    "green of a turning driver": [(greens, "_kept_green", lambda *_: ())],
    "braking of people ahead": [(Outlook, "hinders", _hinders_only_as_predicted)],
    "mitigations": [
        (People, "reservations", lambda *_: iter(())),
        (Demand, "_add_person", _only_those_who_wait),
        (objects, "occupied", lambda *_: []),
        (objects, "crossings", lambda *_: [Crossing(math.inf, -math.inf)]),
    ],
    "giving way to clearing traffic": [(ClearingTraffic, "first_place", lambda *_: math.inf)],
    "fixed cycle": [(FixedCycle, "wanted", lambda *_: [])],
}


@contextmanager
def without(protection: str) -> Iterator[None]:
    with ExitStack() as stack:
        # Junctions are shared between runs, and must not outlive what they were laid out with.
        road.forget_junctions()
        stack.callback(road.forget_junctions)
        for change in PROTECTIONS[protection]:
            stack.enter_context(patch.object(*change))
        yield


def runs_to_failure(protection: str, failure: str) -> int | None:
    scenario = load_scenario("random_junction")
    with without(protection):
        for seed in range(MOST_RUNS):
            if failure_of(simulate(scenario, seed)) == failure:
                return seed + 1
    return None


def main() -> None:
    for protection in sys.argv[1:] or FAILURES:
        runs = runs_to_failure(protection, FAILURES[protection])
        print(f"without {protection}: {FAILURES[protection]} after {runs} runs", flush=True)


if __name__ == "__main__":
    main()
