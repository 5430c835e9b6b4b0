"""One message of each kind, and stations that talk to each other."""

import numpy as np

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.evaluation import Bound, Evaluation, Probe
from vehicle_coordination.protocol.messages import (
    Answer,
    Briefing,
    Forecast,
    Grant,
    Header,
    Offer,
    Phase,
    Progress,
    Query,
    Readiness,
    RoadUser,
    Stage,
    Status,
    Task,
    Traffic,
)
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.radio.frames import FrameBuilder, FrameHeader, messages_of
from vehicle_coordination.radio.keys import RoadsideKeys

SITE = RoadsideKeys(bytes(range(32)))
NOW = 1_800_000_000.25
BOOT = 1_799_999_000_000
HEADER = Header("car1", BOOT, 7, NOW, 0x2ABCDE)
SPLINE = Spline(-12, ((0, -409600, 5693), (40, -200000, 4000), (41, -196000, 4001)))
EVALUATION = Evaluation(1, 2, 3, (4, 5), (6, 7, 8), 0, 9, Bound(1.5, 1, 0), Bound(4, 5, 6))
STATUS = Status(HEADER, Phase.WAITING, "why", True, False, 300, 0, -50.25, 3.5, "east", 4.2, 1.8)
GRANT = Grant(HEADER, BOOT, 301, (NOW + 2.5, NOW + 4.0), 12, 3, "", False, 0.015625)
QUERY = Query(HEADER, 12, 3, NOW + 0.5, "projection", (Probe(), Probe(1.1, None), Probe(1.1, 2.2)))
UPLINK = (
    STATUS,
    Answer(HEADER, 12, 3, (EVALUATION,)),
    Answer(HEADER, 12, 3, (EVALUATION,) * 15),
    Forecast(HEADER, 12, 3, (EVALUATION,), (Motion(0.5, 0.25, *[SPLINE] * 3),), 2**0.5, 3.0),
    Offer(HEADER, 12, 3, SPLINE, 12.5, 0.5, 2**0.5),
    Readiness(HEADER, BOOT, Progress.DRIVING, "why not", 12.5),
)


def road_user(name, seconds=20.0):
    times = np.arange(0.0, seconds, 0.5)
    positions, speeds = 8 * times + 5 * np.sin(times / 2) - 90, 8 + 2.5 * np.cos(times / 2)
    samples = tuple(positions.tolist()), tuple(speeds.tolist())
    return RoadUser(name, "east", 4.2, 1.8, True, 1.0, NOW, 0.5, *samples)


STRANDED = RoadUser("stranded", "east", 10, 2.5, False, 0.0, NOW - 0.25, 0.5, (30.0005,), (2.0,))
TASK = Task(BOOT, "east", -200.0, 50 / 3.6, 14.0, 1.0, 10.0, None, 42.5)
DOWNLINK = (
    Briefing(HEADER, Stage.RUNNING, "name", NOW + 20, TASK, ""),
    Briefing(HEADER, Stage.ABORTED, "", 0.0, TASK._replace(stop_position=80.0), "why"),
    GRANT,
    GRANT._replace(slot=None, plan=0, round=0, reason="it waits", released=True),
    QUERY,
    QUERY._replace(ceiling=(-50.0, -49.0, -48.0, 0.0), reach_limit=(9e5,)),
    Traffic(HEADER, (STRANDED, road_user("ahead"))),
)


def to(vehicle, message, **changes):
    return message._replace(header=message.header._replace(vehicle=vehicle), **changes)


def body_of(*messages, sender="", room=np.inf):
    builder = FrameBuilder(FrameHeader(sender, BOOT, 7, round(NOW * 1e6), 1, HEADER.site), room)
    assert all(map(builder.add, messages))
    return bytes(builder.data)


def sent(message):
    sender = (
        "" if isinstance(message, Grant | Query | Traffic | Briefing) else message.header.vehicle
    )
    (arrived,) = messages_of(body_of(message, sender=sender))
    return arrived
