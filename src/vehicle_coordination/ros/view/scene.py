"""What there is to show, whether a simulator knows it or a coordinator has heard it."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Body, Interval

Point = tuple[float, float]
Pose = tuple[float, float, float]
"""x, y and heading of a body's centre."""


class State(StrEnum):
    """A vehicle's phase, or why it has none."""

    WAITING = "waiting"
    GRANTED = "granted"
    COMMITTED = "committed"
    BLOCKING = "blocking"
    CLEARED = "cleared"
    SILENT = "silent"
    DRIVING = "driving"
    """Coordination is switched off."""


class Place(NamedTuple):
    path: Path
    zone: Interval
    body: Body
    position: float

    @property
    def pose(self) -> Pose:
        x, y, heading = map(float, self.path.pose(np.array(self.position), self.body.length))
        return x, y, heading

    @property
    def to_zone(self) -> float:
        return self.zone[0] - self.position

    @property
    def is_in_zone(self) -> bool:
        return self.zone[0] < self.position < self.zone[1]


class Car(NamedTuple):
    id: str
    state: State
    place: Place | None = None
    """None if it is not known, or off the road."""
    speed: float | None = None
    """None if it is not known; `place` is then where it was last heard."""
    slot: Interval | None = None
    note: str = ""
    """Why it waits, blocks or is silent."""
    passage: tuple[Floats, Floats] | None = None
    """On a route: its times and positions."""

    def holds_zone(self, now: float) -> bool:
        """During its slot, while it is inside, and for as long as it is unaccounted for."""
        if self.state is State.BLOCKING or (self.place and self.place.is_in_zone):
            return True
        if self.slot is None or self.state is State.CLEARED:
            return False
        return self.slot[0] <= now and (now < self.slot[1] or self.state is State.SILENT)


def known_poses(cars: Iterable[Car]) -> dict[str, Pose]:
    return {car.id: car.place.pose for car in cars if car.place and car.speed is not None}


class Conflict(NamedTuple):
    time: float
    first: str
    second: str
    point: Point


class Result(NamedTuple):
    headline: str
    is_good: bool
    figures: dict[str, str]
    note: str = ""


class Scene(NamedTuple):
    """Slots and conflicts are on the clock of `time`."""

    title: str
    time: float
    cars: tuple[Car, ...] = ()
    conflicts: tuple[Conflict, ...] = ()
    notice: str = ""
    result: Result | None = None
    banner: str = ""
    """What is going on while nobody holds the zone."""
    zooms: bool = False
    """Whether the map shows the approaches, until the first vehicle under this title is near."""

    @property
    def holders(self) -> list[Car]:
        return [] if self.result else [car for car in self.cars if car.holds_zone(self.time)]
