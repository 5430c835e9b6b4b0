"""What release 2 added to the nodes. The runs in test_release_1_nodes.py check it."""

import yaml
from coordination.srv import DeclareGone
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from release_1 import onlooker as release_1
from release_1.onlooker import ANY, BEST_EFFORT, KEPT, RELIABLE, under

TOPICS = release_1.TOPICS | {
    "forecast": ("coordination/msg/Forecast", BEST_EFFORT),
    "traffic": ("coordination/msg/Traffic", BEST_EFFORT),
    "leaders": ("coordination/msg/Leaders", ANY),
    "guard_command": ("coordination/msg/GuardCommand", RELIABLE),
    "guard_state": ("diagnostic_msgs/msg/DiagnosticStatus", KEPT),
    "acceleration": ("geometry_msgs/msg/AccelStamped", RELIABLE),
}
OTHER_SPEEDS = {
    "geometry_msgs/msg/TwistWithCovarianceStamped": TwistWithCovarianceStamped,
    "nav_msgs/msg/Odometry": Odometry,
}
ANY_NODE = {"map_frame": "map", "use_sim_time": False}
CAR = ANY_NODE | {"position_accuracy": 0, "stamp_delay": 0}
GUARD_VALUES = "command age [s]", "acceleration [m/s^2]", "target speed [m/s]", "inputs"


def _assert_hears_any_emergency_stop(onlooker, node):
    for delivery in (ANY, KEPT):
        table = {"emergency_stop": ("std_msgs/msg/Bool", delivery)}
        onlooker.assert_topics(node, (), {"/car1/emergency_stop"}, table)


def assert_vehicle(onlooker, node, diagnosis):
    """On a route, with its defaults and without inputs."""
    assert "/car1/odometry" in {each.key: each.value for each in diagnosis.values}["inputs"]
    onlooker.assert_parameters(node, CAR)
    publishes = under("/car1", "forecast guard_command")
    onlooker.assert_topics(node, publishes, under("/car1", "traffic leaders guard_state"), TOPICS)
    _assert_hears_any_emergency_stop(onlooker, node)


def assert_launched_vehicle(onlooker):
    """With `input:=navsat` and `fix_topic:=/gnss/fix`."""
    reports, guard = onlooker.listen(DiagnosticArray, "/diagnostics"), "/guard_car1"
    onlooker.assert_parameters(guard, CAR | {"output": "acceleration", "manual_steering": False})
    publishes = under("/car1", "acceleration guard_state") | {"/diagnostics"}
    subscribes = under("/car1", "guard_command speed enable") | {"/gnss/fix"}
    onlooker.assert_topics(guard, publishes, subscribes, TOPICS)
    _assert_hears_any_emergency_stop(onlooker, guard)
    for name, kind in OTHER_SPEEDS.items():
        driver = onlooker.node.create_publisher(kind, "/car1/speed", 1)
        for node in ("/vehicle_car1", guard):
            onlooker.assert_topics(node, (), {"/car1/speed"}, {"speed": (name, ANY)})
        onlooker.node.destroy_publisher(driver)
    onlooker.await_values(reports, {("coordination: car1 guard", key) for key in GUARD_VALUES})


def assert_coordinator(onlooker):
    """With car3 in the zone."""
    onlooker.assert_parameters("/coordinator", ANY_NODE)
    publishes = {"/car1/traffic", "/markers"}
    onlooker.assert_topics("/coordinator", publishes, {"/car1/forecast"}, TOPICS)
    for vehicle, success in (("nobody", False), ("car3", True)):
        reply = onlooker.call(DeclareGone, "/coordinator/declare_gone", vehicle=vehicle)
        assert (reply.success, vehicle in reply.message) == (success, True)


def assert_simulation(onlooker, reports):
    onlooker.assert_topics("/sim/coordinator", {"/sim/a/traffic"}, (), TOPICS)
    onlooker.assert_topics("/sim/vehicle_a", {"/sim/a/forecast"}, (), TOPICS)
    steps = under("/sim/vehicle_a", "step step_done")
    types = dict(onlooker.node.get_topic_names_and_types())
    assert {kind for topic in steps for kind in types[topic]} == {"coordination/msg/Step"}
    onlooker.await_values(reports, {("coordination: a", "inputs")})


def assert_recorded_radio(channels, vehicle):
    assert channels.keys() >= under(vehicle, "forecast traffic")


def assert_recorded_on_a_vehicle(channels):
    """A replay must move nothing."""
    assert_recorded_radio(channels, "/car1")
    assert channels.keys() >= {"/car1/leaders", "/recorded/car1/acceleration"}
    assert "/car1/acceleration" not in channels
    for topic in under("/car1", "enable command"):
        (offer,) = yaml.safe_load(channels[topic].metadata["offered_qos_profiles"])
        assert offer["reliability"] in ("best_effort", 2)  # rosbag2 reads both spellings.
