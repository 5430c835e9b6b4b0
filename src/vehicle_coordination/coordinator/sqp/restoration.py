"""Slots that are delayed until they keep the linearised constraints."""

from typing import NamedTuple

from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.coordinator.sqp.nlp import Iterate
from vehicle_coordination.scenario.model import Interval

_LONGEST_SLOT = 1e6
"""Seconds. It keeps a nonsensical slope from making a time infinite."""


class Schedule(NamedTuple):
    slots: list[Interval]
    first_infeasible: int | None
    """The place in the order of the first vehicle that would have to enter too late."""
    missing: float
    """The seconds by which it would."""


def delayed_slots(at: Iterate, not_before: float, from_earliest: bool = False) -> Schedule:
    """Each slot as much later as the constraints demand, from the iterate's or the earliest."""
    point, rows = at.point.tolist(), at.precedence.tolist()[::-1]
    slots: list[Interval] = []
    first_infeasible, missing = None, 0.0
    for j, own in enumerate(point):
        free_from = not_before
        while rows and rows[-1][qp.SECOND] == j:
            i, _, slack, by_in, by_out, own_in, own_out = rows.pop()
            (t_in, t_out), before = slots[int(i)], point[int(i)]
            slack -= by_in * (t_in - before[pt.T_IN]) + by_out * (t_out - before[pt.T_OUT])
            free_from = max(free_from, own[pt.T_IN] - slack / (own_in + own_out))
        if first_infeasible is None and free_from > own[pt.LATEST_IN]:
            first_infeasible, missing = j, free_from - own[pt.LATEST_IN]
        if from_earliest:
            t_in = min(max(free_from, own[pt.EARLIEST_IN]), own[pt.LATEST_IN])
            t_out = own[pt.EARLIEST_OUT]
        else:
            t_in, t_out = max(own[pt.T_IN], free_from), pt.projected_exit(own)
        t_out += own[pt.EARLIEST_OUT_SLOPE] * (t_in - own[pt.T_IN])
        slots.append((t_in, min(max(t_in, t_out), t_in + _LONGEST_SLOT)))
    return Schedule(slots, first_infeasible, missing)
