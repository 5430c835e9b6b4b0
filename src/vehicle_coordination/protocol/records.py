"""What the state machines tell about themselves, for logs and reports."""

from typing import NamedTuple

from vehicle_coordination.planning.plan import Plan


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
