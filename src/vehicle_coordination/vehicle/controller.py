"""What the two ways of keeping a slot have in common."""

from typing import NamedTuple, Protocol

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import Interval


class Guidance(NamedTuple):
    command: float
    miss: float
    """Metres by which the slot is expected to be missed."""
    drifted: bool = False


class Controller(Protocol):
    """A way to keep a granted slot."""

    slot: Interval
    end: float
    """Until when it is followed even after the zone."""

    def guide(self, now: float, state: State, deviation: float) -> Guidance:
        """This period's command. `deviation` is that of the estimated position."""

    def obstruction(self, now: float, state: State, excused: float | None) -> str:
        """Why what is ahead keeps the vehicle from its slot, if it does.

        Once it cannot stop, only the zone matters, and `excused` metres of delay there do not.
        """

    def is_lost(self, now: float, is_late: bool) -> bool:
        """Whether the guidance no longer fits the speed limits, and must not be caught up with."""

    def predict(self, now: float, until: float) -> list[State]:
        """States a period apart that end at `until`; none if it has not taken over yet."""

    def fallback(self, now: float, after: State) -> Floats:
        """The accelerations to well past the zone, from the state `after` this period."""


def state_between(positions: Floats, speeds: Floats, period: float, time: float) -> State:
    """Sampled motion at any time: exact between samples, and at constant speed after them."""
    k = min(max(int(time / period + 1e-6), 0), len(positions) - 1)
    speed = float(speeds[k])
    acceleration = (float(speeds[k + 1]) - speed) / period if k + 1 < len(speeds) else 0.0
    since = time - k * period
    position = float(positions[k]) + since * (speed + 0.5 * acceleration * since)
    return State(position, max(speed + acceleration * since, 0.0), acceleration)
