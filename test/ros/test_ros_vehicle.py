"""A vehicle's node on wall-clock time, seen through its topics."""

import math
import threading
import time
from contextlib import closing

import pytest

from ros.harness import PATIENCE, require_ros, wait_until

require_ros()

from std_msgs.msg import Bool

from ros.bench import Bench, on_a_route
from vehicle_coordination.protocol.conversion import message_type, to_ros, to_stamp
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.link import Stamper
from vehicle_coordination.protocol.messages import Grant, Query, SensedObject
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import NodeError
from vehicle_coordination.ros.nodes.inputs.guard_state import GuardState
from vehicle_coordination.vehicle.program import VehicleProgram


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
        ("age", 30.0, "is stale when it arrives"),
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


NORTH = math.pi / 2
STANDING_CAR = to_ros(SensedObject(3.0, 0.2, 0.0, 4.0, 1.8, -0.05, 0.0))


@pytest.mark.parametrize(
    ("topic", "free", "blocked"),
    [
        (topics.LEADER, {"gap": math.inf}, {"gap": 1.0, "speed": -0.05}),
        (topics.LEADERS, {}, {"gaps": [30.0, 1.0], "speeds": [5.0, -0.05]}),
        (topics.OBJECTS, {"heading": NORTH}, {"heading": NORTH, "objects": [STANDING_CAR]}),
    ],
)
def test_on_a_route_it_needs_its_forward_sensor(endpoint, tmp_path, topic, free, blocked):
    leader = message_type(topic.type)(**free)

    def sensed():
        leader.header.stamp = to_stamp(endpoint.now())
        return leader

    with closing(Bench(endpoint, **on_a_route(tmp_path))) as bench:
        bench.await_reason("forward sensor is silent: /id_x[0-9a-f]+/leaders has no publisher")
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


def test_small_steps_of_the_system_clock_do_not_add_up(bench, monkeypatch):
    true_time = time.time
    for step in range(1, 6):
        bench.next(topics.COMMAND)
        monkeypatch.setattr(time, "time", lambda step=step: true_time() + 0.03 * step)
        since = bench.endpoint.now()
        bench.next(topics.STATE, lambda state, since=since: state.time > since)
    assert bench.next(topics.COMMAND).acceleration > 0


def test_a_vehicle_whose_guard_falls_silent_takes_no_slot(bench):
    output = bench.repeat(topics.ACCELERATION, message_type(topics.ACCELERATION.type))
    bench.next(topics.STATUS, lambda status: "coordinator" in status.reason)
    output.cancel()
    assert not bench.next(topics.STATUS, lambda status: "guard is silent" in status.reason).ready
    output.reset()
    bench.next(topics.STATUS, lambda status: "coordinator" in status.reason)


def test_a_vehicle_whose_guard_cannot_drive_takes_no_slot(bench):
    bench.publish(topics.GUARD_STATE, GuardState(lacking="it has no steering").to_ros())
    assert not bench.next(topics.STATUS, lambda status: "no steering" in status.reason).ready
    bench.publish(topics.GUARD_STATE, GuardState().to_ros())
    bench.next(topics.STATUS, lambda status: "coordinator" in status.reason)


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
