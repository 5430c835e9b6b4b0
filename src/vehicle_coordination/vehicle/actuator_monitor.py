"""Notices an engine or brakes weaker than stated, so that plans stop relying on them."""

from collections import deque

from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.scenario.model import Interval

_WINDOW = 1.0
_SETTLING = 0.5
"""The command must have stood this long before the window, or a lag would look like weakness."""
_SHORTFALL = 0.25
_UNEVEN = 0.12
"""Weakness is steady; the beginning or end of a stall is not."""
_STALLED_SHARE = 0.15
"""Less than this is a stall, which says nothing about strength."""
_MEMORY = 20.0


class ActuatorMonitor:
    def __init__(self, assured: Interval, period: float) -> None:
        self.limits = self._assured = assured
        self._window = max(round(_WINDOW / period), 2)
        length = self._window + max(round(_SETTLING / period), 1)
        self._commands: deque[float] = deque(maxlen=length)
        self._speeds: deque[tuple[float, float]] = deque(maxlen=self._window + 1)
        self._learnt = 0.0

    def update(self, now: float, speed: float, last_command: float) -> None:
        self._commands.append(last_command)
        self._speeds.append((now, speed))
        if now - self._learnt > _MEMORY:
            self.limits = self._assured
        then, speed_then = self._speeds[0]
        if len(self._commands) != self._commands.maxlen or now <= then:
            return
        achieved = (speed - speed_then) / (now - then)
        if abs(achieved - last_command) < _SHORTFALL:
            return
        halfway, speed_halfway = self._speeds[len(self._speeds) // 2]
        if now <= halfway or abs((speed - speed_halfway) / (now - halfway) - achieved) > _UNEVEN:
            return
        low, high = self.limits
        if _STALLED_SHARE * self._assured[1] < achieved < min(self._commands) - _SHORTFALL:
            self.limits, self._learnt = (low, min(high, achieved)), now
        elif speed > STANDING and (
            max(self._commands) + _SHORTFALL < achieved < _STALLED_SHARE * self._assured[0]
        ):
            self.limits, self._learnt = (max(low, achieved), high), now
