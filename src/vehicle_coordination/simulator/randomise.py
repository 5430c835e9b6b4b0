"""Settles everything that a scenario leaves to the seed: arrivals, who is automated, and faults."""

import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from vehicle_coordination.scenario.model import (
    COORDINATOR,
    PROGRAM_FAULTS,
    SENSOR_HEADING_ERROR,
    SENSOR_SIZE_ERROR,
    VEHICLE_FAULTS,
    Fault,
    FaultKind,
    Gps,
    Interval,
    Person,
    Plant,
    Radio,
    Safety,
    Scenario,
    Sensor,
    Site,
    UserKind,
    Vehicle,
)
from vehicle_coordination.simulator.random_junction.draws import Draws
from vehicle_coordination.simulator.random_junction.generator import draw_scenario

_FAULTY_VEHICLES = 0.5
"""How many vehicles a minute suffer each kind of transient fault, at most a quarter of them all."""


def random_stream(seed: int, *purpose: str) -> Random:
    """A generator of its own for each purpose, so that one change leaves the rest alone."""
    return Random(repr((seed, *purpose)))


def is_automated(seed: int, name: str, share: float) -> bool:
    """One draw for each vehicle id, so that a larger share includes a smaller one."""
    return share >= 1.0 or random_stream(seed, "automated", name).random() < share


def randomise(scenario: Scenario, seed: int) -> Scenario:
    """The same scenario with every vehicle, person and fault listed. Its vehicles all take part."""
    if scenario.random_junction:
        drawn = draw_scenario(Draws(seed), scenario.name)
        return _with_people(replace(drawn, policy=scenario.policy, file=scenario.file), seed)
    vehicles = [*scenario.vehicles, *_arrivals(scenario, seed)]
    if scenario.duration is not None:
        vehicles = [v for v in vehicles if v.depart is None or v.depart <= scenario.duration]
    if scenario.random_vehicles:
        random = random_stream(seed, "vehicles")
        count = random.randint(*scenario.random_vehicles)
        names = _fresh_names("car", {vehicle.id for vehicle in vehicles})
        vehicles += [_random_vehicle(next(names), scenario.site, random) for _ in range(count)]
    drawn = replace(scenario, vehicles=tuple(vehicles), flows=(), random_vehicles=None)
    if scenario.random_faults:
        drawn = _with_faults(drawn, random_stream(seed, "faults"))
    return _with_people(drawn, seed)


def _with_people(scenario: Scenario, seed: int) -> Scenario:
    """The last step, so that nothing else depends on the automated share."""
    vehicles, people = [], list(scenario.people)
    for each in scenario.vehicles:
        drawn = each.automated is None and is_automated(seed, each.id, scenario.automated_share)
        if drawn or each.automated:
            vehicles.append(each)
        else:
            people.append(_driver_of(each))
    taken = {each.id for each in scenario.vehicles} | {each.id for each in people}
    for flow in scenario.people_flows:
        arrivals = _poisson(flow.person.id, flow.rate, scenario, seed, taken)
        people += [replace(flow.person, id=name, depart=time) for name, time in arrivals]
    last = math.inf if scenario.duration is None else scenario.duration
    people = [_with_direction(each, seed) for each in people if (each.depart or 0.0) <= last]
    policy, others = scenario.policy, {each.id for each in people}
    if isinstance(policy.order, tuple):
        policy = replace(policy, order=tuple(n for n in policy.order if n not in others))
    return replace(
        scenario, policy=policy, vehicles=tuple(vehicles), people=tuple(people), people_flows=()
    )


def _driver_of(vehicle: Vehicle) -> Person:
    return Person(
        vehicle.id,
        UserKind.DRIVER,
        vehicle.route or "",
        vehicle.desired_speed,
        vehicle.body,
        vehicle.depart,
        vehicle.position,
        vehicle.speed,
        vehicle.acceleration_limits,
        red_running=vehicle.red_running,
    )


def _with_direction(person: Person, seed: int) -> Person:
    if person.kind is not UserKind.PEDESTRIAN or person.backwards is not None:
        return person
    return replace(person, backwards=random_stream(seed, "backwards", person.id).random() < 0.5)


def _fresh_names(prefix: str, taken: set[str]) -> Iterator[str]:
    number = 0
    while True:
        number += 1
        if (name := f"{prefix}{number}") not in taken:
            yield name


def _arrivals(scenario: Scenario, seed: int) -> Iterator[Vehicle]:
    taken = {each.id for each in scenario.vehicles} | {each.id for each in scenario.people}
    for flow in scenario.flows:
        for name, time in _poisson(flow.vehicle.id, flow.rate, scenario, seed, taken):
            yield replace(flow.vehicle, id=name, depart=time)


def _poisson(
    flow: str, rate: float, scenario: Scenario, seed: int, taken: set[str]
) -> Iterator[tuple[str, float]]:
    """The id and the time of each arrival."""
    random, time = random_stream(seed, "flow", flow), 0.0
    names = _fresh_names(f"{flow}.", taken)
    while rate and (time := time + random.expovariate(rate)) < (scenario.duration or 0):
        yield next(names), time


