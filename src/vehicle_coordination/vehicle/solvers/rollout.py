"""Drives wanted speeds forward step by step, and slows down wherever a rule demands it.

The optimiser keeps the rules only at its knots, and knows nothing beyond its horizon. What comes
out of here keeps them at every sample, to the end of the route.
"""

from typing import NamedTuple

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry, inner

_HALVINGS = 30
"""They find a speed to a billionth of its change in one step."""
_CATCHING_UP = 0.3
"""Metres behind the wanted motion that are made up at a time. The correction stays gentle so."""
_GRACE = 1.0
"""Seconds in which braking may build up."""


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
    overshoot: float
    seconds: float
    metres: float
    """These five are the following rule."""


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
    late = then + max(then - speed, 0.0) * rules.delay * rules.overshoot / rules.period
    reach = position + late * (rules.delay + late / (2 * rules.braking))
    reach += max(rules.seconds * then + rules.metres, 0.0)
    return k >= rules.reach_limit.size or reach <= rules.reach_limit[k]


@entry(
    "(f8[:, ::1]," + "f8," * 6 + "f8[::1], f8, f8, f8[::1], f8[::1], UniTuple(f8, 5), f8[:, ::1])"
)
def roll_out(
    wanted: Floats,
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
    following: tuple[float, float, float, float, float],
    motion: Floats,
) -> int:
    """Fill `motion` with positions and speeds up to `end`. Returns their number; 0 if too many.

    `wanted` has the same two rows, from the present on. After its last sample, the speed tends to
    `desired_speed`. A vehicle that starts too fast keeps to it, or slows down by `ease` a second.
    """
    rules = Rules(period, allowed, first, spacing, ceiling, reach_limit, *following)
    position, speed, braking = wanted[0, 0], wanted[1, 0], rules.braking
    too_fast = True
    for k in range(motion.shape[1]):
        motion[0, k], motion[1, k] = position, speed
        if k and position >= end:
            return k + 1
        too_fast = too_fast and speed > _allowed_at(rules, position) + 1e-6
        easing = speed - ease * period
        then = speed + period * max(gain * (desired_speed - speed), -ease)
        if k + 1 < wanted.shape[1]:
            behind = min(max(wanted[0, k] - position, -_CATCHING_UP), _CATCHING_UP)
            then = wanted[1, k + 1] + behind * min(1.0, 0.3 / period)
            if too_fast and k * period < _GRACE:
                easing = max(easing, min(then, speed))
        then = min(then, speed + period * accelerate)
        easing = easing if too_fast else 0.0
        slowest = max(speed - period * braking, 0.0)
        then = max(then, slowest)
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
