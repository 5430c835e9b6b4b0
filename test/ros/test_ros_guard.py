"""The guard as a process of its own, with no vehicle's node: the test gives the commands."""

import math
import re
import signal
import time
from contextlib import closing

import pytest

from ros.harness import require_ros, wait_until
from ros.track import EXAMPLES, SITE

require_ros()

import rclpy
from ament_index_python import get_packages_with_prefixes
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from ros import drivers
from ros.bench import Bench, Listener, needs
from vehicle_coordination.protocol.conversion import from_stamp, message_type, to_ros, to_stamp
from vehicle_coordination.protocol.messages import Command, GuardCommand
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.launcher import command
from vehicle_coordination.ros.launching.process import Process
from vehicle_coordination.ros.nodes.guard.clock import SteadyClock

GIVEN = {"site": str(SITE), "vehicle": str(EXAMPLES / "car1.yaml"), "road": "0, 0, 0"}
DELIVERIES = [
    QoSProfile(depth=1, reliability=reliability, durability=durability)
    for reliability in (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE)
    for durability in (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL)
]


def start(processes, executable, **parameters):
    return processes.start(
        executable, *command(Process(executable, executable, GIVEN | parameters))
    )


def value_of(key, diagnostics):
    return next(each.value for each in diagnostics.status[0].values if each.key == key)


class Car(Listener):
    """Reports a speed, and while `commanding` asks for 1 m/s^2."""

    def __init__(self, endpoint, *heard):
        super().__init__(endpoint, "car1", topics.ACCELERATION, *heard)
        self.speed, self.commanding, self.enable, self.age = 2.0, True, True, 0.0
        self.pitch, self.more = 0.0, {}
        self._odometry = endpoint.publisher(topics.ODOMETRY.of("car1"))
        self._commands = endpoint.publisher(topics.GUARD_COMMAND.of("car1"))
        endpoint.every(0.1, self._send)

    def await_acceleration(self, value):
        return self.next(topics.ACCELERATION, lambda message: message.accel.linear.x == value)

    def _send(self):
        now, odometry = self.endpoint.now(), drivers.odometry(self.speed, x=-50.0)
        odometry.header.stamp = to_stamp(now)
        orientation = odometry.pose.pose.orientation
        orientation.y, orientation.w = math.sin(self.pitch / 2), math.cos(self.pitch / 2)
        self._odometry.publish(odometry)
        if self.commanding:
            plain = Command(now - self.age, 1.0, self.speed + 0.1, self.enable, False, 0.1, 0.3)
            self._commands.publish(to_ros(GuardCommand(plain, **self.more)))


