"""The roads into and out of a SUMO junction, as smooth lines that keep clear of each other.

Points are complex numbers. A leg is the line of one lane, sampled at every metre (its stations)
from the junction outwards; an arm is the legs of one edge.
"""

import cmath
import math
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from vehicle_coordination.maps.lines import Points, arc_lengths, as_rows, direction
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.sweep import PADDING
from vehicle_coordination.scenario.model import Body

APPROACH_LENGTH = 100
EXIT_LENGTH = 40

_SPARE = 50  # Stations beyond the nominal length, from which to choose where an approach starts.
_SMOOTHING = 5.0
_SHARPEST_CONTINUATION = math.radians(60)
_BEND_LENGTH = 30.0
_BENDS = tuple(math.radians(degrees) for degrees in (0, 10, -10, 25, -25, 50, -50, 90, -90))
_LEAST_GAP = 2 * PADDING + 0.15
_PASSING_GAP = _LEAST_GAP + 0.1
_MOUTH = 4  # Stations next to the junction at which arms may touch: the zone takes those in.


@dataclass(frozen=True)
class Shape:
    """One way to lay out an arm."""

    legs: Points
    """By leg and station."""
    real: int
    """The last station on the network's road; beyond it the arm is made up."""
    bend: float
    widened: float
    """The furthest that a lane was moved sideways."""
    outline: Floats
    """x and y of the points that the middle of a body passes, outside the arm's mouth."""


class Arm:
    def __init__(
        self,
        lanes: list[Any],
        outward: complex,
        *,
        upstream: bool,
        classes: set[str],
        body: Body,
        left_hand: bool,
    ) -> None:
        """`outward` stands in for the direction of lanes that are too short to have one."""
        self.edge, self.upstream = lanes[0].getEdge(), upstream
        self._outward, self._classes, self._body = outward, classes, body
        self._kerb = 1j if upstream != left_hand else -1j
        self._length = APPROACH_LENGTH if upstream else EXIT_LENGTH
        self._stations = np.arange(self._length + _SPARE + 1)
        self.sections = [lanes]
        """For each edge outwards, the lane that each leg runs in."""
        self._raw, self._section_at, self._available = self._trace()
        self.shape = self._lay(self._available, 0.0)

    def lanes_of(self, leg: int) -> list[Any]:
        """The lane that a leg runs in at each of its stations."""
        stations = np.minimum(self._stations[: self.shape.legs.shape[1]], self.shape.real)
        return [self.sections[section][leg] for section in self._section_at[stations]]

    def alternatives(self) -> list[Shape]:
        """Shapes that leave the network's road sooner, or bend away from it."""
        reals = {min(real, self._available) for real in (self._length, 70, 45, 25, 10, 0)}
        return [self._lay(real, bend) for real, bend in product(sorted(reals), _BENDS)]

    def deviation(self, shape: Shape) -> float:
        """How far a shape departs from the network, in metres of road or the like."""
        return self._length - min(shape.real, self._length) + 60 * abs(shape.bend)

    def _line(self, lane: Any) -> Points:
        return line_of(lane)[:: -1 if self.upstream else 1]

    def _trace(self) -> tuple[Points, NDArray[np.intp], int]:
        """Follows the road outwards. Gaps, such as other junctions, are bridged straight."""
        lanes, station, heading = self.sections[0], 0.0, self._outward
        knots: list[list[float]] = [[] for _ in lanes]
        points: list[list[complex]] = [[] for _ in lanes]
        starts: list[float] = []
        while True:
            lines = [self._line(lane) for lane in lanes]
            if starts:
                gaps = [line[0] - leg[-1] for line, leg in zip(lines, points, strict=True)]
                station += max(float(abs(np.mean(gaps))), 0.01)
            starts.append(station)
            arcs = [arc_lengths(line) + 1e-6 * np.arange(len(line)) for line in lines]
            length = float(np.mean([arc[-1] for arc in arcs]))
            for leg, (line, arc) in enumerate(zip(lines, arcs, strict=True)):
                knots[leg].extend(station + arc * length / arc[-1])
                points[leg].extend(line)
            station += length
            heading = -direction(lines[0][::-1], -heading)
            following = self._continuation(lanes, heading) if station < self._stations[-1] else None
            if following is None:
                break
            self.sections.append(lanes := following)
        raw = np.array([np.interp(self._stations, *leg) for leg in zip(knots, points, strict=True)])
        section_at = np.searchsorted(starts, self._stations, side="right") - 1
        return raw, section_at, min(int(station), len(self._stations) - 1)

    def _continuation(self, lanes: list[Any], heading: complex) -> list[Any] | None:
        """The legs' lanes on the next edge outwards, which is the straightest that will do."""
        edge = lanes[0].getEdge()
        centre = self.edge.getToNode() if self.upstream else self.edge.getFromNode()
        seen = {section[0].getEdge() for section in self.sections}
        turns = {
            other: abs(cmath.phase(direction(self._line(other.getLane(0)), heading) / heading))
            for other in (edge.getIncoming() if self.upstream else edge.getOutgoing())
            if not other.getFunction()
            and other not in seen
            and centre not in (other.getFromNode(), other.getToNode())
        }
        for other in sorted(turns, key=turns.__getitem__):
            if turns[other] <= _SHARPEST_CONTINUATION and (matched := self._match(lanes, other)):
                return matched
        return None

    def _match(self, lanes: list[Any], edge: Any) -> list[Any] | None:
        """Legs stay apart where the links allow it, never cross, and never join on an exit."""
        distinct = list(dict.fromkeys(lanes))

        def jump(lane: Any, other: Any) -> float:
            return float(abs(self._line(other)[0] - self._line(lane)[-1]))

        options = []
        for lane in distinct:
            wanted = lane.getPermissions() & self._classes
            usable = [other for other in edge.getLanes() if other.getPermissions() & wanted]
            linked = lane.getIncoming() if self.upstream else lane.getOutgoingLanes()
            usable.sort(key=partial(jump, lane))
            # A lane with no link is reached by changing from the nearest one.
            options.append([other for other in usable if other in linked][:2] or usable[:1])
        choices = [sorted(each, key=lambda lane: lane.getIndex()) for each in product(*options)]
        if not choices:
            return None
        best = min(choices, key=lambda each: (-len(set(each)), sum(map(jump, distinct, each))))
        if not self.upstream and len(set(best)) < len(distinct):
            return None
        return [best[distinct.index(lane)] for lane in lanes]

    def _lay(self, real: int, bend: float) -> Shape:
        smooth = _smoothed(np.concatenate([self._raw[:, :real], self._extension(real, bend)], 1))
        # A long body cuts into the next lane in a bend, so bends need wider lanes.
        half = max(round(self._body.length / 2), 1)
        cut = np.abs(_chord_middles(smooth, half) - smooth[:, half:-half])
        needed = self._body.width + _PASSING_GAP + float(cut[:, : self._length].max())
        by_section = np.array([[self._shift(lane, needed) for lane in s] for s in self.sections])
        shifts = by_section[self._section_at[np.minimum(self._stations, real)]].T
        shifts = gaussian_filter1d(shifts, _SMOOTHING, mode="nearest", truncate=3)
        ahead = np.exp(1j * np.angle(np.gradient(smooth, axis=1)))
        legs = smooth + self._kerb * ahead * shifts
        legs = legs[:, : self._last_station(legs) + 1]
        points = np.concatenate([legs[:, _MOUTH:], _chord_middles(legs[:, _MOUTH:], half)], 1)
        widened = float(shifts[:, : legs.shape[1]].max())
        return Shape(legs, real, bend, widened, as_rows(points.ravel()))

    def _extension(self, real: int, bend: float) -> Points:
        ends = self._raw[:, real]
        # The median is not misled by a sideways jump in the last few metres.
        steps = np.diff(self._raw[:, max(real - 10, 0) : max(real, min(3, self._available)) + 1])
        ahead = complex(np.median(steps.real), np.median(steps.imag)) if steps.size else 0j
        ahead = ahead / abs(ahead) if abs(ahead) > 0.5 else self._outward
        turns = np.exp(1j * bend * np.minimum(self._stations[: -real or None] / _BEND_LENGTH, 1))
        middle = ends.mean() + ahead * (np.cumsum(turns) - 1)
        return middle + np.outer(ends - ends.mean(), turns)

    def _shift(self, lane: Any, needed: float) -> float:
        """How far a lane moves towards the kerb when every lane is widened to `needed`."""
        lacks = [
            max(needed - each.getWidth(), 0.0)
            for each in lane.getEdge().getLanes()[lane.getIndex() :]
            if each is lane or each.getPermissions() & self._classes
        ]
        return sum(lacks) - lacks[0] / 2

    def _last_station(self, legs: Points) -> int:
        """The one nearest the nominal length at which no two legs are half-way through a split."""
        gaps = np.abs(np.diff(legs, axis=0))
        splitting = (gaps > 1e-6) & (gaps < self._body.width + _LEAST_GAP)
        behind = math.ceil(self._body.length)
        stations = range(self._length - 15, self._length + _SPARE - 15)
        return min(
            (each for each in stations if not splitting[:, each : each + behind].any()),
            key=lambda station: abs(station - self._length),
            default=self._length,
        )


