"""For the rare QP on which the active-set method does not converge.

It is a kernel of its own, so that a program which never needs it need not compile it.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import entry
from vehicle_coordination.vehicle.solvers.banded.active_set import COLUMNS, ActiveSet
from vehicle_coordination.vehicle.solvers.banded.interior_point import by_interior_point
from vehicle_coordination.vehicle.solvers.banded.kernel import (
    SIGNATURE,
    constraints_at,
    read_off,
    set_up,
)
from vehicle_coordination.vehicle.solvers.banded.speed_qp import Numbers


@entry(SIGNATURE)
def solve(
    task: int,
    numbers: tuple,
    t_in: float,
    t_out: float,
    penalty_in: float,
    penalty_out: float,
    reference: Floats,
    active: ActiveSet,
    motion: Floats,
) -> tuple[bool, float, tuple[float, float], tuple[float, float, float]]:
    """As `kernel.solve`."""
    own, factor = Numbers(*numbers), np.empty((motion.shape[1], COLUMNS))
    qp, times = set_up(task, own, reference, active), (t_in, t_out)
    enter, leave = constraints_at(task, own, qp, times, (penalty_in, penalty_out))
    solved, m_in, m_out = by_interior_point(qp, enter, leave, active, factor, motion[1])
    return solved, *read_off(task, own, qp, (enter, leave), times, (m_in, m_out), factor, motion)
