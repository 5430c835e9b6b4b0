"""The guard's node on a made-up clock, in closed loop at its own rate. This needs no ROS."""

import math

import numpy as np
import pytest

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.protocol.messages import (
    Command,
    GuardCommand,
    LeaderReading,
    SpeedReading,
)
from vehicle_coordination.ros.nodes.guard.actuation import Actuation, Mode
from vehicle_coordination.scenario.loading import load_deployed_site, load_vehicle
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle

STEP = 0.02
SPEEDS = tuple(np.minimum(5.0 + 0.1 * np.arange(60), 8.0).tolist())


class Drive:
    """At 5 m/s on a route, 3 m before the zone."""

    def __init__(self, folder):
        (site := folder / "site.yaml").write_text(
            "routes:\n- {id: a, stop_line: 96, points: [[-100, 0], [100, 0]]}\n"
            "- {id: b, stop_line: 96, points: [[0, -100], [0, 100]]}\n"
        )
        (own := folder / "own.yaml").write_text("id: a\nroute: a\nacceleration_limits: [-3, 1.6]\n")
        site, policy = load_deployed_site(str(site))
        self.setup = set_up_vehicle(load_vehicle(own, site), site, policy)
        self.actuation = Actuation(self.setup)
        self.now, self.state, self.rear_ahead = 0.0, State(0.0, 5.0), math.inf
        self.switches = {"enabled": None, "stop": False, "halt": ""}
        self.sensing = True

    def command(self, speeds=(), defers=False, **changes):
        plain = Command(self.now, 0.0, self.state.speed, True, False, 0.1, 0.3)._replace(**changes)
        self.actuation.receive(GuardCommand(plain, speeds, 3.0, defers), self.now)

    def run(self, seconds, **switches):
        self.switches |= switches
        demands = []
        for _ in range(round(seconds / STEP)):
            if self.sensing and round(self.now / STEP) % 5 == 0:
                gaps = [self.rear_ahead - self.state.position] * (self.rear_ahead < math.inf)
                self.actuation.guard.observe(SpeedReading(self.now, self.state.speed))
                self.actuation.guard.observe(LeaderReading(self.now, gaps, [0.0] * len(gaps)))
            demands.append(demand := self.actuation.demand(self.now, **self.switches))
            self.state = advance(self.state, demand.acceleration if demand else 0.0, STEP)
            self.now += STEP
        return demands


@pytest.fixture
def drive(tmp_path):
    own = Drive(tmp_path)
    assert own.run(0.2) == [None] * 10
    return own


def test_after_the_time_out_the_target_speed_falls_to_rest_with_the_brakes(drive):
    drive.command()
    assert set(drive.run(0.3)) == {(0.0, 5.0)}
    accelerations, targets = np.array(drive.run(2.0)).T
    assert set(accelerations) == {-3.0}
    assert targets == pytest.approx(np.maximum(4.7 - 3.0 * STEP * np.arange(100), 0.0), abs=0.02)


def test_it_hands_the_speed_back_only_while_it_is_told_so(drive):
    drive.command(enable=False)
    assert (drive.run(0.2)[-1], drive.actuation.mode) == (None, Mode.ELSEWHERE)
    assert drive.run(0.04, stop=True)[-1].acceleration == -3.0
    drive.command(enable=False)
    assert (drive.run(0.2, stop=False)[-1], drive.actuation.mode) == (None, Mode.ELSEWHERE)
    drive.run(0.2)
    assert drive.actuation.mode is Mode.RELEASED


def test_the_target_speed_falls_also_if_the_vehicle_has_not_slowed(drive):
    drive.command()
    for _ in range(25):
        drive.state = State(0.0, 5.0)
        last = drive.run(0.1)[-1]
    assert last == (-3.0, 0.0)


def test_speed_and_target_follow_the_fallback_and_then_come_to_rest(drive):
    drive.command(SPEEDS)
    targets = [demand.speed for demand in drive.run(2.1)]
    assert drive.actuation.mode is Mode.FALLBACK
    assert targets[5:] == pytest.approx(5.0 + STEP * np.arange(5, 105), abs=1e-3)
    assert drive.state.speed == pytest.approx(7.0, abs=0.01)
    assert drive.run(8.0)[-1] == (-3.0, 0.0)
    assert drive.state.speed == 0


def test_behind_a_leader_the_target_speed_leaves_the_fallback(drive):
    drive.rear_ahead = 25.0
    drive.command(SPEEDS)
    for _ in range(80):
        assert drive.run(0.1)[-1].speed < drive.state.speed + 0.2
    assert 21.0 < drive.state.position < 24.0


def test_without_a_speed_it_does_not_play_the_fallback_blind(tmp_path):
    drive = Drive(tmp_path)
    drive.sensing = False
    drive.command(SPEEDS, fallback=(1.0,) * 50)
    assert drive.run(0.4)[-1].acceleration == -3.0


def test_a_restarted_node_that_has_heard_no_switch_does_not_release_the_vehicle(drive):
    drive.command()
    drive.run(0.5)
    drive.command(enable=False, defers=True)
    assert drive.run(0.1)[-1].acceleration == -3.0
    drive.command(enable=False)
    assert drive.run(0.1)[-1] is None


@pytest.mark.parametrize("switch", [{"stop": True}, {"halt": "why"}, {"enabled": False}])
def test_a_fallback_that_was_interrupted_is_not_taken_up_again(drive, switch):
    drive.command(SPEEDS)
    drive.run(0.5)
    expected = None if "enabled" in switch else -3.0
    demands = drive.run(0.1, **switch) + drive.run(0.5, stop=False, halt="", enabled=True)
    assert {demand and demand.acceleration for demand in demands} == {expected}


@pytest.mark.parametrize(
    ("speeds", "seconds", "rest"), [((), 8.0, 4.2), (SPEEDS, 8.0, None), (SPEEDS, 3.0, 9.5)]
)
def test_told_to_end_it_finishes_a_crossing_if_there_is_time_to_stop(drive, speeds, seconds, rest):
    drive.command(speeds)
    end = drive.now + seconds
    while drive.now < end:
        drive.actuation.end_within(end - drive.now)
        drive.run(STEP)
    assert drive.state.speed == 0
    if rest is None:
        first, last = drive.setup.zone
        through = 3.0 + last - first + 2 * drive.setup.site.safety.position_bound
        rest = through + (5.0**2 + 2 * 1.0 * through) / (2 * 3.0)
    assert drive.state.position == pytest.approx(rest, abs=1.5)


def test_only_an_emergency_stop_takes_the_vehicle_from_its_driver(drive):
    assert drive.run(0.1, enabled=False, halt="why")[-1] is None
    assert drive.run(0.1, stop=True)[-1].acceleration == -3.0
    assert drive.run(0.1, stop=False)[-1] is None
    drive.command(acceleration=-3.0, emergency_stop=True)  # One that only the node has heard.
    assert drive.run(0.5, halt="")[-1].acceleration == -3.0


@pytest.mark.parametrize(
    "changes", [{"acceleration": math.nan}, {"period": 0.0}, {"stamp": -60.0}, {"stamp": 60.0}]
)
def test_a_command_that_makes_no_sense_is_refused(drive, changes):
    with pytest.raises(ValueError, match="it"):
        drive.command(**changes)
    assert drive.run(0.1)[-1] is None
