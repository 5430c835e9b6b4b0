"""Position and speed from GPS fixes and speed readings: a Kalman filter that rejects outliers."""

import math
from collections import deque
from statistics import median

from vehicle_coordination.numerics.kinematics import STANDING, State, advance
from vehicle_coordination.scenario.model import Safety
from vehicle_coordination.vehicle.speed_noise import SPEED_NOISE

ACCURACY_FLOOR = 0.05
"""Receivers overstate their accuracy, so no fix is believed to be better than this (m)."""
_SPEED_WANDER = 0.13
"""Unmodelled acceleration, as m/s of speed after one second."""
_POSITION_WANDER = 0.25
"""Receiver errors drift: by this share of the claimed accuracy after one second."""
_GATE = 3.5
"""Standard deviations. By chance, one fix in 2,000 is further off."""
_AVERAGING = 0.75
"""Eight times the noise is then averaged over about five readings: a stall shows in 0.5 s."""
_SHIFT_SECONDS = 1.0
"""For which fixes must agree on a new offset. A single bad fix has passed by then."""
_SHIFT_MAJORITY = 0.75
"""If most fixes of the last second are rejected but agree with each other, they are the truth."""
_FEWEST_VOTES = 3
"""The fewest fixes whose median survives a bad one."""
_EARLY = 0.1
"""Seconds before the first speed reading for which that speed is taken to have held."""
_SHIFT_MEMORY = 60.0
"""Seconds for which the offset before a shift stays possible: longer than a crossing takes."""
_LONGEST_GAP = 0.5
"""Seconds between speed readings, beyond which the commands say more about the time between."""
_SPEED_JUMP_SECONDS = 0.25
_SPEED_JUMP = 2.0
"""m/s within that time. It would take 0.8 g beyond the command, so the reading is wrong."""
_ODOMETER_ERROR = 0.02
"""Of the distance driven, assumed for tyre wear and pressure."""


