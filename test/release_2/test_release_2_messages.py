"""The interface types that release 2 added. Even an added field makes another type."""

import pytest
from promises import assert_fields

FIELDS = {
    "msg/Forecast.msg": (
        "RadioHeader header, uint64 plan, uint32 round, Evaluation[] evaluations, "
        "Motion[] motions, float64 margin"
    ),
    "msg/GuardCommand.msg": "Command command, float64[] speeds, float64 to_zone, bool defers",
    "msg/Leaders.msg": "std_msgs/Header header, float64[] gaps, float64[] speeds",
    "msg/Motion.msg": "float64 start, float64 step, float64[] curves",
    "msg/RoadUser.msg": (
        "string vehicle, string route, float64 length, float64 width, bool planned, "
        "float64 margin, float64 start, float64 step, float64[] positions, float64[] speeds"
    ),
    "msg/Traffic.msg": "RadioHeader header, RoadUser[] ahead",
    "srv/DeclareGone.srv": "string vehicle, ---, bool success, string message",
}


@pytest.mark.parametrize("definition", FIELDS)
def test_a_type_has_exactly_its_fields(definition):
    assert_fields(definition, FIELDS[definition])
