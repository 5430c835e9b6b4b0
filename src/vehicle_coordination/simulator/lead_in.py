"""How long before time 0 a simulated run begins, and how the vehicles drive until then."""

import math
from collections.abc import Collection
from typing import NamedTuple

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import Radio, Scenario, Site
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.setup import GENTLE_SHARE, VehicleSetup

_ROUNDS_ALLOWED = 20
_LONGEST_PLANNING = 45.0
_SETTLING = 1.0
"""Seconds for the estimate and the link to come up."""


class Timing(NamedTuple):
    begin: float
    plan_from: float


def round_seconds(radio: Radio, period: float) -> float:
    """Roughly how long it takes to ask a handful of vehicles and hear from them all."""
    delay = radio.delay + 0.5 * radio.jitter
    # With a dead radio there is nothing to wait for.
    repeats = math.log(6.0) / -math.log(radio.loss) if 0.0 < radio.loss < 1.0 else 0.0
    return 2.0 * (max(delay, period) + repeats * period)


def timing(scenario: Scenario, vehicles: Collection[VehicleSetup]) -> Timing:
    """Early enough that the plan is ready before anybody has to brake for want of it.

    On routes the run begins at time 0, since vehicles in one lane may have no common past.
    """
    site, lead_in = scenario.site, scenario.lead_in
    if site.routes:
        return Timing(0.0, 0.0)
    planning = lead_in.planning
    if planning is None:
        rounds = _ROUNDS_ALLOWED * round_seconds(scenario.radio, site.sampling_time)
        early = max(map(_seconds_too_close, vehicles))
        planning = min(rounds, _LONGEST_PLANNING) + early
    duration = lead_in.duration
    if duration is None:
        duration = planning + _SETTLING + scenario.radio.delay
        if lead_in.from_standstill:
            duration += max(map(_seconds_to_speed, vehicles))
    return Timing(-_whole_periods(duration, site), -planning)


def run_up(scenario: Scenario, setup: VehicleSetup, begin: float) -> RunUp:
    vehicle, cruise = setup.vehicle, begin
    if scenario.lead_in.from_standstill:
        cruise += _seconds_to_speed(setup)
        if cruise > 1e-9:
            raise scenario.error(
                f"lead_in.duration: {vehicle.id!r} needs {cruise - begin:.1f} s "
                "to reach its speed from standstill; raise it, or leave it out"
            )
    return RunUp(vehicle.position, vehicle.speed, begin, cruise)


def _seconds_too_close(setup: VehicleSetup) -> float:
    """How long before time 0 the vehicle would start to brake if it had no slot."""
    vehicle = setup.vehicle
    if vehicle.speed == 0.0:
        return 0.0
    reach = setup.gentle_brakes.reach(State(vehicle.position, vehicle.speed), 0.0)
    return max(reach - setup.stop_line(), 0.0) / vehicle.speed


def _seconds_to_speed(setup: VehicleSetup) -> float:
    return _whole_periods(setup.vehicle.speed / (GENTLE_SHARE * setup.limits[1]), setup.site)


def _whole_periods(seconds: float, site: Site) -> float:
    return math.ceil(seconds / site.sampling_time - 1e-6) * site.sampling_time
