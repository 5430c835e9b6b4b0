"""The state estimate, and the stopping distance that is built on it."""

import math
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vehicle_coordination.numerics.kinematics import Brakes, State, advance
from vehicle_coordination.scenario.model import Safety
from vehicle_coordination.vehicle.estimator import Estimator

SPEED = 10.0


def follow(seconds, error=lambda time: 0.0, claimed=0.05, age=0.0):
    """Yields the time, the estimator and its error, for a vehicle at constant speed."""
    estimator, random = Estimator(Safety()), Random(1)
    for step in range(round(10 * seconds)):
        now = step / 10
        estimator.predict(now, 0.0)
        estimator.add_speed(now, SPEED + random.gauss(0.0, 0.05))
        if (off := error(now)) is not None:
            position = SPEED * (now - age) + off + random.gauss(0.0, 0.05)
            estimator.add_fix(now - age, position, claimed)
        estimator.predict(now, 0.0)
        if now >= 1.0:
            yield now, estimator, estimator.state.position - SPEED * now


@pytest.mark.parametrize(
    "trouble",
    [
        {"error": lambda time: 1.5 if round(10 * time) % 10 == 5 else 0.0},
        {"error": lambda time: math.nan if 3 < time < 4 else 0.0},
        {"error": lambda time: None if 3 < time < 4.5 else 0.0},
        {"claimed": 0.0},
        {"age": 0.4},
        {"error": lambda time: 2.0 if time == 0 else 0.0},
    ],
    ids=[
        "jumps",
        "not a number",
        "short outage",
        "claims to be perfect",
        "old fixes",
        "bad first fix",
    ],
)
def test_the_estimate_rides_out(trouble):
    for _, estimator, error in follow(10, **trouble):
        assert abs(error) < 0.1
        assert estimator.extra_error == 0.0


@pytest.mark.parametrize("speed_age", [0, 12], ids=["fresh speed", "speed just as old"])
def test_old_readings_are_compared_with_where_the_vehicle_was_then(speed_age):
    estimator = Estimator(Safety())
    past = [State(SPEED * k / 10, SPEED) for k in range(-12, 1)]
    for step, command in enumerate([0.0] * 20 + [-3.0] * 50 + [2.0] * 30 + [-1.0] * 20):
        now = step / 10
        estimator.add_speed(now - speed_age / 10, past[-1 - speed_age].speed)
        estimator.add_fix(now - 1.2, past[-13].position, 0.05)
        estimator.predict(now + 0.1, command)
        past.append(advance(past[-1], command, 0.1))
        if step > 20:
            assert estimator.state.position == pytest.approx(past[-1].position, abs=0.05)
            assert estimator.fix_time == now - 1.2


def test_a_long_outage_shows_as_doubt_beyond_the_bounds():
    *_, (_, estimator, error) = follow(10, lambda time: None if time > 2 else 0.0)
    assert estimator.extra_error > abs(error) > 0.0


def test_a_lasting_shift_is_doubted_then_adopted_and_remembered_even_among_bad_fixes():
    def error(time):
        return (3.0 if time >= 5 else 0.0) - (3.0 if round(10 * time) % 10 == 7 else 0.0)

    seen = {
        now: (estimator.extra_error, estimator.ambiguity, e)
        for now, estimator, e in follow(8, error)
    }
    assert seen[5.4] == pytest.approx((2.5, 0.0, 0.0), abs=0.15)
    assert seen[7.5] == pytest.approx((0.0, 3.0, 3.0), abs=0.15)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    speed=st.floats(0, 30),
    acceleration=st.floats(-4, 3),
    lag=st.floats(0, 0.4),
    dead_steps=st.integers(0, 40),
    room=st.floats(0.1, 150),
)
def test_the_highest_command_held_until_the_time_out_still_stops_in_time(
    speed, acceleration, lag, dead_steps, room
):
    brakes, state = Brakes(4.0, 0.3, 0.4), State(0.0, speed, acceleration)
    command = brakes.highest_command(state, room)
    if command < -brakes.deceleration:
        assert brakes.reach(state, -brakes.deceleration) > room
        return
    assert brakes.reach(state, command) == pytest.approx(room, abs=1e-6)
    lag = max(min(lag, 0.4 - dead_steps / 100), 0.0)
    for each in [acceleration] * dead_steps + [min(command, 3.0)] * 30 + [-4.0] * 1200:
        state = advance(state, each, 0.01, lag)
    assert state.speed == 0.0
    assert state.position <= room + 1e-3
