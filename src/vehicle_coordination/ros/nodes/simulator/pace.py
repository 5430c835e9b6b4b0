"""How fast a simulation runs."""

import time

from vehicle_coordination.ros.nodes.endpoint import Endpoint

_MOST_LAG = 0.5
"""Seconds lost on a busy machine that are made up for. Making up more would be a jump."""


class Pace:
    def __init__(self, endpoint: Endpoint) -> None:
        self.speed = 0.0
        """Simulated seconds a second; 0 is flat out."""
        self._endpoint = endpoint
        self._began = self._first = 0.0

    def set(self, speed: float, now: float) -> None:
        if speed != self.speed or (speed and now - self.due() < -_MOST_LAG * speed):
            self.speed, self._began, self._first = speed, time.monotonic(), now

    def due(self) -> float:
        """The simulated time that it should be."""
        return self._first + (time.monotonic() - self._began) * self.speed

    def wait_for(self, now: float) -> None:
        while self.speed and (early := (now - self.due()) / self.speed) > 0.0:
            self._endpoint.spin_once(early)
