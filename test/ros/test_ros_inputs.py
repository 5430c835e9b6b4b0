"""What real drivers and operators send, over DDS from a participant of their own."""

import math
from contextlib import closing

import pytest

from ros.harness import require_ros

require_ros()

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Bool, Float64

from ros import drivers
from ros.bench import Bench, on_a_route
from vehicle_coordination.protocol.conversion import message_type, to_stamp
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes import diagnostics

WEST = 180
START = -600.0
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


@pytest.fixture(autouse=True)
def _frequent_diagnostics(monkeypatch):
    monkeypatch.setattr(diagnostics, "_PERIOD", 0.1)


class Receiver:
    """On a car that faces west, where east and forwards have opposite signs."""

    def __init__(self, endpoint, node, velocity, speed=0.0, late=0.0):
        self.velocity, self.speed, self.late, self.fix = velocity, speed, late, drivers.fix
        self._endpoint, self._node, self._publishers = endpoint, node, {}
        self._time, self._position = endpoint.now(), START
        endpoint.every(0.05, self._send)

    def position(self, time):
        return self._position + self.speed * (time - self._time)

    def change_speed(self, speed):
        now = self._endpoint.now()
        self._time, self._position, self.speed = now, self.position(now), speed

    def _send(self):
        now = self._endpoint.now()
        messages = {"/car1/fix": self.fix(self.position(now - self.late), WEST)}
        if self.velocity:
            messages["/car1/speed"] = self.velocity(self.speed, WEST)
        for name, message in messages.items():
            old = self._publishers.get(name)
            if old is None or old.msg_type is not type(message):
                if old is not None:
                    self._node.destroy_publisher(old)
                self._publishers[name] = self._node.create_publisher(type(message), name, 1)
            if hasattr(message, "header"):
                message.header.stamp = to_stamp(now)
            self._publishers[name].publish(message)


def navsat(endpoint, **changes):
    given = {"input": "navsat", "road": f"0, 0, {WEST}", "antenna_offset": 0}
    return closing(Bench(endpoint, **given | changes))


def await_estimate(bench, receiver):
    def fits(state):
        error = state.position - receiver.position(state.time)
        return abs(error) < 0.2 and abs(state.speed - max(receiver.speed, 0)) < 0.3

    return bench.next(topics.STATE, fits)


@pytest.mark.parametrize(
    "velocity", [drivers.ublox, drivers.septentrio, drivers.nmea, drivers.wheels, drivers.odometry]
)
def test_each_drivers_speed_is_heard_and_its_direction_told(endpoint, other, velocity):
    with navsat(endpoint) as bench:
        receiver = Receiver(endpoint, other("receiver"), velocity, speed=3.0)
        bench.program.enabled = False
        await_estimate(bench, receiver)
        bench.run(0.3)
        assert not any("reversing" in state.reason for state in bench.all(topics.STATE))
        receiver.change_speed(-2.0)
        bench.await_reason("it is reversing")
        await_estimate(bench, receiver)
        bench.program.enabled = True
        assert bench.next(topics.COMMAND, lambda command: command.enable).acceleration == -3
        assert "reversing" in bench.next(topics.STATUS).reason


def test_a_missing_speed_is_named_with_its_cause_until_a_driver_comes(endpoint, other):
    with navsat(endpoint) as bench:
        bench.await_reason("no position fix: /car1/fix has no publisher; .*/car1/speed has no pub")
        receiver = Receiver(endpoint, other("receiver"), lambda *_: Float64())
        report = bench.await_reason("^waiting: it has no speed reading: /car1/speed has another t")
        assert "std_msgs/Float64" in report.message
        assert report.level == DiagnosticStatus.ERROR
        receiver.velocity = lambda *motion: drivers.ublox(*motion, accuracy=20.0)
        bench.await_reason("/car1/speed gives a speed less certain")
        assert not bench.all(topics.COMMAND)
        receiver.velocity = drivers.odometry
        assert bench.next(topics.COMMAND).acceleration > 0
        receiver.velocity = None
        stale = "speed reading is stale: the publisher of /car1/speed sends nothing"
        assert not bench.next(topics.STATUS, lambda status: stale in status.reason).ready


def test_a_forward_sensor_of_another_type_is_named(endpoint, other, tmp_path):
    with closing(Bench(endpoint, **on_a_route(tmp_path))) as bench:
        other("radar").create_publisher(Float64, topics.LEADER.of(bench.program.id).name, 1)
        cause = "/leader has another type, std_msgs/Float64, in place of coordination/Leader"
        bench.next(topics.STATUS, lambda status: cause in status.reason)


def test_switches_that_cannot_be_heard_are_named(endpoint, other):
    with closing(Bench(endpoint)) as bench:
        bench.program.enabled = False
        bench.await_reason("not enabled: /car1/enable has no publisher")
        (panel := other("panel")).create_publisher(Bool, "/car1/enable", BEST_EFFORT)
        bench.await_reason("not enabled: /car1/enable is published with an incompatible QoS")
        bench.program.enabled = True
        panel.create_publisher(Float64, "/car1/emergency_stop", 1)
        bench.await_reason("would not hear its emergency stop: .* has another type")


