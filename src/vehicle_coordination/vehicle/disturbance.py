"""Estimates how the vehicle answers its commands: the grade, the gains and the lag."""

import math
from collections import deque
from operator import mul

from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.scenario.model import Interval, Safety
from vehicle_coordination.vehicle.speed_noise import SPEED_NOISE, NoiseMeter

GRAVITY, ENGINE, BRAKES, LAG = range(4)

_PRIOR = (0.0, 1.0, 1.0, 0.0)
_PRIOR_DEVIATIONS = (0.5, 0.2, 0.2, 1.0)
"""A grade of 5 %, gains that are a fifth off, and the whole of the reference lag."""
_DRIFTS = (0.1, 0.02, 0.02, 0.1)
"""Of each parameter in a second (1 sigma). The first is a change of 1 % in the grade. With noisy
readings they are taken as less, or the noise would pass into the commands.
"""
_RANGES = ((-3.0, 3.0), (0.1, 3.0), (0.1, 3.0), (0.0, 20.0))
"""Of the four parameters, wider than any road or vehicle: grades of 30 %, and gains of up to 3."""
_LEAST_REFERENCE_LAG = 0.1
"""Seconds. Even where no lag is stated, one must show in the estimate."""
_READING_INTERVAL = 0.1
"""Seconds. Readings that come faster are not taken as independent."""
_UNMODELLED = 0.02
"""m/s in a second (1 sigma)."""
_LAG_MISFIT = 0.5
"""The share of a lag's effect that may take another course, as that of a dead time does."""
_GAIN_MEMORY, _LAG_MEMORY = 15.0, 5.0
"""Seconds in which an estimate beyond its bound fades, unless it is confirmed."""
_GATE = 4.0
"""Standard deviations. By chance, one reading in 16,000 is further off."""
_STALLED_BRAKING, _STALLED_SHARE = 0.3, 0.25
"""A vehicle has stalled if it slows by so many m/s^2 under its full engine, or came to rest with
less than this share of its assured acceleration. That says nothing about its parameters.
"""
_LEAST_STEP = 0.2
"""m/s^2 more, each time that it fails to set off: a grade of 2 %."""
_RECOVERY = 0.3
"""m/s that a vehicle must have gained, beyond the noise, for a stall to be over."""
_LONGEST_GAP = 10.0
"""Seconds between readings: twice the longest sampling time."""
_MOST_COMMANDS = 500
"""Ten seconds of the guard's, which is the longest gap between readings."""


