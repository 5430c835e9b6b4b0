"""Driving without a slot: cruise, keep a gap, and stay able to stop before the zone."""

import math
from collections.abc import Sequence

from vehicle_coordination.numerics.kinematics import STANDING, State, advance, tracking_command
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.following import Leader, RoadAhead
from vehicle_coordination.vehicle.setup import GENTLE_SHARE, VehicleSetup
from vehicle_coordination.vehicle.speed_profile import SpeedProfile

_CREEP_DISTANCE = 0.7
"""A vehicle standing this near its stop stays put, or noise would inch it forward."""
_CATCHING_UP = 0.1
"""m/s above a limit."""
_SPEED_ERROR = 0.1
"""m/s. With weak brakes, this much adds a metre or more to a stop."""
_HOLD = -0.5
_EASING_OFF = 1.0
_RUN_UP_TOLERANCE = 2.0


class LongitudinalControl:
    def __init__(self, setup: VehicleSetup) -> None:
        self.period = setup.site.sampling_time
        self.zone = setup.zone
        self.profile = setup.profile
        self.top_speed = setup.top_speed
        self.run_up = setup.run_up
        self.ahead = RoadAhead()
        self.excess = 0.0
        """How much further on it may be than the safety bounds allow for."""
        self.kept_out = setup.starts_outside()
        """It is known to be outside the zone: it was put there, or has stayed able to stop."""
        self._setup = setup
        self._vehicle = setup.vehicle
        self._safety = setup.site.safety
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
        self.gentle = self._setup.gentler(self.brakes)
        self._following = self._setup.following_brakes._replace(deceleration=-limits[0])

    def can_stop(self, state: State, command: float) -> bool:
        """Whether it stays out of the zone if `command` is the last one that it ever gives."""
        if self.kept_out and state.speed < STANDING and command <= 0.0:
            return state.position < self.zone[0]
        if state.speed >= STANDING:
            state = State(state.position, state.speed + _SPEED_ERROR, state.acceleration)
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
            command = self._setup.cruise_gain * (self._vehicle.desired_speed - state.speed)
        if self.profile is not None:
            # Looking this far ahead, it joins a ramp within the jerk limit.
            seconds = 2.0 * self.gentle.reaction
            early = (
                self.profile.at(state.position + seconds * state.speed) - state.speed
            ) / seconds
            command = min(
                command, max(min(early, self._keep_below(self.profile, state)), self.pull_up())
            )
        return self.limited(command)

    def eased(self, command: float, last: float, speed: float) -> float:
        """As near to `command` as the jerk limit allows. Only a stop for safety skips this."""
        if self.profile is None:
            return command
        jerk = self._vehicle.jerk_limit
        if speed >= STANDING:
            # The brakes are let off as it comes to rest.
            command = max(command, -math.sqrt(2.0 * jerk * speed))
        elif command > last:
            last = max(last, min(command, -speed / self.period))
        return min(max(command, last - jerk * self.period), last + jerk * self.period)

    def follow(self, state: State, leaders: Sequence[Leader]) -> float:
        """The largest command that keeps the gap that a passage would."""
        spare = self._setup.following_spare
        limit = min(
            [each.stop - spare(state.speed, each.speed) for each in leaders], default=math.inf
        )
        if state.speed < STANDING and limit - state.position < _CREEP_DISTANCE:
            return _HOLD
        if limit == math.inf:
            return math.inf
        # It closes up only on a leader far enough ahead that it could ease off again in time.
        closing = self._following.highest_command(state, limit - _EASING_OFF * state.speed)
        keeping = self._following.highest_command(state, limit)
        return max(min(keeping, max(closing, 0.0)), self.limits[0])

    def keep_limit(self, state: State) -> float:
        """The largest command that keeps the speed limits, while catching up with a passage."""
        profile = self._setup.limit_profile
        return math.inf if profile is None else self._keep_below(profile, state, _CATCHING_UP)

    def _keep_below(self, profile: SpeedProfile, state: State, allowance: float = 0.0) -> float:
        (position, speed, acceleration), lag = state, self._safety.actuator_lag
        seconds = self.period + lag
        allowed = min(
            profile.at(position + speed * self.period), profile.at(position + speed * seconds)
        )
        # Behind a lag, the speed goes on rising for a moment whatever the command.
        return (allowed + allowance - speed - lag * max(acceleration, 0.0)) / seconds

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
        """The largest command that can stop on the road shown to be free, with nothing to spare."""
        if self.ahead.free_to == math.inf:
            return math.inf
        return self.brakes.highest_command(state, self.ahead.free_to)

    def pull_up(self) -> float:
        return -self.gentle.deceleration

    def predict(self, now: float, state: State, last: float, until: float) -> list[State]:
        """The waiting vehicle's states, a period apart, from within a period of now to `until`.

        `last` is its latest command. A run-up counts as kept, as it is if the slot comes in time.
        """
        steps = math.ceil((until - now) / self.period - 1e-6)
        if steps <= 0:
            return [state._replace(position=state.position + state.speed * (until - now))]
        states = []
        time, leaders, command = now, self.ahead.leaders, last
        # A leader that is slower may well be braking, and then its stop moves on less.
        rates = [
            each.speed * (1.0 if each.speed > state.speed - _SPEED_ERROR else 1.0 - GENTLE_SHARE)
            for each in leaders
        ]
        for left in reversed(range(steps)):
            seconds = until - left * self.period - time
            if self.run_up is not None and time < -1e-9:
                state = self.run_up.at(time + seconds)
            else:
                wanted = min(
                    self.cruise(time, state), self.hold_back(state), self.follow(state, leaders)
                )
                command = self.eased(max(wanted, self.limits[0]), command, state.speed)
                state = advance(state, command, seconds, self._vehicle.model_lag)
            states.append(state)
            time += seconds
            leaders = tuple(
                each._replace(stop=each.stop + rate * seconds)
                for each, rate in zip(leaders, rates, strict=True)
            )
        return states
