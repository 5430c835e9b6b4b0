"""Which messages are worth their air time, and in what order.

The programs state how things stand several times a second, whatever the transport. Of that, the
outbox passes what has changed, what awaits an answer that is overdue, and a heartbeat.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.messages import (
    Briefing,
    Grant,
    Message,
    Query,
    Readiness,
    Reply,
    Status,
    Traffic,
)
from vehicle_coordination.radio.its_g5 import SHORTEST_INTERVAL
from vehicle_coordination.radio.senders import Sender

_HEARTBEAT = 0.6
"""Seconds, on a channel that loses nothing: three fit into the silence that ends a link."""
_TRAFFIC_REFRESH = 2.0
"""Seconds. Only a report that was lost needs it."""
_FORGET_AFTER = 4.0
"""Seconds after which a message that its program has not said again is no longer true."""
_EARLY = 0.02
"""Seconds by which a program's repeat may come too soon, as timers do."""


class Priority(IntEnum):
    SLOT = 0
    """A grant or a recall that has not been acknowledged, a status, and word of a run."""
    PLANNING = 1
    ROUTINE = 2


@dataclass(eq=False)
class Entry:
    message: Message
    gist: object
    said: float
    priority: Priority = Priority.ROUTINE
    copies: int = 0
    """That are still to be sent."""
    due: float = -math.inf
    """When the next is."""
    sent: float = -math.inf


class Outbox:
    """It keeps only the latest message of each kind, for each addressee."""

    def __init__(self) -> None:
        self._entries: dict[tuple[object, str], Entry] = {}
        self._waiting: dict[Entry, None] = {}
        self._swept = -math.inf

    @property
    def due(self) -> float:
        return min((each.due for each in self._waiting), default=math.inf)

    def put(self, message: Message, now: float, copies: int, peer: Sender | None) -> None:
        """News is sent `copies` times. `peer` is the addressee, if it has been heard."""
        self._forget_old(now)
        key, gist, priority = _key(message), _gist(message), _priority(message, peer)
        entry = self._entries.get(key)
        if entry is None:
            entry = self._entries[key] = Entry(message, None, now)
        if gist != entry.gist:
            self._queue(entry, now, copies if priority < Priority.ROUTINE else 1)
        elif not entry.copies and now - entry.sent >= _pause(message, copies, peer) - _EARLY:
            self._queue(entry, now, 1)
        entry.message, entry.gist, entry.said, entry.priority = message, gist, now, priority

    def hear(self, message: Message) -> None:
        """A reply ends a query's copies, and a query that comes again asks for the reply again."""
        other = Reply if isinstance(message, Query) else Query
        if (entry := self._entries.get((other, message.header.vehicle))) is None:
            return
        if isinstance(message, Query):
            entry.sent = -math.inf
        elif isinstance(message, Reply) and entry.gist == _gist(message):
            self.drop(entry)

    def ready(self, now: float) -> list[Entry]:
        """By priority, and then the longest waiting first."""
        due = (each for each in self._waiting if each.due <= now + 1e-9)
        return sorted(due, key=lambda each: (each.priority, each.due))

    def mark_sent(self, entry: Entry, now: float) -> None:
        entry.sent, entry.due, entry.copies = now, now + SHORTEST_INTERVAL, entry.copies - 1
        if not entry.copies:
            del self._waiting[entry]

    def drop(self, entry: Entry) -> None:
        entry.copies = 0
        self._waiting.pop(entry, None)

    def _queue(self, entry: Entry, now: float, copies: int) -> None:
        entry.due = min(entry.due, now) if entry.copies else now
        entry.copies, self._waiting[entry] = copies, None

    def _forget_old(self, now: float) -> None:
        if now > self._swept + _FORGET_AFTER:
            self._swept = now
            for key, entry in list(self._entries.items()):
                if now > entry.said + _FORGET_AFTER:
                    self.drop(self._entries.pop(key))


def _key(message: Message) -> tuple[object, str]:
    return Reply if isinstance(message, Reply) else type(message), message.header.vehicle


def _gist(message: Message) -> object:
    """All of it but what changes by itself as time passes."""
    if isinstance(message, Status):
        return message[1:7], message.speed < STANDING
    if isinstance(message, Grant | Readiness):
        return message[1:-1]
    if isinstance(message, Briefing):
        return message[1:]
    return message.ahead if isinstance(message, Traffic) else (message.plan, message.round)


def _priority(message: Message, peer: Sender | None) -> Priority:
    if isinstance(message, Grant):
        is_news = peer is None or message.number > peer.acknowledged
        return Priority.SLOT if is_news else Priority.ROUTINE
    if isinstance(message, Traffic):
        return Priority.ROUTINE
    return Priority.PLANNING if isinstance(message, Query | Reply) else Priority.SLOT


def _pause(message: Message, copies: int, peer: Sender | None) -> float:
    """The least seconds before the same is sent again. They are fewer on a lossy channel."""
    if isinstance(message, Traffic):
        return _TRAFFIC_REFRESH / copies
    if isinstance(message, Reply):
        return _FORGET_AFTER
    if (
        isinstance(message, Status | Readiness | Briefing)
        or _priority(message, peer) is Priority.ROUTINE
    ):
        return _HEARTBEAT / copies
    if copies > 1 or peer is None:
        return 0.0
    return min(2.0 * (max(peer.delay, 0.0) + SHORTEST_INTERVAL) + _EARLY, 2.0 * _HEARTBEAT)
