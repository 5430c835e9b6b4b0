"""A node's side of a simulation, which waits for every answer before time goes on."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.messages import (
    Answer,
    Command,
    Fix,
    Grant,
    LeaderReading,
    Message,
    Query,
    Reading,
    SpeedReading,
    Status,
)
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint

_FIELDS: dict[type, str] = {
    Status: "statuses",
    Answer: "answers",
    Query: "queries",
    Grant: "grants",
}
_SENSORS: dict[type, str] = {SpeedReading: "speed", Fix: "fix", LeaderReading: "leader"}


class Turn(NamedTuple):
    """See msg/Turn.msg."""

    program: str
    boot: int
    time: float
    tick: bool = False
    speed: tuple[float, ...] = ()
    fix: tuple[float, ...] = ()
    leader: tuple[float, ...] = ()
    statuses: tuple[Status, ...] = ()
    answers: tuple[Answer, ...] = ()
    queries: tuple[Query, ...] = ()
    grants: tuple[Grant, ...] = ()
    command: Command | None = None
    events: tuple[Event, ...] = ()
    plans: tuple[TimedPlan, ...] = ()

    def with_readings(self, readings: Iterable[Reading]) -> "Turn":
        fields: dict[str, Any] = {_SENSORS[type(reading)]: reading for reading in readings}
        return self._replace(**fields)

    def with_messages(self, messages: Iterable[Message]) -> "Turn":
        fields: dict[str, Any] = {}
        for message in messages:
            fields.setdefault(_FIELDS[type(message)], []).append(message)
        return self._replace(**fields)

    def readings(self) -> list[Reading]:
        return [kind(*values) for kind, name in _SENSORS.items() if (values := getattr(self, name))]

    def messages(self) -> list[Message]:
        """In the order in which they were sent."""
        messages: list[Message] = [*self.statuses, *self.answers, *self.queries, *self.grants]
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
