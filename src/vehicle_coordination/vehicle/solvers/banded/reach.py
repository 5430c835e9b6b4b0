"""The feasible times of the double integrator, without an LP.

Each extreme trajectory holds one acceleration limit and then the other. Its sampled speeds lie
on two lines, clipped at zero and at the top speed: the first starts from the vehicle's speed, and
the second is `intercept + second * k`. Positions are sums of arithmetic series, and piecewise
linear in the intercept, which alone decides where the switch and its one fractional step fall.
"""

import math
from typing import NamedTuple

from vehicle_coordination.numerics.compiling import entry, inner
from vehicle_coordination.vehicle.solvers.banded.speed_qp import NUMBERS, Numbers
from vehicle_coordination.vehicle.solvers.exit_derivatives import exit_derivatives

_exit_derivatives = inner(exit_derivatives)
_NEWTON_STEPS = 4
"""Behind a lag, from the parabola's root, which is right to three digits or so."""


class BangBang(NamedTuple):
    step: float
    horizon: int
    speed: float
    first: float
    """The change of speed in one step before the switch."""
    second: float
    top: float
    lag: float
    acceleration: float
    """At the start, behind a lag. The speeds above are then the settled ones of `lagged`."""


@inner
def _positive_part(intercept: float, slope: float, start: float, stop: float) -> tuple:
    """The sum of max(0, intercept + slope k) over start <= k < stop, and its derivative."""
    root = -intercept / slope
    if slope > 0:
        start = max(start, float(math.ceil(root)))
    else:
        stop = min(stop, float(math.floor(root)) + 1.0)
    count = max(stop - start, 0.0)
    return count * (intercept + slope * (start + stop - 1.0) / 2), count


@inner
def _clipped_sum(intercept: float, slope: float, start: float, stop: float, top: float) -> tuple:
    """The same, with each term at most `top`."""
    total, count = _positive_part(intercept, slope, start, stop)
    if top < math.inf:
        above, clipped = _positive_part(intercept - top, slope, start, stop)
        return total - above, count - clipped
    return total, count


@inner
def _speed_sum(m: BangBang, intercept: float, start: float, stop: float) -> tuple:
    """The sum of v_k over start <= k < stop, and its derivative by the intercept."""
    switch = max(float(math.ceil((m.speed - intercept) / (m.second - m.first))), 1.0)
    if m.second > 0:
        switch = max(switch, float(math.ceil(-intercept / m.second)))
    before, _ = _clipped_sum(m.speed, m.first, start, min(stop, switch), m.top)
    after, count = _clipped_sum(intercept, m.second, max(start, switch), stop, m.top)
    return before + after, count


@inner
def _lagging_acceleration(m: BangBang, intercept: float, k: float) -> tuple[float, float]:
    """At sample k, and its derivative by the intercept.

    The commands are constant over a few runs of steps, and bisection finds where each run ends.
    """
    acceleration, d_acceleration, start = m.acceleration, 0.0, 0.0
    while start < k:
        speed, d_speed = _speed_sum(m, intercept, start, start + 1.0)
        following, d_following = _speed_sum(m, intercept, start + 1.0, start + 2.0)
        change, d_change = following - speed, d_following - d_speed
        steps, too_many = 1.0, 2.0 if d_change else k - start + 1.0
        while too_many - steps > 1.0:
            middle = float(int((steps + too_many) / 2))
            there, d_there = _speed_sum(m, intercept, start + middle, start + middle + 1.0)
            is_same = abs(there - speed - middle * change) < 1e-11 and d_there == d_speed
            steps, too_many = (middle, too_many) if is_same else (steps, middle)
        left = math.exp(-steps * m.step / m.lag)
        acceleration = change / m.step + left * (acceleration - change / m.step)
        d_acceleration = d_change / m.step + left * (d_acceleration - d_change / m.step)
        start += steps
    return acceleration, d_acceleration


@inner
def _motion(m: BangBang, intercept: float, time: float) -> tuple:
    """Distance, speed and acceleration, and the first two's derivatives by the intercept."""
    k = float(min(int(time / m.step), m.horizon - 1))
    rest = time - k * m.step
    total, d_total = _speed_sum(m, intercept, 0.0, k)
    speed, d_speed = _speed_sum(m, intercept, k, k + 1.0)
    following, d_following = _speed_sum(m, intercept, k + 1.0, k + 2.0)
    rate, d_rate = (following - speed) / m.step, (d_following - d_speed) / m.step
    distance = m.step * (total + (speed - m.speed) / 2) + rest * (speed + rate * rest / 2)
    d_distance = m.step * (d_total + d_speed / 2) + rest * (d_speed + d_rate * rest / 2)
    speed, d_speed = speed + rate * rest, d_speed + d_rate * rest
    if m.lag:
        behind, d_behind = _lagging_acceleration(m, intercept, k)
        left = math.exp(-rest / m.lag)
        rate, d_rate = rate + left * (behind - rate), d_rate + left * (d_behind - d_rate)
        speed, d_speed = speed - m.lag * rate, d_speed - m.lag * d_rate
        distance += m.lag * (m.speed - m.lag * m.acceleration - speed)
        d_distance -= m.lag * d_speed
    return distance, speed, rate, d_distance, d_speed


