"""From the accelerations that controllers want to the commands that bring them about.

The estimated disturbance is cancelled, so controllers see the paper's double integrator. But
nothing learnt ever weakens the braking for a stop: `sure` caps the command by the stated bounds
alone, and an estimate can only lower that cap.
"""

import math

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Interval, Safety, grade_of
from vehicle_coordination.vehicle.disturbance import (
    BRAKES,
    ENGINE,
    GRAVITY,
    LAG,
    DisturbanceObserver,
)

_SIGNIFICANT = 3.5
"""Standard deviations beyond a bound from which it is suspected. It stays so down to one."""
_LEAST_SHARE = 0.1
"""Of an assured limit. Planning needs some, however little is measured."""
_LASTING = 1.0
"""Seconds of driving for which it must be so. A stall is recognised sooner."""
_LAG_SPREAD = 1.3
"""By how much a dead time may pass for a longer lag. A strong gain adds to that."""
_SETTLING, _SETTLING_PERIOD = 1.5, 0.1
"""Seconds of driving that the observer needs for a first estimate, with readings this far apart.
The variance of a slope fitted to them falls with their number times the square of the time.
"""
_CHECK_INTERVAL = 0.25
"""Seconds: a quarter of the time for which a bound must be broken."""
_SPARE_GRAVITY, _SPARE_GAIN = 0.3, 0.85
"""How far beyond the bounds an estimate may ask for more engine until then: a grade of 3 %."""


