"""Which of a scenario's faults are in force, and for whom."""

import math
from collections.abc import Sequence

from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.scenario.model import COORDINATOR, COORDINATOR_FAULTS, Fault, FaultKind


class ActiveFaults:
    """The faults of one vehicle, or of the coordinator."""

    def __init__(self, faults: Sequence[Fault], target: str) -> None:
        self.active: dict[FaultKind, float] = {}
        """The size of each kind in force."""
        self._target = target
        self._coming = [fault for fault in faults if _applies(fault, target)]
        self._running: list[tuple[float, Fault]] = []

    def update(self, now: float, position: float) -> list[Event]:
        if not (self._coming or self._running):
            return []
        for fault in [fault for fault in self._coming if _has_begun(fault, now, position)]:
            self._coming.remove(fault)
            self._running.append(
                ((now if fault.time is None else fault.time) + fault.duration, fault)
            )
        self._running = [(end, fault) for end, fault in self._running if end > now + 1e-9]
        before, self.active = self.active, {}
        for _, fault in self._running:
            self.active[fault.kind] = self.active.get(fault.kind, 0.0) + fault.size
        return [
            Event(now, self._target, f"fault {kind} {'begins' if kind in self.active else 'ends'}")
            for kind in sorted(before.keys() ^ self.active.keys())
        ]

    @property
    def will_pass(self) -> bool:
        """Whether a fault is in force that has an end."""
        return any(end < math.inf for end, _ in self._running)


def _applies(fault: Fault, target: str) -> bool:
    if fault.target is not None:
        return fault.target == target
    if target != COORDINATOR:
        return fault.kind is not FaultKind.SENSOR_OUTAGE
    return fault.kind in COORDINATOR_FAULTS and fault.position is None


def _has_begun(fault: Fault, now: float, position: float) -> bool:
    if fault.position is not None:
        return position >= fault.position
    return fault.time is None or now >= fault.time - 1e-9
