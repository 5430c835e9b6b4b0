"""A cheap estimate of each vehicle's V, interpolated from one round of probes.

The vehicle is asked for its cheapest exit at a dozen entry times. Leaving before that exit is
priced by the second derivative alone, which errs low: limits that bind only add to the cost.
"""

import math
from collections.abc import Sequence

import numpy as np

from vehicle_coordination.planning import newton
from vehicle_coordination.vehicle.banded.compiling import entry, inner
from vehicle_coordination.vehicle.evaluation import Evaluation, Probe
from vehicle_coordination.vehicle.problem import Floats

# The columns of a table, which has one row a grid time. The cost is inf where entry is impossible.
COST, EXIT, BY_EXIT, COMPLIANCE, FIRST_EXIT = range(5)

_MOST_PROBES = 12
_STEPS_PER_SLOT = 20
_MOST_STEPS_PER_VEHICLE = 40


def busy_period(favourites: Sequence[Evaluation], not_before: float) -> tuple[float, float]:
    """The times between which a good plan is expected to place all entries."""
    passage = sum(own.t_out - own.t_in for own in favourites)
    first = min(own.t_in for own in favourites) - passage / 2
    last = max(not_before, *(own.t_in for own in favourites)) + passage
    return max(first, not_before, min(own.earliest_in for own in favourites)), last


def table_probes(
    favourite: Evaluation, busy: tuple[float, float], not_before: float
) -> tuple[Probe, ...]:
    """Entry times that cover all feasible ones, and are densest where they will be needed."""
    earliest, latest = max(favourite.earliest_in, not_before), favourite.latest_in
    first, last = min(max(earliest, busy[0]), latest), max(min(latest, busy[1]), earliest)
    # Cosine spacing suits costs that rise like a square root at the ends.
    times = [
        first + (last - first) * (1 - math.cos(math.pi * k / (_MOST_PROBES - 1))) / 2
        for k in range(_MOST_PROBES)
    ]
    if earliest < first:
        times += [earliest, (earliest + 2 * first) / 3]
    if last < latest:
        times += [latest, (latest + 2 * last) / 3]
    return tuple(Probe(time) for time in sorted(set(times)))


def time_grid(
    favourites: Sequence[Evaluation], busy: tuple[float, float], not_before: float
) -> Floats:
    """Fine in the busy period, coarse outside, and with a point in even the narrowest window."""
    first, last = busy
    shortest = max(min(own.t_out - own.t_in for own in favourites), 1e-3)
    steps = min(
        (last - first) / shortest * _STEPS_PER_SLOT,
        _MOST_STEPS_PER_VEHICLE * min(max(len(favourites), 8), 30),
    )
    marks = np.array([(own.earliest_in, own.t_in, own.latest_in) for own in favourites])
    parts = [
        np.linspace(first, last, int(steps) + 2),
        np.linspace(marks.min(), marks.max(), _MOST_STEPS_PER_VEHICLE),
        np.linspace(marks[:, 0], marks[:, 2], 5).ravel(),
        marks[:, 1],
        marks[:, 2] + 1e-3,
        # Nobody enters at the last point: it stands for all later times.
        [not_before, max(marks.max(), last) + 1.0],
    ]
    return np.unique(np.maximum(np.concatenate(parts), not_before))


@inner
def _between(
    span: float, share: float, y0: float, slope0: float, y1: float, slope1: float
) -> float:
    """Hermite interpolation that an enormous slope at one end cannot throw off."""
    chord = (y1 - y0) / span
    start, end = chord - slope0, slope1 - chord
    if start * end > 0 and not 1 / 3 < start / end < 3:
        sag = start * end / (end * (1 - share) + start * share)
    else:
        limit = 3 * min(abs(start), abs(end)) + abs(chord)
        sag = min(max(start, -limit), limit) * (1 - share) + min(max(end, -limit), limit) * share
    return y0 + span * share * (chord - (1 - share) * sag)


@inner
def _along_cheapest_exits(own: Floats) -> tuple[float, float, float]:
    """The slopes by t_in of the cheapest exit and of its cost, and the exit's compliance."""
    compliance = 1 / max(own[newton.BY_OUT_OUT], 1e-9)
    if own[newton.T_OUT] <= own[newton.FIRST_OUT] + 1e-9:
        exit_slope = own[newton.FIRST_OUT_SLOPE]
    elif own[newton.T_OUT] >= own[newton.LAST_OUT] - 1e-9:
        exit_slope = own[newton.LAST_OUT_SLOPE]
    else:
        exit_slope = -own[newton.BY_IN_OUT] * compliance
    return exit_slope, own[newton.BY_IN] + own[newton.BY_OUT] * exit_slope, compliance


@entry("(f8[:, ::1], f8[::1], f8[:, ::1])")
def fill_table(answers: Floats, grid: Floats, table: Floats) -> None:
    """Interpolate one vehicle's answers, which are sorted by t_in and distinct."""
    node = 0
    for k in range(len(grid)):
        row = table[k]
        if not answers[0, newton.T_IN] <= grid[k] <= answers[-1, newton.T_IN] or k + 1 == len(grid):
            row[:] = np.inf
            continue
        while node + 2 < len(answers) and answers[node + 1, newton.T_IN] < grid[k]:
            node += 1
        a, b = answers[node], answers[min(node + 1, len(answers) - 1)]
        span = max(b[newton.T_IN] - a[newton.T_IN], 1e-12)
        share = (grid[k] - a[newton.T_IN]) / span
        a_exit, a_cost, a_compliance = _along_cheapest_exits(a)
        b_exit, b_cost, b_compliance = _along_cheapest_exits(b)
        row[COST] = _between(span, share, a[newton.COST], a_cost, b[newton.COST], b_cost)
        row[FIRST_EXIT] = _between(
            span,
            share,
            a[newton.FIRST_OUT],
            a[newton.FIRST_OUT_SLOPE],
            b[newton.FIRST_OUT],
            b[newton.FIRST_OUT_SLOPE],
        )
        cheapest = _between(span, share, a[newton.T_OUT], a_exit, b[newton.T_OUT], b_exit)
        row[EXIT] = max(cheapest, row[FIRST_EXIT])
        row[BY_EXIT] = min((1 - share) * a[newton.BY_OUT] + share * b[newton.BY_OUT], 0.0)
        row[COMPLIANCE] = (1 - share) * a_compliance + share * b_compliance
