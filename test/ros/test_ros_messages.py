"""Records through real ROS 2 serialisation and back, and names that ROS accepts."""

import math
from typing import get_type_hints

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros.harness import require_ros

require_ros()

from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_node_name import validate_node_name

from vehicle_coordination.protocol.conversion import from_ros, message_type, to_ros
from vehicle_coordination.protocol.evaluation import Bound, Evaluation, Probe
from vehicle_coordination.protocol.messages import (
    Command,
    Grant,
    GuardCommand,
    Header,
    Phase,
    Query,
    RoadUser,
    Status,
    Traffic,
)
from vehicle_coordination.protocol.plan import Iteration, Plan, PlanStatus
from vehicle_coordination.protocol.released import Answer
from vehicle_coordination.protocol.telemetry import TimedPlan, VehicleState
from vehicle_coordination.ros import topics

HEADER = Header("車 1", 1_800_000_000_000, 2**40, 1.8e9 + 0.25)
STATUS = Status(HEADER, Phase.WAITING, "why", np.True_, False, 2, 1, -5, np.float64(3), "", 4, 2)
EVALUATION = Evaluation(1, 2, 3, (4, 5), (6, 7, 8), 0, math.inf, Bound(1, 2, 3), Bound(4, 5, 6))
HISTORY = (Iteration({"a": (1, 2), "b": (2, 3)}, 1, 2, 3),)


@pytest.mark.parametrize(
    "record",
    [
        STATUS,
        Query(HEADER, 1, 2, 3, "relaxation", (Probe(), Probe(0.0, None), Probe(1, 2)), (1, 2)),
        Answer(HEADER, 1, 2, (EVALUATION,), (1.5,)),
        Grant(HEADER, 1, 2, (0.0, 1.5), 3, 4, "", False, 0.02),
        Grant(HEADER, 1, 2, None, 0, 0, "recalled", True, 0.02),
        Traffic(HEADER, (RoadUser("a", "east", 4, 2, True, 1, 2, 0.5, (1, 2), (3, 4)),)),
        GuardCommand(Command(2.5, -3, 0, True, False, 0.1, 0.3), (1, 2), 7),
        Command(-1.25, -3, 0, True, False, 0.1, 0.3, (1, 2)),
        TimedPlan(1, 2, 3, Plan(PlanStatus.INFEASIBLE, ("a",), exhaustive=False, misfit="a")),
        TimedPlan(1, 2, 3, Plan(PlanStatus.CONVERGED, ("a",), {"a": (1, 2)}, 0, history=HISTORY)),
    ],
    ids=lambda record: type(record).__name__,
)
def test_a_record_comes_through_unchanged(record):
    message = to_ros(record)
    arrived = deserialize_message(serialize_message(message), type(message))
    assert from_ros(type(record), arrived) == record


@pytest.mark.parametrize("kind", [Status, Query, Answer, Grant, Evaluation, Plan, VehicleState])
def test_a_message_has_no_field_that_its_record_lacks(kind):
    fields = message_type(f"coordination/{kind.__name__}").get_fields_and_field_types()
    assert list(fields) == list(get_type_hints(kind))


def test_what_no_record_can_hold_is_refused():
    status, grant = to_ros(STATUS), message_type("coordination/Grant")(slot=[1.0])
    status.phase = "flying"
    for kind, message in ((Status, status), (Grant, grant)):
        with pytest.raises(ValueError, match=r"flying|1 values"):
            from_ros(kind, message)


@given(st.lists(st.text(min_size=1) | st.text("ad_i1", min_size=1), min_size=2, unique=True))
def test_any_ids_give_valid_and_different_names(ids):
    names = [topics.ros_name(vehicle) for vehicle in ids]
    assert len(set(names)) == len(ids)
    for vehicle, name in zip(ids, names, strict=True):
        validate_node_name(f"vehicle_{name}")
        validate_full_topic_name(f"/{topics.GRANT.of(vehicle).name}")
