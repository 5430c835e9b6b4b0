"""How a driver or a cyclist chooses a speed.

It is the Intelligent Driver Model (Treiber, Hennecke and Helbing 2000) in the form IDM+, which
takes the smaller of the free-road and the interaction term. The model alone can ask for more than
the brakes give, so Gipps's safe speed bounds it.
"""

import math
from functools import lru_cache

import numpy as np

from vehicle_coordination.road.path import CURVE_CHORD
from vehicle_coordination.scenario.model import Person, Safety
from vehicle_coordination.simulator.people.ways import Way

STANDING_GAP, TIME_GAP, COMFORTABLE_BRAKING = 2.0, 1.2, 2.0
"""The model's s0 in m, T in s and b in m/s^2, at usual values for a town."""
_BRAKING_FOR_AMBER = 3.0
"""m/s^2 that a driver accepts to stop for amber, as amber times assume."""
_RESERVE = 0.8
"""The share of the brakes that is used by choice."""
_CELL = 0.5


class CarFollowing:
    def __init__(self, person: Person, way: Way, safety: Safety) -> None:
        self.engine = person.acceleration_limits[1]
        self.hardest = min(-person.acceleration_limits[0], safety.leader_braking)
        self.firm = min(_BRAKING_FOR_AMBER, _RESERVE * self.hardest)
        self.comfortable = min(COMFORTABLE_BRAKING, self.firm)
        self._closing = 0.5 / math.sqrt(self.engine * self.comfortable)
        self._start = way.path.start
        self._speeds, self._later = _profile(way, person.desired_speed, self.comfortable, self.firm)

    def allowed(self, first: float, last: float) -> float:
        """The highest speed that it would keep over a stretch of free road."""
        start, end = self._start, len(self._speeds) - 1
        cell = min(max(int((first - start) / _CELL), 0), end)
        last_cell = min(max(int((last - start) / _CELL), cell), end)
        slowing = math.sqrt(self._later[last_cell] - 2.0 * self.comfortable * last)
        return min(slowing, *self._speeds[cell : last_cell + 1])

    def free(self, position: float, speed: float, period: float) -> float:
        """The acceleration on a free road."""
        wanted = self.allowed(position, position + (speed + self.engine * period) * period)
        to_reach = (wanted - speed) / period
        if speed > wanted:
            return to_reach
        return min(self.engine * (1.0 - (speed / wanted) ** 4), to_reach)

    def behind(self, gap: float, speed: float, leader_speed: float) -> float:
        """The acceleration behind a leader."""
        wanted = STANDING_GAP + speed * max(TIME_GAP + (speed - leader_speed) * self._closing, 0.0)
        return self.engine * (1.0 - (wanted / max(gap, 0.01)) ** 2)

    def safe(self, room: float, speed: float, period: float) -> float:
        """The most acceleration, for one period, after which it can still stop within `room`."""
        half, room = 0.5 * self.hardest * period, room - 0.5 * speed * period
        if room <= 0.0:
            return -self.hardest
        return (math.sqrt(half * half + 2.0 * self.hardest * room) - half - speed) / period


def travel_time(distance: float, speed: float, acceleration: float, top: float) -> float:
    """Speeding up evenly until it has reached `top`, which must be above 0."""
    speed, distance = min(speed, top), max(distance, 0.0)
    reached = min(math.sqrt(speed * speed + 2.0 * acceleration * distance), top)
    speeding_up = (reached * reached - speed * speed) / (2.0 * acceleration)
    return (reached - speed) / acceleration + (distance - speeding_up) / top


@lru_cache(maxsize=256)
def _profile(
    way: Way, desired: float, braking: float, firm: float
) -> tuple[list[float], list[float]]:
    """For each cell: the speed v that limits and bends allow, and the least v^2 + 2 b x of all
    later cells, which stays constant while it slows down for one.
    """
    path = way.path
    edges = np.arange(path.start, path.end + 2.0 * _CELL, _CELL)
    speeds = np.minimum(path.speed_limit(edges), path.curve_speed(edges, CURVE_CHORD))
    # Any faster, it could neither stop for amber nor reach the line before red.
    speeds = np.minimum(speeds, np.where(edges < way.line, 2.0 * firm * way.amber, np.inf))
    speeds = np.minimum(np.minimum(speeds[:-1], speeds[1:]), desired)
    least = np.minimum.accumulate((speeds**2 + 2.0 * braking * edges[:-1])[::-1])[::-1]
    return speeds.tolist(), [*least[1:].tolist(), math.inf]
