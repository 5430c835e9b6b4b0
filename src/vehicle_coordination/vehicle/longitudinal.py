"""Driving without a slot: cruise, keep a gap, and stay able to stop before the zone."""

import math

from vehicle_coordination.numerics.kinematics import (
    STANDING,
    State,
    advance,
    stop_behind,
    tracking_command,
)
from vehicle_coordination.scenario.model import Interval, Vehicle
from vehicle_coordination.vehicle.setup import GENTLE_SHARE, VehicleSetup

_CREEP_DISTANCE = 0.7
"""A vehicle standing this near its stop stays put, or noise would inch it forward."""
_HOLD = -0.5
_RUN_UP_TOLERANCE = 2.0


class LongitudinalControl:
    def __init__(self, setup: VehicleSetup) -> None:
        self.period = setup.site.sampling_time
        self.zone = setup.zone
        self.profile = setup.profile
        self.run_up = setup.run_up
        self.leader_stop = math.inf
        """Where this vehicle must be able to stop if the one ahead brakes hard."""
        self.excess = 0.0
        """How much further on it may be than the safety bounds allow for."""
        self.kept_out = setup.starts_outside()
        """It is known to be outside the zone: it was put there, or has stayed able to stop."""
        self._setup = setup
        self._vehicle = setup.vehicle
        self._safety = setup.site.safety
        self._cruise_gain = _cruise_gain(setup.vehicle, self.period)
        self.set_limits(setup.limits)
        self.widen(0.0)

    def widen(self, ambiguity: float) -> None:
        """Allow for a position that may be off by this much more than the safety bounds say."""
        self.ambiguity = ambiguity
        self.margin = self._setup.margin + ambiguity
        self._position_bound = self._safety.position_bound + ambiguity
        self.stop_line = self._setup.stop_line(ambiguity)

    def set_limits(self, limits: Interval) -> None:
        self.limits = limits
        self.brakes = self._setup.brakes._replace(deceleration=-limits[0])
        self.gentle = self.brakes.weakened(GENTLE_SHARE)

    def see_leader(self, position: float, gap: float, speed: float) -> None:
        self.leader_stop = stop_behind(position, gap, speed, self._safety.leader_braking)

    def can_stop(self, state: State, command: float) -> bool:
        """Whether it stays out of the zone if `command` is the last one that it ever gives."""
        if self.kept_out and state.speed < STANDING and command <= 0.0:
            return state.position < self.zone[0]
        return self.brakes.reach(state, command) <= self.zone[0] - self._position_bound

    def is_through(self, state: State) -> bool:
        return state.position - self._position_bound - self.excess >= self.zone[1]

    def check_run_up(self, now: float, state: State) -> None:
        """End the run-up at time 0, or once the vehicle has been forced off it."""
        if self.run_up is not None and (
            now > -1e-9 or abs(self.run_up.at(now).position - state.position) > _RUN_UP_TOLERANCE
        ):
            self.run_up = None

    def cruise(self, now: float, state: State) -> float:
        """The command on an open road."""
        if self.run_up is not None and now < -1e-9:
            command = tracking_command(state, self.run_up.at(now), self.period)
        else:
            command = self._cruise_gain * (self._vehicle.desired_speed - state.speed)
        if self.profile is not None:
            allowed = self.profile.at(state.position + state.speed * self.period)
            slowing = max((allowed - state.speed) / self.period, -self.gentle.deceleration)
            command = min(command, slowing)
        return self.limited(command)

    def limited(self, command: float) -> float:
        return min(max(command, self.limits[0]), self.limits[1])

    def stop_by(self, state: State, limit: float) -> float:
        """The largest command that keeps a stop at `limit` possible, gently if it can."""
        if limit == math.inf:
            return math.inf
        if state.speed < STANDING and limit - state.position < _CREEP_DISTANCE:
            return _HOLD
        gentle = self.gentle.highest_command(state, limit)
        if gentle >= -self.gentle.deceleration:
            return gentle
        return min(self.brakes.highest_command(state, limit), -self.gentle.deceleration)

    def hold_back(self, state: State) -> float:
        return self.stop_by(state, self.stop_line - self.excess)

    def keep_gap(self, state: State) -> float:
        """The largest command that is still safe behind the leader, with nothing to spare."""
        if self.leader_stop == math.inf:
            return math.inf
        return self.brakes.highest_command(state, self.leader_stop)

    def pull_up(self) -> float:
        return -self.gentle.deceleration

    def predict(self, now: float, state: State, until: float, leader_speed: float) -> list[State]:
        """The waiting vehicle's states, a period apart, from within a period of now to `until`.

        A run-up counts as kept, which it is if the slot comes in time.
        """
        steps = math.ceil((until - now) / self.period - 1e-6)
        if steps <= 0:
            return [state._replace(position=state.position + state.speed * (until - now))]
        states = []
        time, leader_stop = now, self.leader_stop
        for left in reversed(range(steps)):
            seconds = until - left * self.period - time
            if self.run_up is not None and time < -1e-9:
                state = self.run_up.at(time + seconds)
            else:
                stop = self.stop_by(state, min(self.stop_line - self.excess, leader_stop))
                command = max(min(self.cruise(time, state), stop), self.limits[0])
                state = advance(state, command, seconds, self._vehicle.model_lag)
            states.append(state)
            time += seconds
            leader_stop += leader_speed * seconds
        return states


def _cruise_gain(vehicle: Vehicle, period: float) -> float:
    """What the MPC does when nothing constrains it: the LQR gain on the speed error."""
    q, r = vehicle.speed_weight, vehicle.acceleration_weight
    cost_to_go = 0.5 * q + math.sqrt(0.25 * q * q + q * r / period**2)
    gain = cost_to_go * period / (r + cost_to_go * period**2)
    # Too low a gain would never reach the line; too high a one rings behind a lag.
    return min(max(gain, 0.2), 2.0, 1.0 / period)
