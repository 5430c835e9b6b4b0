"""What a vehicle's recorder writes, and what a player would make of it."""

import signal

import yaml
from mcap.reader import make_reader

from ros.harness import require_ros, wait_until
from ros.track import SITE

require_ros()

from geometry_msgs.msg import AccelStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from ros import drivers
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.launcher import command
from vehicle_coordination.ros.launching.process import Process


def test_it_records_any_speed_and_nothing_that_a_replay_could_drive_by(
    processes, endpoint, tmp_path
):
    file = tmp_path / "car.mcap"
    names = [topic.of("car1").name for topic in topics.ON_BOARD]
    given = {"site": str(SITE), "file": str(file), "topics": names}
    remapped = {"car1/speed": "/gnss/velocity", "car1/acceleration": "/dbw/acceleration"}
    recorder = processes.start("recorder", *command(Process("recorder", "r", given, remapped)))
    best_effort = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    for name, message, qos in (
        ("/gnss/velocity", drivers.ublox(1.0, 0), 1),
        ("/dbw/acceleration", AccelStamped(), 1),
        ("/car1/enable", Bool(data=True), 1),
        ("/car1/emergency_stop", Bool(data=True), best_effort),
    ):
        publisher = endpoint.node.create_publisher(type(message), name, qos)
        wait_until(publisher.get_subscription_count, f"the recorder on {name}")
        endpoint.every(
            0.05, lambda publisher=publisher, message=message: publisher.publish(message)
        )
    since = endpoint.now()
    wait_until(lambda: file.stat().st_mtime > since + 1, "a save", endpoint.spin_once)
    recorder.send_signal(signal.SIGINT)
    assert recorder.finish() == 0

    with file.open("rb") as stream:
        reader = make_reader(stream)
        channels = list(reader.get_summary().channels.values())
        recorded = {(channel.topic, schema.name) for schema, channel, _ in reader.iter_messages()}
    assert recorded == {
        ("/gnss/velocity", "geometry_msgs/msg/TwistWithCovarianceStamped"),
        ("/recorded/dbw/acceleration", "geometry_msgs/msg/AccelStamped"),
        ("/car1/enable", "std_msgs/msg/Bool"),
        ("/car1/emergency_stop", "std_msgs/msg/Bool"),
    }
    offers = {each.topic: each.metadata["offered_qos_profiles"] for each in channels}
    assert len(offers) == len(channels)
    for name in ("/car1/enable", "/car1/command"):
        assert yaml.safe_load(offers[name])[0]["reliability"] == ReliabilityPolicy.BEST_EFFORT
