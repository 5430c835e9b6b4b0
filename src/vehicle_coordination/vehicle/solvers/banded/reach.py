"""The feasible times of the double integrator, without an LP.

Each extreme trajectory holds one acceleration limit and then the other. Its sampled speeds lie
on two lines, clipped at zero and at the top speed: the first starts from the vehicle's speed, and
the second is `intercept + second * k`. Positions are sums of arithmetic series, and piecewise
linear in the intercept, which alone decides where the switch and its one fractional step fall.
"""

import math
from typing import NamedTuple

from vehicle_coordination.numerics.compiling import entry, inner
from vehicle_coordination.vehicle.solvers.exit_derivatives import exit_derivatives

_exit_derivatives = inner(exit_derivatives)


class BangBang(NamedTuple):
    step: float
    horizon: int
    speed: float
    first: float
    """The change of speed in one step before the switch."""
    second: float
    top: float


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
def _motion(m: BangBang, intercept: float, time: float) -> tuple:
    """Distance, speed and acceleration, and the first two's derivatives by the intercept."""
    k = float(min(int(time / m.step), m.horizon - 1))
    rest = time - k * m.step
    total, d_total = _speed_sum(m, intercept, 0.0, k)
    speed, d_speed = _speed_sum(m, intercept, k, k + 1.0)
    following, d_following = _speed_sum(m, intercept, k + 1.0, k + 2.0)
    rate, d_rate = (following - speed) / m.step, (d_following - d_speed) / m.step
    return (
        m.step * (total + (speed - m.speed) / 2) + rest * (speed + rate * rest / 2),
        speed + rate * rest,
        rate,
        m.step * (d_total + d_speed / 2) + rest * (d_speed + d_rate * rest / 2),
        d_speed + d_rate * rest,
    )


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
    return low * m.step + min(rest, m.step)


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


@entry("(f8, i8, f8, f8, f8, f8, f8, f8)")
def entry_times(
    step: float,
    horizon: int,
    speed: float,
    brake: float,
    accelerate: float,
    top: float,
    to_entry: float,
    to_exit: float,
) -> tuple[float, float]:
    m = BangBang(step, horizon, speed, brake * step, accelerate * step, top)
    if _arrival(m, speed, to_exit) == math.inf:
        return math.inf, math.inf
    slowest = _never_switching(m)
    if _arrival(m, slowest, to_exit) == math.inf:
        slowest = _intercept_through(m, horizon * step, to_exit)
    return _arrival(m, speed, to_entry), _arrival(m, slowest, to_entry)


@entry("(f8, i8, f8, f8, f8, f8, f8, f8, f8)")
def exit_times(
    step: float,
    horizon: int,
    speed: float,
    brake: float,
    accelerate: float,
    top: float,
    to_entry: float,
    to_exit: float,
    t_in: float,
) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    run_up = BangBang(step, horizon, speed, brake * step, accelerate * step, top)
    coast_in = BangBang(step, horizon, speed, accelerate * step, brake * step, top)
    return (
        _exit_time(run_up, t_in, to_entry, to_exit),
        _exit_time(coast_in, t_in, to_entry, to_exit),
    )