def test_it_follows_only_live_commands_and_brakes_before_it_ends(processes, endpoint, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    guard, car = start(processes, "guard"), Car(endpoint)
    car.age = 60.0
    wait_until(lambda: "not of the present" in guard.output, "a warning", endpoint.spin_once)
    assert not car.all(topics.ACCELERATION)
    car.age = 0.0
    car.await_acceleration(1.0)
    car.commanding = False
    car.await_acceleration(-3.0)
    car.commanding = True
    car.await_acceleration(1.0)
    for speeds, word in (((2.0,) * 20, "armed"), ((), "none")):
        car.more = {"speeds": speeds}
        car.next(topics.DIAGNOSTICS, lambda each, word=word: value_of("fallback", each) == word)
    assert not re.search(r"\| +(numba|vehicle_coordination\.simulator)", guard.output)

    guard.send_signal(signal.SIGINT)
    car.await_acceleration(-3.0)
    car.run(0.3)
    assert guard.poll() is None
    car.speed = 0.0
    wait_until(lambda: guard.poll() is not None, "its end", endpoint.spin_once)
    assert guard.returncode == 0


@pytest.mark.parametrize("node", ["vehicle", "guard"])
def test_an_emergency_stop_is_heard_however_it_is_sent(processes, endpoint, node):
    def is_stop(message):
        return message.emergency_stop if node == "vehicle" else message.accel.linear.x == -3.0

    def button(qos):
        return endpoint.node.create_publisher(Bool, "/car1/emergency_stop", qos)

    def send(publisher, value):
        sending = endpoint.node.create_timer(0.05, lambda: publisher.publish(Bool(data=value)))
        car.next(output, lambda message: is_stop(message) == value)
        sending.cancel()

    output = topics.COMMAND if node == "vehicle" else topics.ACCELERATION
    car = Car(endpoint, topics.COMMAND)
    latched = button(DELIVERIES[-1])
    latched.publish(Bool(data=True))
    start(processes, node, **({"enabled": True} if node == "vehicle" else {}))
    car.next(output, is_stop)
    if node == "vehicle":
        assert all(map(is_stop, car.all(output)))
    send(latched, False)
    endpoint.node.destroy_publisher(latched)
    for qos in DELIVERIES:
        publisher = button(qos)
        # DDS drops a best-effort message that arrives before discovery, whoever subscribes.
        is_kept = qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
        if is_kept and qos.reliability == ReliabilityPolicy.RELIABLE:
            publisher.publish(Bool(data=True))  # Once, before anybody has found the publisher.
            car.next(output, is_stop)
        else:
            send(publisher, True)
        send(publisher, False)
        endpoint.node.destroy_publisher(publisher)


@pytest.mark.parametrize(
    ("switch", "value"), [(topics.ENABLE, False), (topics.EMERGENCY_STOP, True)]
)
def test_a_restart_does_not_undo_a_switch_for_a_bridge_on_command(
    processes, endpoint, switch, value
):
    """The switch was sent before the node began, and only the guard has heard it."""
    listener = Listener(endpoint, "car1")
    start(processes, "guard")
    panel = rclpy.create_node("panel")  # Or it would pass for a player of the vehicle's topics.
    publisher = panel.create_publisher(Bool, switch.of("car1").name, 1)
    sending = endpoint.node.create_timer(0.05, lambda: publisher.publish(Bool(data=value)))
    endpoint.subscribe(topics.GUARD_STATE.of("car1"), listener.heard.append)
    listener.next(topics.GUARD_STATE, lambda state: state.level != state.OK)
    sending.cancel()
    with closing(Bench(endpoint, waits=True)) as bench:
        assert bench.program.enabled
        first = bench.next(topics.COMMAND)
        assert (first.enable, first.emergency_stop) == (value, value)
        endpoint.every(0.05, lambda: publisher.publish(Bool(data=not value)))
        bench.next(topics.COMMAND, lambda command: command.enable and command.acceleration > 0)
    panel.destroy_node()


def test_on_simulated_time_a_command_ages_by_the_clock_topic(processes, endpoint):
    def at(moment, fresh):
        clock.publish(Clock(clock=to_stamp(moment)))
        if fresh:
            commands.publish(to_ros(GuardCommand(Command(moment, 1.0, 0.1, True, False, 0.1, 0.3))))

    clock, commands = map(endpoint.publisher, (topics.CLOCK, topics.GUARD_COMMAND.of("car1")))
    listener = Listener(endpoint, "car1", topics.ACCELERATION)
    start(processes, "guard", use_sim_time=True)
    sending = endpoint.node.create_timer(0.05, lambda: at(100.0, True))
    assert from_stamp(listener.next(topics.ACCELERATION).header.stamp) == 100
    sending.cancel()
    listener.run(0.4)
    for moment, acceleration in ((100.25, 1.0), (100.5, -3.0)):
        at(moment, False)
        output = listener.next(
            topics.ACCELERATION, lambda each, moment=moment: from_stamp(each.header.stamp) == moment
        )
        assert output.accel.linear.x == acceleration


def test_its_time_runs_on_through_a_step_of_the_system_clock(endpoint, monkeypatch):
    clock = SteadyClock(endpoint)
    for step in (-5.0, 3600.0):
        monkeypatch.setattr(endpoint, "now", lambda step=step: time.time() + step)
        before = time.monotonic()
        present, late = clock.now(), clock.of(endpoint.now() - 0.2)
        assert before - 0.01 <= present <= late + 0.21 <= time.monotonic() + 0.02
    assert clock.steps == 2


@pytest.mark.parametrize(
    ("output", "package"), [("autoware", "autoware_control_msgs"), ("dataspeed", "ds_dbw_msgs")]
)
def test_an_output_whose_package_is_missing_is_refused(processes, output, package):
    if package in get_packages_with_prefixes():
        pytest.skip(f"{package} is installed")
    guard = start(processes, "guard", output=output)
    assert guard.finish() == 2
    assert f"output: needs the ROS 2 package {package}" in guard.output
    assert "Traceback" not in guard.output


@needs("autoware_control_msgs")
def test_autoware_gets_its_own_steering_with_our_acceleration(processes, endpoint):
    # The subscription of vehicle_cmd_gate.
    gate = topics.CONTROL_CMD._replace(delivery=topics.Delivery.RELIABLE)
    car = Car(endpoint, gate)
    start(processes, "guard", output="autoware")
    car.await_reason("brakes: it has no steering: /car1/steering has no publisher")
    assert not car.all(gate)

    own = message_type(gate.type)()
    own.lateral.steering_tire_angle, own.longitudinal.acceleration = 0.25, 0.5
    follower = endpoint.publisher(
        topics.STEERING._replace(delivery=topics.Delivery.KEPT).of("car1")
    )
    steering = endpoint.node.create_timer(0.03, lambda: follower.publish(own))
    control = car.next(gate, lambda each: each.longitudinal.acceleration == 1.0)
    assert control.longitudinal.velocity == pytest.approx(2.1, abs=0.15)
    assert control.longitudinal.is_defined_acceleration
    assert not control.longitudinal.is_defined_jerk
    assert control.stamp == control.longitudinal.stamp
    assert from_stamp(control.stamp) == pytest.approx(endpoint.now(), abs=5)

    # Autoware's pitch is negative uphill.
    car.pitch = -0.05
    uphill = car.next(gate, lambda each: each.longitudinal.acceleration > 1.0).longitudinal
    assert uphill.acceleration == pytest.approx(1.49, abs=0.01)
    car.enable, car.more = False, {"to_zone": 300.0}
    car.next(gate, lambda each: each.longitudinal == own.longitudinal)
    car.enable, car.more, car.pitch = True, {}, 0.0
    car.next(gate, lambda each: each.longitudinal.acceleration == 1.0)

    car.commanding = False
    assert (
        car.next(gate, lambda each: not each.longitudinal.velocity).longitudinal.acceleration == -3
    )
    car.commanding, car.enable = True, False
    assert not car.next(
        gate, lambda each: -3 < each.longitudinal.acceleration < 0
    ).longitudinal.velocity
    car.enable = True
    car.next(gate, lambda each: each.longitudinal.acceleration == 1.0)
    steering.cancel()
    car.await_reason("brakes: it has no steering")
    assert car.next(gate, lambda each: each.longitudinal.acceleration == -3)
    assert {each.lateral.steering_tire_angle for each in car.all(gate)} == {0.25}


@needs("autoware_control_msgs")
def test_autoware_needs_no_steering_if_the_driver_steers(processes, endpoint):
    car = Car(endpoint, topics.CONTROL_CMD)
    start(processes, "guard", output="autoware", manual_steering=True)
    control = car.next(topics.CONTROL_CMD, lambda each: each.longitudinal.acceleration == 1.0)
    assert control.lateral.steering_tire_angle == 0


@needs("ds_dbw_msgs")
def test_dataspeed_gets_an_acceleration_and_never_loses_an_override(processes, endpoint):
    car = Car(endpoint, topics.ULC_CMD)
    start(processes, "guard", output="dataspeed")
    ulc = car.next(topics.ULC_CMD, lambda each: each.cmd == 1.0)
    assert (ulc.enable, ulc.cmd_type, ulc.coast_decel) == (True, ulc.CMD_ACCEL, False)
    assert ulc.limit_jerk_brake == ulc.limit_jerk_throttle == math.inf
    car.commanding = False
    assert car.next(topics.ULC_CMD, lambda each: each.cmd == -3.0).enable
    switch = endpoint.publisher(topics.ENABLE.of("car1"))
    endpoint.every(0.05, lambda: switch.publish(Bool(data=False)))
    assert car.next(topics.ULC_CMD, lambda each: not each.enable).cmd_type == ulc.CMD_NONE
    assert not any(each.clear or each.enable_shift for each in car.all(topics.ULC_CMD))
