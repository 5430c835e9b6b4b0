"""Measures how noisy the speed readings are."""

import math

SPEED_NOISE = 0.05
"""m/s (1 sigma). No speed reading is believed to be better."""

_MEMORY = 300
"""Readings. With fewer, the figure would at times fall to half of the truth by chance."""
_OUTLIER = 4.0
"""Standard deviations, beyond which a change is more likely a manoeuvre than noise."""
_UNKNOWN, _FIRST_READINGS = 0.4, 8
"""m/s, and the readings over which that gives way to the measured noise."""
_SCATTER_IN_SIGMAS = math.sqrt(12.0 / math.pi)
"""The mean size of white noise's second difference."""


class NoiseMeter:
    """It goes by second differences, which a steady disturbance leaves alone."""

    def __init__(self) -> None:
        self.deviation = SPEED_NOISE
        self._residual: float | None = None
        self._scatter, self._count = 0.0, 0

    @property
    def cautious_variance(self) -> float:
        """Larger for the first readings, while the noise is not yet known."""
        unknown = _UNKNOWN * max(1.0 - self._count / _FIRST_READINGS, 0.0)
        return self.deviation * self.deviation + unknown * unknown

    def add(self, residual: float) -> None:
        """The change from the last reading to this one, less the change that was expected."""
        if self._residual is not None:
            self._count += 1
            most = _OUTLIER * (self.deviation if self._count > _FIRST_READINGS else _UNKNOWN)
            scatter = min(abs(residual - self._residual) / _SCATTER_IN_SIGMAS, most)
            self._scatter += (scatter - self._scatter) / min(self._count, _MEMORY)
            self.deviation = max(self._scatter, SPEED_NOISE)
        self._residual = residual
