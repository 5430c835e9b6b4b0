"""Subscriptions to what other people's nodes publish, and why one of them hears nothing."""

from collections import deque
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)

from vehicle_coordination.protocol.conversion import message_type
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.topics import Delivery, Topic

_GRAPH_PERIOD = 0.25
_DEPTH = 10
_REMEMBERED = 256
_EVERY_DELIVERY = [
    (reliability, durability)
    for durability in (DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE)
    for reliability in (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE)
]


class Sent(NamedTuple):
    """All that rclpy tells of where a message came from."""

    time: int
    number: int | None
    """Each publisher counts its own messages. Not every middleware passes the count on."""


class Input:
    """One topic, in whichever of its types it is published. `callback` also gets that type."""

    def __init__(
        self,
        endpoint: Endpoint,
        topic: Topic,
        callback: Callable[[Any, str], None],
        depth: int = _DEPTH,
        raw: bool = False,
    ) -> None:
        self.name: str = endpoint.node.resolve_topic_name(topic.name)
        self._node, self._topic, self._callback, self._raw = endpoint.node, topic, callback, raw
        self._types = topic.type, *topic.other_types
        self._qos = QoSProfile(depth=depth)
        if topic.delivery is Delivery.BEST_EFFORT:
            self._qos.reliability = ReliabilityPolicy.BEST_EFFORT
        self._subscribe(topic.type)
        if topic.other_types:
            watch_graph(endpoint, self._follow_publishers)

    def publishers(self) -> list[Any]:
        return self._node.get_publishers_info_by_topic(self._topic.name)

    def obstacle(self) -> str:
        """Why nothing can arrive, if that is so."""
        if not (publishers := self.publishers()):
            return f"{self.name} has no publisher"
        if not (fitting := [each for each in publishers if _type(each) in self._types]):
            return wrong_type(self.name, publishers, self._types)
        if not any(_is_installed(_type(each)) for each in fitting):
            package = _type(fitting[0]).partition("/")[0]
            return (
                f"{self.name} needs the ROS 2 package {package}, which is not installed or sourced"
            )
        verdicts = [qos_check_compatible(each.qos_profile, self._qos) for each in fitting]
        if all(verdict == QoSCompatibility.ERROR for verdict, _ in verdicts):
            detail = verdicts[0][1].removeprefix("ERROR: ").rstrip("; ")
            return f"{self.name} is published with an incompatible QoS ({detail})"
        return ""

    def why_silent(self) -> str:
        return self.obstacle() or f"the publisher of {self.name} sends nothing"

    def _subscribe(self, kind: str) -> None:
        def take(message: Any) -> None:
            self._callback(message, kind)

        self._kind = kind
        self._subscription = _subscribe(self._node, kind, self._topic, take, self._qos, self._raw)

    def _follow_publishers(self) -> None:
        """One type at a time, since Fast DDS lets a process have no more on one topic."""
        offered = {_type(each) for each in self.publishers()}
        usable = [kind for kind in self._types if kind in offered and _is_installed(kind)]
        if usable and self._kind not in usable:
            self._node.destroy_subscription(self._subscription)
            self._subscribe(usable[0])


def hear_every_delivery(
    endpoint: Endpoint, topic: Topic, callback: Callable[[Any, Sent], None], raw: bool = False
) -> None:
    """Each message once, however it is published.

    No one subscription can: a reliable one does not match a best-effort publisher, one that asks
    for latched messages does not match a volatile publisher, and the others forgo those services.
    """
    heard: deque[Sent] = deque(maxlen=_REMEMBERED)

    def take(message: Any, info: dict[str, Any]) -> None:
        if (sent := Sent(info["source_timestamp"], info["publication_sequence_number"])) in heard:
            return
        heard.append(sent)
        callback(message, sent)

    for reliability, durability in _EVERY_DELIVERY:
        qos = QoSProfile(depth=_DEPTH, reliability=reliability, durability=durability)
        _subscribe(endpoint.node, topic.type, topic, take, qos, raw)


def watch_graph(endpoint: Endpoint, callback: Callable[[], None]) -> None:
    """Publishers come and go in real time, whatever /clock says."""
    endpoint.node.create_timer(
        _GRAPH_PERIOD, callback, clock=Clock(clock_type=ClockType.STEADY_TIME)
    )


def wrong_type(name: str, publishers: list[Any], types: tuple[str, ...]) -> str:
    """Names the first publisher's type that is none of these, if there is one."""
    if others := sorted({_type(each) for each in publishers}.difference(types)):
        return f"{name} has another type, {others[0]}, in place of {' or '.join(types)}"
    return ""


@cache
def _is_installed(kind: str) -> bool:
    return find_spec(kind.partition("/")[0]) is not None


def _type(publisher: Any) -> str:
    return publisher.topic_type.replace("/msg/", "/")


def _subscribe(node: Any, kind: str, topic: Topic, take: Any, qos: QoSProfile, raw: bool) -> Any:
    # rclpy would warn of every publisher that does not match, which here is often by design.
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(
        message_type(kind), topic.name, take, qos, event_callbacks=quiet, raw=raw
    )
