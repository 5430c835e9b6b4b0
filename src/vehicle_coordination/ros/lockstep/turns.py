"""A node's side of a simulation, which waits for every answer before time goes on."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.messages import (
    Fix,
    Grant,
    GuardCommand,
    Message,
    ObjectReading,
    Query,
    Reading,
    Reply,
    RoadsideReading,
    SensedObject,
    SpeedReading,
    Status,
    TrackedObject,
    Traffic,
)
from vehicle_coordination.protocol.signals import SignalRequest, SignalState
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.radio.fields import MICROSECONDS
from vehicle_coordination.radio.frames import FrameBuilder, FrameHeader, messages_of
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint

_FIELDS: dict[type, str] = {
    Status: "statuses",
    Query: "queries",
    Grant: "grants",
    Traffic: "traffic",
}


class Turn(NamedTuple):
    """See msg/Turn.msg."""

    program: str
    boot: int
    time: float
    tick: bool = False
    speeds: tuple[float, ...] = ()
    fixes: tuple[float, ...] = ()
    objects: tuple[float, ...] = ()
    tracked: tuple[float, ...] = ()
    signals: SignalState | None = None
    signal_request: SignalRequest | None = None
    statuses: tuple[Status, ...] = ()
    replies: tuple[int, ...] = ()
    queries: tuple[Query, ...] = ()
    grants: tuple[Grant, ...] = ()
    traffic: tuple[Traffic, ...] = ()
    gone: tuple[str, ...] = ()
    command: GuardCommand | None = None
    events: tuple[Event, ...] = ()
    plans: tuple[TimedPlan, ...] = ()

    def with_readings(self, readings: Iterable[Reading]) -> "Turn":
        turn = self
        for each in readings:
            if isinstance(each, SpeedReading):
                turn = turn._replace(speeds=turn.speeds + each)
            elif isinstance(each, Fix):
                turn = turn._replace(fixes=turn.fixes + each)
            elif isinstance(each, ObjectReading):
                turn = turn._replace(objects=(each.stamp, each.heading, *chain(*each.objects)))
        return turn

    def with_roadside_reading(self, reading: RoadsideReading | None) -> "Turn":
        return self._replace(tracked=(reading.stamp, *chain(*reading.objects)) if reading else ())

    def with_messages(self, messages: Iterable[Message]) -> "Turn":
        fields: dict[str, Any] = {}
        frame: FrameBuilder | None = None
        for message in messages:
            if isinstance(message, Reply):
                vehicle, boot, sequence, stamp, site = message.header
                header = FrameHeader(vehicle, boot, sequence, round(stamp * MICROSECONDS), 1, site)
                frame = frame or FrameBuilder(header, math.inf)
                with suppress(ValueError, OverflowError):  # A station would drop it too.
                    frame.add(message)
            else:
                fields.setdefault(_FIELDS[type(message)], []).append(message)
        return self._replace(replies=tuple(frame.data) if frame else (), **fields)

    def readings(self) -> list[Reading]:
        """In the order in which they were taken: a fix, if there is one, follows each speed."""
        readings: list[Reading] = []
        for k in range(len(self.speeds) // 2):
            readings.append(SpeedReading(*self.speeds[2 * k : 2 * k + 2]))
            if fix := self.fixes[3 * k : 3 * k + 3]:
                readings.append(Fix(*fix))
        if numbers := self.objects:
            size = len(SensedObject._fields)
            objects = (SensedObject(*numbers[k : k + size]) for k in range(2, len(numbers), size))
            readings.append(ObjectReading(numbers[0], numbers[1], tuple(objects)))
        return readings

    def roadside_reading(self) -> RoadsideReading | None:
        if not (numbers := self.tracked):
            return None
        size = len(TrackedObject._fields)
        rows = (numbers[k : k + size] for k in range(1, len(numbers), size))
        return RoadsideReading(numbers[0], tuple(TrackedObject(int(r[0]), *r[1:]) for r in rows))

    def messages(self) -> list[Message]:
        """In the order in which they were sent."""
        messages: list[Message] = [
            each for field in _FIELDS.values() for each in getattr(self, field)
        ]
        messages += messages_of(bytes(self.replies)) if self.replies else ()
        return sorted(messages, key=lambda message: message.header.sequence)

    def reply(self, messages: Iterable[Message] = ()) -> "Turn":
        return Turn(self.program, self.boot, self.time).with_messages(messages)


class Step(NamedTuple):
    simulation: int
    sequence: int
    turns: tuple[Turn, ...]


def take_turns(endpoint: Endpoint, simulation: int, play: Callable[[Turn], Turn]) -> int:
    """Answer the simulator until the process is stopped."""
    name = endpoint.node.get_name()
    done = endpoint.publisher(topics.STEP_DONE.under(name))

    def on_step(message: Any) -> None:
        if message.simulation == simulation:
            step = from_ros(Step, message)
            done.publish(to_ros(step._replace(turns=tuple(map(play, step.turns)))))

    endpoint.subscribe(topics.STEP.under(name), on_step)
    return endpoint.spin()
