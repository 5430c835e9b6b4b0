"""A map as a graph of lanes, in its own frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from vehicle_coordination.maps.lines import Points, arc_lengths
from vehicle_coordination.numerics.arrays import Floats

USUAL_LIMIT = 50 / 3.6
"""For a lane whose map gives no limit that can be read."""


def is_limit(speed: float) -> bool:
    """Editors write 0 or a huge number for none."""
    return 0.25 < speed <= 150.0


@dataclass(eq=False)
class Lane:
    """A stretch on which cars may drive in one direction. Several may share an id."""

    id: str
    line: Points
    speeds: Floats
    """The limit from each point on."""
    heights: Floats
    """Of each point; NaN where the map gives none."""
    remark: str = ""
    """What was assumed of it, as the end of a sentence about some lanes."""
    is_turn: bool = False
    """The map says that it lies in a junction."""
    opposite: "Lane | None" = field(default=None, repr=False)
    """The same line, where it is driven both ways."""
    following: list["Lane"] = field(default_factory=list, repr=False)
    previous: list["Lane"] = field(default_factory=list, repr=False)

    @cached_property
    def length(self) -> float:
        return float(arc_lengths(self.line)[-1])

    def lead_to(self, other: "Lane") -> None:
        if other not in self.following:
            self.following.append(other)
            other.previous.append(self)

    def reversed(self) -> "Lane":
        line, speeds, heights = self.line[::-1], self.speeds[::-1], self.heights[::-1]
        self.opposite = Lane(self.id, line, speeds, heights, self.remark, self.is_turn, self)
        return self.opposite


class MapJunction(NamedTuple):
    id: str
    lanes: Sequence[Lane]
    is_fork: bool = False
    """Lanes only part there, so there is nothing to coordinate."""

    @property
    def middle(self) -> complex:
        return complex(sum(lane.line.mean() for lane in self.lanes) / len(self.lanes))


class LaneMap(NamedTuple):
    lanes: list[Lane]
    junctions: list[MapJunction]
    stop_lines: list[Points]
    frame: dict[str, Any]
    """The scenario's `origin` or `projection`; neither if the map is not tied to the globe."""
    notes: list[str]
    places: dict[str, complex]
    """The middle of each thing whose id may stand for the junction that it lies in."""

    def without_forks(self) -> list[MapJunction]:
        return [junction for junction in self.junctions if not junction.is_fork]
