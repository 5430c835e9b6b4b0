"""A cheap estimate of each vehicle's V, interpolated from two rounds of probes.

The first asks for the cheapest exit at some entry times, and the second for an early exit at the
same times. The advance is how much earlier than its cheapest exit a vehicle leaves, as a share of
what it can do. The slope of V by the advance is taken to be linear between four knots.

The numbers of probes and of grid points are empirical. test_order.py checks that they suffice, by
solving every order of seeded fleets.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.scenario.model import Interval

# The columns of a table, which has one row a grid time and inf where entry is impossible.
# The last four are the slopes at an advance of 0, KNOT, PROBED_ADVANCE and 1.
COST, EXIT, EARLIEST_EXIT, KNOT, SLOPES = range(5)
COLUMNS = SLOPES + 4
PROBED_ADVANCE = 0.8

# Probes and grid crowd towards the edges, where V rises like a square root.
_EARLY_SHARES = (0.0, 0.08, 0.3, 0.65)
_LATE_SHARES = tuple(k / 7 for k in range(8))
_LATE_SHARES_TO_EDGE = (0.0, 0.2, 0.4, 0.6, 0.78, 0.91, 0.98, 1.0)
_LEAST_SCALE = 0.15
"""Seconds."""
_EDGE_SHARES = np.array([0.0, 0.01, 0.04, 0.1, 0.25, 0.5, 1.0])
_LEAST_SPACING = 2e-5
_STEPS_A_SLOT = 20
_MOST_STEPS = 320
_COARSE_STEPS = 30
_FOR_EVER = 1e6
"""Seconds that stand for no bound."""


class Window(NamedTuple):
    """A vehicle's earliest, preferred and latest entry, and how long its preferred slot is."""

    earliest: float
    best: float
    latest: float
    duration: float

    @classmethod
    def of(cls, preferred: Evaluation) -> "Window":
        """It bounds the numbers too, as they have come over the radio."""
        times = preferred.earliest_in, preferred.t_in, preferred.latest_in
        earliest, best, latest = sorted(min(max(time, 0.0), _FOR_EVER) for time in times)
        return cls(earliest, best, latest, min(max(preferred.t_out - best, 1e-3), _FOR_EVER))


def busy_period(windows: Sequence[Window], not_before: float) -> Interval:
    """The times between which a good plan is expected to let everyone in."""
    duration = sum(own.duration for own in windows)
    arrivals = [own.best for own in windows]
    earliest = min(own.earliest for own in windows)
    first = max(not_before, earliest, min(arrivals) - duration / 2)
    return first, max(first, *arrivals) + duration


def entry_probes(window: Window, busy: Interval, not_before: float) -> tuple[Probe, ...]:
    """Entry times that cover all feasible ones, and are densest in the busy period."""
    latest = window.latest
    earliest = min(max(window.earliest, not_before), latest)
    best = max(window.best, earliest)
    first, last = min(max(earliest, busy[0]), best), max(min(latest, busy[1]), best)
    times = [earliest, *(first + share * (best - first) for share in _EARLY_SHARES)]
    # The cost of a delay changes its form within about the time that the vehicle could gain.
    scale = max(window.best - window.earliest, _LEAST_SCALE)
    growth = 1 + (last - best) / scale
    shares = _LATE_SHARES if last < latest else _LATE_SHARES_TO_EDGE
    times += [best + scale * (growth**share - 1) for share in shares]
    times += [last + (latest - last) / 3, latest]
    later = (time for before, time in pairwise(times) if time - before > _LEAST_SPACING)
    return tuple(map(Probe, (earliest, *later)))


def early_exit_probes(answers: Sequence[Evaluation]) -> tuple[Probe, ...]:
    return tuple(
        Probe(own.t_in, (1 - PROBED_ADVANCE) * own.t_out + PROBED_ADVANCE * own.earliest_out.value)
        for own in answers
    )


