"""The transport that a node's parameters choose."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from vehicle_coordination.protocol.messages import Message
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
        vehicles: Sequence[str],
        sends: Sequence[type],
        udp: UdpConfig | None,
        receive: Callable[[Any], None],
    ) -> None:
        takes = [kind for kind in (*dds.UPLINK, *dds.DOWNLINK) if kind not in sends]
        self._topics = dds.Publishers(endpoint, site, [*sends, *(takes if udp else ())], vehicles)
        self._receive = receive
        self._udp = Udp(endpoint, udp, self._receive_and_show) if udp else None
        self._site = site
        if udp is None:
            dds.subscribe(endpoint, site, takes, vehicles, receive)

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
