"""All that the coordinator learns of a vehicle's problem: times, costs, bounds, derivatives."""

from typing import NamedTuple


class Probe(NamedTuple):
    """Times to evaluate, in seconds from the start of the horizon.

    A time left as None is the vehicle's own choice: the cheapest one, given the other.
    """

    t_in: float | None = None
    t_out: float | None = None


class Bound(NamedTuple):
    """A bound on t_out, with its first and second derivative by t_in."""

    value: float
    slope: float
    curvature: float


class Evaluation(NamedTuple):
    """V(t_in, t_out) and the feasible times around it.

    The bounds are already drawn in from the true edge, where multipliers are not unique.
    t_in is the probe's, clipped to its bounds. So is t_out under projection; under
    relaxation it is left as asked, and `cost` includes the penalty for missing it.
    """

    t_in: float
    t_out: float
    cost: float
    gradient: tuple[float, float]
    hessian: tuple[float, float, float]
    """By (t_in, t_in), (t_in, t_out) and (t_out, t_out)."""
    earliest_in: float
    latest_in: float
    earliest_out: Bound
    latest_out: Bound
