"""What the programs publish about themselves, for logs, viewers and reports."""

from typing import NamedTuple

from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.scenario.model import Interval, UserKind


class Event(NamedTuple):
    time: float
    source: str
    text: str


class TimedPlan(NamedTuple):
    """A plan, whose own times count from `start`, made between `began` and `ended`."""

    began: float
    ended: float
    start: float
    plan: Plan


class VehicleState(NamedTuple):
    """A sample of a `Track`, with all that is needed to rebuild one."""

    id: str
    time: float
    position: float
    speed: float
    acceleration: float
    x: float
    y: float
    heading: float
    slot: Interval | None
    reason: str
    route: str | None
    length: float
    width: float
    zone: Interval
    margin: float
    desired_speed: float


class Frames(NamedTuple):
    """A simulated radio's load, as in `RadioLoad`."""

    time: tuple[float, ...]
    size: tuple[int, ...]
    is_roadside: tuple[bool, ...]
    dropped: int


class RunState(NamedTuple):
    run: int
    name: str
    stage: Stage
    zero: float
    """The run's time 0, once it is running."""
    text: str
    """Whom it waits for and why, or why it was aborted."""


class Truth(NamedTuple):
    vehicles: tuple[VehicleState, ...]


class PersonState(NamedTuple):
    """See msg/PersonState.msg."""

    id: str
    kind: UserKind
    way: str
    time: float
    position: float
    speed: float
    x: float
    y: float
    heading: float
    length: float
    width: float
    desired_speed: float
    depart: float | None
    backwards: bool
    reason: str = ""


class People(NamedTuple):
    people: tuple[PersonState, ...]
