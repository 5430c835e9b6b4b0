"""One vehicle's optimal control problem."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Interval, Method
from vehicle_coordination.vehicle.speed_profile import NO_LIMITS, SpeedProfile


class SolverError(RuntimeError):
    """No solution that passes the residual check."""


class OutOfReachError(SolverError):
    """The vehicle has no feasible times: it cannot leave the zone within its horizon."""


class VehicleProblem(NamedTuple):
    """Minimise the sum of Q (v_k - v_d)^2 over k = 0..N and R u_k^2 over k = 0..N-1,

    with 0 <= v_k <= top_speed and u_k inside its limits. `zone` includes the margin.
    """

    sampling_time: float
    horizon: int
    position: float
    speed: float
    desired_speed: float
    speed_weight: float
    acceleration_weight: float
    acceleration_limits: Interval
    zone: Interval
    lag: float = 0.0
    """Time constant from command to acceleration; 0 is the double integrator."""
    acceleration: float = 0.0
    """The third state of the model with lag."""
    top_speed: float = math.inf
    """A vehicle that starts faster may keep its speed."""
    method: Method = "projection"
    speed_limits: SpeedProfile = NO_LIMITS
    reference: Floats | None = None
    """A speed for each sample, of which the last holds on. If given, the cost is on the difference
    from these speeds and from their accelerations.
    """

    def speed_limit(self, positions: ArrayLike) -> Floats:
        """The highest speed at each position along the vehicle's way; inf where there is none."""
        return np.minimum(self.speed_limits.along(np.asarray(positions)), self.top_speed)

    def reference_speeds(self) -> Floats:
        """For the N + 1 samples of the horizon."""
        assert self.reference is not None
        return self.reference.take(np.arange(self.horizon + 1), mode="clip")


class Trajectory(NamedTuple):
    positions: Floats
    speeds: Floats
    accelerations: Floats
    """The N controls; the other two have N + 1 samples."""
    cost: float
    """Without penalties."""
    miss: float
    """Metres by which the in or the out constraint is missed, whichever is worse."""
