"""The message types of release 1. Even an added field makes another type, which no old node hears.

Step and Turn pass only between the nodes of one simulation, and so are free to change.
"""

import pytest
from promises import assert_fields

from vehicle_coordination.protocol.messages import Phase

FIELDS = {
    "Answer": (
        "RadioHeader header, uint64 plan, uint32 round, Evaluation[] evaluations, "
        "float64[] positions, float64 cost, float64 margin, float64 headway"
    ),
    "Bound": "float64 value, float64 slope, float64 curvature",
    "Command": (
        "std_msgs/Header header, float64 acceleration, float64 speed, bool enable, "
        "bool emergency_stop, float64 period, float64 timeout, float64[] fallback"
    ),
    "Evaluation": (
        "float64 t_in, float64 t_out, float64 cost, float64[2] gradient, float64[3] hessian, "
        "float64 earliest_in, float64 latest_in, Bound earliest_out, Bound latest_out"
    ),
    "Event": "float64 time, string source, string text",
    "Grant": (
        "RadioHeader header, uint64 vehicle_boot, uint64 number, float64[<=2] slot, uint64 plan, "
        "uint32 round, string reason, bool released, float64 clock_lead"
    ),
    "Iteration": "Slot[] slots, float64 cost, float64 residual, float64 step",
    "Leader": "std_msgs/Header header, float64 gap, float64 speed",
    "Plan": (
        "string status, string[] order, Slot[] slots, float64[<=1] cost, uint32 sqp_iterations, "
        "uint32 linesearch_iterations, uint32 rounds, bool[<=1] exhaustive, Iteration[] history, "
        "string reason, string[<=1] misfit"
    ),
    "Probe": "float64[<=1] t_in, float64[<=1] t_out",
    "Query": (
        "RadioHeader header, uint64 plan, uint32 round, float64 start, string method, "
        "Probe[] probes, float64[] ceiling, float64[] reach_limit"
    ),
    "RadioHeader": "string vehicle, uint64 boot, uint64 sequence, float64 stamp",
    "Slot": "string vehicle, float64[2] times",
    "Status": (
        "RadioHeader header, string phase, string reason, bool ready, bool drifted, "
        "uint64 seen_grant, uint64 held_grant, float64 position, float64 speed, string route, "
        "float64 length, float64 width"
    ),
    "TimedPlan": "float64 began, float64 ended, float64 start, Plan plan",
    "Truth": "VehicleState[] vehicles",
    "VehicleState": (
        "string id, float64 time, float64 position, float64 speed, float64 acceleration, "
        "float64 x, float64 y, float64 heading, float64[<=2] slot, string reason, "
        "string[<=1] route, float64 length, float64 width, float64[2] zone, float64 margin, "
        "float64 desired_speed"
    ),
}


@pytest.mark.parametrize("name", FIELDS)
def test_a_message_has_exactly_its_fields(name):
    assert_fields(f"msg/{name}.msg", FIELDS[name])


def test_the_words_for_a_vehicles_state_stay():
    assert set(Phase) >= {"waiting", "granted", "committed", "blocking", "cleared"}