class DisturbanceObserver:
    """A Kalman filter on the speed v and the four `parameters` of

        dv/dt = gravity + engine max(u, 0) + brakes min(u, 0) + lag (w - u),

    where u is the command, and w is u behind two first-order lags that add up to `reference_lag`
    seconds. That lies between one lag and a dead time.
    """

    def __init__(self, limits: Interval, safety: Safety) -> None:
        self.reference_lag = max(safety.actuator_lag, _LEAST_REFERENCE_LAG)
        self._noise_meter = NoiseMeter()
        self.learnt_for = 0.0
        """Seconds in all."""
        self.command = 0.0
        """The last one from which it has learnt."""
        self._safety, self._engine = safety, limits[1]
        self._least_engine = _STALLED_SHARE * safety.assured(limits)[1]
        self._pushed = 0.0
        """m/s that it should have gained since it was told to set off."""
        self._commands: deque[tuple[float, float | None]] = deque(maxlen=_MOST_COMMANDS)
        """Each with the time until which it held. Late readings still need them."""
        self._time = -math.inf
        self._speed = self._reading = self._mean_speed = 0.0
        self._lagged = 0.0, 0.0
        self._was_moving = False
        self._outlier = 0.0
        self._stalled_at: float | None = None
        """The lowest speed since a stall began."""
        self._forget()

    @property
    def noise(self) -> float:
        """Of the speed readings, as measured (1 sigma)."""
        return self._noise_meter.deviation

    def deviation(self, parameter: int) -> float:
        return math.sqrt(max(self._covariance[parameter][parameter], 1e-12))

    def effect_deviation(self) -> float:
        """That of the acceleration which `command` brings about, once the lag has passed."""
        own, u = self._covariance, self.command
        k = ENGINE if u > 0.0 else BRAKES
        return math.sqrt(
            max(own[GRAVITY][GRAVITY] + u * (2.0 * own[GRAVITY][k] + u * own[k][k]), 1e-12)
        )

    def add_command(self, until: float, command: float | None) -> None:
        """None stands for a time in which somebody else was driving."""
        self._commands.append((until, command))

    def add_speed(self, stamp: float, speed: float) -> None:
        is_first, regressors = self._time == -math.inf, self._regressors(stamp)
        change = 0.0 if regressors is None else sum(map(mul, self.parameters, regressors))
        # At rest the brakes hold the vehicle whatever the grade, so little can be learnt there.
        self._mean_speed += min(2.0 * SPEED_NOISE / self.noise, 1.0) * (speed - self._mean_speed)
        is_moving = self._mean_speed > max(STANDING, self.noise)
        stops = change < 0.0 and self._speed + change < STANDING + 2.0 * self.noise
        learns = (
            self._is_answering(speed, is_moving) and is_moving and self._was_moving and not stops
        )
        self._was_moving = is_moving
        if not is_first and speed:  # At rest, wheels read 0 however noisy they are.
            self._noise_meter.add(speed - self._reading - change * is_moving)
        self._reading = speed
        variance = self._noise_meter.cautious_variance
        if regressors is None or not learns or not self._update(regressors, change, variance):
            self._speed, self._speed_variance, self._cross = speed, variance, [0.0] * 4
        if is_moving or regressors is None:
            self._pushed = 0.0
        else:
            self._break_away(regressors[GRAVITY], change - self.parameters[LAG] * regressors[LAG])

    def _is_answering(self, speed: float, is_moving: bool) -> bool:
        """False from the beginning of a stall until the vehicle has sped up again."""
        most = self.parameters[GRAVITY] + self.parameters[ENGINE] * self._engine
        if most < (-_STALLED_BRAKING if is_moving else self._least_engine):
            self._forget()
            self._stalled_at = speed
        if self._stalled_at is not None:
            self._stalled_at = min(self._stalled_at, speed + self.noise)
            if speed - 2.0 * self.noise > self._stalled_at + _RECOVERY:
                self._stalled_at = None
        return self._stalled_at is None

    def _break_away(self, seconds: float, gain: float) -> None:
        """If it does not set off as it should, step towards the weakest admissible plant uphill."""
        self._pushed, expected = (self._pushed + gain if gain > 0.0 else 0.0), gain / seconds
        if self._pushed > STANDING + 2.0 * (self.noise + self.reference_lag * max(expected, 0.0)):
            (gravity, engine, brakes, _), safety = self.parameters, self._safety
            least, gravity = safety.actuator_strength, gravity - max(expected, _LEAST_STEP)
            engine = least if gravity < -safety.gravity else max(engine, least)
            self._forget()
            self.parameters[:LAG] = max(gravity, -safety.gravity), engine, max(brakes, least)
            self._pushed = 0.0

    def _forget(self) -> None:
        self.parameters = list(_PRIOR)
        self.age = 0.0
        """Seconds for which it has learnt since it last forgot."""
        self._covariance = [[0.0] * 4 for _ in range(4)]
        for k, deviation in enumerate(_PRIOR_DEVIATIONS):
            self._covariance[k][k] = deviation * deviation
        self._speed, self._speed_variance = self._reading, self._noise_meter.cautious_variance
        self._cross = [0.0] * 4
        """The covariance of the speed with each parameter."""

    def _regressors(self, stamp: float) -> list[float] | None:
        """What each parameter is multiplied by, integrated since the last reading."""
        commands, lag = self._commands, 0.5 * self.reference_lag
        time = max(self._time, stamp - _LONGEST_GAP)
        sums, is_known = [0.0] * 4, stamp - self._time < _LONGEST_GAP
        while commands and time < stamp:
            until, command = commands[0]
            if until <= stamp + 1e-9:
                commands.popleft()
            if (seconds := min(until, stamp) - time) <= 0.0:
                continue
            time += seconds
            is_known, command = is_known and command is not None, command or 0.0
            (first, second), fading = self._lagged, math.exp(-seconds / lag)
            self._lagged = (
                command + (first - command) * fading,
                command + (second - command + (first - command) * seconds / lag) * fading,
            )
            sums[GRAVITY] += seconds
            sums[ENGINE if command > 0.0 else BRAKES] += seconds * command
            sums[LAG] += lag * (first + second - sum(self._lagged))
        self._time = stamp
        return sums if is_known and sums[GRAVITY] else None

    def _fade(self, seconds: float, command: float) -> None:
        """Steady driving refutes neither a wrong lag nor a wrong gain that a grade makes up for."""
        parameters, least = self.parameters, self._safety.actuator_strength
        parameters[LAG] -= max(parameters[LAG] - 1.0, 0.0) * seconds / _LAG_MEMORY
        k = ENGINE if command > 0.0 else BRAKES
        admissible = min(max(parameters[k], least), 1.0 / least)
        step = (admissible - parameters[k]) * seconds / _GAIN_MEMORY
        parameters[k] += step
        parameters[GRAVITY] -= step * command

    def _update(self, regressors: list[float], change: float, noise: float) -> bool:
        """Returns False for a reading that the model cannot explain."""
        covariance, (a, b, c, d) = self._covariance, regressors
        self._fade(a, (b + c) / a)
        for k, row in enumerate(covariance):
            if row[k] < _PRIOR_DEVIATIONS[k] ** 2:
                row[k] += a * _DRIFTS[k] ** 2 * SPEED_NOISE / self.noise
        cross = [
            own + a * row[0] + b * row[1] + c * row[2] + d * row[3]
            for own, row in zip(self._cross, covariance, strict=True)
        ]
        w, x, y, z = (old + new for old, new in zip(self._cross, cross, strict=True))
        predicted = self._speed_variance + a * w + b * x + c * y + d * z
        # Faster readings are not independent, and trusting them would make the loop ring.
        repeats = max(_READING_INTERVAL / a, 1.0)
        noise = max(noise, repeats * SPEED_NOISE**2)
        predicted += a * _UNMODELLED**2 + repeats * (_LAG_MISFIT * d) ** 2
        variance, innovation = predicted + noise, self._reading - self._speed - change
        if innovation * innovation > _GATE * _GATE * variance:
            # After a bad reading the next errs the other way, and after a sudden change the same.
            if innovation * self._outlier > 0.0:
                covariance[GRAVITY][GRAVITY] += _PRIOR_DEVIATIONS[GRAVITY] ** 2
            self._outlier = innovation
            return False
        self.command, self.learnt_for, self.age = (b + c) / a, self.learnt_for + a, self.age + a
        self._outlier *= innovation * self._outlier > 0.0
        w, x, y, z = cross
        for k, (row, (least, most)) in enumerate(zip(covariance, _RANGES, strict=True)):
            gain = cross[k] / variance
            self.parameters[k] = min(max(self.parameters[k] + gain * innovation, least), most)
            row[:] = row[0] - gain * w, row[1] - gain * x, row[2] - gain * y, row[3] - gain * z
        left = noise / variance
        self._speed = self._reading - left * innovation
        self._speed_variance, self._cross = left * predicted, [left * each for each in cross]
        return True
