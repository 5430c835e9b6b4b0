"""The room that a passage leaves behind a leader's. The vehicle plans by it, the ledger checks."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.messages import command_timeout, sensor_headway
from vehicle_coordination.scenario.model import Site


class FollowingRule(NamedTuple):
    """A vehicle's reach is where it can stop, plus what its sensor may misjudge.

    A sensor that holds it back by no more than its margin does no harm, so that much is deducted.
    """

    braking: float
    delay: float
    """Seconds until the brakes bite, through which an acceleration goes on."""
    sensor_seconds: float
    sensor_metres: float

    @classmethod
    def of(cls, site: Site, braking: float, margin: float) -> "FollowingRule":
        # A gap may be read too short, and is then taken to be shorter still.
        misread = 2.0 * site.safety.sensor_error
        return cls(braking, stopping_delay(site), sensor_headway(site.safety), misread - margin)

    def reaches(self, positions: Floats, speeds: Floats, accelerations: Floats) -> Floats:
        late = speeds + self.delay * np.maximum(accelerations, 0.0)
        misjudged = np.maximum(self.sensor_seconds * speeds + self.sensor_metres, 0.0)
        return positions + late * (self.delay + late / (2.0 * self.braking)) + misjudged

    def headway(self, speed: float) -> float:
        """Its stopping distance from this speed, in seconds. An answer states the brakes so."""
        return self.delay + speed / (2.0 * self.braking)


def stopping_delay(site: Site) -> float:
    return command_timeout(site.sampling_time) + site.safety.actuator_lag
