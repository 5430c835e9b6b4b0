"""What there is to show, whether a simulator knows it or a coordinator has heard it."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Body, Interval, UserKind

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
    zones: tuple[Interval, ...]
    body: Body
    position: float

    @property
    def pose(self) -> Pose:
        x, y, heading = map(float, self.path.pose(np.array(self.position), self.body.length))
        return x, y, heading

    @property
    def zone(self) -> Interval:
        """The one that it is in or comes to next, or else the last."""
        return next((each for each in self.zones if self.position < each[1]), self.zones[-1])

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
    past_stays: tuple[Interval, ...] = ()
    """In a run's result, where there is no passage to tell `stays` from."""

    def stays(self) -> tuple[Interval, ...]:
        """The parts of its slot that it spends in each zone."""
        if self.slot and self.place and self.passage:
            return stays_in(self.place.zones, self.slot, *self.passage)
        return self.past_stays or ((self.slot,) if self.slot else ())

    def held_zones(self) -> tuple[Interval, ...]:
        """Of one that holds any and has a place. A silent one may be in any that it had to go."""
        assert self.place is not None
        zones, position = self.place.zones, self.place.position
        if self.state is State.SILENT:
            return zones[zones.index(self.place.zone) :]
        return (min(zones, key=lambda zone: max(zone[0] - position, position - zone[1])),)

    def holds_zone(self, now: float) -> bool:
        """During its slot, while it is inside, and for as long as it is unaccounted for."""
        if self.state is State.BLOCKING or (self.place and self.place.is_in_zone):
            return True
        if self.slot is None or self.state is State.CLEARED:
            return False
        if self.state is State.SILENT:
            return self.slot[0] <= now
        return any(begin <= now < end for begin, end in self.stays())


def stays_in(
    zones: tuple[Interval, ...], slot: Interval, times: Floats, positions: Floats
) -> tuple[Interval, ...]:
    """The parts of a slot in which this motion is in each zone, or in its margin."""
    if len(zones) == 1:
        return (slot,)
    margin = max(float(np.interp(slot[1], times, positions)) - zones[-1][1], 0.0)
    edges = np.interp(np.add(zones, (-margin, margin)), positions, times).clip(*slot)
    edges[0, 0], edges[-1, 1] = slot
    return tuple((begin, end) for begin, end in edges.tolist() if begin < end)


def known_poses(cars: Iterable[Car]) -> dict[str, Pose]:
    return {car.id: car.place.pose for car in cars if car.place and car.speed is not None}


class SeenPerson(NamedTuple):
    id: str
    kind: UserKind
    pose: Pose
    body: Body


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
    people: tuple[SeenPerson, ...] = ()
    aspects: Mapping[str, Aspect] = {}
    """By signal group, as far as they are known."""

    @property
    def holders(self) -> list[Car]:
        return [] if self.result else [car for car in self.cars if car.holds_zone(self.time)]