class Estimator:
    """The filter runs on an odometer, which speed readings alone keep going. Fixes say where on
    the road its zero lies. A late reading is compared with what was believed at its stamp.
    """

    def __init__(self, safety: Safety, lag: float = 0.0, period: float = 0.1) -> None:
        self._safety = safety
        self._lag = lag
        self.motion: State | None = None
        """On the odometer, from the first speed reading on."""
        self.offset = 0.0
        """The position on the road, less that on the odometer."""
        self.time = -math.inf
        self.fix_time = -math.inf
        self.speed_time = -math.inf
        self.accuracy = ACCURACY_FLOOR
        self._speed_noise = SPEED_NOISE
        self.may_shift = True
        """Off while crossing, where a few seconds of dead reckoning beat a jump."""
        self.reversing = False
        """The odometer cannot run backwards, so meanwhile the fixes alone give the position."""
        self.may_have_been_moved = False
        """Until a fix agrees with it, a shift is no sign of a fault: it was taken elsewhere."""
        self._past: deque[list[float]] = deque()
        """Time, odometer and speed."""
        self._memory = max(safety.gps_outage, safety.sensor_delay) + _SHIFT_SECONDS
        self._longest_gap = max(2.5 * period, _LONGEST_GAP)
        self._speed_residual = self._mean_innovation = 0.0
        self._lagging = 0.0
        self._first_offsets: list[float] = []
        self._pp = self._pv = self._vv = 0.0
        self._fix_position = 0.0
        self._last_fix_stamp = -math.inf
        self._innovations: deque[tuple[float, float]] = deque()
        self._disagreement = 0.0
        self._shifted = 0.0
        self._shift_time = -math.inf

    @property
    def odometry(self) -> State | None:
        """The motion, with the highest acceleration that an unmodelled lag may have left."""
        if self.motion is None or self._lag or self._lagging <= self.motion.acceleration:
            return self.motion
        return State(self.motion.position, self.motion.speed, self._lagging)

    @property
    def state(self) -> State | None:
        """The same on the road, once there have been enough fixes to outvote a bad one."""
        if (odometry := self.odometry) is None or len(self._first_offsets) < _FEWEST_VOTES:
            return None
        return State(odometry.position + self.offset, odometry.speed, odometry.acceleration)

    def motion_at(self, time: float) -> tuple[float, float]:
        """The odometer and the speed at a recent time."""
        assert self.motion is not None
        later = None
        for entry in reversed(self._past):
            if entry[0] <= time + 1e-9:
                break
            later = entry
        then, odometer, speed = entry
        if later is None:
            rate = self.motion.acceleration
        else:
            rate = 0.0 if later is entry else (later[2] - speed) / (later[0] - then)
        since = time - then
        return odometer + since * (speed + 0.5 * rate * since), speed + rate * since

    def predict(self, now: float, acceleration: float, error: float = 0.0) -> None:
        """The acceleration may be off by a steady `error` more than usual, for about a second."""
        seconds = now - self.time
        if self.motion is None or seconds <= 1e-9:
            return
        self.motion = advance(self.motion, acceleration, seconds, self._lag)
        self.time = now
        if lag := self._safety.actuator_lag:
            self._lagging = acceleration + (self._lagging - acceleration) * math.exp(-seconds / lag)
        self._past.append([now, self.motion.position, self.motion.speed])
        if len(self._past) > 2 and self._past[1][0] < now - self._memory:
            self._past.popleft()
        drift = _POSITION_WANDER * self.accuracy
        self._pp += seconds * (2.0 * self._pv + seconds * self._vv + drift * drift)
        self._pv += seconds * self._vv
        self._vv += seconds * _SPEED_WANDER * _SPEED_WANDER
        if self.motion.speed >= STANDING:
            self._vv += seconds * error * error

    def add_speed(self, stamp: float, speed: float) -> None:
        if stamp <= self.speed_time or not math.isfinite(speed):
            return
        if self.motion is None:
            self.motion, self._vv = State(0.0, max(speed, 0.0)), self._speed_noise**2
            self.time = self.speed_time = stamp
            self._past.append([stamp, 0.0, self.motion.speed])
            return
        innovation = speed - self.motion_at(stamp)[1]
        if abs(innovation) > _SPEED_JUMP and stamp - self.speed_time < _SPEED_JUMP_SECONDS:
            return
        gap, self.speed_time = stamp - self.speed_time, stamp
        variance = self._vv + self._speed_noise**2
        if surprise := self._surprise(innovation, variance):
            # The vehicle is not doing as told, so trust the readings over the model.
            self._vv += surprise * surprise
            variance += surprise * surprise
        further, faster = self._update(innovation, self._pv, self._vv, variance)
        if gap <= self._longest_gap:
            # The odometer goes by the readings, or it would creep on while the vehicle stalls.
            further = 0.5 * gap * (self._speed_residual + innovation)
            self._pp += gap * gap * (self._speed_noise**2 - SPEED_NOISE**2)
        self._amend(stamp, further, faster)
        self._speed_residual = speed - self.motion_at(stamp)[1]

    def _surprise(self, innovation: float, variance: float) -> float:
        """The error of the speed, if it is too large for chance.

        Noisy readings are averaged first, since adopting a single outlier would then do harm.
        """
        weight = (SPEED_NOISE / self._speed_noise) ** _AVERAGING
        mean = self._mean_innovation = self._mean_innovation + weight * (
            innovation - self._mean_innovation
        )
        variance -= self._speed_noise**2 * (1.0 - weight / (2.0 - weight))
        if mean * mean <= _GATE * _GATE * variance:
            return 0.0
        self._mean_innovation = 0.0
        return mean

    def set_speed_noise(self, noise: float) -> None:
        """Readings that prove noisier were trusted too much, so the speed is less certain too."""
        self._vv += 0.5 * max(noise * noise - 2.0 * self._speed_noise**2, 0.0)
        self._speed_noise = noise

    def add_fix(self, stamp: float, position: float, accuracy: float) -> None:
        if stamp <= self._last_fix_stamp or not math.isfinite(position + accuracy):
            return
        self._last_fix_stamp = stamp
        accuracy = max(accuracy, ACCURACY_FLOOR)
        # How far the vehicle has come since the stamp is known only as far back as its speed is.
        if self.motion is None or not self._past[0][0] - _EARLY <= stamp < self.time + self._memory:
            return
        innovation = position - self.offset - self.motion_at(stamp)[0]
        if len(self._first_offsets) < _FEWEST_VOTES:
            self._first_offsets.append(self.offset + innovation)
            self.offset = median(self._first_offsets)
            self._pp, self._pv = accuracy * accuracy, 0.0
            self._accept(stamp, accuracy)
            return
        if self.reversing:
            self._adopt(stamp, innovation, accuracy)
            return
        variance = self._pp + accuracy * accuracy
        recent = self._innovations
        recent.append((stamp, innovation))
        while len(recent) > _FEWEST_VOTES and stamp - recent[1][0] >= _SHIFT_SECONDS:
            recent.popleft()
        gate = _GATE * math.sqrt(variance)
        if abs(innovation) <= gate:
            shift, faster = self._update(innovation, self._pp, self._pv, variance)
            self.offset += shift
            self._amend(self.time, 0.0, faster)
            self._accept(stamp, accuracy)
            self.may_have_been_moved = False
        if abs(innovation) > gate or self._disagreement:
            self._weigh_outliers(stamp, gate, accuracy)

    @property
    def deviation(self) -> float:
        """The standard deviation of the position."""
        return math.sqrt(self._pp)

    @property
    def extra_speed_error(self) -> float:
        """m/s by which noisy readings may leave the speed further off than good ones do."""
        if self._speed_noise <= SPEED_NOISE:
            return 0.0
        return 3.0 * max(min(math.sqrt(self._vv), self._speed_noise) - SPEED_NOISE, 0.0)

    @property
    def extra_error(self) -> float:
        """Metres by which the position error may exceed the stated bounds."""
        if self.motion is None:
            return math.inf
        drift = 0.0
        if self.time - self.fix_time > self._safety.gps_outage:
            drift = _ODOMETER_ERROR * (self.motion.position - self._fix_position)
        bound = max(self._safety.position_bound, 3.0 * ACCURACY_FLOOR)
        return max(max(3.0 * math.sqrt(self._pp), self._disagreement) - bound, 0.0) + drift

    @property
    def ambiguity(self) -> float:
        """The size of a recent shift beyond the bounds: either side of it may be the true one."""
        recent = self.time - self._shift_time < _SHIFT_MEMORY
        size = abs(self._shifted)
        return size if recent and size > self._safety.position_bound else 0.0

    def _weigh_outliers(self, stamp: float, gate: float, accuracy: float) -> None:
        innovations = [innovation for _, innovation in self._innovations]
        latest = abs(median(innovations[-_FEWEST_VOTES:]))
        self._disagreement = latest if latest > gate and len(innovations) >= _FEWEST_VOTES else 0.0
        shift = median(innovations)
        votes = sum(
            abs(innovation - shift) <= max(gate, 0.5 * abs(shift)) for innovation in innovations
        )
        lasting = stamp - self._innovations[0][0] >= _SHIFT_SECONDS - 1e-6
        agreed = votes >= max(_SHIFT_MAJORITY * len(innovations), _FEWEST_VOTES)
        if self.may_shift and self._disagreement and lasting and agreed:
            self._adopt(stamp, shift, accuracy)
            remembered = stamp - self._shift_time < _SHIFT_MEMORY
            if not self.may_have_been_moved:
                self._shifted, self._shift_time = shift + self._shifted * remembered, stamp

    def _adopt(self, stamp: float, shift: float, accuracy: float) -> None:
        self.offset += shift
        self._pp, self._pv, self._disagreement = accuracy * accuracy, 0.0, 0.0
        self._innovations.clear()
        self._accept(stamp, accuracy)

    def _accept(self, stamp: float, accuracy: float) -> None:
        assert self.motion is not None
        self.fix_time, self._fix_position, self.accuracy = stamp, self.motion.position, accuracy

    def _update(
        self, innovation: float, with_position: float, with_speed: float, variance: float
    ) -> tuple[float, float]:
        """The Kalman update, given the reading's covariance with each state: their corrections."""
        position_gain, speed_gain = with_position / variance, with_speed / variance
        self._pp -= position_gain * with_position
        self._pv -= position_gain * with_speed
        self._vv -= speed_gain * with_speed
        return position_gain * innovation, speed_gain * innovation

    def _amend(self, since: float, further: float, faster: float) -> None:
        """Correct the motion from a time on."""
        assert self.motion is not None
        since = min(since, self.time)
        for entry in reversed(self._past):
            if entry[0] < since - 1e-9:
                break
            speed = max(entry[2] + faster, 0.0)
            entry[1] += further + (speed - entry[2]) * (entry[0] - since)
            entry[2] = speed
        self.motion = State(self._past[-1][1], self._past[-1][2], self.motion.acceleration)
