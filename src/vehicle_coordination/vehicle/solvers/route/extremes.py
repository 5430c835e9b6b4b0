"""Motions that need no optimiser: a first guess, and estimates of the feasible times."""

import math

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import inner
from vehicle_coordination.vehicle.solvers.route.model import Model, allowed_at, slowest
from vehicle_coordination.vehicle.solvers.route.stages import JERK, state_in

FAR = 600.0
"""Seconds that stand for no bound."""
_STRIDE = 0.5
"""Metres: two cells of the speed profile."""


@inner
def least_time(
    model: Model, allowed: Floats, start: float, speed: float, end: float, top: float
) -> float:
    """Seconds from one position to another at full throttle, up to `top` and the speeds allowed."""
    steps = max(int((end - start) / _STRIDE), 1)
    stride, time = max(end - start, 0.0) / steps, 0.0
    for k in range(1, steps + 1):
        limit = min(allowed_at(model, allowed, start + k * stride)[0], top)
        eased = math.sqrt(max(speed * speed - 2 * model.brake * stride, 0.0))
        then = min(math.sqrt(speed * speed + 2 * model.engine * stride), max(limit, eased))
        time, speed = time + 2 * stride / max(speed + then, 1e-9), then
    return time


@inner
def latest_entry(model: Model) -> float:
    if slowest(model, FAR, model.brake)[0] < model.entry:
        return FAR
    early, late = 0.0, FAR
    for _ in range(30):
        middle = (early + late) / 2
        if slowest(model, middle, model.brake)[0] < model.entry:
            early = middle
        else:
            late = middle
    return late


@inner
def earliest_exit(model: Model, allowed: Floats, t_in: float) -> float:
    """It brakes first, and then speeds up to enter as fast as it can."""
    v, brake, engine, distance = (
        model.speed,
        model.brake,
        model.engine,
        model.entry - model.position,
    )
    rising = math.sqrt(max(2 * (distance - v * t_in) + brake * t_in**2, 0.0) / (brake + engine))
    speed = v - brake * t_in + (brake + engine) * rising
    if v < brake * (t_in - rising):
        speed = math.sqrt(2 * engine * max(distance - v * v / (2 * brake), 0.0))
    speed = min(max(speed, 0.0), allowed_at(model, allowed, model.entry)[0])
    return t_in + least_time(model, allowed, model.entry, speed, model.exit, math.inf)


@inner
def first_guess(
    model: Model, allowed: Floats, knots: Floats, t_in: float, ceiling: Floats, z: Floats
) -> None:
    """About the right place at each time, which is all that the speed limits need."""
    z[0, 0], z[0, 1], z[0, 2] = model.position, model.speed, model.acceleration
    for k in range(knots.size - 1):
        p, v, a, h = z[k, 0], z[k, 1], z[k, 2], knots[k + 1] - knots[k]
        response = max(1.5 * h, 0.7)
        wanted = min(model.desired_speed, allowed_at(model, allowed, p + v * response)[0])
        left = t_in - knots[k]
        if left > 0.0:
            steady = max(model.entry - p, 0.0) / left
            if left > response:
                steady += (steady - v) * response / left
            wanted = min(steady, allowed_at(model, allowed, p + v * response)[0])
        sample = int((knots[k] + 3.0) / model.period)
        if sample < ceiling.size:
            wanted = min(wanted, (ceiling[sample] - p) / 3.0)
        then = (max(wanted, 0.0) - v - a * h / 2) / response
        z[k, JERK] = (min(max(then, -model.brake), model.engine) - a) / h
        z[k + 1, 0], z[k + 1, 1], z[k + 1, 2] = state_in(z, k, h)
