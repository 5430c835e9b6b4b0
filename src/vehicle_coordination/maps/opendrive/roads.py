"""The lanes of one OpenDRIVE road on which a car may drive, with their limits and stop lines."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from vehicle_coordination.maps.lanes.model import USUAL_LIMIT, Lane, is_limit
from vehicle_coordination.maps.lines import Points
from vehicle_coordination.maps.opendrive.geometry import lane_offsets, number, reference
from vehicle_coordination.numerics.arrays import Floats

_DRIVEN = {"driving", "entry", "exit", "onramp", "offramp", "connectingramp", "sliplane"}
_DRIVEN |= {"mwyentry", "mwyexit", "bidirectional"}
_STEP = 0.5
_NARROWEST = 2.0  # Where a lane opens or closes, its centre runs along the next lane's edge.
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_STOP_LINE, _LIMIT_SIGN = "294", "274"


class Road:
    """Raises ValueError for a fault in the element."""

    def __init__(self, element: Element, keeps_left: bool) -> None:
        self.element, self.id = element, element.get("id", "")
        self.junction = element.get("junction", "-1")
        self.lanes: dict[tuple[int, int], dict[bool, Lane]] = {}
        """By section and lane id, and by whether it is driven along the reference line."""
        self.links: dict[tuple[int, int], Element] = {}
        self.stop_lines: list[Points] = []
        self._keeps_left = element.get("rule", "LHT" if keeps_left else "RHT") == "LHT"
        sections = sorted(element.findall("lanes/laneSection"), key=lambda e: number(e, "s"))
        self.last_section = len(sections) - 1
        borders = [*(number(each, "s") for each in sections), number(element, "length")]
        for index, section in enumerate(sections):
            self._add_section(index, section, borders[index], max(borders[index : index + 2]))

    def _add_section(self, index: int, section: Element, first: float, last: float) -> None:
        s = np.linspace(first, max(last - 1e-6, first), int((last - first) / _STEP) + 2)
        points, left = reference(self.element, s)
        for lane, offsets, widths in lane_offsets(self.element, section, s):
            wide = np.flatnonzero((widths >= _NARROWEST) | (self.junction != "-1"))
            if lane.get("type", "").lower() not in _DRIVEN or len(wide) < 2:
                continue
            key, kept = (index, int(number(lane, "id"))), slice(wide[0], wide[-1] + 1)
            line, own = (points + left * offsets)[kept], dict[bool, Lane]()
            self.lanes[key], self.links[key] = own, lane
            for forward in self._directions(lane):
                step = 1 if forward else -1
                speeds = self._limits(lane, s[kept], first, forward)[::step]
                remark = f"state no speed limit: took {USUAL_LIMIT * 3.6:g} km/h"
                own[forward] = Lane(
                    f"{self.id}_{key[1]}",
                    line[::step],
                    np.nan_to_num(speeds, nan=USUAL_LIMIT),
                    np.full(len(line), np.nan),
                    remark if np.isnan(speeds).any() else "",
                )
                for at in self._stops(key[1], forward):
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

    def _limits(self, lane: Element, s: Floats, first: float, forward: bool) -> Floats:
        """The road's, then those of signs, then the lane's own. NaN where there is none."""
        limits = np.full(len(s), np.nan)
        for kind in self.element.findall("type"):
            limits[s >= number(kind, "s", 0.0)] = _speed(kind.find("speed"), "max", "m/s")
        signs = [e for e in self.element.iter("signal") if e.get("type") == _LIMIT_SIGN]
        for sign in sorted(signs, key=lambda each: number(each, "s"), reverse=not forward):
            limit, at = _speed(sign, "value", "km/h"), number(sign, "s")
            if _applies(sign, int(number(lane, "id")), forward) and not np.isnan(limit):
                limits[s >= at if forward else s <= at] = limit
        for record in lane.findall("speed"):
            limits[s >= first + number(record, "sOffset", 0.0)] = _speed(record, "max", "m/s")
        return limits

    def _stops(self, lane: int, forward: bool) -> Iterator[float]:
        for mark in (*self.element.iter("signal"), *self.element.iter("object")):
            words = " ".join(mark.get(key, "") for key in ("name", "subtype"))
            if mark.tag == "signal":
                if mark.get("type") == _STOP_LINE and _applies(mark, lane, forward):
                    yield number(mark, "s")
            # Editors give a painted line any orientation, so its side of the road decides.
            elif re.search("stop.?line", words, re.IGNORECASE) and number(mark, "t") * lane >= 0:
                yield number(mark, "s")


def _applies(signal: Element, lane: int, forward: bool) -> bool:
    ranges = [
        sorted(number(each, key) for key in ("fromLane", "toLane"))
        for each in signal.findall("validity")
    ]
    if ranges := [each for each in ranges if each != [0, 0]]:
        return any(low <= lane <= high for low, high in ranges)
    return signal.get("orientation") != ("-" if forward else "+")


def _speed(element: Element | None, key: str, usual_unit: str) -> float:
    if element is None or element.get(key, "undefined") in ("no limit", "undefined"):
        return np.nan
    if (unit := element.get("unit") or usual_unit) not in _UNITS:
        raise ValueError(f"<{element.tag}>: unit must be one of {', '.join(_UNITS)}, not {unit!r}")
    speed = number(element, key) * _UNITS[unit]
    return speed if is_limit(speed) else np.nan
