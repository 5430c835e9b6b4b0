"""A cheap estimate of each vehicle's V, interpolated from one round of probes.

The vehicle is asked for its cheapest exit at a dozen entry times. Leaving before that exit is
priced by the second derivative alone, which errs low: limits that bind only add to the cost.
"""

import math
from collections.abc import Sequence

import numpy as np

from vehicle_coordination.planning import point as pt
from vehicle_coordination.vehicle.banded.compiling import entry, inner
from vehicle_coordination.vehicle.evaluation import Evaluation, Probe
from vehicle_coordination.vehicle.problem import Floats

# The columns of a table, which has one row a grid time. The cost is inf where entry is impossible.
COST, EXIT, FIRST_EXIT, BY_EXIT, COMPLIANCE = range(5)
COLUMNS = 5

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
def _nodes(answers: Floats) -> Floats:
    """By [answer, column, (value, slope by t_in)], the table's columns at the probed times."""
    nodes = np.empty((len(answers), COLUMNS, 2))
    for k in range(len(answers)):
        own, node = answers[k], nodes[k]
        compliance = 1 / max(own[pt.BY_OUT_OUT], 1e-9)
        if own[pt.T_OUT] <= own[pt.FIRST_OUT] + 1e-9:
            exit_slope = own[pt.FIRST_OUT_SLOPE]
        elif own[pt.T_OUT] >= own[pt.LAST_OUT] - 1e-9:
            exit_slope = own[pt.LAST_OUT_SLOPE]
        else:
            exit_slope = -own[pt.BY_IN_OUT] * compliance
        node[COST, 0], node[COST, 1] = own[pt.COST], own[pt.BY_IN] + own[pt.BY_OUT] * exit_slope
        node[EXIT, 0], node[EXIT, 1] = own[pt.T_OUT], exit_slope
        node[FIRST_EXIT, 0], node[FIRST_EXIT, 1] = own[pt.FIRST_OUT], own[pt.FIRST_OUT_SLOPE]
        node[BY_EXIT, 0], node[COMPLIANCE, 0] = min(own[pt.BY_OUT], 0.0), compliance
    # Sampling ripples the slopes of a vehicle that starts from rest; the chords show the trend.
    for k in range(1, len(answers) - 1):
        before = answers[k, pt.T_IN] - answers[k - 1, pt.T_IN]
        after = answers[k + 1, pt.T_IN] - answers[k, pt.T_IN]
        for column in range(BY_EXIT):
            left = (nodes[k, column, 0] - nodes[k - 1, column, 0]) / before
            right = (nodes[k + 1, column, 0] - nodes[k, column, 0]) / after
            nodes[k, column, 1] = min(max(nodes[k, column, 1], min(left, right)), max(left, right))
    return nodes


@inner
def _between(a: Floats, b: Floats, span: float, share: float) -> float:
    """Hermite interpolation that an enormous slope at one end cannot throw off."""
    chord = (b[0] - a[0]) / span
    start, end = chord - a[1], b[1] - chord
    if start * end > 0 and not 1 / 3 < start / end < 3:
        sag = start * end / (end * (1 - share) + start * share)
    else:
        limit = 3 * min(abs(start), abs(end))
        sag = min(max(start, -limit), limit) * (1 - share) + min(max(end, -limit), limit) * share
    return a[0] + span * share * (chord - (1 - share) * sag)


@entry("(f8[:, ::1], f8[::1], f8[:, ::1])")
def fill_table(answers: Floats, grid: Floats, table: Floats) -> None:
    """Interpolate one vehicle's answers, which are sorted by t_in and distinct."""
    nodes, last, a = _nodes(answers), len(answers) - 1, 0
    for k in range(len(grid)):
        row = table[k]
        if k + 1 == len(grid) or not answers[0, pt.T_IN] <= grid[k] <= answers[last, pt.T_IN]:
            for column in range(COLUMNS):
                row[column] = np.inf
            continue
        while a + 1 < last and answers[a + 1, pt.T_IN] < grid[k]:
            a += 1
        b = min(a + 1, last)
        span = max(answers[b, pt.T_IN] - answers[a, pt.T_IN], 1e-12)
        share = (grid[k] - answers[a, pt.T_IN]) / span
        for column in range(BY_EXIT):
            row[column] = _between(nodes[a, column], nodes[b, column], span, share)
        for column in range(BY_EXIT, COLUMNS):
            row[column] = (1 - share) * nodes[a, column, 0] + share * nodes[b, column, 0]
        row[EXIT] = max(row[EXIT], row[FIRST_EXIT])
