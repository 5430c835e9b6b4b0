"""The operator's two switches. What stops a vehicle counts at once; what frees it must be live."""

import math
import time
from collections.abc import Callable
from typing import Any

from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.inputs.stop_requests import StopRequests, Word
from vehicle_coordination.ros.nodes.inputs.subscriptions import (
    Input,
    Sent,
    hear_every_delivery,
    watch_graph,
    wrong_type,
)

_PLAYER = "rosbag2_player"
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_DISCOVERY = 0.4
"""Seconds after a publisher appears, by which its node's other publishers have too."""
_NAMING = 2.0
_PLAYER_MEMORY = 1.0
"""Its last messages may be read after it has left."""


class Switches:
    def __init__(self, endpoint: Endpoint, vehicle: str) -> None:
        self.enabled: bool | None = None
        """None until it has been heard."""
        self._requests = StopRequests()
        enable, stop = topics.ENABLE.of(vehicle), topics.EMERGENCY_STOP.of(vehicle)
        self._enabling = _ReplayFilter(endpoint, enable, vehicle)
        self._releasing = _ReplayFilter(endpoint, stop, vehicle)
        self._enable = Input(endpoint, enable, self._on_enable)
        hear_every_delivery(endpoint, stop, self._on_stop)

    @property
    def emergency_stop(self) -> bool:
        return self._requests.is_on

    def why_not_enabled(self) -> str:
        """What is in the way of a true, if anything."""
        if player := self._enabling.player:
            return f"{player} replays a recording on {self._enable.name}"
        return self._enable.obstacle() if self.enabled is None else ""

    def fault(self) -> str:
        stop = self._releasing
        cause = wrong_type(stop.name, stop.publishers, (topics.EMERGENCY_STOP.type,))
        return cause and f"it would not hear its emergency stop: {cause}"

    def _on_enable(self, message: Any, _: str) -> None:
        if not message.data:
            self._enabling.drop()
            self.enabled = False
        elif not self.enabled:
            self._enabling.look()
            self._enabling.if_live(lambda: setattr(self, "enabled", True))

    def _on_stop(self, message: Any, sent: Sent) -> None:
        self._releasing.look()
        word = Word(*sent, frozenset(map(_identity, self._releasing.publishers)))
        if message.data:
            self._requests.stop(word)
        else:
            self._releasing.if_live(lambda: self._requests.release(word))


class _ReplayFilter:
    """Holds back what a topic asks for until its publishers are known to play no recording.

    A Bool has no stamp, so a player is known by its name, or by also publishing what only the
    vehicle itself does.
    """

    def __init__(self, endpoint: Endpoint, topic: topics.Topic, vehicle: str) -> None:
        self.name: str = endpoint.node.resolve_topic_name(topic.name)
        self.publishers: list[Any] = []
        self.player = ""
        self._node, self._topic = endpoint.node, topic
        self._own_topics = [each.of(vehicle).name for each in (topics.STATUS, topics.STATE)]
        self._appeared: dict[bytes, float] = {}
        self._player_seen = -math.inf
        self._is_settled = False
        self._held: list[Callable[[], None]] = []
        self.look()
        watch_graph(endpoint, self.look)

    def if_live(self, act: Callable[[], None]) -> None:
        self._held.append(act)
        self._pass_on()

    def drop(self) -> None:
        self._held.clear()

    def look(self) -> None:
        now = time.monotonic()
        self.publishers = self._node.get_publishers_info_by_topic(self._topic.name)
        self._appeared = {
            key: self._appeared.get(key, now) for key in map(_identity, self.publishers)
        }
        self._is_settled = all(
            now - self._appeared[_identity(each)]
            >= (_NAMING if each.node_name == _UNNAMED else _DISCOVERY)
            for each in self.publishers
        )
        if player := self._find_player():
            self.player, self._player_seen = player, now
        elif now - self._player_seen > _PLAYER_MEMORY:
            self.player = ""
        self._pass_on()

    def _pass_on(self) -> None:
        if self.player:
            self.drop()
        while self._held and self._is_settled:
            self._held.pop(0)()

    def _find_player(self) -> str:
        others = {_node(each) for each in self.publishers if each.node_name != _UNNAMED}
        others.discard(self._node.get_fully_qualified_name())
        if not others:
            return ""
        imitators = {
            _node(each)
            for topic in self._own_topics
            for each in self._node.get_publishers_info_by_topic(topic)
        }
        players = (name for name in sorted(others) if name in imitators or _PLAYER in name)
        return next(players, "")


def _identity(publisher: Any) -> bytes:
    return bytes(publisher.endpoint_gid)


def _node(publisher: Any) -> str:
    return f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
