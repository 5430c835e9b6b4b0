"""Post-encroachment times, from the tracks alone.

Such a time runs from when one road user has left a piece of ground until another reaches it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.run import Encroachment, Track

LONGEST = 5.0
"""Seconds. Longer times say nothing about safety."""
_STEP = 0.2
"""Metres between the poses that are compared."""
_LEAST_ANGLE = math.radians(30)
"""Two bodies that are nearer to parallel follow or pass each other."""
_SAME_ENTRY = 1.0


class _Passage:
    """A track's poses from its first zone to its last, at even steps of position."""

    def __init__(self, track: Track) -> None:
        self.track, position = track, np.maximum.accumulate(track.position)
        first, last = max(track.zone[0], position[0]), min(track.zone[1], position[-1])
        # The first is at the stop line, which tells the entry.
        places = np.append(0.0, np.arange(first, last, _STEP))
        time, x, y, heading = (
            np.interp(places, position, each)
            for each in (track.time, track.x, track.y, np.unwrap(track.heading))
        )
        centre, direction = x + 1j * y, np.exp(1j * heading)
        self.entry = centre[0] + 0.5 * track.body.length * direction[0]
        self.time, self.centre, self.direction = time[1:], centre[1:], direction[1:]
        self.radius = 0.5 * math.hypot(track.body.length, track.body.width)


def encroachments(tracks: Sequence[Track]) -> Iterator[Encroachment]:
    """At most one for each pair from different entries whose ground crosses."""
    every = (_Passage(track) for track in tracks if len(track.time))
    passages = sorted((each for each in every if len(each.time)), key=lambda each: each.time[0])
    for number, one in enumerate(passages, start=1):
        for other in passages[number:]:
            if other.time[0] > one.time[-1] + LONGEST:
                break
            on_foot = one.track.kind is other.track.kind is UserKind.PEDESTRIAN
            if on_foot or abs(one.entry - other.entry) < _SAME_ENTRY:
                continue
            own, theirs = _times_on_common_ground(one, other)
            if (
                len(own)
                and abs(lag := (theirs - own)[k := np.abs(theirs - own).argmin()]) < LONGEST
            ):
                first, second = (one, other) if lag >= 0.0 else (other, one)
                time = float(max(own[k], theirs[k]))
                yield Encroachment(time, first.track.id, second.track.id, abs(float(lag)))


def _times_on_common_ground(one: _Passage, other: _Passage) -> tuple[Floats, Floats]:
    """Of every two poses in which the bodies would overlap at an angle."""
    offsets = other.centre - one.centre[:, None]
    rows, columns = np.nonzero(np.abs(offsets) < one.radius + other.radius)
    offset, turn = offsets[rows, columns], other.direction[columns] / one.direction[rows]
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    touch = sin > math.sin(_LEAST_ANGLE)
    for own, index, theirs in ((one, rows, other), (other, columns, one)):
        seen, a, b = 2.0 * offset / own.direction[index], own.track.body, theirs.track.body
        touch &= np.abs(seen.real) < a.length + b.length * cos + b.width * sin
        touch &= np.abs(seen.imag) < a.width + b.length * sin + b.width * cos
    return one.time[rows[touch]], other.time[columns[touch]]
