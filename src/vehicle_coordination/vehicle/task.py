"""What a run asks of a vehicle, worked out within the limits of the vehicle's own file."""

import math
from dataclasses import replace

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.messages import Task
from vehicle_coordination.protocol.validity import LONGEST_RUN_UP
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.setup import GENTLE_SHARE, RunOut, UnfitError, VehicleSetup

_SETTLING = 2.0
"""Seconds at a steady speed before time 0, in which feedback takes out what a lag has left."""
_LEAST_RAMP = 0.5
_STANDING_START = 0.4
"""Metres from its stated position within which a vehicle may stand for a start from rest."""
_KMH = 3.6


def set_up_task(own: VehicleSetup, task: Task) -> VehicleSetup:
    """Raises UnfitError."""
    stated = own.vehicle
    allowed = stated.max_speed if stated.max_speed < math.inf else stated.desired_speed
    if (asked := max(task.speed, task.desired_speed)) > allowed + 1e-3:
        raise UnfitError(
            f"the run asks for {asked * _KMH:.4g} km/h, and its file allows "
            f"{allowed * _KMH:.4g}; raise max_speed there"
        )
    vehicle = replace(
        stated,
        route=task.route or None,
        position=task.position,
        speed=task.speed,
        desired_speed=task.desired_speed,
        speed_weight=task.speed_weight,
        acceleration_weight=task.acceleration_weight,
    )
    setup = set_up_vehicle(vehicle, own.site, own.policy)
    setup.check()
    if task.position >= setup.zone[0]:
        raise UnfitError(
            f"the run would start it at {task.position:g} m, which is not before its zone"
        )
    place = task.stop_position
    if place is not None and place > (stated.stop_position or math.inf):
        raise UnfitError(
            f"the run would stop it at {place:g} m, beyond its file's stop_position of "
            f"{stated.stop_position:g} m"
        )
    return with_run_out(setup, stated.stop_position if place is None else place, task.queue)


def with_run_out(setup: VehicleSetup, place: float | None, queue: float) -> VehicleSetup:
    """Without a `place`, it stops as soon as it gently can. Raises UnfitError.

    Those behind it in its lane need `queue` metres beyond the zone, or it would make them late.
    """
    cleared = setup.zone[1] + setup.margin
    begin = max(min(cleared + queue, setup.route_end), cleared)
    fastest = State(begin, setup.site.top_speed(setup.vehicle))
    if place is None:
        place = setup.gentle_brakes.reach(fastest, 0.0)
    elif place < (least := setup.brakes.reach(fastest, 0.0)):
        raise UnfitError(
            f"stop_position: {place:g} m leaves no room to stop beyond the zone; "
            f"it needs at least {math.ceil(least)} m"
        )
    return replace(setup, run_out=RunOut(begin, place))


def run_up_length(setup: VehicleSetup) -> float:
    """The least metres before its stated position at which the vehicle must stand."""
    speed, (acceleration, ramp) = setup.vehicle.speed, _acceleration_and_ramp(setup)
    return speed * (0.5 * speed / acceleration + 0.5 * ramp + _SETTLING)


def plan_run_up(setup: VehicleSetup, position: float) -> RunUp:
    """From rest at `position`. Raises UnfitError."""
    target, speed = setup.vehicle.position, setup.vehicle.speed
    distance, (acceleration, ramp) = target - position, _acceleration_and_ramp(setup)
    if not speed:
        if abs(distance) > _STANDING_START:
            raise UnfitError(
                f"it stands at {position:.0f} m, and must start from rest at {target:g} m"
            )
        return RunUp(position, 0.0, 0.0, 0.0)
    if distance < (least := run_up_length(setup)):
        raise UnfitError(
            f"it stands at {position:.0f} m, and its run-up must begin at or before "
            f"{math.floor(target - least)} m"
        )
    cruise = 0.5 * speed / acceleration - distance / speed
    run_up = RunUp(target, speed, cruise - speed / acceleration, cruise, ramp)
    if -run_up.departure > LONGEST_RUN_UP:
        raise UnfitError(f"its run-up would take over {LONGEST_RUN_UP:g} s; put it nearer")
    _check_limits(setup, run_up)
    return run_up


def _acceleration_and_ramp(setup: VehicleSetup) -> tuple[float, float]:
    acceleration = GENTLE_SHARE * setup.limits[1]
    return acceleration, max(2.0 * acceleration / setup.jerk_limit, _LEAST_RAMP)


def _check_limits(setup: VehicleSetup, run_up: RunUp) -> None:
    for position, speed, _ in map(run_up.at, np.linspace(run_up.departure, 0.0, 30).tolist()):
        if speed > (limit := setup.limit_profile.at(position)) + 0.05:
            raise UnfitError(
                f"its run-up would be faster than the {limit * _KMH:.0f} km/h that it may drive at "
                f"{position:.0f} m; lower its speed"
            )
