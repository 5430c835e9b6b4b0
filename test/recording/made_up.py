"""Recordings of made-up drives."""

import numpy as np

from ros.harness import require_ros
from vehicle_coordination.protocol.conversion import to_ros
from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.recording.metadata import Subject
from vehicle_coordination.recording.writer import Recording
from vehicle_coordination.ros import topics
from vehicle_coordination.scenario.model import Site

NOON = 1.8e9


def drive(name, enters, positions=None):
    """At 10 m/s, with samples on a grid of its own."""
    positions = np.arange(-30.0, 30.0) if positions is None else positions
    slot = NOON + enters - 0.1, NOON + enters + 0.9
    return [
        VehicleState(
            name,
            NOON + enters - 3 + k / 10,
            at,
            10,
            0,
            0,
            0,
            0,
            slot,
            "",
            None,
            4,
            2,
            (0, 8),
            1,
            10,
        )
        for k, at in enumerate(positions)
    ]


def record(path, messages, **site):
    require_ros()
    from rclpy.serialization import serialize_message

    from vehicle_coordination.ros.nodes.recorder.definitions import definition

    recording = Recording(path, Subject("track day", Site(**site)))
    is_state = isinstance(messages[0], VehicleState)
    topic = topics.STATE if is_state else topics.BRIEFING
    channel = recording.add_topic(f"/{topic.name}", topic.type, definition(topic.type))
    for count, each in enumerate(messages):
        time = each.time if is_state else each.header.stamp
        recording.add(channel, round(time * 1e9), serialize_message(to_ros(each)))
        if count % 10 == 9:
            recording.save()
    recording.close()
    return path
