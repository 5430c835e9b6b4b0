"""When a frame gets on the air: at once, or as ITS-G5's units and their one channel let it."""

import math
from collections import deque

from vehicle_coordination.radio import its_g5

_ARBITRATION = 110e-6 + 7.5 * 13e-6
"""Seconds of silence before a frame: 802.11p's best-effort class, with the mean back-off."""
_LONGEST_QUEUE = 2
"""Frames that a unit holds back for congestion control. It drops further ones."""
_UPDATE = 0.2
_ALPHA, _BETA, _TARGET = 0.016, 0.0012, 0.68
_STEPS, _LEAST_DUTY_CYCLE = (-0.00025, 0.0005), 0.0006
"""The adaptive congestion control of ETSI TS 102 687, table 3, and the seconds between updates."""


class IdealChannel:
    def transmit(self, sender: str, size: int, now: float) -> float | None:
        """When a frame of `size` bytes has been sent, or None if the unit drops it."""
        return now


class ItsG5Channel(IdealChannel):
    """All stations sense each other, so frames wait their turn and never collide."""

    def __init__(self, begin: float) -> None:
        self.duty_cycle = its_g5.LARGEST_DUTY_CYCLE
        self._units: dict[str, tuple[float, deque[float]]] = {}
        """When each may next send, and when those frames go that it holds back."""
        self._booked: list[tuple[float, float]] = []
        self._busy_ratio = self._busy = 0.0
        self._updated = begin

    def transmit(self, sender: str, size: int, now: float) -> float | None:
        self._adapt(now)
        free_at, held = self._units.get(sender, (-math.inf, deque()))
        while held and held[0] <= now + 1e-9:
            held.popleft()
        if size > its_g5.LARGEST_FRAME or len(held) >= _LONGEST_QUEUE:
            return None
        held.append(released := max(now, free_at))
        self._units[sender] = released + its_g5.interval(size, self.duty_cycle), held
        self._busy += (air_time := its_g5.air_time(size))
        return self._first_gap(released, _ARBITRATION + air_time, now)

    def _first_gap(self, begin: float, seconds: float, now: float) -> float:
        """Book the channel, and return the end."""
        self._booked = sorted(each for each in self._booked if each[1] > now)
        for taken, until in self._booked:
            if taken < begin + seconds and begin < until:
                begin = until
        self._booked.append((begin, begin + seconds))
        return begin + seconds

    def _adapt(self, now: float) -> None:
        while now >= self._updated + _UPDATE:
            self._updated += _UPDATE
            self._busy_ratio = 0.5 * (self._busy_ratio + min(self._busy / _UPDATE, 1.0))
            step = min(max(_BETA * (_TARGET - self._busy_ratio), _STEPS[0]), _STEPS[1])
            wanted, self._busy = (1.0 - _ALPHA) * self.duty_cycle + step, 0.0
            self.duty_cycle = min(max(wanted, _LEAST_DUTY_CYCLE), its_g5.LARGEST_DUTY_CYCLE)
            self._units = {name: unit for name, unit in self._units.items() if unit[0] > now}
