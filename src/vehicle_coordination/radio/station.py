"""Between a program and its radio unit: messages to frames, and frames to messages.

Like the programs, a station does no I/O and reads no clock.
"""

import math
from collections.abc import Iterable

from vehicle_coordination.protocol.messages import Message, Status, Traffic
from vehicle_coordination.radio import its_g5
from vehicle_coordination.radio.fields import MICROSECONDS
from vehicle_coordination.radio.frames import (
    ROADSIDE,
    FrameBuilder,
    FrameHeader,
    header_of,
    messages_of,
)
from vehicle_coordination.radio.keys import Keys
from vehicle_coordination.radio.outbox import Outbox
from vehicle_coordination.radio.senders import Senders

_RESIDUAL_LOSS = 0.05
"""News gets as many copies as leave this share lost. That is then repeated a round trip later."""
_MOST_COPIES = 3


class Station:
    """One that is `paced` sends no faster than ITS-G5 allows. So nothing queues in the unit, where
    a recall could not overtake.
    """

    def __init__(self, keys: Keys, started: float, paced: bool = True) -> None:
        self._keys = keys
        self._paced = paced
        self._is_roadside = keys.name == ROADSIDE
        self._outbox = Outbox()
        self._senders = Senders(started)
        self._boot = self._site = self._sequence = 0
        self._copies = 1
        self._free_at = -math.inf

    @property
    def due(self) -> float:
        """When `take_frame` will next have one."""
        return max(self._outbox.due, self._free_at)

    def send(self, messages: Iterable[Message], now: float) -> None:
        for message in messages:
            self._boot, self._site = message.header.boot, message.header.site
            peer = self._senders.get(message.header.vehicle if self._is_roadside else ROADSIDE)
            self._outbox.put(message, now, self._copies, peer)

    def take_frame(self, now: float) -> bytes | None:
        if now < self._free_at - 1e-9:
            return None
        name, stamp = self._keys.name, round(now * MICROSECONDS)
        header = FrameHeader(name, self._boot, self._sequence + 1, stamp, self._copies, self._site)
        builder = FrameBuilder(header, its_g5.LARGEST_FRAME - self._keys.tag_size)
        for entry in self._outbox.ready(now):
            try:
                if not builder.add(entry.message):
                    break
                self._outbox.mark_sent(entry, now)
            except (ValueError, OverflowError):
                self._outbox.drop(entry)  # Its numbers are not finite, so nobody would take it.
        if builder.is_empty:
            return None
        frame, self._sequence = self._keys.sealed(bytes(builder.data)), header.sequence
        if self._paced:
            self._free_at = now + its_g5.interval(len(frame))
        return frame

    def receive(self, frame: bytes, now: float) -> list[Message]:
        """The messages for this station's program. Raises FrameError."""
        header = header_of(frame)
        if (header.sender == ROADSIDE) == self._is_roadside:
            return []  # Its own, or another vehicle's.
        body = self._keys.opened(header.sender, frame)
        if (sender := self._senders.admit(header, now)) is None:
            return []
        if self._is_roadside:
            messages, self._copies = list(messages_of(body)), _copies(self._senders.loss)
        else:
            name, self._copies = self._keys.name, min(max(header.copies, 1), _MOST_COPIES)
            messages = [each for each in messages_of(body) if each.header.vehicle == name]
        for message in messages:
            self._outbox.hear(message)
            if isinstance(message, Status):
                sender.acknowledged = max(sender.acknowledged, message.seen_grant)
        # A vehicle checks a grant, and answers a query, by the traffic that it knows of.
        return sorted(messages, key=lambda each: not isinstance(each, Traffic))


def _copies(loss: float) -> int:
    enough = (count for count in range(1, _MOST_COPIES) if loss**count <= _RESIDUAL_LOSS)
    return next(enough, _MOST_COPIES)
