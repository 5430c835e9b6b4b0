"""Every topic, with its type and its kind of delivery."""

import hashlib
import re
from enum import Enum, auto
from typing import NamedTuple

MAP_FRAME = "map"
SIMULATION_NAMESPACE = "/sim"
"""Keeps simulated commands away from a real vehicle of the same name."""
SIMULATION_EPOCH = 10_000.0
"""/clock at scenario time 0. A lead-in runs at negative times, which ROS clocks cannot show."""


class Delivery(Enum):
    BEST_EFFORT = auto()
    """Over a lossy link, reliable delivery stalls for seconds and then brings stale news."""
    RELIABLE = auto()
    KEPT = auto()
    """Reliable, and kept for subscribers that come late."""


class Topic(NamedTuple):
    name: str
    type: str
    delivery: Delivery = Delivery.BEST_EFFORT
    other_types: tuple[str, ...] = ()
    """Of an input: what a driver may send in place of `type`."""

    def of(self, vehicle: str) -> "Topic":
        """This topic of one vehicle."""
        return self.under(ros_name(vehicle))

    def under(self, namespace: str) -> "Topic":
        return self._replace(name=f"{namespace}/{self.name}")


class Service(NamedTuple):
    name: str
    type: str


def ros_name(vehicle: str) -> str:
    """A vehicle's id may be any text, but a ROS name may not."""
    if re.fullmatch(r"(?!id_)[A-Za-z](_?[A-Za-z0-9]){0,40}", vehicle):
        return vehicle
    if re.fullmatch(r"[0-9]{1,40}", vehicle):
        return f"id_{vehicle}"
    return f"id_x{hashlib.sha256(vehicle.encode()).hexdigest()[:12]}"


# Each vehicle has its own of these, so that access control can tie a sender to its id.
STATUS = Topic("status", "coordination/Status")
ANSWER = Topic("answer", "coordination/Answer")
FORECAST = Topic("forecast", "coordination/Forecast")
QUERY = Topic("query", "coordination/Query")
GRANT = Topic("grant", "coordination/Grant")
TRAFFIC = Topic("traffic", "coordination/Traffic")
BRIEFING = Topic("briefing", "coordination/Briefing")
READINESS = Topic("readiness", "coordination/Readiness")
STATE = Topic("state", "coordination/VehicleState")
COMMAND = Topic("command", "coordination/Command", Delivery.RELIABLE)
GUARD_COMMAND = Topic("guard_command", "coordination/GuardCommand", Delivery.RELIABLE)
GUARD_STATE = Topic("guard_state", "diagnostic_msgs/DiagnosticStatus", Delivery.KEPT)
TASK = Topic("task", "coordination/Task", Delivery.KEPT)
ODOMETRY = Topic("odometry", "nav_msgs/Odometry")
FIX = Topic("fix", "sensor_msgs/NavSatFix")
SPEED = Topic(
    "speed",
    "geometry_msgs/TwistStamped",
    other_types=("geometry_msgs/TwistWithCovarianceStamped", "nav_msgs/Odometry"),
)
LEADER = Topic("leader", "coordination/Leader")
LEADERS = Topic("leaders", "coordination/Leaders")
OBJECTS = Topic(
    "objects",
    "coordination/Objects",
    other_types=(
        "autoware_perception_msgs/TrackedObjects",
        "autoware_perception_msgs/PredictedObjects",
        "radar_msgs/RadarTracks",
    ),
)
VIRTUAL_OBJECTS = Topic("virtual_objects", "coordination/Objects")
OVERRIDE = Topic(
    "override",
    "std_msgs/Bool",
    other_types=(
        "autoware_vehicle_msgs/ControlModeReport",
        "ds_dbw_msgs/UlcReport",
        "ds_dbw_msgs/SystemReport",
    ),
)
ENABLE = Topic("enable", "std_msgs/Bool", Delivery.RELIABLE)
EMERGENCY_STOP = Topic("emergency_stop", "std_msgs/Bool", Delivery.RELIABLE)
ACCELERATION = Topic("acceleration", "geometry_msgs/AccelStamped", Delivery.RELIABLE)
CONTROL_CMD = Topic("control_cmd", "autoware_control_msgs/Control", Delivery.KEPT)
STEERING = Topic("steering", "autoware_control_msgs/Control")
ULC_CMD = Topic("ulc_cmd", "ds_dbw_msgs/UlcCmd", Delivery.RELIABLE)

TRACKED_OBJECTS = Topic(
    "tracked_objects",
    "coordination/TrackedObjects",
    other_types=("autoware_perception_msgs/TrackedObjects",),
)
SIGNAL_REQUEST = Topic("signal_request", "coordination/SignalRequest")
SIGNALS = Topic("signals", "coordination/SignalState", Delivery.RELIABLE)
PUSH_BUTTON = Topic("push_button", "std_msgs/String")
PLANS = Topic("plans", "coordination/TimedPlan", Delivery.KEPT)
RUN = Topic("run", "coordination/RunState", Delivery.RELIABLE)
EVENTS = Topic("events", "coordination/Event", Delivery.KEPT)
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/DiagnosticArray", Delivery.RELIABLE)

START_RUN = Service("coordinator/start_run", "StartRun")
ABORT_RUN = Service("coordinator/abort_run", "AbortRun")
ADMIT = Service("coordinator/admit", "Admit")
DECLARE_GONE = Service("coordinator/declare_gone", "DeclareGone")

# Only in a simulation or a rehearsal.
STEP = Topic("step", "coordination/Step", Delivery.KEPT)
STEP_DONE = Topic("step_done", "coordination/Step", Delivery.KEPT)
TRUTH = Topic("truth", "coordination/Truth", Delivery.KEPT)
PEOPLE = Topic("people", "coordination/People", Delivery.KEPT)
FRAMES = Topic("frames", "coordination/Frames", Delivery.KEPT)
CLOCK = Topic("/clock", "rosgraph_msgs/Clock", Delivery.RELIABLE)
MARKERS = Topic("markers", "visualization_msgs/MarkerArray", Delivery.RELIABLE)

ON_BOARD = (
    COMMAND,
    ACCELERATION,
    ODOMETRY,
    FIX,
    SPEED,
    LEADER,
    LEADERS,
    OBJECTS,
    VIRTUAL_OBJECTS,
    OVERRIDE,
    ENABLE,
    EMERGENCY_STOP,
)
RADIO = (STATUS, ANSWER, FORECAST, QUERY, GRANT, TRAFFIC, STATE)
OF_RUNS = (BRIEFING, READINESS)
OF_SIGNALS = (SIGNAL_REQUEST, SIGNALS, PUSH_BUTTON)


def find_topic(name: str) -> Topic | None:
    """The topic of this name, which may be one vehicle's."""
    known = (
        GUARD_COMMAND,
        *ON_BOARD,
        *RADIO,
        *OF_RUNS,
        *OF_SIGNALS,
        TRACKED_OBJECTS,
        PLANS,
        EVENTS,
        DIAGNOSTICS,
        TRUTH,
        PEOPLE,
        FRAMES,
        CLOCK,
    )
    matches = (topic for topic in known if topic.name in (name, name.rpartition("/")[2]))
    return next((topic._replace(name=name) for topic in matches), None)
