"""An MCAP file in the ROS 2 profile that is whole at every moment."""

import json
import os
from dataclasses import asdict
from io import BytesIO
from pathlib import Path
from typing import Any

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from vehicle_coordination.recording.metadata import FORMAT, METADATA, Subject

_BEST_EFFORT = {
    # As rosbag2 stores a QoS: with the numbers of rmw's policies, and with every key.
    "history": 1,
    "depth": 10,
    "reliability": 2,
    "durability": 2,
    "deadline": {"sec": 0, "nsec": 0},
    "lifespan": {"sec": 0, "nsec": 0},
    "liveliness": 1,
    "liveliness_lease_duration": {"sec": 0, "nsec": 0},
    "avoid_ros_namespace_conventions": False,
}


class Recording:
    """What has been added is in the file after `save`, even if the process is then killed.

    Each save ends the file with a footer, which the next one overwrites. `close` adds the index.
    """

    def __init__(self, path: Path, subject: Subject) -> None:
        self._file = path.open("xb", buffering=0)
        self._unsaved = _Unsaved()
        stream: Any = self._unsaved
        self._writer = Writer(stream)
        self._writer.start(profile="ros2", library="coordination")
        about = {"format": FORMAT, **asdict(subject)}
        self._writer.add_metadata(METADATA, {key: json.dumps(about[key]) for key in about})
        self._schemas: dict[str, int] = {}
        self.save()

    def add_topic(self, topic: str, kind: str, definition: str, best_effort: bool = False) -> int:
        """The channel for a topic whose type is, say, `std_msgs/Bool`.

        One that is `best_effort` is replayed so, and then reaches no reliable subscriber.
        """
        if kind not in self._schemas:
            name = kind.replace("/", "/msg/")
            self._schemas[kind] = self._writer.register_schema(name, "ros2msg", definition.encode())
        metadata = {"offered_qos_profiles": yaml.safe_dump([_BEST_EFFORT]) if best_effort else ""}
        return self._writer.register_channel(topic, "cdr", self._schemas[kind], metadata)

    def add(self, channel: int, nanoseconds: int, data: bytes) -> None:
        self._writer.add_message(channel, nanoseconds, data, nanoseconds)

    def save(self) -> None:
        self._writer.flush()
        ending = RecordBuilder()
        DataEnd(data_section_crc=0).write(ending)
        Footer(summary_start=0, summary_offset_start=0, summary_crc=0).write(ending)
        self._write(ending.end() + MCAP0_MAGIC)

    def close(self) -> None:
        self._writer.finish()
        self._write(b"")
        self._file.close()

    def _write(self, ending: bytes) -> None:
        self._file.seek(self._unsaved.offset)
        data = self._unsaved.take() + ending
        while data:
            data = data[self._file.write(data) :]
        os.fdatasync(self._file.fileno())


class _Unsaved(BytesIO):
    """The bytes that belong in the file from `offset` on."""

    offset = 0

    def tell(self) -> int:
        return self.offset + super().tell()

    def take(self) -> bytes:
        data = self.getvalue()
        self.offset += len(data)
        self.seek(0)
        self.truncate()
        return data
