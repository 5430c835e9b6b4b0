"""Seeded fleets for the shared zone and the paper's cases, for benchmarks and tests."""

from collections.abc import Callable, Iterable, Mapping
from random import Random

from vehicle_coordination.coordinator.planning import Negotiation, Participant, Proposal, Request
from vehicle_coordination.coordinator.shared_zone.model import SharedZone
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Interval, Policy, Scenario
from vehicle_coordination.simulator.solve import answer_in_process
from vehicle_coordination.vehicle.answers import Answers
from vehicle_coordination.vehicle.shared_zone.planner import ZoneAnswers
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

Fleet = dict[str, VehicleProblem]

SEVEN_SCENARIOS = tuple(f"scenario_{number}" for number in range(1, 8))
REFERENCE_CASES = (*SEVEN_SCENARIOS, "three_cars")


def _cruising(draw: Random, arrival: float) -> VehicleProblem:
    speed = draw.uniform(8, 22)
    return VehicleProblem(
        sampling_time=0.1,
        horizon=200,
        position=-speed * arrival,
        speed=speed,
        desired_speed=speed,
        speed_weight=10 ** draw.uniform(-0.5, 1),
        acceleration_weight=10 ** draw.uniform(-0.5, 1),
        acceleration_limits=(-draw.uniform(2, 4), draw.uniform(1.2, 3)),
        zone=(0.0, draw.uniform(6, 14)),
    )


def _mixed(draw: Random) -> VehicleProblem:
    vehicle = _cruising(draw, draw.uniform(4, 7))
    return vehicle._replace(desired_speed=vehicle.speed * draw.uniform(0.7, 1.3))


def _tight(draw: Random) -> VehicleProblem:
    return _cruising(draw, draw.uniform(2.2, 4))._replace(horizon=120)


def _standing(draw: Random) -> VehicleProblem:
    vehicle = _cruising(draw, draw.uniform(3, 8))._replace(horizon=300)
    if draw.random() < 0.3:
        return vehicle
    return vehicle._replace(position=-(10 ** draw.uniform(-1.3, 1.5)), speed=0.0)


def _stopping(draw: Random) -> VehicleProblem:
    """Near enough, and slow enough, that waiting for a long passage means a full stop."""
    speed = draw.uniform(3, 8)
    vehicle = _cruising(draw, 0.0)._replace(horizon=300, speed=speed, desired_speed=speed)
    braking_distance = speed**2 / -vehicle.acceleration_limits[0] / 2
    return vehicle._replace(position=-braking_distance - draw.uniform(1, 6))


def _alike(draw: Random) -> VehicleProblem:
    position = -200 + draw.uniform(-1, 1)
    return VehicleProblem(0.1, 250, position, 13.9, 13.9, 1.0, 10.0, (-3.0, 1.6), (0.0, 8.0))


KINDS: dict[str, Callable[[Random], VehicleProblem]] = {
    "mixed": _mixed,
    "tight": _tight,
    "standing": _standing,
    "stopping": _stopping,
    "alike": _alike,
}


def random_fleet(kind: str, size: int, seed: int, sampling_time: float = 0.1) -> Fleet:
    draw = Random(seed)
    fleet = {f"car{number}": KINDS[kind](draw) for number in range(1, size + 1)}
    return {
        name: own._replace(
            sampling_time=sampling_time,
            horizon=round(own.horizon * own.sampling_time / sampling_time),
        )
        for name, own in fleet.items()
    }


def plan_fleet(
    fleet: Fleet,
    policy: Policy,
    not_before: float = 0.0,
    guess: Mapping[str, Interval] | None = None,
) -> Plan:
    negotiation = negotiate(fleet, policy, not_before, guess)
    return answer_in_process(negotiation, answers_of(fleet, policy), policy)


def negotiate(
    vehicles: Iterable[str],
    policy: Policy,
    not_before: float = 0.0,
    guess: Mapping[str, Interval] | None = None,
) -> Negotiation[Proposal]:
    request = Request(list(map(Participant, vehicles)), held=guess or {}, free_from=not_before)
    return SharedZone(policy, time_gap=0.0).plan(request)


def answers_of(fleet: Fleet, policy: Policy) -> dict[str, Answers]:
    return {
        name: ZoneAnswers(own._replace(method=policy.method), make_solver(policy.solver))
        for name, own in fleet.items()
    }


def reference_case(name: str, **policy: str) -> Scenario:
    """One of the paper's cases, with some of its policy changed."""
    return load_scenario(name, [f"{key}={value}" for key, value in policy.items()])
