"""The protocol as authenticated frames in UDP datagrams, which is what a radio unit takes."""

import math
import socket
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from threading import Thread
from typing import Any

from vehicle_coordination.protocol.messages import Message
from vehicle_coordination.radio.fields import FrameError
from vehicle_coordination.radio.its_g5 import SHORTEST_INTERVAL
from vehicle_coordination.radio.station import Station
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.udp_config import UdpConfig
from vehicle_coordination.scenario.model import ScenarioError

_LARGEST_DATAGRAM = 65_535
_BACKLOG = 256
"""Datagrams that may wait for the node's thread. In a flood the oldest are dropped."""
_AT_ONCE = 32
"""Datagrams handled before other callbacks get their turn: a few milliseconds' worth."""
_CLOSING = 0.2
"""Seconds within which the listening thread notices that the node is ending."""


class Udp:
    """Only the waiting for datagrams has a thread of its own. All else runs in the node's."""

    def __init__(
        self, endpoint: Endpoint, config: UdpConfig, receive: Callable[[Any], None]
    ) -> None:
        self._endpoint, self._config, self._receive = endpoint, config, receive
        self._socket = _bound(config)
        self._station = Station(config.keys, endpoint.now())
        self._arrived: deque[tuple[bytes, Any]] = deque(maxlen=_BACKLOG)
        self._has_arrived = endpoint.node.create_guard_condition(self._handle_arrivals)
        self._timer = endpoint.every(SHORTEST_INTERVAL, self._transmit)
        self._is_open = True
        self._listener = Thread(target=self._listen, daemon=True)
        self._listener.start()

    def send(self, messages: Iterable[Message]) -> None:
        self._station.send(messages, self._endpoint.now())
        self._transmit()

    def close(self) -> None:
        self._is_open = False
        self._listener.join()
        self._socket.close()

    def _transmit(self) -> None:
        now = self._endpoint.now()
        if frame := self._station.take_frame(now):
            for address in self._config.send_to:
                self._send_to(address, frame)
        self._timer.cancel()
        if (wait := self._station.due - now) < math.inf:
            self._timer.timer_period_ns = max(math.ceil(wait * 1e9), 1000)
            self._timer.reset()

    def _send_to(self, address: tuple[Any, ...], frame: bytes) -> None:
        try:
            self._socket.sendto(frame, address)
        except OSError as error:
            text = f"cannot send to {address[0]}:{address[1]}: {error.strerror or error}"
            self._endpoint.log.warning(text, throttle_duration_sec=5.0)

    def _listen(self) -> None:
        while self._is_open:
            # Besides the time-out, some systems report here that an earlier datagram was refused.
            with suppress(OSError):
                self._arrived.append(self._socket.recvfrom(_LARGEST_DATAGRAM))
                self._has_arrived.trigger()

    def _handle_arrivals(self) -> None:
        for _ in range(min(len(self._arrived), _AT_ONCE)):
            frame, origin = self._arrived.popleft()
            try:
                messages = self._station.receive(frame, self._endpoint.now())
            except FrameError as error:
                text = f"ignores a frame from {origin[0]}:{origin[1]}: {error}"
                self._endpoint.log.warning(text, throttle_duration_sec=5.0)
                continue
            for message in messages:
                self._receive(message)
        if self._arrived:
            self._has_arrived.trigger()


def _bound(config: UdpConfig) -> socket.socket:
    own = socket.socket(config.family, socket.SOCK_DGRAM)
    try:
        own.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        own.bind(config.listen)
    except OSError as error:
        own.close()
        host, port = config.listen[:2]
        raise ScenarioError(f"udp_listen: cannot use {host}:{port}: {error.strerror}") from None
    own.settimeout(_CLOSING)
    return own