def time_grid(windows: Sequence[Window], busy: Interval, not_before: float) -> Floats:
    """Fine in the busy period, coarse after it, and with points in even the narrowest window."""
    earliest, best, latest, duration = np.array(windows).T
    first, end = busy
    most = _MOST_STEPS * min(max(len(windows) // 8, 1), 4)
    steps = min(most, (end - first) / duration.min() * _STEPS_A_SLOT)
    pressed = latest < end + duration.sum()
    parts = [
        np.linspace(first, end, int(steps) + 2),
        np.linspace(earliest.min(), latest.max(), _COARSE_STEPS),
        (earliest + np.outer(_EDGE_SHARES, best - earliest)).ravel(),
        (latest + np.outer(_EDGE_SHARES, best - latest))[:, pressed].ravel(),
        latest,
        latest + 1e-3,
        # Nobody enters at the last point: it stands for all later times.
        [not_before, max(latest.max(), end) + 1.0],
    ]
    return np.unique(np.maximum(np.concatenate(parts), not_before))


@inner
def _fit_slopes(cheapest: Floats, early: Floats, node: Floats) -> None:
    """Match both probes' slopes, the first's curvature, and the cost between them.

    If the two probes are the same, the curvature alone decides.
    """
    span = PROBED_ADVANCE * (cheapest[pt.T_OUT] - cheapest[pt.EARLIEST_OUT])
    start = max(-cheapest[pt.GRADIENT_OUT], 0.0)
    rise = max(cheapest[pt.HESSIAN_OUT_OUT], 0.0) * span
    share, middle, end = 0.5, start + rise / 2, start + rise
    if early[pt.T_OUT] < cheapest[pt.T_OUT] - 1e-6:
        end = max(-early[pt.GRADIENT_OUT], start)
        nonlinearity = 2 * (early[pt.COST] - cheapest[pt.COST]) / span - start - end
        wanted = nonlinearity / (rise - (end - start))
        if 0 < wanted < 1:
            share = wanted
        middle = min(max(start + share * (end - start) + nonlinearity, start), end)
    final = end + max(early[pt.HESSIAN_OUT_OUT], 0.0) * span * 2 * (1 / PROBED_ADVANCE - 1)
    node[KNOT, 0], node[SLOPES, 0], node[SLOPES + 1, 0] = share * PROBED_ADVANCE, start, middle
    node[SLOPES + 2, 0], node[SLOPES + 3, 0] = end, final


@allocating
def _nodes(answers: Floats, early: Floats) -> Floats:
    """By [answer, column, (value, slope by t_in)], the table's columns at the probed times."""
    nodes = np.empty((len(answers), COLUMNS, 2))
    for k in range(len(answers)):
        own, node = answers[k], nodes[k]
        if own[pt.T_OUT] <= own[pt.EARLIEST_OUT] + 1e-9:
            exit_slope = own[pt.EARLIEST_OUT_SLOPE]
        elif own[pt.T_OUT] >= own[pt.LATEST_OUT] - 1e-9:
            exit_slope = own[pt.LATEST_OUT_SLOPE]
        else:
            exit_slope = -own[pt.HESSIAN_IN_OUT] / max(own[pt.HESSIAN_OUT_OUT], 1e-9)
        node[COST, 0], node[COST, 1] = (
            own[pt.COST],
            own[pt.GRADIENT_IN] + own[pt.GRADIENT_OUT] * exit_slope,
        )
        node[EXIT, 0], node[EXIT, 1] = own[pt.T_OUT], exit_slope
        node[EARLIEST_EXIT, 0], node[EARLIEST_EXIT, 1] = (
            own[pt.EARLIEST_OUT],
            own[pt.EARLIEST_OUT_SLOPE],
        )
        _fit_slopes(own, early[k], node)
    # Sampling ripples the slopes of a vehicle that starts from rest; the chords show the trend.
    for k in range(1, len(answers) - 1):
        before = max(answers[k, pt.T_IN] - answers[k - 1, pt.T_IN], 1e-12)
        after = max(answers[k + 1, pt.T_IN] - answers[k, pt.T_IN], 1e-12)
        for column in range(KNOT):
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
        deviation = start * end / (end * (1 - share) + start * share)
    else:
        limit = 3 * min(abs(start), abs(end))
        deviation = (
            min(max(start, -limit), limit) * (1 - share) + min(max(end, -limit), limit) * share
        )
    return a[0] + span * share * (chord - (1 - share) * deviation)


@entry("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1])")
def fill_table(answers: Floats, early: Floats, grid: Floats, table: Floats) -> None:
    """Interpolate one vehicle's answers to both rounds, which come in order of t_in."""
    nodes, last, a = _nodes(answers, early), len(answers) - 1, 0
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
        for column in range(KNOT):
            row[column] = _between(nodes[a, column], nodes[b, column], span, share)
        for column in range(KNOT, COLUMNS):
            row[column] = (1 - share) * nodes[a, column, 0] + share * nodes[b, column, 0]
        row[EXIT] = max(row[EXIT], row[EARLIEST_EXIT])
