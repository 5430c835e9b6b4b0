"""Whether the driver has taken the vehicle over, as its drive-by-wire system reports it."""

from typing import Any

from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.inputs.subscriptions import Input

_OBEYS_ACCELERATIONS = 1, 3
"""Autoware's control modes AUTONOMOUS and AUTONOMOUS_VELOCITY_ONLY."""


class Override:
    def __init__(self, endpoint: Endpoint, vehicle: str) -> None:
        self.is_on = False
        self._input = Input(endpoint, topics.OVERRIDE.of(vehicle), self._hear)

    def _hear(self, message: Any, kind: str) -> None:
        if kind.endswith("ControlModeReport"):
            self.is_on = message.mode not in _OBEYS_ACCELERATIONS
        elif kind.endswith("UlcReport"):
            self.is_on = message.override_active or message.override_latched
        else:
            self.is_on = message.override if kind.endswith("SystemReport") else message.data
