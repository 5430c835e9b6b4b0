"""A route's speed limits: those of its lanes, and lower ones in bends, which maps leave out."""

import math

import numpy as np
from scipy.ndimage import label

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.path import LATERAL_ACCELERATION, Path
from vehicle_coordination.scenario.model import Interval

_STEP = 0.5
_LEAST_BEND = math.radians(20)  # Less than this is a kink in the survey, or a lane's sideways jump.


def speed_limits(
    path: Path, starts: Floats, speeds: Floats, share: float, exempt: Interval = (0.0, 0.0)
) -> tuple[tuple[float, float], ...]:
    """`path` has no limits of its own, and each speed holds from its start to the next.

    A bend outside `exempt` gets a limit if it allows less than this `share` of the lane's.
    """
    positions = np.arange(math.floor(path.start), path.end, _STEP)
    middles = positions + _STEP / 2
    limits = speeds[np.maximum(np.searchsorted(starts, middles) - 1, 0)]
    curve = path.speed_limit(middles)
    curve[(middles > exempt[0]) & (middles < exempt[1])] = np.inf
    bends, total = label(curve < share * limits)
    for bend in range(1, total + 1):
        within = curve[bends == bend]
        if np.sum(LATERAL_ACCELERATION / within**2) * _STEP > _LEAST_BEND:
            limits[bends == bend] = within.min()
    limits = limits.round(2)
    changes = np.flatnonzero(np.diff(limits, prepend=np.nan))
    return tuple(zip(positions[changes].tolist(), limits[changes].tolist(), strict=True))
