"""Driving without a slot: cruise, keep a gap, and stay able to stop before the zone.

A command here is an acceleration that is wanted of the vehicle. `Actuators` then allows for the
grade and the gains.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import (
    STANDING,
    State,
    advance,
    tracking_command,
)
from vehicle_coordination.scenario.model import Interval, gravity_along
from vehicle_coordination.vehicle.actuators import Actuators
from vehicle_coordination.vehicle.following import Crossing, Leader, RoadAhead
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.setup import GENTLE_SHARE, VehicleSetup
from vehicle_coordination.vehicle.speed_profile import SpeedProfile

_CREEP_DISTANCE = 0.7
"""A vehicle standing this near its stop stays put, or noise would inch it forward."""
_CATCHING_UP = 0.1
"""m/s above a limit."""
_SPEED_ERROR = 0.1
"""m/s. With weak brakes, this much adds a metre or more to a stop."""
_HOLD = -0.5
"""m/s^2 with which it comes to rest."""
_RAMP = 0.15
"""The grade on which the brakes then hold it, whatever is stated: that of a car park's ramp."""
_NOTICE = 1.0
"""Seconds before it would brake for the line. Any earlier, an obstacle may well go in time."""
_HOLD_RATE = 1.0
"""m/s^3 at which they build up to that, slowly enough that it has stopped first."""
_EASING_OFF = 1.0
"""Seconds that it takes, within the default jerk limit, to let off a full engine."""
_RUN_UP_TOLERANCE = 2.0
"""Metres. Noise and lag stay well inside this, so more means that it was forced to brake."""


LeadersAt = Callable[[Floats], Sequence[Sequence[Leader]]]


