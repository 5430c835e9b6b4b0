"""A vehicle's node on wall-clock time, seen through its topics."""

import math
import threading
import time
from contextlib import closing

import pytest

from ros.harness import PATIENCE, require_ros, wait_until
from ros.track import EXAMPLES, SITE

require_ros()

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Bool

from vehicle_coordination.protocol.conversion import message_type, to_ros, to_stamp
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.link import Stamper
from vehicle_coordination.protocol.messages import Grant, Query
from vehicle_coordination.ros import settings, topics, vehicle_settings
from vehicle_coordination.ros.nodes.endpoint import NodeError
from vehicle_coordination.ros.nodes.vehicle.control_loop import ControlLoop
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.vehicle.program import VehicleProgram
from vehicle_coordination.vehicle.solvers.factory import warm_up


class Bench:
    """A standing car whose antenna is 2 m behind its bumper, at (5, -30) and facing north."""

    def __init__(self, endpoint, program_type=VehicleProgram, **changes):
        given = {"site": SITE, "vehicle": EXAMPLES / "car1.yaml", "road": "5, 0, 90"}
        given |= {"antenna_offset": 2} | changes
        own = read_vehicle_config(settings.read_settings(vehicle_settings.VEHICLE, given))
        warm_up(own.setup.policy.solver)
        self.program = program_type(own.setup, boot=1)
        self.node = ControlLoop(endpoint, self.program, own)
        self.endpoint, self.heard, self._publishers = endpoint, [], {}
        self.frame, self.x, self.age, self.sensing = "map", 5.0, 0.0, True
        for topic in (topics.COMMAND, topics.STATUS, topics.ANSWER, topics.STATE, topics.GRANT):
            endpoint.subscribe(topic.of(own.setup.vehicle.id), self.heard.append)
        endpoint.subscribe(topics.DIAGNOSTICS, self.heard.append)
        endpoint.every(0.05, self._sense)

    def close(self):
        self.node.close()

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.endpoint.publisher(topic.of(self.program.id))
        self._publishers[topic].publish(message)

    def repeat(self, topic, make):
        self.endpoint.every(0.05, lambda: self.publish(topic, make()))

    def next(self, topic, condition=lambda _: True):
        kind, since = message_type(topic.type), len(self.heard)

        def found():
            return [each for each in self.heard[since:] if type(each) is kind and condition(each)]

        return wait_until(found, topic.name, self.endpoint.spin_once)[0]

    def await_reason(self, words):
        self.next(topics.DIAGNOSTICS, lambda report: words in report.status[0].message)

    def _sense(self):
        odometry = Odometry()
        odometry.header.frame_id = self.frame
        odometry.header.stamp = to_stamp(self.endpoint.now() - self.age)
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = self.x, -30.0
        if self.sensing:
            self.publish(topics.ODOMETRY, odometry)


@pytest.fixture
def bench(endpoint):
    with closing(Bench(endpoint)) as own:
        yield own


def test_odometry_is_projected_and_moved_to_the_bumper(bench):
    bench.x = 6.0
    state = bench.next(topics.STATE)
    assert state.position == pytest.approx(-28, abs=0.1)
    assert (state.x, state.heading) == pytest.approx((5, math.pi / 2))


@pytest.mark.parametrize(
    ("fault", "value", "reason"),
    [
        ("frame", "odom", "frame 'odom', not 'map'"),
        ("x", 9.0, "4.0 m off the route"),
        ("x", math.nan, "not valid"),
        ("age", 30.0, "input is stale"),
        ("age", -3600.0, "stamped in the future"),
    ],
)
def test_bad_odometry_gives_its_reason_and_no_command(bench, fault, value, reason):
    good = getattr(bench, fault)
    setattr(bench, fault, value)
    bench.await_reason(reason)
    assert message_type(topics.COMMAND.type) not in map(type, bench.heard)
    setattr(bench, fault, good)
    assert bench.next(topics.COMMAND).acceleration > 0


def test_a_vehicle_whose_input_ceases_brakes(bench):
    bench.next(topics.COMMAND, lambda command: command.acceleration > 0)
    bench.sensing = False
    bench.next(topics.STATUS, lambda status: "stale" in status.reason)
    assert bench.next(topics.COMMAND).acceleration <= 0


def test_a_receiver_without_a_fix_is_not_believed(endpoint):
    def stamped(message):
        message.header.stamp = to_stamp(endpoint.now())
        return message

    with closing(Bench(endpoint, input="navsat", road="0, 30, 90")) as bench:
        fix = NavSatFix(latitude=57.78, longitude=12.77)
        fix.status.status = NavSatStatus.STATUS_NO_FIX
        bench.repeat(topics.FIX, lambda: stamped(fix))
        bench.repeat(topics.SPEED, lambda: stamped(TwistStamped()))
        bench.await_reason("the receiver has no fix")
        fix.status.status = NavSatStatus.STATUS_FIX
        assert bench.next(topics.STATE).position == pytest.approx(-28, abs=0.1)


