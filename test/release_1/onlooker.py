"""A node that knows only the names of ours, and the commands that start those."""

from pathlib import Path

import pytest
import rclpy
from ament_index_python import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from ros.harness import RUN, wait_until

BEST_EFFORT = "BEST_EFFORT", "VOLATILE"
RELIABLE = "RELIABLE", "VOLATILE"
KEPT = "RELIABLE", "TRANSIENT_LOCAL"
ANY = BEST_EFFORT  # Only such a subscriber hears every kind of publisher.
TOPICS = {
    "status": ("coordination/msg/Status", BEST_EFFORT),
    "answer": ("coordination/msg/Answer", BEST_EFFORT),
    "query": ("coordination/msg/Query", BEST_EFFORT),
    "grant": ("coordination/msg/Grant", BEST_EFFORT),
    "odometry": ("nav_msgs/msg/Odometry", ANY),
    "fix": ("sensor_msgs/msg/NavSatFix", ANY),
    "speed": ("geometry_msgs/msg/TwistStamped", ANY),
    "leader": ("coordination/msg/Leader", ANY),
    "enable": ("std_msgs/msg/Bool", RELIABLE),
    "emergency_stop": ("std_msgs/msg/Bool", RELIABLE),
    "command": ("coordination/msg/Command", RELIABLE),
    "state": ("coordination/msg/VehicleState", BEST_EFFORT),
    "plans": ("coordination/msg/TimedPlan", KEPT),
    "events": ("coordination/msg/Event", KEPT),
    "diagnostics": ("diagnostic_msgs/msg/DiagnosticArray", RELIABLE),
    "truth": ("coordination/msg/Truth", KEPT),
    "markers": ("visualization_msgs/msg/MarkerArray", RELIABLE),
    "clock": ("rosgraph_msgs/msg/Clock", RELIABLE),
}


def under(namespace, names):
    return {f"{namespace}/{name}" for name in names.split()}


class Onlooker:
    def __init__(self):
        self.node = rclpy.create_node("onlooker")

    def spin(self, seconds):
        rclpy.spin_once(self.node, timeout_sec=seconds)

    def await_all(self, expected, seen):
        """If it gives up, it names what is still missing."""
        missing = set(expected)

        def complete():
            missing.difference_update(seen())
            return not missing

        wait_until(complete, missing, self.spin)

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, 100)
        return heard

    def assert_topics(self, node, publishes, subscribes=(), table=TOPICS):
        for topic in publishes:
            self._assert_end(node, topic, self.node.get_publishers_info_by_topic, table)
        for topic in subscribes:
            self._assert_end(node, topic, self.node.get_subscriptions_info_by_topic, table)

    def _assert_end(self, node, topic, ends_of, table):
        """A node may have several ends on one topic, which are discovered in any order."""

        def ends():
            for end in ends_of(topic):
                delivery = end.qos_profile.reliability.name, end.qos_profile.durability.name
                yield str(Path(end.node_namespace, end.node_name)), topic, end.topic_type, delivery

        self.await_all({(node, topic, *table[topic.rpartition("/")[2]])}, ends)

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        wait_until(client.service_is_ready, service, self.spin)
        reply = client.call_async(kind.Request(**request))
        wait_until(reply.done, f"a reply from {service}", self.spin)
        return reply.result()

    def assert_parameters(self, node, expected):
        reply = self.call(GetParameters, f"{node}/get_parameters", names=list(expected))
        values = map(parameter_value_to_python, reply.values)
        assert dict(zip(expected, values, strict=True)) == expected

    def await_values(self, reports, expected):
        """`expected` has pairs of a diagnostic status's name and a key."""
        self.await_all(
            expected,
            lambda: {(s.name, v.key) for each in reports for s in each.status for v in s.values},
        )

    def first_diagnosis(self):
        heard = self.listen(DiagnosticArray, "/diagnostics")
        return wait_until(lambda: heard, "diagnostics", self.spin)[0].status[0]


@pytest.fixture
def onlooker(domain):
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    own = Onlooker()
    yield own
    own.node.destroy_node()
    rclpy.shutdown()


def executable(name, **parameters):
    program = Path(get_package_prefix("coordination"), "lib", "coordination", name)
    pairs = [("-p", f"{key}:={value}") for key, value in parameters.items()]
    return program, "--ros-args", *(word for pair in pairs for word in pair)


def launch(*name, **arguments):
    return *RUN, *name, *(f"{key}:={value}" for key, value in arguments.items())
