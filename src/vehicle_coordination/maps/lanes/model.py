"""A map as a graph of lanes, in its own frame."""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from vehicle_coordination.maps.lines import Points, arc_lengths, between
from vehicle_coordination.numerics.arrays import Floats

USUAL_LIMIT = 50 / 3.6
"""For a lane whose map gives no limit that can be read."""
NO_LENGTH = 0.05
"""Metres below which a lane has no direction that can be told."""
HEADROOM = 2.5
"""Metres of height between lanes that pass over each other, at the least."""
CAR = "passenger"
CYCLES_ONLY = frozenset({"bicycle"})
CLOSED = "is closed to cars"

Repairs = dict[str, list[str]]
"""By what was done to the map, the lanes or roads that it was done to."""


def is_limit(speed: float) -> bool:
    """Editors write 0 or a huge number for none."""
    return 0.25 < speed <= 150.0


@dataclass(eq=False)
class Lane:
    """A stretch that is driven in one direction. Several may share an id."""

    id: str
    line: Points
    speeds: Floats
    """The limit from each point on. NaN keeps the one before, and infinity ends it."""
    heights: Floats
    """Of each point; NaN where the map gives none."""
    remark: str = ""
    """What was assumed of it, as the end of a sentence about some lanes."""
    is_turn: bool = False
    """The map says that it lies in a junction."""
    classes: frozenset[str] = frozenset({CAR})
    """Those that may drive on it, by SUMO's names."""
    opposite: "Lane | None" = field(default=None, repr=False)
    """The same line, where it is driven both ways."""
    following: list["Lane"] = field(default_factory=list, repr=False)
    previous: list["Lane"] = field(default_factory=list, repr=False)

    @classmethod
    def plain(cls, name: str, line: Points, speed: float = np.nan, **more: Any) -> "Lane":
        """With one limit, and no heights."""
        return cls(name, line, np.full(len(line), speed), np.full(len(line), np.nan), **more)

    @cached_property
    def length(self) -> float:
        return float(arc_lengths(self.line)[-1])

    def heading(self, at: float) -> complex:
        """The unit vector along the metres around this distance from its start."""
        before, after = np.interp([at - 1.0, at + 1.0], arc_lengths(self.line), self.line)
        return cmath.rect(1, cmath.phase(after - before))

    def height(self, at: float) -> float:
        return float(np.interp(at, arc_lengths(self.line), self.heights))

    def linked(self, upstream: bool) -> list["Lane"]:
        return self.previous if upstream else self.following

    def lead_to(self, other: "Lane") -> None:
        if other not in self.following:
            self.following.append(other)
            other.previous.append(self)

    def unlink(self) -> None:
        for lane in self.following:
            lane.previous.remove(self)
        for lane in self.previous:
            lane.following.remove(self)
        self.following, self.previous = [], []

    def reversed(self) -> "Lane":
        self.opposite = replace(self, opposite=self, following=[], previous=[])
        self.opposite.turn_round()
        return self.opposite

    def turn_round(self) -> None:
        self.line = self.line[::-1]
        self.speeds, self.heights = self.speeds[::-1], self.heights[::-1]

    def keep(self, first: float, last: float) -> None:
        """Shortens it to the part between two distances from its start."""
        along = arc_lengths(self.line)
        kept = between(along, first, last)
        self.line = np.asarray(np.interp(kept, along, self.line), complex)
        self.heights = np.interp(kept, along, self.heights)
        self.speeds = self.speeds[np.searchsorted(along, kept, side="right") - 1]
        self.length = last - first

    def split(self, at: float) -> list["Lane"]:
        """Ends it there. Returns the new lanes: its rest, then that of its opposite, if any."""
        rests = [self._split(at)]
        if back := self.opposite:
            rests.append(back._split(back.length - at))
            self.opposite, back.opposite = rests[::-1]
        return rests

    def _split(self, at: float) -> "Lane":
        rest = replace(self, following=self.following, previous=[self])
        for lane in rest.following:
            lane.previous[lane.previous.index(self)] = rest
        self.following = [rest]
        rest.keep(at, self.length)
        self.keep(0.0, at)
        return rest


class MapJunction(NamedTuple):
    id: str
    lanes: Sequence[Lane]
    is_fork: bool = False
    """Lanes only part there, so there is nothing to coordinate."""
    parts: Sequence[str] = ()
    """Of a roundabout, the ids of the junctions on its ring."""

    @property
    def middle(self) -> complex:
        return complex(sum(lane.line.mean() for lane in self.lanes) / len(self.lanes))


class MapCrosswalk(NamedTuple):
    id: str
    ground: shapely.Geometry
    height: float = np.nan
    is_stated: bool = True
    """False for a footway across a road, which the map does not call a crosswalk."""


class LaneMap(NamedTuple):
    lanes: list[Lane]
    junctions: list[MapJunction]
    stop_lines: Sequence[Points] = ()
    frame: Mapping[str, Any] = {}
    """The scenario's `origin` or `projection`; neither if the map is not tied to the globe."""
    notes: Sequence[str] = ()
    places: Mapping[str, complex] = {}
    """The middle of each thing whose id may stand for the junction that it lies in."""
    repairs: Mapping[str, list[str]] = {}
    unusable: Sequence[Lane] = ()
    """Road that is in the map, but that no route may take. Each one's remark says why."""
    crosswalks: Sequence[MapCrosswalk] = ()
    cycling: "LaneMap | None" = None
    """The lanes for cyclists. It has those of the junctions whose cycle lanes the map states."""

    def without_forks(self) -> list[MapJunction]:
        return [junction for junction in self.junctions if not junction.is_fork]
