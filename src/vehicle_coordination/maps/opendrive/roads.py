"""The lanes of one OpenDRIVE road."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from vehicle_coordination.maps.lanes.model import CLOSED, CYCLES_ONLY, NO_LENGTH, Lane
from vehicle_coordination.maps.lines import Points
from vehicle_coordination.maps.opendrive import rules
from vehicle_coordination.maps.opendrive.geometry import elevation, lane_offsets, number, reference

_DRIVEN = {"driving", "entry", "exit", "onramp", "offramp", "connectingramp", "sliplane"}
_DRIVEN |= {"mwyentry", "mwyexit", "bidirectional"}
_FOR_OTHERS = {"bus", "taxi", "hov"}
_STEP = 0.5
_NARROWEST = 2.0  # Where a lane opens or closes, its centre runs along the next lane's edge.
_NARROWEST_CYCLE_LANE = 0.7


class Section(NamedTuple):
    """A stretch on which no lane begins, ends or changes its access."""

    first: float
    last: float
    lanes: dict[int, tuple[Element, float]]
    """By id, each with the start of the file's lane section that holds it."""


class Road:
    """`cuts` are further places at which a section must end. Raises ValueError for a fault."""

    def __init__(
        self,
        element: Element,
        marks: Sequence[Element],
        cuts: Sequence[float],
        keeps_left: bool,
        for_cyclists: bool,
    ) -> None:
        self.element, self.id = element, element.get("id", "")
        self.junction, self.length = element.get("junction", "-1"), number(element, "length")
        self.lanes: dict[tuple[int, int], dict[bool, Lane]] = {}
        """Those for cars, or else for cyclists. By section and id, and by whether they run along
        the reference line.
        """
        self.closed: list[Lane] = []
        self.stop_lines: list[Points] = []
        self._marks, self._for_cyclists = marks, for_cyclists
        self._keeps_left = element.get("rule", "LHT" if keeps_left else "RHT") == "LHT"
        self.sections = list(self._sections(cuts))
        if self.length >= NO_LENGTH or element.find("planView/geometry") is not None:
            for index in range(len(self.sections)):
                self._add_section(index)

    def _sections(self, cuts: Sequence[float]) -> Iterator[Section]:
        stated = sorted(self.element.findall("lanes/laneSection"), key=lambda e: number(e, "s"))
        borders = [*(number(each, "s") for each in stated), self.length]
        lanes: dict[int, tuple[Element, float]] = {}
        for index, (element, first, last) in enumerate(
            zip(stated, borders, borders[1:], strict=False)
        ):
            own = {int(number(lane, "id")): (lane, first) for lane in element.findall("*/lane")}
            sides = {np.sign(name) for name in own}
            sides |= {sign for sign, tag in ((1, "left"), (-1, "right")) if element.findall(tag)}
            goes_on = element.get("singleSide") in ("true", "1")
            lanes = {k: v for k, v in lanes.items() if goes_on and np.sign(k) not in sides} | own
            if goes_on and last == first and index + 1 < len(stated):
                continue  # The other side's section begins at the same place.
            changes = [
                start + number(access, "sOffset", 0.0)
                for lane, start in lanes.values()
                for access in lane.findall("access")
            ]
            inner = sorted({at for at in (*cuts, *changes) if first < at < last})
            for start, end in zip([first, *inner], [*inner, max(first, last)], strict=True):
                yield Section(start, end, lanes)

    def _add_section(self, index: int) -> None:
        first, last, lanes = self.sections[index]
        s = np.linspace(first, max(last - 1e-6, first), int((last - first) / _STEP) + 2)
        (points, left), heights = reference(self.element, s), elevation(self.element, s)
        is_turn = self.junction != "-1"
        kinds = {"biking"} if self._for_cyclists else _DRIVEN | _FOR_OTHERS
        narrowest = _NARROWEST_CYCLE_LANE if self._for_cyclists else _NARROWEST
        for name, offsets, widths in lane_offsets(self.element, lanes, s):
            lane, start = lanes[name]
            wide, kind = np.flatnonzero((widths >= narrowest) | is_turn), lane.get("type", "")
            if kind.lower() not in kinds or len(wide) < 2:
                continue
            kept, label = slice(wide[0], wide[-1] + 1), f"{self.id}_{name}"
            line = (points + left * offsets)[kept]
            is_open = self._for_cyclists or rules.admits_cars(lane, first - start)
            if kind.lower() in _FOR_OTHERS or not is_open:
                self.closed.append(Lane(label, line, s[kept] * np.nan, heights[kept], CLOSED))
                continue
            own = self.lanes[index, name] = {}
            for forward in self._directions(lane):
                speeds = rules.limits(self.element, self._marks, lane, start, s[kept], forward)
                own[forward] = Lane(label, line, speeds, heights[kept], is_turn=is_turn)
                if self._for_cyclists:
                    own[forward].classes = CYCLES_ONLY
                if not forward:
                    own[forward].turn_round()
                for at in rules.stops(self._marks, name, forward):
                    if first - 1e-3 <= at <= last + 1e-3:
                        middle, across = np.interp(at, s[kept], line), np.interp(at, s, left)
                        self.stop_lines.append(middle + across * np.array([-1.0, 1.0]))
            if len(own) == 2:
                own[True].opposite, own[False].opposite = own[False], own[True]

    def _directions(self, lane: Element) -> list[bool]:
        if lane.get("type") == "bidirectional" or lane.get("direction") == "both":
            return [True, False]
        forward = (number(lane, "id") > 0) == self._keeps_left
        return [forward != (lane.get("direction") == "reversed")]
