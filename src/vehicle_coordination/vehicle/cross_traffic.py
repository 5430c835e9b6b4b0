"""How long a moving object that crosses the vehicle's way will be in it.

What the sensor leaves in doubt counts in the object's favour. Slots keep cross traffic apart, and a
vehicle that braked for traffic which keeps its slot would lose its own.
"""

import math
from collections.abc import Iterable
from statistics import fmean, linear_regression

from vehicle_coordination.numerics.kinematics import travel_time
from vehicle_coordination.scenario.model import Safety
from vehicle_coordination.vehicle.following import Crossing
from vehicle_coordination.vehicle.scan import Box, Scan, Way

_SAMPLES = 4
"""Of its way until it has cleared. They lie closer together with every reading."""
_RESOLUTION = 0.1
"""Metres: half the sensor's default error."""
_FURTHEST = 100.0
"""Metres. An object that is still in the way after so long is not crossing."""
_LEAST_BASELINE = 0.3
"""Seconds between two readings, from which their speeds give an acceleration."""
_UNKNOWN_ACCELERATION = 2.0
"""m/s^2, for an object that has only just come into view: that of a car which sets off."""
_SAME_OBJECT = 1.0
"""Metres, besides the sensor's errors, between an object and where it was expected to be."""
_FEWEST_RESIDUALS = 4
"""Beyond the two that a line takes. With fewer, the scatter of the speeds is not known."""
_SIGMAS = 3.0
_ABSORBED = 0.3
"""Metres of the sensor's error that any margin takes up."""


def tracked_motion(
    box: Box, scan: Scan, earlier: Iterable[Scan], safety: Safety
) -> tuple[float, float]:
    """The most that an object's speed and acceleration may be. `earlier` go back in time.

    Objects have no ids, so in each scan it is looked for where it would have been.
    """
    times, speeds, error = [scan.stamp], [box.speed], safety.sensor_speed_error
    for each in earlier:
        seconds = times[-1] - each.stamp
        place = box.pose[0] - seconds * box.velocity_x, box.pose[1] - seconds * box.velocity_y
        nearest = min(each.boxes(), key=lambda b: math.dist(b.pose[:2], place), default=None)
        # A long body's centre does not move along its heading in a bend.
        reach = _SAME_OBJECT + 2.0 * safety.sensor_error + seconds * (error + 0.5 * box.speed)
        if nearest is None or math.dist(nearest.pose[:2], place) > reach:
            break
        box = nearest
        times.append(each.stamp)
        speeds.append(box.speed)
    baseline = times[0] - times[-1]
    if baseline < _LEAST_BASELINE:
        return speeds[0] + error, _UNKNOWN_ACCELERATION
    ages = [time - scan.stamp for time in times]
    slope, speed = linear_regression(ages, speeds)
    slope_error = 2.0 * error / baseline
    if (residuals := len(times) - 2) >= _FEWEST_RESIDUALS:
        errors = [each - speed - slope * age for age, each in zip(ages, speeds, strict=True)]
        scatter, mean = _SIGMAS * math.hypot(*errors) / math.sqrt(residuals), fmean(ages)
        slope_error = min(slope_error, scatter / math.hypot(*(age - mean for age in ages)))
        error = min(error, 2.0 * scatter / math.sqrt(len(times)))
    return speeds[0] + error, slope + slope_error


def crossings(
    box: Box, way: Way, scan: Scan, motion: tuple[float, float], safety: Safety
) -> list[Crossing]:
    """The places at which it will be in the way, each with the time, up to where it clears."""
    inside, outside = 0.0, box.length + box.width
    while outside < _FURTHEST and scan.contact(box, way(outside)) < math.inf:
        inside, outside = outside, 2.0 * outside
    while outside - inside > _RESOLUTION:
        middle = 0.5 * (inside + outside)
        touches = scan.contact(box, way(middle)) < math.inf
        inside, outside = (middle, outside) if touches else (inside, middle)
    # It is never expected to slow down, since traffic that keeps its slot may, and then goes on.
    speed, acceleration = motion[0], max(motion[1], 1e-3)
    found, error = [], max(safety.sensor_error - _ABSORBED, 0.0)
    for k in range(1, _SAMPLES + 1):
        metres = inside * k / _SAMPLES
        seconds = travel_time(metres + _RESOLUTION - error, speed, acceleration, math.inf)
        found.append(Crossing(scan.contact(box, way(metres)), scan.stamp + seconds))
    return found
