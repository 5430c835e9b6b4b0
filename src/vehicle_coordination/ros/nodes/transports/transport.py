"""The transport that a node's parameters choose."""

from collections.abc import Callable, Iterable
from typing import Any

from vehicle_coordination.protocol.messages import Grant, Message
from vehicle_coordination.protocol.validity import is_sound
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.transports import dds
from vehicle_coordination.ros.nodes.transports.udp import Udp
from vehicle_coordination.ros.udp_config import UdpConfig
from vehicle_coordination.scenario.model import Site


class Transport:
    """Over UDP, the topics only show what passes, for a recorder. Nothing is taken from them."""

    def __init__(
        self,
        endpoint: Endpoint,
        site: Site,
        udp: UdpConfig | None,
        receive: Callable[[Any], None],
        is_roadside: bool,
    ) -> None:
        self._endpoint, self._site, self._receive = endpoint, site, receive
        self._sends, self._takes = (dds.DOWNLINK, dds.UPLINK)[:: 1 if is_roadside else -1]
        self._topics = dds.Publishers(endpoint, site)
        self._udp = Udp(endpoint, udp, self._receive_and_show) if udp else None

    def add(self, vehicle: str) -> None:
        """Once for each vehicle whose messages this node sends or takes."""
        self._topics.add(vehicle, [*self._sends, *(self._takes if self._udp else ())])
        if self._udp is None:
            dds.subscribe(self._endpoint, self._site, self._takes, vehicle, self._receive)

    def add_stranger(self, vehicle: str) -> None:
        self._topics.add(vehicle, [Grant])

    def send(self, messages: Iterable[Message]) -> None:
        messages = list(messages)
        if self._udp and messages:
            self._udp.send(messages)
        self._topics.send(messages)

    def close(self) -> None:
        if self._udp:
            self._udp.close()

    def _receive_and_show(self, message: Message) -> None:
        self._receive(message)
        if is_sound(message, self._site):
            self._topics.send([message])
