"""A frame: a header, whole messages, and a tag by which its sender is known."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from vehicle_coordination.protocol.messages import (
    Briefing,
    Grant,
    Header,
    Message,
    Query,
    RoadUser,
    Traffic,
)
from vehicle_coordination.radio import downlink, uplink
from vehicle_coordination.radio.fields import MICROSECONDS, FrameError, Reader, Writer

FORMAT = 1
ROADSIDE = ""
"""As a frame's sender. No vehicle has this id."""


class FrameHeader(NamedTuple):
    sender: str
    boot: int
    sequence: int
    stamp: int
    """Microseconds on the sender's clock."""
    copies: int
    """How often the sender now sends a message. Vehicles do as the roadside does."""
    site: int

    @classmethod
    def read(cls, data: Reader) -> "FrameHeader":
        if (version := data.unsigned()) != FORMAT:
            raise FrameError(f"its format is {version}, and this version reads {FORMAT}")
        sender, boot, sequence = (
            data.text(),
            int.from_bytes(data.take(6), "little"),
            data.unsigned(),
        )
        stamp = int.from_bytes(data.take(7), "little", signed=True)
        return cls(sender, boot, sequence, stamp, data.unsigned(), data.unsigned())

    @property
    def time(self) -> float:
        return self.stamp / MICROSECONDS


class FrameBuilder:
    """`room` is in bytes, with the header and without the tag."""

    def __init__(self, header: FrameHeader, room: float) -> None:
        self.data = out = Writer()
        out.unsigned(FORMAT)
        out.text(header.sender)
        out.extend(header.boot.to_bytes(6, "little"))
        out.unsigned(header.sequence)
        out.extend(header.stamp.to_bytes(7, "little", signed=True))
        out.unsigned(header.copies)
        out.unsigned(header.site)
        self.is_empty = True
        self._stamp = header.stamp
        self._room = room
        self._users: dict[RoadUser, int] = {}

    def add(self, message: Message) -> bool:
        """Whether there was room. The first always goes in. Raises as `Writer` does."""
        entry, users = Writer(), self._users
        if isinstance(message, Traffic):
            users = self._write_traffic(entry, message)
        elif isinstance(message, Grant):
            downlink.write_grant(entry, message, self._stamp)
        elif isinstance(message, Query):
            downlink.write_query(entry, message, self._stamp)
        elif isinstance(message, Briefing):
            downlink.write_briefing(entry, message)
        else:
            uplink.write(entry, message)
        if not self.is_empty and len(self.data) + len(entry) > self._room:
            return False
        self.data.extend(entry)
        self.is_empty, self._users = False, users
        return True

    def _write_traffic(self, entry: Writer, traffic: Traffic) -> dict[RoadUser, int]:
        """A road user is described once, for all who have it ahead.

        Those that not even an empty frame holds are left out, and so count as obstacles.
        """
        users, places, vehicle = dict(self._users), [], traffic.header.vehicle
        room = self._room - len(self.data) - 4 * len(vehicle) - len(traffic.ahead) - 4
        for user in traffic.ahead:
            if (place := users.get(user)) is None:
                downlink.write_road_user(described := Writer(), user, self._stamp)
                if self.is_empty and len(entry) + len(described) > room:
                    break
                entry.extend(described)
                place = users[user] = len(users)
            places.append(place)
        downlink.write_traffic(entry, vehicle, places)
        return users


@lru_cache(maxsize=64)
def header_of(frame: bytes) -> FrameHeader:
    """Raises FrameError."""
    return FrameHeader.read(Reader(frame))


@lru_cache(maxsize=64)
def messages_of(body: bytes) -> Sequence[Message]:
    """In a frame without its tag. Raises FrameError.

    In a simulation every vehicle reads the same frame, which the cache makes cheap.
    """
    frame = FrameHeader.read(data := Reader(body))
    header = Header(frame.sender, frame.boot, frame.sequence, frame.time, frame.site)
    if frame.sender == ROADSIDE:
        return tuple(downlink.read(data, header, frame.stamp))
    messages = []
    while not data.is_done:
        messages.append(uplink.read(data, header))
    return tuple(messages)