class Actuators:
    def __init__(self, limits: Interval, safety: Safety, period: float = 0.1) -> None:
        self.observer = DisturbanceObserver(limits, safety)
        self.command_limits = limits
        self.limits = self._assured = safety.assured(limits)
        """The accelerations to plan with: those that are assured, or less where it is measured."""
        self._safety = safety
        self._strength, self._gravity = safety.actuator_strength, safety.gravity
        self._model = 0.0, 1.0, 1.0
        """The gravity and the gains that are cancelled."""
        self._settling = _SETTLING * max(period / _SETTLING_PERIOD, 1.0) ** (1 / 3)
        self._checked_at = 0.0
        self._suspected_since: dict[int, float] = {}
        self._broken: set[int] = set()

    def expected(self, command: float) -> float:
        """The acceleration that a command is estimated to bring about."""
        return _effect(command, *self._model)

    def command_for(self, acceleration: float) -> float:
        gravity, engine, brakes = self._model
        traction, (low, high) = acceleration - gravity, self.command_limits
        command = traction / (engine if traction > 0.0 else brakes)
        return low if command < low + 1e-9 else min(command, high)

    def commands_for(self, accelerations: Floats) -> Floats:
        gravity, engine, brakes = self._model
        traction, (low, high) = accelerations - gravity, self.command_limits
        return np.minimum(
            np.maximum(traction / np.where(traction > 0.0, engine, brakes), low), high
        )

    def most(self, acceleration: float) -> float:
        """The highest that an admissible plant may reach when this one is asked for."""
        command = self.command_for(acceleration)
        gain = 1.0 / self._strength if command > 0.0 else self._strength
        most = self._gravity + gain * command
        return max(most, self.expected(command)) if self._broken else most

    def sure(self, ceiling: float) -> float:
        """What to ask for, so that no admissible plant speeds up by more than `ceiling`."""
        if ceiling <= self.limits[0]:
            return -math.inf
        traction = ceiling - self._gravity
        command = traction * (self._strength if traction > 0.0 else 1.0 / self._strength)
        return min(self.expected(command), ceiling)

    def firm(self, ceiling: float) -> float:
        """What to ask for, so that an estimate adds to the braking but takes none away."""
        return min(self.expected(ceiling), ceiling)

    @property
    def lag(self) -> float:
        """Lag and dead time together, as estimated within the stated bound."""
        estimate = self.observer.parameters[LAG] * self.observer.reference_lag
        return min(estimate, self._safety.actuator_lag)

    @property
    def unlearnt_gravity(self) -> float:
        """The part of the steepest grade's pull that it cannot have learnt yet."""
        return self._gravity * max(1.0 - self.observer.age / self._settling, 0.0)

    def update(self) -> None:
        """Take up the observer's estimates, and compare them with the stated bounds."""
        observer, suspected, broken = self.observer, self._suspected_since, self._broken
        clock, least, most = observer.learnt_for, self._strength, 1.0 / self._strength
        if clock >= self._checked_at + _CHECK_INTERVAL or suspected:
            self._checked_at = clock
            for k, sigmas in enumerate(self._violations()):
                if sigmas > _SIGNIFICANT and clock - suspected.setdefault(k, clock) >= _LASTING:
                    broken.add(k)
                elif sigmas < 1.0 and k in suspected:
                    del suspected[k]
                    broken.discard(k)
        gravity, engine, brakes, _ = observer.parameters
        self.limits = self._assured
        if broken <= {LAG}:
            # A stall looks like a hill or a weak engine at first, and must not leave a lurch.
            effect = _effect(observer.command, gravity, engine, brakes)
            engine, brakes = max(engine, _SPARE_GAIN * least), min(brakes, most / _SPARE_GAIN)
            gravity = effect - _effect(observer.command, 0.0, engine, brakes)
            gravity = max(gravity, -self._gravity - _SPARE_GRAVITY)
        else:
            low, high = self.command_limits
            low = low * min(brakes, least) + max(gravity, self._gravity)
            high = high * min(engine, least) + min(gravity, -self._gravity)
            least_low, least_high = (_LEAST_SHARE * each for each in self._assured)
            self.limits = min(low, least_low), max(high, least_high)
        self._model = gravity, engine, brakes

    def _violations(self) -> list[float]:
        """By how many standard deviations each parameter lies beyond its bound."""
        observer, least, most = self.observer, self._strength, 1.0 / self._strength
        gravity, engine, brakes, lag = observer.parameters
        beyond = (
            abs(gravity) - self._gravity,
            max(least - engine, engine - most),
            max(least - brakes, brakes - most),
            lag - _LAG_SPREAD * most * self._safety.actuator_lag / observer.reference_lag,
        )
        sigmas = [x / observer.deviation(k) if x > 0.0 else 0.0 for k, x in enumerate(beyond)]
        # A steady command does not tell a grade from a gain, but their joint effect is known well.
        command = observer.command
        likelier = max(GRAVITY, ENGINE if command > 0.0 else BRAKES, key=sigmas.__getitem__)
        if sigmas[likelier]:
            low, high = sorted((least * command, most * command))
            effect = _effect(command, gravity, engine, brakes)
            joint = (max(low - effect, effect - high) - self._gravity) / observer.effect_deviation()
            sigmas[likelier] = max(sigmas[likelier], joint)
        return sigmas

    def broken_bounds(self) -> dict[str, str]:
        """By the key of each bound that is broken, what was measured."""
        if not self._broken:
            return {}
        gravity, engine, brakes, lag = self.observer.parameters
        lag *= self.observer.reference_lag
        slope = "downhill" if gravity > 0.0 else "uphill"
        findings = {
            GRAVITY: ("grade", f"it drives as on {100 * abs(grade_of(gravity)):.0f} % {slope}"),
            ENGINE: ("actuator_strength", f"its engine gives {100 * engine:.0f} % of a command"),
            BRAKES: ("actuator_strength", f"its brakes give {100 * brakes:.0f} % of a command"),
            LAG: ("actuator_lag", f"its actuators take about {lag:.1f} s"),
        }
        # Behind a long lag the other estimates swing.
        named = self._broken & {LAG} if LAG in self._suspected_since else self._broken
        return {f"safety.{findings[k][0]}": findings[k][1] for k in sorted(named)}


def _effect(command: float, gravity: float, engine: float, brakes: float) -> float:
    return gravity + command * (engine if command > 0.0 else brakes)