@inner
def time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    """The first root of the parabola, in the form that is exact at zero acceleration."""
    root = math.sqrt(max(speed * speed + 2 * acceleration * distance, 0.0))
    return 2 * distance / max(speed + root, 1e-300)


@inner
def _arrival(m: BangBang, intercept: float, distance: float) -> float:
    """When the distance is first covered; inf if not within the horizon."""
    if distance <= 0:
        return 0.0
    if _motion(m, intercept, m.horizon * m.step)[0] < distance:
        return math.inf
    low, high, covered = 0, m.horizon, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        reached = _motion(m, intercept, middle * m.step)[0]
        if reached < distance:
            low, covered = middle, reached
        else:
            high = middle
    _, speed, rate, _, _ = _motion(m, intercept, (low + 0.5) * m.step)
    rest = time_to_cover(distance - covered, speed - rate * m.step / 2, rate)
    time = low * m.step + min(rest, m.step)
    for _ in range(_NEWTON_STEPS if m.lag else 0):
        reached, speed, _, _, _ = _motion(m, intercept, time)
        time -= (reached - distance) / max(speed, 1e-9)
        time = min(max(time, (low + 1e-9) * m.step), high * m.step)
    return time


@inner
def _never_switching(m: BangBang) -> float:
    return m.speed + (m.first - m.second) * m.horizon


@inner
def _intercept_through(m: BangBang, time: float, distance: float) -> float:
    """The manoeuvre that has covered the distance at the time: Newton's method in a bracket."""
    low, high = min(m.speed, _never_switching(m)), max(m.speed, _never_switching(m))
    intercept = m.speed
    for _ in range(100):
        covered, _, _, slope, _ = _motion(m, intercept, time)
        if abs(covered - distance) <= 1e-14 * distance:
            break
        if covered > distance:
            high = intercept
        else:
            low = intercept
        if high - low <= 1e-15 * (abs(low) + abs(high)):
            break
        intercept -= (covered - distance) / max(slope, 1e-300)
        if not low < intercept < high:
            intercept = (low + high) / 2
    return intercept


@inner
def _exit_time(m: BangBang, t_in: float, to_entry: float, to_exit: float) -> tuple:
    """t_out with slope and curvature; the horizon's end if the manoeuvre does not leave."""
    intercept = _intercept_through(m, t_in, to_entry) if to_entry > 0 else m.speed
    t_out = _arrival(m, intercept, to_exit)
    if t_out == math.inf:
        return m.horizon * m.step, 0.0, 0.0
    entering, leaving = _motion(m, intercept, t_in), _motion(m, intercept, t_out)
    slope, curvature = _exit_derivatives(entering[1:], leaving[1:])
    return t_out, slope, curvature


@inner
def _manoeuvre(own: Numbers, horizon: int, first: float, second: float) -> BangBang:
    changes = first * own.step, second * own.step
    return BangBang(
        own.step, horizon, own.speed, *changes, own.top_speed, own.lag, own.acceleration
    )


@entry(f"({NUMBERS}, i8)")
def entry_times(numbers: tuple, horizon: int) -> tuple[float, float]:
    own = Numbers(*numbers)
    m = _manoeuvre(own, horizon, own.brake, own.engine)
    if _arrival(m, own.speed, own.to_exit) == math.inf:
        return math.inf, math.inf
    slowest = _never_switching(m)
    if _arrival(m, slowest, own.to_exit) == math.inf:
        slowest = _intercept_through(m, horizon * own.step, own.to_exit)
    return _arrival(m, own.speed, own.to_entry), _arrival(m, slowest, own.to_entry)


@entry(f"({NUMBERS}, i8, f8)")
def exit_times(numbers: tuple, horizon: int, t_in: float) -> tuple[tuple, tuple]:
    own = Numbers(*numbers)
    braking_first = _manoeuvre(own, horizon, own.brake, own.engine)
    braking_last = _manoeuvre(own, horizon, own.engine, own.brake)
    return (
        _exit_time(braking_first, t_in, own.to_entry, own.to_exit),
        _exit_time(braking_last, t_in, own.to_entry, own.to_exit),
    )
