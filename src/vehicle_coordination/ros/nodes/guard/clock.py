"""The guard's own time, which runs on evenly when the system clock is stepped."""

import time

from vehicle_coordination.ros.nodes.endpoint import Endpoint

_LEAST_STEP = 1e-3


class SteadyClock:
    def __init__(self, endpoint: Endpoint) -> None:
        self.steps = 0
        self._endpoint, self._simulated = endpoint, endpoint.uses_sim_time
        self._lead = 0.0 if self._simulated else endpoint.now() - time.monotonic()
        """ROS time less its own. It changes only at a step, so equal stamps stay equal."""

    def now(self) -> float:
        before, ros, after = time.monotonic(), self._endpoint.now(), time.monotonic()
        if self._simulated:
            return ros
        # A range, as the process may be held up between the readings.
        lead = min(max(self._lead, ros - after), ros - before)
        if abs(lead - self._lead) > _LEAST_STEP:
            self._lead, self.steps = lead, self.steps + 1
        return after

    def of(self, stamp: float) -> float:
        """A stamp that has just arrived."""
        self.now()
        return stamp - self._lead
