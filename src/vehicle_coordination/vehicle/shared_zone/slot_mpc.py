"""Driving with a slot in the shared zone: the paper's MPC."""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.controller import Guidance, state_between
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.model import Reference
from vehicle_coordination.vehicle.solvers.probing import VehicleSolver
from vehicle_coordination.vehicle.solvers.problem import Trajectory, VehicleProblem

_BACK_OFF_SECONDS = 1.5
"""Before a boundary. From then on, 0.1 m of noise would take over 0.1 m/s^2 to correct."""
_LEAST_BACK_OFF = 2e-4
"""Slots touch, so even without noise a rounding error must fall on the safe side."""
_DRIFT = 1.5
"""Metres of position, plus metres covered in a second of speed, that call for a new plan."""
_FALLBACK_TAIL = 2.0
"""Seconds for which a fallback goes on after the slot, so that braking begins beyond the zone."""


class _Solved(NamedTuple):
    time: float
    """When the first command is given."""
    delay: float
    """Seconds until it acts, which is when the trajectory begins."""
    trajectory: Trajectory

    def state_at(self, time: float, period: float) -> State:
        positions, speeds = self.trajectory[:2]
        return state_between(positions, speeds, period, time - self.time - self.delay)


class SlotMpc:
    def __init__(
        self,
        slot: Interval,
        problem: VehicleProblem,
        solver: VehicleSolver,
        control: LongitudinalControl,
        reference: Reference | None = None,
    ) -> None:
        self.slot = slot
        self.end = -math.inf
        self._problem = problem
        self._solver = solver
        self._control = control
        self._reference = reference
        self._latest: _Solved | None = None
        self._first: _Solved | None = None

    def guide(self, now: float, state: State, deviation: float) -> Guidance:
        control = self._control
        start = now if control.run_up is None else control.run_up.end
        if self.slot[1] - start > self._problem.horizon * control.period:
            # The slot has yet to come over the horizon.
            return Guidance(min(control.cruise(now, state), control.hold_back(state)), 0.0)
        if control.run_up is not None:
            if self._latest is None:
                self._latest = _Solved(
                    start, 0.0, self._solve(start, control.run_up.at(start), 0.0)
                )
            return Guidance(control.cruise(now, state), self._latest.trajectory.miss)
        if now >= self.slot[1] - 1e-6:
            short = self._problem.zone[1] - state.position
            late = short > deviation + _LEAST_BACK_OFF
            return Guidance(control.limits[1] if late else control.cruise(now, state), short)
        # As in a Smith predictor, it plans from the state in which the command will begin to act.
        delay = min(max(control.actuators.lag - self._problem.lag, 0.0), (self.slot[1] - now) / 2)
        then = advance(state, state.acceleration, delay) if delay else state
        trajectory = self._solve(now + delay, then, min(2.0 * deviation, 0.25 * control.margin))
        self._latest = _Solved(now, delay, trajectory)
        if self._first is None:
            self._first = self._latest
        planned = self._first.state_at(now, control.period)
        drift = abs(planned.position - state.position) + abs(planned.speed - state.speed)
        return Guidance(float(trajectory.accelerations[0]), trajectory.miss, drift > _DRIFT)

    def obstruction(self, now: float, state: State, excused: float | None) -> str:
        return ""

    def is_lost(self, now: float, is_late: bool) -> bool:
        """Never, since the MPC plans afresh from wherever the vehicle is."""
        return False

    def fallback(self, now: float, after: State) -> Floats:
        if self._latest is None:
            return np.empty(0)
        start, _, trajectory = self._latest
        period = self._control.period
        first = round((now - start) / period) + 1
        last = max(math.ceil((self.slot[1] + _FALLBACK_TAIL - start) / period), first)
        planned: list[float] = trajectory.accelerations[max(first, 0) : last].tolist()
        coasting = [0.0] * (last - max(first, 0) - len(planned))
        run_up = self._control.run_up
        times = start + period * np.arange(first, 0)
        before = [run_up.at(time).acceleration for time in times.tolist()] if run_up else []
        return np.array(before + planned + coasting)

    def predict(self, now: float, until: float) -> list[State]:
        if self._latest is None or until < self._latest.time:
            return []
        return [self._latest.state_at(until, self._control.period)]

    def _solve(self, now: float, state: State, back_off: float) -> Trajectory:
        """Aim `back_off` to the safe side of both boundaries, and give that up on nearing them.

        Otherwise each wobble of the estimate in the last moments would saturate the command.
        """
        t_in, t_out = self.slot[0] - now, self.slot[1] - now
        entry, exit_ = self._problem.zone
        early, late = (
            max(back_off * min(left / _BACK_OFF_SECONDS, 1.0), _LEAST_BACK_OFF)
            for left in (t_in, t_out)
        )
        problem = self._problem._replace(
            position=state.position,
            speed=state.speed,
            acceleration=state.acceleration,
            acceleration_limits=self._control.limits,
            top_speed=self._control.top_speed,
            zone=(entry - early, exit_ + late),
            reference=self._reference_from(now),
        )
        return self._solver.control(problem, t_in if t_in > 1e-6 else None, t_out)

    def _reference_from(self, now: float) -> Floats | None:
        """Shifted so that it enters the zone when the slot begins."""
        if self._reference is None:
            return None
        (t_in, _), _, speeds = self._reference
        first = (now - self.slot[0] + t_in) / self._control.period
        samples = first + np.arange(self._problem.horizon + 1)
        return np.interp(samples, np.arange(len(speeds)), speeds)
