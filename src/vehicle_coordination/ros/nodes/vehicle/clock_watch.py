"""Notices a step of the system clock. After one, estimate and slot refer to other moments."""

import time

from vehicle_coordination.ros.nodes.endpoint import NodeError
from vehicle_coordination.scenario.model import Interval

_LARGEST_STEP = 0.05


class ClockWatch:
    def __init__(self) -> None:
        self._origin = _origin()

    def check(self) -> None:
        """Only against the last check: small corrections keep a clock right, however many."""
        (old_low, old_high), (low, high) = self._origin, _origin()
        self._origin = low, high
        if (step := max(low - old_high, old_low - high)) > _LARGEST_STEP:
            raise NodeError(
                f"the system clock jumped by {step:.2f} s; start the node once the clock is set, "
                "and let it only be slewed from then on"
            )


def _origin() -> Interval:
    """The system clock minus the steady one; a range, as the process may be held up in between."""
    before, system, after = time.monotonic(), time.time(), time.monotonic()
    return system - after, system - before