def _random_vehicle(name: str, site: Site, random: Random) -> Vehicle:
    desired = random.uniform(8.0, 17.0)
    speed = 0.0 if random.random() < 0.15 else desired * random.uniform(0.7, 1.1)
    arrival = random.uniform(0.2, 0.4) * site.horizon * site.sampling_time
    return Vehicle(
        id=name,
        position=-speed * arrival if speed else -random.uniform(1.0, 4.0) * arrival,
        speed=speed,
        desired_speed=desired,
        speed_weight=random.choice((1.0, 1.0, 10.0)),
        acceleration_weight=random.choice((1.0, 10.0)),
        acceleration_limits=(-random.uniform(3.0, 5.0), random.uniform(1.5, 2.5)),
        zone=(0.0, random.uniform(8.0, 13.0)),
    )


def _with_faults(scenario: Scenario, random: Random) -> Scenario:
    safety = scenario.site.safety
    vehicles = tuple(with_errors(vehicle, safety, random) for vehicle in scenario.vehicles)
    departures = [vehicle.depart for vehicle in vehicles if vehicle.depart is not None]
    first, last = (0.0, max(departures) + 10.0) if departures else (-12.0, 10.0)
    minutes = math.ceil((last - first) / 60.0)
    faults = [*scenario.faults, *coordinator_faults((first, last), random)]
    chance = min(_FAULTY_VEHICLES * minutes / max(len(vehicles), 1), 0.25)
    for vehicle in vehicles:
        window = (first, last) if vehicle.depart is None else (vehicle.depart, vehicle.depart + 15)
        faults += transient_faults(vehicle, window, chance, safety, random)
    radio = bad_radio(scenario.radio, random)
    return replace(
        scenario, vehicles=vehicles, faults=tuple(faults), radio=radio, random_faults=False
    )


def coordinator_faults(window: Interval, random: Random) -> list[Fault]:
    return [
        Fault(kind, COORDINATOR, random.uniform(*window), duration=random.uniform(0.3, 8.0))
        for _ in range(math.ceil((window[1] - window[0]) / 60.0))
        for kind in PROGRAM_FAULTS
        if random.random() < 0.35
    ]


def transient_faults(
    vehicle: Vehicle, window: Interval, chance: float, safety: Safety, random: Random
) -> list[Fault]:
    """Each kind with this chance."""
    return [
        _transient_fault(kind, vehicle, window, safety, random)
        for kind in VEHICLE_FAULTS
        if random.random() < chance
    ]


def with_errors(vehicle: Vehicle, safety: Safety, random: Random) -> Vehicle:
    gps = Gps(
        position_noise=random.uniform(0.0, safety.position_error / 3.0),
        speed_noise=random.uniform(0.0, 0.05),
        bias=random.uniform(-1.0, 1.0) * safety.position_bias,
        latency=random.choice((0.0, 0.1, 0.2)),
        bad_fix_period=random.choice((None, None, 1.0)),
    )
    delay, strength = random.uniform(0.0, safety.actuator_lag), safety.actuator_strength
    dead_time = random.uniform(0.0, delay)
    plant = Plant(
        actuator_lag=delay - dead_time,
        dead_time=dead_time,
        grade=random.uniform(-1.0, 1.0) * safety.grade,
        engine_gain=strength ** random.uniform(-1.0, 1.0),
        brake_gain=strength ** random.uniform(-1.0, 1.0),
        engine_strength=random.uniform(safety.actuator_strength, 1.0),
        brake_strength=random.uniform(safety.actuator_strength, 1.0),
        clock_offset=random.uniform(-1.0, 1.0) * safety.clock_offset,
    )
    if vehicle.route is None:
        return replace(vehicle, gps=gps, plant=plant)
    sensor = Sensor(
        gap_noise=random.uniform(0.0, safety.sensor_error),
        speed_noise=random.uniform(0.0, safety.sensor_speed_error),
        delay=random.choice((0.0, safety.sensor_delay)),
        dropout=safety.sensor_dropout,
        heading_noise=random.uniform(0.0, SENSOR_HEADING_ERROR),
        size_noise=random.uniform(0.0, SENSOR_SIZE_ERROR),
    )
    return replace(vehicle, gps=gps, plant=plant, sensor=sensor)


def _transient_fault(
    kind: FaultKind, vehicle: Vehicle, window: tuple[float, float], safety: Safety, random: Random
) -> Fault:
    duration = random.uniform(0.3, 8.0)
    if kind is FaultKind.STALL:
        # Only where it still stops short: a stall in the zone is outside the safety argument.
        fast = 1.3 * max(vehicle.speed, vehicle.desired_speed)
        braking = -safety.assured(vehicle.acceleration_limits)[0]
        entry = vehicle.zone[0] if vehicle.zone else 0.0
        position = entry - fast * fast / (2.0 * braking) - random.uniform(15.0, 40.0)
        return Fault(kind, vehicle.id, position=position, duration=duration)
    size = 0.0
    if kind is FaultKind.GPS_SHIFT:
        size = random.uniform(-1.0, 1.0) * safety.position_bias - vehicle.gps.bias
    return Fault(kind, vehicle.id, random.uniform(*window), duration=duration, size=size)


def bad_radio(radio: Radio, random: Random) -> Radio:
    def sometimes(most: float) -> float:
        return random.uniform(0.0, most) if random.random() < 0.6 else 0.0

    bursts = random.random() < 0.3
    return replace(
        radio,
        loss=max(radio.loss, sometimes(0.5)),
        delay=max(radio.delay, sometimes(0.15)),
        jitter=max(radio.jitter, sometimes(0.3)),
        duplication=max(radio.duplication, sometimes(0.3)),
        burst_period=random.uniform(4.0, 15.0) if bursts else radio.burst_period,
        burst_length=random.uniform(0.2, 1.5) if bursts else radio.burst_length,
    )
