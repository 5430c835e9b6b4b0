"""The precedence constraints at the places of a junction, as rows of the SQP's QP."""

import numpy as np

from vehicle_coordination.coordinator.routes import separation
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import allocating, entry, inner
from vehicle_coordination.protocol.motion import FRONT, REACH, ROWS, STOP, TIME

# The columns of a meeting: one place, with one of two vehicles going first.
FIRST, SECOND, BEGIN, END, MARGIN, SPACING, FOLLOWS, ALLOWANCE = range(8)
COLUMNS = 8
ROWS_A_MEETING = 4
"""The worst point jumps about within a place, so each part of it has its own row."""

_AFTER_THE_ZONE = 0.3
"""Seconds. Further on, a faster follower has to slow down, which no delay stands for."""
_NEGLIGIBLE = 1e-3
"""Seconds of violation: a thirtieth of the SQP's tolerance."""
_LEAST_SPEED = 0.5
"""m/s. At a standstill, the time of passing a point would have no derivative."""
_SHIFT_RANGE = (0.5, 1.5)
"""Of a passing time's derivative by a delay of the whole slot, which is 1 for a rigid delay."""
_STEEPEST = 4.0
"""Of its derivative by t_out. More holds over less than a step."""


@inner
def _sensitivity(motion: Floats, row: int, k: int, share: float) -> tuple[float, float]:
    """Of the time at which a curve passes a position, by t_in and t_out."""
    rate = (motion[row, k + 1] - motion[row, k]) / (motion[TIME, k + 1] - motion[TIME, k])
    rate = max(rate, _LEAST_SPEED)
    by_in, by_out = (
        -separation.between(motion, row + 1, k, share),
        -separation.between(motion, row + 2, k, share),
    )
    # Delaying the whole slot must help, or an order that can be driven would seem not to be.
    shift = min(max((by_in + by_out) / rate, _SHIFT_RANGE[0]), _SHIFT_RANGE[1])
    by_out = min(max(by_out / rate, -_STEEPEST), _STEEPEST)
    return shift - by_out, by_out


@allocating
def _motion(motions: Floats, ends: np.ndarray, vehicle: int) -> Floats:
    return motions[ends[vehicle] : ends[vehicle + 1]].reshape((ROWS, -1))


@entry("(f8[:, ::1], f8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f8)")
def precedence_rows(
    point: Floats,
    motions: Floats,
    ends: np.ndarray,
    meetings: Floats,
    points: Floats,
    least_slack: float,
) -> Floats:
    """`motions` has the vehicles' one after another: first those of `point`, then the fixed."""
    rows = np.zeros((ROWS_A_MEETING * len(meetings), qp.COLUMNS))
    edges, found = np.empty(ROWS_A_MEETING + 1), np.empty((ROWS_A_MEETING, 6))
    for m in range(len(meetings)):
        meeting = meetings[m]
        i, j = int(meeting[FIRST]), int(meeting[SECOND])
        first, second = _motion(motions, ends, i), _motion(motions, ends, j)
        own = points[:, int(meeting[BEGIN]) : int(meeting[END])]
        offsets = meeting[MARGIN], meeting[SPACING]
        edges.fill(np.inf)
        edges[0] = -np.inf
        if meeting[FOLLOWS] > 0.0:
            if j < len(point):
                t_in, t_out = point[j, pt.T_IN], point[j, pt.T_OUT]
                edges[1], edges[2] = t_in - 2.0, t_in - 0.7
                edges[3], edges[4] = (2 * t_in + t_out) / 3, t_out + _AFTER_THE_ZONE
            separation.worst_delays(first, second, own, offsets, True, edges, found)
        else:
            size = (own.shape[1] + ROWS_A_MEETING - 1) // ROWS_A_MEETING
            for part in range(ROWS_A_MEETING):
                some, into = own[:, part * size : (part + 1) * size], found[part : part + 1]
                separation.worst_delays(first, second, some, offsets, False, edges, into)
        for part in range(ROWS_A_MEETING):
            worst, curve = found[part, 0], int(found[part, 1])
            k, share = int(found[part, 2]), found[part, 3]
            later, later_share = int(found[part, 4]), found[part, 5]
            row = rows[ROWS_A_MEETING * m + part]
            row[qp.FIRST], row[qp.SECOND] = -1, i if j >= len(point) else j
            # Within the least slack nobody is moved, so that slots which are held stay.
            violation = worst - meeting[ALLOWANCE]
            row[qp.SLACK] = (
                0.0 if -least_slack < violation <= _NEGLIGIBLE else -violation - least_slack
            )
            if worst == separation.NO_CONFLICT:
                row[qp.SLACK] = np.inf
            leads = STOP if curve == REACH else FRONT
            by_in, by_out = _sensitivity(first, leads, k, share)
            if j >= len(point):
                row[qp.SECOND_IN], row[qp.SECOND_OUT] = -by_in, -by_out
                continue
            own_in, own_out = _sensitivity(second, curve, later, later_share)
            # The same holds along the earliest exit, which may rise faster than the entry.
            own_in = max(own_in, _SHIFT_RANGE[0] - own_out * point[j, pt.EARLIEST_OUT_SLOPE])
            row[qp.SECOND_IN], row[qp.SECOND_OUT] = own_in, own_out
            if i < len(point):
                row[qp.FIRST], row[qp.FIRST_IN], row[qp.FIRST_OUT] = i, by_in, by_out
    return rows