class LongitudinalControl:
    def __init__(self, setup: VehicleSetup) -> None:
        self.period = setup.site.sampling_time
        self.zones_left = 0
        """How many of its zones lie behind it, the last one not counted."""
        self.top_speed = setup.top_speed
        self.run_up = setup.run_up
        self.run_out = setup.run_out
        self.ahead = RoadAhead()
        self.reported: Sequence[Leader] = ()
        """Vehicles that the radio tells of, and that want room ahead of this one."""
        self.late: tuple[Crossing, ...] = ()
        """Where it is to let vehicles pass that have lost their slots."""
        self.lacks_room = False
        """Its exit is full, and it has yet to pass the stop line."""
        self.extra_error = 0.0
        """How much further on it may be than the safety bounds allow for."""
        self.kept_out = setup.starts_outside()
        """It is known to be outside the zone: it was put there, or has stayed able to stop."""
        self.actuators = Actuators(
            setup.vehicle.acceleration_limits, setup.site.safety, self.period
        )
        self.bandwidth = setup.site.bandwidth
        self._now = self._extra_speed_error = 0.0
        self._setup = setup
        self._vehicle = setup.vehicle
        self._safety = setup.site.safety
        self._set_brakes()
        self.widen(0.0)

    def widen(self, ambiguity: float) -> None:
        """Allow for a position that may be off by this much more than the safety bounds say."""
        self.ambiguity = ambiguity
        self.margin = self._setup.margin + ambiguity
        self._position_bound = self._safety.position_bound + ambiguity
        self._aim()

    def locate(self, state: State) -> None:
        """Find the zone that it is in or comes to next. Noise alone does not take it back."""
        zones, passed = self._setup.zones, self.zones_left
        while passed and state.position < zones[passed - 1][1]:
            passed -= 1
        while passed + 1 < len(zones) and self._has_left(state, zones[passed]):
            passed += 1
        if passed != self.zones_left:
            self.zones_left = passed
            self._aim()

    def _aim(self) -> None:
        setup, number = self._setup, self.zones_left
        self.zone, self.next_line = setup.zones[number], setup.next_lines[number]
        self.stop_line = setup.stop_line(self.ambiguity, number)

    def adapt(self, now: float, extra_speed_error: float) -> None:
        """Brake earlier where the actuators or the speed readings are measured to be poor."""
        actuators, self._now, self._extra_speed_error = self.actuators, now, extra_speed_error
        actuators.update()
        if actuators.limits != self.limits:
            self._set_brakes()

    def _set_brakes(self) -> None:
        self.limits = self.actuators.limits
        self.brakes = self._setup.brakes._replace(deceleration=-self.limits[0])
        self.gentle = self._setup.gentle_brakes._replace(
            deceleration=-GENTLE_SHARE * self.limits[0]
        )
        self._following = self._setup.following_brakes._replace(deceleration=-self.limits[0])

    def can_stop(self, state: State, command: float = -math.inf) -> bool:
        """Whether it stays out of the zone if `command` is the last one that it ever gives."""
        if self.kept_out and state.speed < STANDING and command <= 0.0:
            return state.position < self.zone[0]
        most = max(self.actuators.most(command), self.limits[0])
        reach = self.brakes.reach(self._at_worst(state, _SPEED_ERROR), most)
        return reach <= self.zone[0] - self._position_bound

    def nears_line(self, state: State) -> bool:
        """Whether it is time to check the way through the zone."""
        return self.gentle.reach(state, 0.0) + _NOTICE * (state.speed + 1.0) >= self.stop_line

    def must_stand_in_zone(self) -> bool:
        """Whether something stands so near that it cannot leave the zone."""
        standing = self._safety.sensor_speed_error + STANDING
        return any(e.speed <= standing and e.stop < self.zone[1] for e in self.ahead.leaders)

    def is_through(self, state: State) -> bool:
        return self._has_left(state, self._setup.zone)

    def _has_left(self, state: State, zone: Interval) -> bool:
        return state.position - self._position_bound - self.extra_error >= zone[1]

    def check_run_up(self, now: float, state: State) -> None:
        """End the run-up at time 0, or once the vehicle has been forced off it."""
        run_up = self._run_up_at(now)
        if run_up is None or abs(run_up.at(now).position - state.position) > _RUN_UP_TOLERANCE:
            self.run_up = None

    def await_departure(self, now: float) -> float:
        """The largest command: until its run-up begins, it holds its brakes."""
        return _HOLD if self.run_up and now + self.period < self.run_up.departure else math.inf

    def pull_in(self, state: State) -> float:
        """The largest command that stops at the end of its run-out, or behind those who have."""
        if state.position < self.run_out.begin:
            return math.inf
        stop = min(self.stop_by(state, self.run_out.place), self.follow(state, self.ahead.leaders))
        return self.actuators.firm(stop)

    def _run_up_at(self, time: float) -> RunUp | None:
        return self.run_up if self.run_up and time < self.run_up.end - 1e-9 else None

    def cruise(self, now: float, state: State) -> float:
        """The command on an open road."""
        if run_up := self._run_up_at(now):
            command = tracking_command(state, run_up.at(now), self.bandwidth)
            return min(max(command, self.limits[0]), self.limits[1])
        command = self._setup.cruise_gain * (self._vehicle.desired_speed - state.speed)
        # Looking this far ahead, it joins a ramp within the jerk limit.
        profile, seconds = self._setup.profile, 2.0 * self.gentle.reaction
        early = (profile.at(state.position + seconds * state.speed) - state.speed) / seconds
        command = min(command, max(min(early, self._keep_below(profile, state)), self.pull_up()))
        return min(max(command, self.limits[0]), self.limits[1])

    def eased(self, command: float, last: float, speed: float) -> float:
        """As near to `command` as the jerk limit allows."""
        jerk = self._setup.jerk_limit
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
        return max(min(keeping, max(closing, 0.0)), self._setup.limits[0])

    def make_room(self, state: State) -> float:
        """The largest command that stays behind those reported, where it can without a jolt."""
        stop = self.brakes.reach(state, self.limits[0]) - self._safety.standing_gap
        limit = min([each.stop for each in self.reported if each.stop >= stop], default=math.inf)
        return max(self.stop_by(state, limit), self.pull_up())

    def keep_limit(self, state: State) -> float:
        """The largest command that keeps the speed limits, while catching up with a passage."""
        profile = self._setup.limit_profile
        return self._keep_below(profile, state, _CATCHING_UP) - self.actuators.unlearnt_gravity

    def _keep_below(self, profile: SpeedProfile, state: State, allowance: float = 0.0) -> float:
        (position, speed, acceleration), lag = state, self.brakes.lag
        seconds = self.period + lag
        allowed = min(
            profile.at(position + speed * self.period), profile.at(position + speed * seconds)
        )
        # Behind a lag, the speed goes on rising for a moment whatever the command.
        return (allowed + allowance - speed - lag * max(acceleration, 0.0)) / seconds

    def limited(self, command: float) -> float:
        """Within what the actuators are expected to give, which is all that feedback may use."""
        low, high = map(self.actuators.expected, self.actuators.command_limits)
        return min(max(command, low), high)

    def held(self, command: float, last: float, speed: float) -> float:
        """At rest, braking builds up until it would hold the vehicle on a ramp."""
        if speed >= STANDING or command > _HOLD + 1e-9:
            return command
        steeper = max(gravity_along(-_RAMP) - self._safety.gravity, 0.0)
        enough = self.actuators.sure(_HOLD - steeper)
        return min(
            command, self.actuators.sure(_HOLD), max(last - _HOLD_RATE * self.period, enough)
        )

    def stop_by(self, state: State, limit: float) -> float:
        """The largest command that keeps a stop at `limit` possible, gently if it can."""
        if limit == math.inf:
            return math.inf
        if state.speed < STANDING and limit - state.position < _CREEP_DISTANCE:
            return _HOLD
        gentle = self.gentle.highest_command(state, limit)
        if gentle >= -self.gentle.deceleration:
            return gentle
        return min(self.brakes.highest_command(state, limit), self.pull_up())

    def hold_back(self, state: State) -> float:
        return self.stop_by(state, self.stop_line - self.extra_error)

    def keep_gap(self, state: State) -> float:
        """The largest command that can stop on the road shown to be free, with nothing to spare,
        and that lets cross traffic clear.
        """
        highest = self.stop_within(state, self.ahead.free_to)
        for place, until in self.ahead.crossings + self.late:
            if (seconds := until - self._now) > 0.0:
                stopping = self.stop_within(state, place - self._safety.standing_gap)
                highest = min(highest, max(stopping, self._arrive_after(state, place, seconds)))
        return highest

    def _arrive_after(self, state: State, place: float, seconds: float) -> float:
        """The steady acceleration that just gets to a place so late, unless that takes a stop."""
        if seconds == math.inf:
            return -math.inf
        steady = 2.0 * (place - state.position - state.speed * seconds) / seconds**2
        return self.actuators.firm(steady) if state.speed + steady * seconds >= 0.0 else -math.inf

    def stop_within(self, state: State, limit: float) -> float:
        """The largest command after which any admissible plant can still stop at `limit`."""
        if limit == math.inf:
            return math.inf
        return self.actuators.sure(self.brakes.highest_command(self._at_worst(state), limit))

    def shortest_stop(self, state: State) -> float:
        """Where any admissible plant has come to rest, if it brakes in full from now on."""
        return self.brakes.reach(self._at_worst(state), self.limits[0])

    def _at_worst(self, state: State, speed_error: float = 0.0) -> State:
        position, speed, acceleration = state
        if speed >= STANDING:
            speed += speed_error + self._extra_speed_error
        return State(position, speed, self.actuators.most(acceleration))

    def pull_up(self) -> float:
        return -self._setup.gentle_brakes.deceleration

    def predict(
        self, now: float, state: State, last: float, until: float, leaders_at: LeadersAt
    ) -> list[State]:
        """The waiting vehicle's states, a period apart, from within a period of now to `until`.

        `last` is its latest command. A run-up counts as kept, as it is if the slot comes in time.
        """
        steps = math.ceil((until - now) / self.period - 1e-6)
        if steps <= 0:
            return [state._replace(position=state.position + state.speed * (until - now))]
        states, command = [], last
        times = np.append(now, until - self.period * np.arange(steps)[::-1])
        for (time, then), leaders in zip(pairwise(times.tolist()), leaders_at(times), strict=False):
            seconds = then - time
            if run_up := self._run_up_at(time):
                state = run_up.at(time + seconds)
            else:
                wanted = min(
                    self.cruise(time, state), self.hold_back(state), self.follow(state, leaders)
                )
                command = self.eased(max(wanted, self.limits[0]), command, state.speed)
                # Uphill, the cap for the worst plant may keep it from closing up at all.
                stop = min([self.stop_line - self.extra_error, *(each.stop for each in leaders)])
                command = min(command, max(self.stop_within(state, stop), self.limits[0]))
                state = advance(state, command, seconds, self._vehicle.model_lag)
            states.append(state)
        return states
