"""Drives wanted speeds forward step by step, and slows down wherever a rule demands it.

A QP knows speed limits only by time, the stopping distance only as a line, and nothing beyond its
horizon. What comes out of here keeps the true rules, to the end of the route.
"""

from typing import NamedTuple

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner

_HALVINGS = 30


class Rules(NamedTuple):
    period: float
    allowed: Floats
    """The highest speed, at positions that are `spacing` apart from `first` on."""
    first: float
    spacing: float
    ceiling: Floats
    reach_limit: Floats
    """Both by sample; free after the last."""
    braking: float
    delay: float
    """Seconds until the brakes bite, through which an acceleration goes on."""
    headway: float
    """Further seconds at a steady speed."""


@inner
def _allowed_at(rules: Rules, position: float) -> float:
    cells = min(max((position - rules.first) / rules.spacing, 0.0), rules.allowed.size - 1.001)
    cell = int(cells)
    return rules.allowed[cell] + (cells - cell) * (rules.allowed[cell + 1] - rules.allowed[cell])


@inner
def _keeps(rules: Rules, k: int, position: float, speed: float, then: float, easing: float) -> bool:
    """Whether going from `speed` to `then` leaves sample k within the rules."""
    position += rules.period * (speed + then) / 2
    if then > max(_allowed_at(rules, position), easing) + 1e-9:
        return False
    if k < rules.ceiling.size and position > rules.ceiling[k] + 2e-3:
        return False
    late = then + max(then - speed, 0.0) * rules.delay / rules.period
    reach = position + rules.headway * then + late * (rules.delay + late / (2 * rules.braking))
    return k >= rules.reach_limit.size or reach <= rules.reach_limit[k]


@entry("(f8[::1]," + "f8," * 7 + "f8[::1], f8, f8, f8[::1], f8[::1], f8, f8, f8, f8[:, ::1])")
def roll_out(
    wanted: Floats,
    position: float,
    end: float,
    desired_speed: float,
    gain: float,
    accelerate: float,
    ease: float,
    period: float,
    allowed: Floats,
    first: float,
    spacing: float,
    ceiling: Floats,
    reach_limit: Floats,
    braking: float,
    delay: float,
    headway: float,
    motion: Floats,
) -> int:
    """Fill `motion` with positions and speeds up to `end`. Returns their number; 0 if too many.

    `wanted` begins with the present speed. After its last, the speed tends to `desired_speed`.
    A vehicle that starts too fast slows down by `ease` a second.
    """
    rules = Rules(period, allowed, first, spacing, ceiling, reach_limit, braking, delay, headway)
    speed = wanted[0]
    for k in range(motion.shape[1]):
        motion[0, k], motion[1, k] = position, speed
        if k and position >= end:
            return k + 1
        then = speed + period * max(gain * (desired_speed - speed), -ease)
        then = min(wanted[k + 1] if k + 1 < wanted.size else then, speed + period * accelerate)
        slowest = max(speed - period * braking, 0.0)
        then, easing = max(then, slowest), wanted[0] - ease * period * (k + 1)
        if not _keeps(rules, k + 1, position, speed, then, easing):
            for _ in range(_HALVINGS):
                middle = (slowest + then) / 2
                if _keeps(rules, k + 1, position, speed, middle, easing):
                    slowest = middle
                else:
                    then = middle
            then = slowest
        position, speed = position + period * (speed + then) / 2, then
    return 0
