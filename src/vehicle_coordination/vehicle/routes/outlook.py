"""The obstacles ahead at one moment, and whether they would hinder a motion."""

import math
from typing import NamedTuple

from vehicle_coordination.numerics.arrays import Floats

EXIT_BLOCKED = "its exit is blocked"


class Obstacle(NamedTuple):
    time: float
    stop: float
    """Where this vehicle must be able to stop at that time, with room for those in between."""
    speed: float
    gone_at: float
    """When it will have left the route."""
    name: str = ""


class Outlook(NamedTuple):
    """What is ahead at one moment. It does not change, so another thread may plan with it."""

    obstacles: tuple[Obstacle, ...] = ()
    nearest_stop: float = math.inf
    """Of everything ahead, planned or not, if it all braked as hard as it can."""

    def hinders(self, times: Floats, reaches: Floats) -> bool:
        """Whether an obstacle would slow down a motion that can stop at `reaches`."""
        return any(
            (
                (reaches > each.stop + each.speed * (times - each.time)) & (times < each.gone_at)
            ).any()
            for each in self.obstacles
        )

    @property
    def reason(self) -> str:
        named = [(each.stop, each.name) for each in self.obstacles if each.name]
        return f"{EXIT_BLOCKED} by {min(named)[1]}" if named else EXIT_BLOCKED
