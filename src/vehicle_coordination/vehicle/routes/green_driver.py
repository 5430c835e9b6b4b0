"""Crossing on green: with no passage, at the pace of the traffic ahead."""

import math
from collections.abc import Callable

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.controller import Guidance
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl

_BRAKING_FOR_AMBER = 3.0
"""m/s^2: what amber times are designed for, and so what a driver behind it expects."""
_SHORT_OF = 1.5
"""Metres before the way of such traffic at which it waits, if it is past stopping at the line."""


class GreenDriver:
    """Nobody is timed against it. The ledger keeps its way free until it reports having passed."""

    end = -math.inf

    def __init__(
        self, slot: Interval, control: LongitudinalControl, clearing: Callable[[float], float]
    ) -> None:
        """`clearing` is `Perception.clearing_traffic`."""
        self.slot = slot
        self.is_recalled = False
        self._control, self._clearing = control, clearing

    def guide(self, now: float, state: State, deviation: float) -> Guidance:
        control = self._control
        limit = control.follow(state, control.ahead.leaders)
        is_near = control.nears_line(state)
        place = self._clearing(control.shortest_stop(state)) if is_near else math.inf
        if (place < math.inf or control.must_stand_in_zone()) and control.can_stop(state):
            limit = min(limit, control.hold_back(state))
        limit = min(limit, control.stop_by(state, place - _SHORT_OF))
        return Guidance(min(control.cruise(now, state), control.actuators.firm(limit)), 0.0)

    def obstruction(self, now: float, state: State, excused: float | None) -> str:
        control = self._control
        # Between two zones it goes on, as the drivers behind it have no signal there.
        if (
            excused is not None
            or control.zones_left
            or not (self.is_recalled or now > self.slot[1])
        ):
            return ""
        braking = min(control.brakes.deceleration, _BRAKING_FOR_AMBER)
        stop = control.brakes._replace(deceleration=braking).reach(state, 0.0)
        return "its green has ended" if stop < control.zone[0] else ""

    def is_lost(self, now: float, is_late: bool) -> bool:
        return True

    def predict(self, now: float, until: float) -> list[State]:
        return []

    def fallback(self, now: float, after: State) -> Floats:
        """Only the guard may drive on, since that takes the forward sensor."""
        return np.empty(0)
