"""Whether a pedestrian waits at a crosswalk or is crossing it, going by a noisy track."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from vehicle_coordination.coordinator.roadside_view import Track
from vehicle_coordination.road.streams import Stream
from vehicle_coordination.scenario.model import WAITING_AREA, Crosswalk

_STEPPING_OFF = 1.0
"""Metres behind the kerb, within which one who moves towards it on green has set off."""
_MOVING = 0.15
"""m/s: twice the scatter that smoothing leaves of the default error."""
_SMOOTHING = 0.3
"""The weight of a new reading. People wait nearer to a kerb than one reading is exact."""
_FACING = math.cos(math.radians(45))
_LOITERING = 3.0
"""Seconds after which one who stands at a kerb is taken to wait, whichever way it seems to face."""


class Spot(NamedTuple):
    """Where a person's front is, if that person is on this stream.

    A pedestrian's position counts from the kerb at which it starts.
    """

    stream: Stream
    position: float


class Walker:
    def __init__(
        self, track: Track, crosswalks: Sequence[tuple[Stream, Crosswalk]], error: float
    ) -> None:
        self.is_crossing = False
        self._crosswalks, self._error = crosswalks, error
        self._place, self._velocity = _motion(track)
        self._stamp = track.last_seen

    def spots(self, track: Track, stood: float, is_open: Callable[[Stream], bool]) -> list[Spot]:
        """Those that it is crossing, or else those that it waits at, the likeliest first."""
        seen, velocity = _motion(track)
        if (seconds := track.last_seen - self._stamp) > 0.0:
            self._velocity += _SMOOTHING * (velocity - self._velocity)
            self._place += seconds * (self._velocity if track.stands else velocity)
            self._place += _SMOOTHING * (seen - self._place)
            self._stamp = track.last_seen
        crossing, waiting = [], []
        for stream, crosswalk in self._crosswalks:
            (behind_kerb, beside), length = crosswalk.locate(self._place), crosswalk.length
            if behind_kerb > WAITING_AREA[0] or beside > WAITING_AREA[1]:
                continue
            is_first_kerb = abs(self._place - stream.line) < abs(
                self._place - complex(*crosswalk.points[1])
            )
            inwards = stream.direction if is_first_kerb else -stream.direction
            sets_off = behind_kerb < _STEPPING_OFF and (self._velocity / inwards).real > _MOVING
            may_cross = self.is_crossing or is_open(stream)
            # On red, noise alone must not put one who waits at the very edge on the road.
            is_on = min(behind_kerb, crosswalk.locate(seen)[0]) < -self._error
            facing = (complex(*track.pose[2:]) / inwards).real
            if is_on or (may_cross and (sets_off or behind_kerb < 0.0)):
                crossing.append(
                    Spot(stream, -behind_kerb if facing > 0.0 else length + behind_kerb)
                )
            elif facing > _FACING or stood > _LOITERING:
                waiting.append((-facing, Spot(stream, -behind_kerb)))
        self.is_crossing = bool(crossing)
        return crossing or [spot for _, spot in sorted(waiting, key=lambda each: each[0])]


def _motion(track: Track) -> tuple[complex, complex]:
    seen = track.latest
    return complex(seen.x, seen.y), complex(seen.velocity_x, seen.velocity_y)
