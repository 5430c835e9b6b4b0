"""The road that leads to or from a junction in one lane."""

import cmath
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vehicle_coordination.maps.lanes.model import Lane
from vehicle_coordination.maps.lines import Points, arc_lengths, direction, stretch
from vehicle_coordination.numerics.arrays import Floats

_FURTHEST = 250.0
_HEADING_OVER = 5.0
_BEND_LENGTH = 15.0


@dataclass(eq=False)
class Arm:
    """Its line runs away from the junction, whichever way the traffic goes."""

    lanes: Sequence[Lane]
    upstream: bool
    mapped: Points
    outward: complex
    """The direction in which it goes on where the map ends."""
    length: float = 0.0
    bend: float = 0.0
    """Radians by which the part that is made up turns left."""

    @classmethod
    def of(cls, lanes: Sequence[Lane], *, upstream: bool) -> "Arm":
        mapped = np.concatenate([lane.line[:: -1 if upstream else 1] for lane in lanes])
        end, before = stretch(mapped[::-1], 0.0, _HEADING_OVER)[[0, -1]]
        return cls(lanes, upstream, mapped, cmath.rect(1, cmath.phase(end - before)))

    @cached_property
    def real(self) -> float:
        return float(arc_lengths(self.mapped)[-1])

    @property
    def made_up(self) -> float:
        return max(self.length - self.real, 0.0)

    def line(self) -> Points:
        """In the direction of the traffic."""
        line = stretch(self.mapped, 0.0, min(self.length, self.real))
        if self.made_up:
            along = np.linspace(0.0, self.made_up, math.ceil(self.made_up) + 1)
            headings = np.exp(1j * self.bend * np.minimum(along[1:] / _BEND_LENGTH, 1.0))
            line = np.append(line, line[-1] + self.outward * np.cumsum(headings * np.diff(along)))
        return line[::-1] if self.upstream else line

    def used(self) -> list[Lane]:
        starts: Floats = np.cumsum([0.0, *(lane.length for lane in self.lanes)])
        return [lane for lane, at in zip(self.lanes, starts, strict=False) if at < self.length]


def follow(first: Lane, avoid: Collection[Lane], *, upstream: bool) -> list[Lane]:
    """From one lane outwards, by the straightest road."""
    lanes, step = [first], -1 if upstream else 1
    while sum(lane.length for lane in lanes) < _FURTHEST:
        last = lanes[-1].line[::step]
        heading = -direction(last[::-1], 1)
        turns = {
            lane: abs(cmath.phase(direction(lane.line[::step][[0, -1]], heading) / heading))
            for lane in (lanes[-1].previous if upstream else lanes[-1].following)
            if lane not in avoid and lane not in lanes and lane.opposite not in lanes
        }
        if not turns:
            break
        lanes.append(min(turns, key=turns.__getitem__))
    return lanes
