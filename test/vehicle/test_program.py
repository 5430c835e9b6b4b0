"""What a vehicle does when it is told something."""

import math

import pytest
from common import run_until

from vehicle_coordination import load_scenario
from vehicle_coordination.protocol.messages import Fix, Grant, Header, SpeedReading
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.health import Equipment
from vehicle_coordination.vehicle.program import VehicleProgram


def next_command(runner):
    return runner.programs["car1"].tick(runner.world.now)[0].command


@pytest.mark.parametrize(
    "change",
    [
        {"slot": (math.nan, 15.0)},
        {"slot": (16.0, 15.0)},
        {"slot": (15.0, 1e9)},
        {"slot": (2.5, 3.0)},
        {"vehicle_boot": 99},
        {"header": Header("car2", 9, 1, 2.0)},
    ],
    ids=["not a number", "backwards", "far off", "undrivable", "another run's", "another car's"],
)
def test_a_vehicle_keeps_its_slot_against_a_bad_grant(change):
    program = run_until(2.0).programs["car1"]
    held = program.health(2.0).slot
    grant = Grant(Header("car1", 9, 1, 2.0), 1, 50, (15.0, 16.0), 1, 0, "", False, 0.0)
    program.receive(grant._replace(**change), 2.0)
    assert program.health(2.0).slot == held
    program.receive(grant._replace(header=Header("car1", 9, 2, 2.0), number=51), 2.0)
    assert program.health(2.0).slot == (15.0, 16.0)


@pytest.mark.parametrize(("time", "gives_up"), [(2.0, True), (12.5, False)])
def test_a_recall_is_followed_only_before_the_last_stopping_point(time, gives_up):
    program = run_until(time).programs["car1"]
    program.receive(Grant(Header("car1", 9, 1, time), 1, 50, None, 0, 0, "", False, 0.0), time)
    assert (program.health(time).slot is None) is gives_up


def test_a_recall_just_after_the_committing_command_is_refused():
    # That command is in force until the next period, and so is the guard's fallback.
    runner, command = run_until(2.0), None
    program = runner.programs["car1"]
    while command is None or command.acceleration_at(command.stamp + 1.0, 3.0) == -3.0:
        runner.step()
        command = program._state_machine.command.command
    time = command.stamp + 0.02
    program.receive(Grant(Header("car1", 9, 1, time), 1, 500, None, 0, 0, "", False, 0.0), time)
    assert program.health(time).slot is not None


def test_an_emergency_stop_brakes_hard_and_gives_up_the_slot():
    runner = run_until(2.0)
    runner.programs["car1"].emergency_stop = True
    command, health = next_command(runner), runner.programs["car1"].health(2.1)
    assert (command.acceleration, command.emergency_stop) == (-3.0, True)
    assert (health.slot, health.reason) == (None, "its emergency stop is on")


@pytest.mark.parametrize(("time", "brakes"), [(2.0, True), (12.5, False)])
def test_when_commands_cease_the_vehicle_brakes_or_finishes_its_crossing(time, brakes):
    command = next_command(run_until(time))
    assert command.acceleration_at(command.stamp + 0.05, 3.0) == command.acceleration
    assert (command.acceleration_at(command.stamp + 1.0, 3.0) == -3.0) is brakes
    assert command.acceleration_at(command.stamp + 60.0, 3.0) == -3.0


@pytest.mark.parametrize(("time", "phase"), [(2.0, "waiting"), (12.5, "blocking")])
def test_a_drivers_override_gives_up_the_slot_and_lets_go(time, phase):
    runner = run_until(time)
    runner.programs["car1"].equipment = Equipment(overridden=True)
    command, health = next_command(runner), runner.programs["car1"].health(time + 0.1)
    assert (command.enable, command.fallback) == (False, ())
    assert (health.slot is None) == (phase == "waiting")
    assert (health.phase, "its driver has taken over" in health.reason) == (phase, True)


@pytest.mark.parametrize("is_disabled", [True, False])
def test_a_vehicle_that_is_put_back_is_ready_at_once_and_a_jump_in_its_fix_is_named(is_disabled):
    scenario = load_scenario("test_track")
    program = VehicleProgram(
        set_up_vehicle(scenario.vehicles[0], scenario.site, scenario.policy), 1
    )
    for step in range(80):
        now, program.hold = 0.1 * step, "it is parked"
        program.enabled = not (is_disabled and 20 <= step < 25)
        program.observe(Fix(now, -30.0 if step < 22 else -90.0, 0.02))
        program.observe(SpeedReading(now, 0.0))
        program.tick(now)
    health = program.health(now)
    assert health.state.position == pytest.approx(-90.0, abs=0.05)
    assert (health.phase, program.objection) == ("waiting", "")
    assert ("its fix shifted by 60.0 m" in health.reason) != is_disabled