UNKNOWN = [
    (0.0, NavSatFix.COVARIANCE_TYPE_UNKNOWN),  # nmea_navsat_driver with useRMC
    (0.0, NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN),  # Septentrio's INS without its deviations
    (-1.0, NavSatFix.COVARIANCE_TYPE_KNOWN),  # Septentrio's "do not use"
    (math.nan, NavSatFix.COVARIANCE_TYPE_APPROXIMATED),  # NMEA without an HDOP
    (1e-4, NavSatFix.COVARIANCE_TYPE_UNKNOWN),
]


def test_a_fix_of_unknown_or_poor_accuracy_is_not_believed(endpoint, other):
    def no_fix(*place):
        message = drivers.fix(*place)
        message.status.status = NavSatStatus.STATUS_NO_FIX
        return message

    with navsat(endpoint) as bench:
        receiver = Receiver(endpoint, other("receiver"), drivers.ublox)
        for covariance in UNKNOWN:
            receiver.fix = no_fix
            bench.await_reason("/car1/fix says that the receiver has no fix")
            receiver.fix = lambda *place, covariance=covariance: drivers.fix(*place, *covariance)
            bench.await_reason("/car1/fix has no covariance.*position_accuracy")
        receiver.fix = lambda *place: drivers.fix(*place, 4.0**2)
        bench.await_reason("/car1/fix is less certain than the 0.5 m")
        assert not bench.all(topics.COMMAND)


def test_odometry_that_loses_its_covariance_keeps_the_vehicle_from_a_slot(endpoint):
    with closing(Bench(endpoint)) as bench:
        bench.next(topics.COMMAND)
        bench.variance = 0.0
        assert not bench.next(topics.STATUS, lambda status: "no covariance" in status.reason).ready


@pytest.mark.parametrize("claim", [UNKNOWN[0], (0.08**2, NavSatFix.COVARIANCE_TYPE_APPROXIMATED)])
def test_a_stated_accuracy_stands_in_for_an_unknown_or_better_one(endpoint, other, claim):
    with navsat(endpoint, position_accuracy=0.15) as bench:
        receiver = Receiver(endpoint, other("receiver"), drivers.ublox)
        receiver.fix = lambda *place: drivers.fix(*place, *claim)
        await_estimate(bench, receiver)
        assert bench.program._estimator.accuracy == pytest.approx(0.15)
        receiver.fix = lambda *place: drivers.fix(*place, 1e12, NavSatFix.COVARIANCE_TYPE_UNKNOWN)
        bench.await_reason("less certain")


def test_odometry_is_taken_in_the_map_frame_that_is_named(endpoint):
    with closing(Bench(endpoint, map_frame="site")) as bench:
        bench.await_reason("frame 'map', not 'site'")
        bench.frame = "site"
        assert bench.next(topics.STATE).position == pytest.approx(-28, abs=0.1)


def test_a_velocity_of_nan_is_a_standstill_only_if_the_fixes_agree(endpoint, other):
    with navsat(endpoint) as bench:
        receiver = Receiver(endpoint, other("receiver"), lambda *_: drivers.nmea(0, WEST), 1.0)
        bench.await_reason("/car1/speed is not a number")
        bench.run(1.3)
        assert not bench.all(topics.STATE)
        receiver.change_speed(0.0)
        assert bench.next(topics.COMMAND).acceleration > 0


@pytest.mark.parametrize(("delay", "error"), [(0.0, -1.25), (0.15, 0.0)])
def test_stamps_on_arrival_are_corrected_by_the_stated_delay(endpoint, other, delay, error):
    with navsat(endpoint, stamp_delay=delay) as bench:
        bench.program.enabled = False
        receiver = Receiver(endpoint, other("receiver"), drivers.ublox, 30 / 3.6, late=0.15)
        state = bench.next(topics.STATE)
        assert state.position - receiver.position(state.time) == pytest.approx(error, abs=0.1)


@pytest.mark.parametrize(("name", "also"), [("rosbag2_player", None), ("any", topics.STATUS)])
def test_a_replay_neither_enables_nor_ends_an_emergency_stop(endpoint, other, name, also):
    """As release 1 recorded the switches, and as any other recorder does."""
    with closing(Bench(endpoint)) as bench:
        bench.program.enabled = False
        button = (panel := other("panel")).create_publisher(Bool, "/car1/emergency_stop", 1)
        pressing = endpoint.node.create_timer(0.05, lambda: button.publish(Bool(data=True)))
        bench.next(topics.COMMAND, lambda command: command.emergency_stop)
        pressing.cancel()
        panel.destroy_publisher(button)

        player = other(name)
        enable = player.create_publisher(Bool, "/car1/enable", 1)
        stop = player.create_publisher(Bool, "/car1/emergency_stop", 1)
        enable.publish(Bool(data=True))
        bench.run(0.05)
        if also:
            player.create_publisher(message_type(also.type), also.of("car1").name, 1)
        endpoint.every(0.05, lambda: (enable.publish(Bool(data=True)), stop.publish(Bool())))
        bench.run(1.0)
        assert (bench.program.enabled, bench.program.emergency_stop) == (False, True)
