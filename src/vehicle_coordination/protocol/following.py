"""The room that a passage leaves behind a leader's. The vehicle plans by it, the ledger checks."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import Safety, Site

_CORNER = 0.1
"""m/s^2 around 0, over which the reach's derivative by the acceleration sets in."""


class FollowingRule(NamedTuple):
    """A vehicle's reach is where it can stop, plus what its sensor may misjudge.

    A sensor that holds it back by no more than its margin does no harm, so that much is deducted.
    """

    braking: float
    delay: float
    """Seconds until the brakes bite, through which an acceleration goes on."""
    overshoot: float
    """The most that an acceleration may be, as a multiple of the one planned."""
    seconds: float
    metres: float
    """What is added for errors: so many seconds at its speed, and so many metres."""

    @classmethod
    def of(cls, site: Site, braking: float, margin: float) -> "FollowingRule":
        safety, delay = site.safety, stopping_delay(site)
        overshoot, faster = safety.actuator_strength**-2, speed_gain(site)
        seconds = sensor_headway(safety) + faster / braking
        # A gap may be read too short, and is then taken to be shorter still.
        metres = 2.0 * safety.sensor_error + faster * (delay + 0.5 * faster / braking)
        return cls(braking, delay, overshoot, seconds, metres - margin)

    def reaches(self, positions: Floats, speeds: Floats, accelerations: Floats) -> Floats:
        late = speeds + self.delay * self.overshoot * np.maximum(accelerations, 0.0)
        misjudged = np.maximum(self.seconds * speeds + self.metres, 0.0)
        return positions + late * (self.delay + late / (2.0 * self.braking)) + misjudged

    def derivatives(self, speeds: Floats, accelerations: Floats) -> tuple[Floats, Floats]:
        """Of the reach, by speed and by acceleration."""
        held = self.delay * self.overshoot
        by_late = self.delay + (speeds + held * np.maximum(accelerations, 0.0)) / self.braking
        rises = 0.5 + 0.5 * accelerations / np.hypot(accelerations, _CORNER)
        is_misjudged = self.seconds * speeds + self.metres > 0.0
        return by_late + self.seconds * is_misjudged, by_late * held * rises

    def headway(self, speed: float) -> float:
        """Its stopping distance from this speed, in seconds. An answer states the brakes so."""
        return self.delay + speed / (2.0 * self.braking)


def speed_gain(site: Site) -> float:
    """m/s that a vehicle must allow for gaining before its brakes bite, even at a steady speed.

    A command that holds the speed on the weakest plant uphill speeds the strongest up downhill.
    """
    safety = site.safety
    return stopping_delay(site) * safety.gravity * (1.0 + safety.actuator_strength**-2)


def stopping_delay(site: Site) -> float:
    return command_timeout(site.sampling_time) + site.safety.actuator_lag


def command_timeout(period: float) -> float:
    """How long the drive-by-wire side holds a command before it brakes."""
    return max(0.3, 2.0 * period)


def sensor_headway(safety: Safety) -> float:
    """Seconds that a passage adds behind a leader, for old readings and wrong speeds."""
    error = 2.0 * safety.sensor_speed_error / safety.hardest_braking
    return safety.sensor_delay + safety.sensor_dropout + error
