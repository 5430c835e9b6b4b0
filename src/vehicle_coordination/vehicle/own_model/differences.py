"""The derivatives of a slot's cost by finite differences, within the feasible times."""

from collections.abc import Callable, Iterable

from vehicle_coordination.protocol.evaluation import Bound
from vehicle_coordination.vehicle.own_model.feasibility import Kept

Neighbour = Callable[[float], Kept | None]
"""The slot that lies so many steps away, if the model keeps it."""

_DELAY_STEP, _LENGTH_STEP = 0.02, 0.005
"""Seconds. The cost is far more curved in a slot's length than in its delay. Both are short beside
the feasible times, and long enough for a cost that is accurate to six digits.
"""
_LEAST_SCALE = 0.1
"""Of those steps, near a bound, where the cost changes like the square root of the distance."""
_SLOPE_RANGE = 1.0, 10.0
"""Of t_out by t_in in a delay. A steeper bound holds for less than a step."""


def derivatives(
    keep: Callable[[float, float], Kept | None], at: Kept, earliest: Bound, latest: Bound
) -> tuple[tuple[float, float], tuple[float, float, float]]:
    """The gradient and the Hessian, as far as the model has not given them.

    A delay moves t_out so that it runs along the nearer of its two bounds.
    """
    if at.answer.gradient and at.answer.hessian:
        return at.answer.gradient, at.answer.hessian
    distance, slope = min((abs(each.value - at.t_out), each.slope) for each in (earliest, latest))
    slope = min(max(slope, _SLOPE_RANGE[0]), _SLOPE_RANGE[1])
    scale = min(max(distance / (4 * _LENGTH_STEP), _LEAST_SCALE), 1.0)
    delay_step, length_step = scale * _DELAY_STEP, scale * _LENGTH_STEP

    def along(delay: float, length: float) -> tuple[float, float] | None:
        d_in = delay * delay_step
        d_out = slope * d_in + length * length_step
        return _along(lambda k: keep(at.t_in + k * d_in, at.t_out + k * d_out), at, d_in, d_out)

    by_delay, delay_delay = along(1.0, 0.0) or (0.0, 0.0)
    by_length, length_length = along(0.0, 1.0) or (0.0, 0.0)
    _, diagonal = along(1.0, 1.0) or (0.0, delay_delay + length_length)
    by_out = by_length / length_step
    out_out = length_length / length_step**2
    mixed = (diagonal - delay_delay - length_length) / (2 * delay_step * length_step)
    in_out = mixed - slope * out_out
    in_in = delay_delay / delay_step**2 - slope * (2 * in_out + slope * out_out)
    gradient = at.answer.gradient or (by_delay / delay_step - slope * by_out, by_out)
    return gradient, at.answer.hessian or (in_in, in_out, out_out)


def _along(neighbour: Neighbour, at: Kept, d_in: float, d_out: float) -> tuple[float, float] | None:
    """The first and second derivative by the number of steps: central where both sides allow."""
    if (first := _first_kept(neighbour, (1.0, -1.0, 0.25, -0.25))) is None:
        return None
    a, there = first
    if (here := at.answer.gradient) and (gradient := there.answer.gradient):
        slope = here[0] * d_in + here[1] * d_out
        return slope, (gradient[0] * d_in + gradient[1] * d_out - slope) / a
    if (second := _first_kept(neighbour, (-a, 2 * a, a / 2))) is None:
        return None
    b, further = second
    to_a, to_b = (
        (there.answer.cost - at.answer.cost) / a,
        (further.answer.cost - at.answer.cost) / b,
    )
    curvature = 2 * (to_a - to_b) / (a - b)
    return to_a - curvature * a / 2, curvature


def _first_kept(neighbour: Neighbour, steps: Iterable[float]) -> tuple[float, Kept] | None:
    return next(((k, kept) for k in steps if (kept := neighbour(k))), None)