@pytest.mark.parametrize(
    ("topic", "free", "blocked"),
    [
        (topics.LEADER, {"gap": math.inf}, {"gap": 1.0, "speed": -0.05}),
        (topics.LEADERS, {}, {"gaps": [30.0, 1.0], "speeds": [5.0, -0.05]}),
    ],
)
def test_on_a_route_it_needs_its_forward_sensor(endpoint, tmp_path, topic, free, blocked):
    site, own = tmp_path / "site.yaml", tmp_path / "own.yaml"
    site.write_text(
        "routes:\n- {id: north, stop_line: 100, points: [[5, -100], [5, 50]]}\n"
        "- {id: east, stop_line: 100, points: [[-100, 8], [50, 8]]}\n"
    )
    own.write_text("id: 車 1\nroute: north\n", encoding="utf-8")
    leader = message_type(topic.type)(**free)

    def sensed():
        leader.header.stamp = to_stamp(endpoint.now())
        return leader

    with closing(Bench(endpoint, site=site, vehicle=own, road="")) as bench:
        bench.await_reason("forward sensor is silent")
        assert bench.next(topics.COMMAND).acceleration <= 0
        bench.repeat(topic, sensed)
        bench.next(topics.COMMAND, lambda command: command.acceleration > 0)
        leader = message_type(topic.type)(**blocked)
        bench.next(topics.COMMAND, lambda command: command.acceleration < 0)
        assert "silent" not in bench.next(topics.STATUS).reason


def test_after_a_restart_in_mid_crossing_it_never_claims_to_be_waiting(endpoint):
    with closing(Bench(endpoint, road="5, -32, 90")) as bench:
        stamper = Stamper(boot=1)

        def grant():
            return to_ros(
                Grant(stamper.header("car1", endpoint.now()), 0, 1, None, 0, 0, "", False, 0)
            )

        bench.program.enabled = False
        bench.repeat(topics.GRANT, grant)
        assert bench.next(topics.STATUS).phase == "blocking"


def test_the_switches_reach_the_command(bench):
    enable, stop = Bool(data=False), Bool(data=False)
    bench.repeat(topics.ENABLE, lambda: enable)
    bench.repeat(topics.EMERGENCY_STOP, lambda: stop)
    bench.next(topics.COMMAND, lambda command: not command.enable)
    stop.data = True
    command = bench.next(topics.COMMAND, lambda command: command.emergency_stop)
    assert (command.enable, command.acceleration) == (True, -3)


def test_a_wrong_clock_is_measured_and_keeps_the_vehicle_from_a_slot(bench):
    stamper = Stamper(boot=1)

    def from_a_clock_that_is_behind():
        header = stamper.header("car1", bench.endpoint.now() - 3)
        return to_ros(Grant(header, 1, 0, None, 0, 0, "", False, clock_lead=-3))

    bench.repeat(topics.GRANT, from_a_clock_that_is_behind)
    assert not bench.next(topics.STATUS, lambda status: "its clock" in status.reason).ready
    values = {each.key: each.value for each in bench.next(topics.DIAGNOSTICS).status[0].values}
    assert float(values["clock offset [s]"]) == pytest.approx(3, abs=0.5)
    assert values["state"] == "waiting"
    for key in ("link age [s]", "fix age [s]", "position sigma [m]", "solve time [s]"):
        assert math.isfinite(float(values[key]))


@pytest.mark.parametrize("step", [-5, 5])
def test_a_step_of_the_system_clock_ends_the_node(bench, monkeypatch, step):
    bench.next(topics.COMMAND)
    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + step)
    with pytest.raises(NodeError, match="the system clock jumped"):
        bench.next(topics.COMMAND, lambda _: False)


def test_commands_go_on_during_a_long_evaluation(endpoint):
    begun, may_end, ended = threading.Event(), threading.Event(), threading.Event()

    class SlowProgram(VehicleProgram):
        def take_job(self):
            def slow_job():
                begun.set()
                may_end.wait(PATIENCE)
                ended.set()
                return job()

            return (job := super().take_job()) and slow_job

    with closing(Bench(endpoint, SlowProgram)) as bench:
        bench.next(topics.COMMAND)
        stamper, start = Stamper(boot=1), endpoint.now() + 1

        def query(method):
            header = stamper.header("car1", endpoint.now())
            return to_ros(Query(header, 1, 1, start, method, (Probe(),)))

        bench.repeat(topics.QUERY, lambda: query("no such method"))
        bench.repeat(topics.QUERY, lambda: query("projection"))
        wait_until(begun.is_set, "the evaluation", endpoint.spin_once)
        since = to_stamp(endpoint.now() + 1).sec
        for _ in range(3):
            bench.next(topics.COMMAND, lambda command: command.header.stamp.sec >= since)
        assert not ended.is_set()
        may_end.set()
        assert bench.next(topics.ANSWER).round == 1