def keep_apart(arms: list[Arm], body: Body) -> None:
    """Reshapes arms that touch, each time by the change that helps most for the least deviation."""
    reach = body.width + _LEAST_GAP

    def contact(arm: Arm, shape: Shape) -> int:
        others = KDTree(np.concatenate([each.shape.outline for each in arms if each is not arm]))
        return int(np.isfinite(others.query(shape.outline, distance_upper_bound=reach)[0]).sum())

    alternatives: dict[Arm, list[Shape]] = {}
    for _ in range(4 * len(arms)):
        changes = []
        for arm in arms:
            if now := contact(arm, arm.shape):
                if arm not in alternatives:
                    alternatives[arm] = arm.alternatives()
                for shape in alternatives[arm]:
                    if (then := contact(arm, shape)) < now:
                        cost = arm.deviation(shape) - arm.deviation(arm.shape) + 200 * then / now
                        changes.append((cost, arm, shape))
        if not changes:
            return
        _, arm, shape = min(changes, key=lambda change: change[0])
        arm.shape = shape


def line_of(lane: Any) -> Points:
    return np.array([complex(x, y) for x, y in lane.getShape()])


def _chord_middles(legs: Points, half: int) -> Points:
    return (legs[:, : -2 * half] + legs[:, 2 * half :]) / 2


def _smoothed(legs: Points) -> Points:
    """Takes out kinks. Mirroring the legs through their ends keeps those ends in place."""
    reach = int(3 * _SMOOTHING) + 1
    padded = np.pad(legs, ((0, 0), (reach, reach)), mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, _SMOOTHING, truncate=3)[:, reach:-reach]
