"""Driving a granted passage on a route."""

import math
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import State, tracking_command
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.controller import Guidance, state_between
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.routes.exit_check import ExitCheck

_SPEED_MISS_SECONDS = 0.5
"""An error of speed counts as the metres that it adds until feedback bites."""
_SPIKE = 0.2
"""Seconds. Under the default jerk limit, no real change of acceleration is so brief."""


class PassageTracker:
    """Keeps to a granted passage, since other vehicles' passages are timed against it."""

    def __init__(
        self,
        slot: Interval,
        start: float,
        positions: Floats,
        speeds: Floats,
        control: LongitudinalControl,
        exit_check: ExitCheck,
    ) -> None:
        self.slot = slot
        self.end = start + control.period * (len(positions) - 1)
        self._start = start
        self._positions = positions
        self._speeds = speeds
        self._times = start + control.period * np.arange(len(positions), dtype=np.float64)
        self._control = control
        self._exit_check = exit_check

    def guide(self, now: float, state: State, deviation: float) -> Guidance:
        planned = self._planned(now)
        # The vehicle's periods need not begin where the passage's do.
        mean = float(np.interp(now, self._times, self._accelerations))
        command = tracking_command(
            state, planned._replace(acceleration=mean), self._control.bandwidth
        )
        slower = _SPEED_MISS_SECONDS * (planned.speed - state.speed)
        behind = planned.position - state.position
        return Guidance(command, max(abs(behind), abs(behind + slower)))

    def obstruction(self, now: float, state: State, excused: float | None) -> str:
        if not self._control.nears_line(state):
            return ""
        first = int(self._times.searchsorted(now))
        rest = self._times[first:], self._positions[first:], self._speeds[first:]
        return self._exit_check.obstruction(rest, float(self._positions[-1]), now, state, excused)

    def is_lost(self, now: float, is_late: bool) -> bool:
        return is_late or now >= self.end

    def fallback(self, now: float, after: State) -> Floats:
        period = self._control.period
        times = np.arange(now + period, self.end + 0.5 * period, period)
        speeds = np.interp(times, self._times, self._speeds)
        commands = np.diff(speeds) / period
        if len(commands):
            # A speed error would grow into a position error: take it out first.
            steps = max(round(1.0 / period), 1)
            commands[:steps] += (speeds[0] - after.speed) / (steps * period)
        return commands

    def predict(self, now: float, until: float) -> list[State]:
        period = self._control.period
        steps = max(math.ceil((until - now) / period - 1e-6), 0)
        return [self._planned(until - left * period) for left in range(steps, -1, -1)]

    def _planned(self, time: float) -> State:
        period, since = self._control.period, time - self._start
        state = state_between(self._positions, self._speeds, period, since)
        sample = min(max(int(since / period + 1e-6), 0), len(self._speeds) - 1)
        return state._replace(acceleration=float(self._accelerations[sample]))

    @cached_property
    def _accelerations(self) -> Floats:
        """A running median. Where a limit clips a passage, its acceleration has a spike, and a
        vehicle that followed that within its jerk limit would fall behind for seconds.
        """
        period = self._control.period
        reach = int(_SPIKE / period + 1e-6)
        own = np.diff(self._speeds, append=self._speeds[-1]) / period
        windows = sliding_window_view(np.pad(own, reach, "edge"), 2 * reach + 1)
        return np.sort(windows)[:, reach]
