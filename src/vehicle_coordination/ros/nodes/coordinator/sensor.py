"""The roadside sensor's topic: its readings, and why there are none."""

import math
import zlib
from collections.abc import Callable
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.messages import RoadsideReading, TrackedObject
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.inputs.autoware_objects import is_obstacle, on_the_map
from vehicle_coordination.ros.nodes.inputs.headers import UnusableError, check_frame, measured_at
from vehicle_coordination.ros.nodes.inputs.subscriptions import Input
from vehicle_coordination.scenario.model import Site

_MOST_OBJECTS = 500
"""More would take the time that planning needs."""
_FURTHEST, _LARGEST = 1e8, 1e3
"""Of a coordinate, as in a site's file, and of any other number."""
_LATE = 0.5
"""Seconds beyond its stated delay, after which the coordinator counts the sensor as failed."""
_REFUSAL_MEMORY = 2.0
_UNKNOWN = (TrackedObject(0, *[math.nan] * 7),)
"""A reading of this tells the coordinator that anything may have been there."""


class SensorInput:
    def __init__(
        self,
        endpoint: Endpoint,
        site: Site,
        frame: str,
        observe: Callable[[RoadsideReading, float], None],
    ) -> None:
        assert site.roadside_sensor is not None
        self._endpoint, self._frame, self._observe = endpoint, frame, observe
        self._ages = -site.sampling_time, site.roadside_sensor.delay + _LATE
        self._latest = RoadsideReading(-math.inf)
        self._has_gap = False
        self._refusal, self._refused_at = "", -math.inf
        self._input = Input(endpoint, topics.TRACKED_OBJECTS, self._take)

    def objects(self, now: float) -> tuple[TrackedObject, ...]:
        """Of the latest reading, unless that is stale."""
        return self._latest.objects if now - self._latest.stamp <= self._ages[1] else ()

    def fault(self, is_working: bool, now: float) -> str:
        """What was wrong with a recent message, or else why none comes."""
        if now - self._refused_at < _REFUSAL_MEMORY:
            return self._refusal
        return "" if is_working else self._input.why_silent()

    def _take(self, message: Any, kind: str) -> None:
        now = self._endpoint.now()
        try:
            reading = self._read(message, kind, now)
        except UnusableError as error:
            self._refusal, self._refused_at = f"{self._input.name} {error}", now
            self._has_gap = True
            return
        if reading == self._latest:
            return
        if self._has_gap:
            # An object may have been in the refused messages only, so the watch begins again.
            self._observe(RoadsideReading(math.nextafter(reading.stamp, 0.0), _UNKNOWN), now)
        self._latest, self._has_gap = reading, False
        self._observe(reading, now)

    def _read(self, message: Any, kind: str, now: float) -> RoadsideReading:
        check_frame(message.header.frame_id, self._frame)
        stamp = measured_at(message, now, self._ages)
        if (count := len(message.objects)) > _MOST_OBJECTS:
            raise UnusableError(f"has {count} objects, and may have {_MOST_OBJECTS}")
        if kind == topics.TRACKED_OBJECTS.type:
            objects = tuple(from_ros(TrackedObject, each) for each in message.objects)
        else:
            objects = tuple(map(_from_autoware, filter(is_obstacle, message.objects)))
        _check(objects)
        reading = RoadsideReading(stamp, objects)
        if stamp <= self._latest.stamp and reading != self._latest:
            raise UnusableError("is stamped no later than the message before; send from one source")
        return reading


def _from_autoware(tracked: Any) -> TrackedObject:
    # An id goes into names on the radio, where a whole UUID would not fit.
    return TrackedObject(zlib.crc32(bytes(tracked.object_id.uuid)), *on_the_map(tracked))


def _check(objects: tuple[TrackedObject, ...]) -> None:
    ids: set[int] = set()
    for each in objects:
        if each.id in ids:
            raise UnusableError(f"gives two objects the id {each.id}")
        ids.add(each.id)
        for field, number in zip(each._fields[1:], each[1:], strict=True):
            is_valid = abs(number) < (_FURTHEST if field in ("x", "y") else _LARGEST)
            if not is_valid or (field in ("length", "width") and number < 0.0):
                raise UnusableError(f"gives an object whose {field} is not valid")
