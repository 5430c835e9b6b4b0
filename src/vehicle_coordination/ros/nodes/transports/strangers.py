"""Finds vehicles on DDS that are not on the coordinator's list, so that they can be told so."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.messages import Status
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint

_LOOK_EVERY = 1.0
_MOST = 20
"""It bounds what unknown senders can cost."""


class Strangers:
    """`roster` may grow."""

    def __init__(
        self, endpoint: Endpoint, roster: Collection[str], receive: Callable[[Status], None]
    ) -> None:
        self._endpoint, self._roster, self._receive = endpoint, roster, receive
        self._followed: set[str] = set()
        endpoint.every(_LOOK_EVERY, self._look)

    def _look(self) -> None:
        node = self._endpoint.node
        prefix, kind = (
            f"{node.get_namespace().rstrip('/')}/",
            topics.STATUS.type.replace("/", "/msg/"),
        )
        known = {*map(topics.ros_name, self._roster), *self._followed}
        for name, types in node.get_topic_names_and_types():
            owner, _, rest = name.removeprefix(prefix).partition("/")
            is_status = name.startswith(prefix) and rest == topics.STATUS.name and types == [kind]
            if is_status and owner not in known and len(self._followed) < _MOST:
                self._followed.add(owner)
                self._endpoint.subscribe(topics.STATUS.under(owner), partial(self._hear, owner))

    def _hear(self, owner: str, message: Any) -> None:
        vehicle = message.header.vehicle
        if topics.ros_name(vehicle) == owner and vehicle not in self._roster:
            with suppress(ValueError):
                self._receive(from_ros(Status, message))
