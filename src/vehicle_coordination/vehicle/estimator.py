"""Position and speed from GPS fixes and speed readings: a Kalman filter that rejects outliers."""

import math
from collections import deque
from statistics import median

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.scenario.model import Safety

ACCURACY_FLOOR = 0.05
"""Receivers overstate their accuracy, so no fix is believed to be better than this (m)."""
_SPEED_NOISE = 0.05
_SPEED_WANDER = 0.13
"""Unmodelled acceleration, as m/s of speed after one second."""
_POSITION_WANDER = 0.25
"""Receiver errors drift: by this share of the claimed accuracy after one second."""
_GATE = 3.5
_SHIFT_SECONDS = 1.0
_SHIFT_MAJORITY = 0.75
"""If most fixes of the last second are rejected but agree with each other, they are the truth."""
_FEWEST_VOTES = 3
_SHIFT_MEMORY = 60.0
_SPEED_JUMP_SECONDS = 0.25
_SPEED_JUMP = 2.0
_ODOMETER_ERROR = 0.02


class Estimator:
    def __init__(self, safety: Safety, lag: float = 0.0) -> None:
        self._safety = safety
        self._lag = lag
        self.state: State | None = None
        self.time = -math.inf
        self.fix_time = -math.inf
        self.speed_time = -math.inf
        self.accuracy = ACCURACY_FLOOR
        self.may_shift = True
        """Off while crossing, where a few seconds of dead reckoning beat a jump."""
        self._first_speed = 0.0
        self._pp = self._pv = self._vv = 0.0
        self._fix_position = 0.0
        self._last_fix_stamp = -math.inf
        self._innovations: deque[tuple[float, float]] = deque()
        self._disagreement = 0.0
        self._shifted = 0.0
        self._shift_time = -math.inf

    def predict(self, now: float, command: float) -> None:
        seconds = now - self.time
        if self.state is None or seconds <= 0.0:
            return
        self.state = advance(self.state, command, seconds, self._lag)
        self.time = now
        drift = _POSITION_WANDER * self.accuracy
        self._pp += seconds * (2.0 * self._pv + seconds * self._vv + drift * drift)
        self._pv += seconds * self._vv
        self._vv += seconds * _SPEED_WANDER * _SPEED_WANDER

    def add_speed(self, stamp: float, speed: float) -> None:
        if stamp <= self.speed_time or not math.isfinite(speed):
            return
        if self.state is None:
            self._first_speed, self.speed_time = max(speed, 0.0), stamp
            return
        innovation = speed - (self.state.speed - self.state.acceleration * (self.time - stamp))
        if abs(innovation) > _SPEED_JUMP and stamp - self.speed_time < _SPEED_JUMP_SECONDS:
            return
        self.speed_time = stamp
        variance = self._vv + _SPEED_NOISE * _SPEED_NOISE
        if innovation * innovation > _GATE * _GATE * variance:
            # The vehicle is not doing as told, so trust the reading over the model.
            self._vv += innovation * innovation
            variance += innovation * innovation
        self._correct(innovation, self._pv, self._vv, variance)

    def add_fix(self, stamp: float, position: float, accuracy: float) -> None:
        if stamp <= self._last_fix_stamp or not math.isfinite(position + accuracy):
            return
        self._last_fix_stamp = stamp
        accuracy = max(accuracy, ACCURACY_FLOOR)
        if self.state is None:
            if self.speed_time > -math.inf:
                self.state, self.time = State(position, self._first_speed), stamp
                self._pp, self._vv = accuracy * accuracy, _SPEED_NOISE * _SPEED_NOISE
                self._accept(stamp, accuracy)
            return
        age = self.time - stamp
        if abs(age) > self._safety.gps_outage + _SHIFT_SECONDS:
            return
        then = self.state.position - age * (self.state.speed - 0.5 * age * self.state.acceleration)
        innovation = position - then
        variance = self._pp + accuracy * accuracy
        recent = self._innovations
        recent.append((stamp, innovation))
        while len(recent) > _FEWEST_VOTES and stamp - recent[1][0] >= _SHIFT_SECONDS:
            recent.popleft()
        gate = _GATE * math.sqrt(variance)
        if abs(innovation) <= gate:
            self._correct(innovation, self._pp, self._pv, variance)
            self._accept(stamp, accuracy)
        if abs(innovation) > gate or self._disagreement:
            self._weigh_outliers(stamp, gate, accuracy)

    @property
    def deviation(self) -> float:
        """The standard deviation of the position."""
        return math.sqrt(self._pp)

    @property
    def excess(self) -> float:
        """Metres by which the position error may exceed the stated bounds."""
        if self.state is None:
            return math.inf
        drift = 0.0
        if self.time - self.fix_time > self._safety.gps_outage:
            drift = _ODOMETER_ERROR * (self.state.position - self._fix_position)
        bound = max(self._safety.position_bound, 3.0 * ACCURACY_FLOOR)
        return max(max(3.0 * math.sqrt(self._pp), self._disagreement) - bound, 0.0) + drift

    @property
    def ambiguity(self) -> float:
        """The size of a recent shift beyond the bounds: either side of it may be the true one."""
        recent = self.time - self._shift_time < _SHIFT_MEMORY
        size = abs(self._shifted)
        return size if recent and size > self._safety.position_bound else 0.0

    def _weigh_outliers(self, stamp: float, gate: float, accuracy: float) -> None:
        assert self.state is not None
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
            self.state = self.state._replace(position=self.state.position + shift)
            self._pp, self._pv, self._disagreement = accuracy * accuracy, 0.0, 0.0
            self._innovations.clear()
            remembered = stamp - self._shift_time < _SHIFT_MEMORY
            self._shifted, self._shift_time = shift + self._shifted * remembered, stamp
            self._accept(stamp, accuracy)

    def _accept(self, stamp: float, accuracy: float) -> None:
        assert self.state is not None
        self.fix_time, self._fix_position, self.accuracy = stamp, self.state.position, accuracy

    def _correct(
        self, innovation: float, with_position: float, with_speed: float, variance: float
    ) -> None:
        """The Kalman update, given the reading's covariance with each state."""
        assert self.state is not None
        position, speed, acceleration = self.state
        position_gain, speed_gain = with_position / variance, with_speed / variance
        self.state = State(
            position + position_gain * innovation,
            max(speed + speed_gain * innovation, 0.0),
            acceleration,
        )
        self._pp -= position_gain * with_position
        self._pv -= position_gain * with_speed
        self._vv -= speed_gain * with_speed
