"""What lies ahead at one moment, and whether it would hinder a motion."""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats

EXIT_BLOCKED = "its exit is blocked"
NO_ROOM = "the queue for the next line could reach back into its zone"

_MOVING = 2.0
"""m/s: more than a queue creeps at, and less than a slow cyclist rides at."""


class Obstacle(NamedTuple):
    time: float
    stop: float
    """Where this vehicle must be able to stop at that time, with room for those in between."""
    speed: float
    gone_at: float
    """When it will have left the route."""
    name: str = ""


class Queued(NamedTuple):
    """A vehicle ahead that may come to wait for the next line."""

    passes_at: float
    """When it will be past its last stopping point for that line."""
    room: float
    """Metres that it takes up in a queue."""


class Storage(NamedTuple):
    """The road between a zone and the next line, and those who are ahead on it, the first first."""

    zone: tuple[float, float]
    """From where the vehicle waits to the exit."""
    line: float
    queue: tuple[Queued, ...]
    grace: float
    """Seconds before the exit from which braking no longer costs the vehicle its slot."""

    def limit(self, times: Floats, positions: Floats, reaches: Floats) -> float:
        """Where a motion must stay able to stop within the zone; inf if it does so already."""
        commits_at = times[min(int((reaches >= self.zone[0]).argmax()), len(times) - 1)]
        first = next((k for k, each in enumerate(self.queue) if each.passes_at > commits_at), None)
        end = self.line - (0.0 if first is None else sum(each.room for each in self.queue[first:]))
        leaves_at = times[min(int(positions.searchsorted(self.zone[1])), len(times) - 1)]
        return end if (reaches[times < leaves_at - self.grace] > end).any() else math.inf


class Outlook(NamedTuple):
    """What is ahead at one moment. It does not change, so another thread may plan with it."""

    obstacles: tuple[Obstacle, ...] = ()
    nearest_stop: float = math.inf
    """Of everything ahead, planned or not, if it all braked as hard as it can."""
    storage: Storage | None = None
    among_people: tuple[float, float] | None = None
    """Its zone, at a site with people. Others are timed against its way through that, so it has to
    keep it even if every obstacle brakes as soon as it has committed.
    """

    def hinders(self, times: Floats, positions: Floats, reaches: Floats) -> bool:
        """Whether an obstacle would slow down a motion that can stop at `reaches`."""
        if self.among_people and len(times):
            entry, exit_ = self.among_people
            commits_at = times[int((reaches >= entry).argmax())]
            times = np.where(positions < exit_, np.minimum(times, commits_at), times)
        return any(
            (
                (reaches > each.stop + each.speed * (times - each.time)) & (times < each.gone_at)
            ).any()
            for each in self.obstacles
        )

    @property
    def is_moving_off(self) -> bool:
        return all(each.speed > _MOVING for each in self.obstacles)

    @property
    def reason(self) -> str:
        named = [(each.stop, each.name) for each in self.obstacles if each.name]
        return f"{EXIT_BLOCKED} by {min(named)[1]}" if named else EXIT_BLOCKED
