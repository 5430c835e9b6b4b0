"""The motion of SUMO's people around the coordinated junctions, for the replay."""

import math
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vehicle_coordination.cosimulation.traffic import SumoVehicle
from vehicle_coordination.scenario.model import Body, UserKind
from vehicle_coordination.simulator.run import Track
from vehicle_coordination.simulator.sensors import Outline

_INTERVAL = 0.4
"""Least seconds between two samples. The replay interpolates."""


class _Sighting(NamedTuple):
    name: str
    kind: UserKind
    body: Body
    samples: "array[float]"


class Sightings:
    """One lasts for as long as a person stays in view of any group."""

    def __init__(self) -> None:
        self._all: list[_Sighting] = []
        self._in_view: dict[object, _Sighting] = {}
        self._sampled = -math.inf

    def add(self, now: float, by_group: Mapping[str, Mapping[object, Outline]]) -> None:
        if now < self._sampled + _INTERVAL - 1e-6:
            return
        before, self._in_view, self._sampled = self._in_view, {}, now
        outlines = {key: each for group in by_group.values() for key, each in group.items()}
        for key, (x, y, cos, sin, length, width, speed) in outlines.items():
            if isinstance(key, SumoVehicle):
                name, kind = key.id, key.kind
            else:
                name, kind = str(key), UserKind.PEDESTRIAN
            if kind is UserKind.AUTOMATED:
                continue
            if (sighting := before.get(key)) is None:
                self._all.append(sighting := _Sighting(name, kind, Body(length, width), array("d")))
            sighting.samples.extend((now, x, y, math.atan2(sin, cos), speed))
            self._in_view[key] = sighting

    def tracks(self) -> Iterator[Track]:
        """They have poses and speeds, and no position along a route."""
        for name, kind, body, samples in self._all:
            time, x, y, heading, speed = np.array(samples).reshape(-1, 5).T
            bare = replace(Track.without_samples(name, body, 0.0, ""), route="", kind=kind)
            yield replace(bare, time=time, x=x, y=y, heading=heading, speed=speed)
