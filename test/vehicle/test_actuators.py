"""The disturbance observer, and the rule that nothing learnt weakens the braking for a stop."""

import math
from random import Random

import pytest
from protections import without

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import Plant, Policy, Route, Safety, Site, Vehicle
from vehicle_coordination.simulator.plant import Dynamics
from vehicle_coordination.vehicle.actuators import Actuators
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.following import Leader, RoadAhead
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.state_machine import StateMachine

LIMITS = -4.0, 2.0
MANOEUVRE = ([0.0] * 20 + [1.5] * 30 + [-2.0] * 25) * 3
HEAVY_DOWNHILL = Plant(grade=-0.05, brake_gain=0.7, engine_gain=1.2, dead_time=0.1)


def learnt(plant, noise=0.0, seed=0, stall=(), **bounds):
    actuators, random, state = Actuators(LIMITS, Safety(**bounds)), Random(seed), State(0.0, 20.0)
    dynamics = Dynamics(Vehicle("a", acceleration_limits=LIMITS, plant=plant), 0.1, 0.0)
    named = set()
    for step, command in enumerate(MANOEUVRE):
        actuators.observer.add_speed(step / 10, state.speed + random.gauss(0.0, noise))
        actuators.update()
        named |= actuators.broken_bounds().keys()
        actuators.observer.add_command((step + 1) / 10, command)
        state = dynamics.step(state, LIMITS[0] if step in stall else command)
    return actuators, named


def test_grade_and_gains_are_told_apart():
    actuators, named = learnt(HEAVY_DOWNHILL, 0.05, grade=0.05, actuator_strength=0.7)
    assert actuators.observer.parameters[:3] == pytest.approx([0.49, 1.2, 0.7], abs=0.1)
    assert not named


@pytest.mark.parametrize("bounds", [{}, {"grade": 0.05, "actuator_strength": 0.7}])
def test_they_are_cancelled_whether_or_not_the_bounds_allow_for_them(bounds):
    actuators, _ = learnt(HEAVY_DOWNHILL, 0.05, **bounds)
    assert actuators.command_for(-1.0) == pytest.approx(-1.49 / 0.7, abs=0.15)
    assert actuators.limits[0] == pytest.approx(-4.0 * 0.7 + 0.49, abs=0.25)


def test_the_papers_double_integrator_gets_exactly_what_is_wanted():
    actuators, _ = learnt(Plant())
    assert [actuators.command_for(each) for each in (-1.0, 0.0, 1.0)] == pytest.approx([-1, 0, 1])


@pytest.mark.parametrize("noise", [0.05, 0.4, 1.0])
def test_noise_and_a_lag_within_its_bound_break_no_bound(noise):
    for seed in range(10):
        actuators, named = learnt(Plant(actuator_lag=0.1), noise, seed)
        assert (named, actuators.limits) == (set(), LIMITS)
        assert actuators.observer.noise == pytest.approx(noise, rel=0.35)


def test_a_stall_is_no_weak_engine():
    actuators, named = learnt(Plant(), stall=range(25, 45))
    assert (named, actuators.limits) == (set(), LIMITS)


def commands_to_stop(setup, state, limit, parameters):
    """For each reason to stop, the command of a vehicle that has learnt this, rightly or not."""
    control = LongitudinalControl(setup)
    if parameters:
        observer = control.actuators.observer
        observer.parameters = list(parameters)
        observer.deviation = observer.effect_deviation = lambda *_: 1e-3
        for observer.learnt_for in (1.0, 5.0):
            control.adapt(0.0, 0.0)
    control.ahead = RoadAhead(0.0, (Leader(limit + 2.0, 0.0, limit),), limit, limit)
    actuators, emergency = control.actuators, StateMachine(setup, control)
    emergency.override(0.0, state, "its emergency stop is on", emergency=True)
    wanted = (
        control.keep_gap(state),
        actuators.firm(control.stop_by(state, limit)),
        actuators.firm(control.pull_up()),
        control.held(-0.5, -math.inf, 0.0),
    )
    commands = [actuators.command_for(control.limited(each)) for each in wanted]
    return [*commands, emergency.command.command.acceleration]


def weakened_commands():
    random, count = Random(0), 0
    for _ in range(600):
        safety = Safety(actuator_strength=random.choice((1, 0.7)), grade=random.choice((0, 0.06)))
        site = Site(safety=safety, routes=(Route("r", ((-200, 0), (50, 0)), 190),))
        setup = set_up_vehicle(Vehicle("a", route="r", acceleration_limits=LIMITS), site, Policy())
        state = State(-100.0, speed := random.uniform(0.0, 15.0))
        limit = state.position + speed * random.uniform(0.0, 5.0)
        wrong = random.uniform(-2, 2), *(random.uniform(0.3, 2) for _ in "eb"), random.uniform(0, 4)
        stated, estimated = (commands_to_stop(setup, state, limit, each) for each in ((), wrong))
        assert stated[-1] == LIMITS[0]
        count += sum(b > a + 1e-9 for a, b in zip(stated, estimated, strict=True) if a < 0.0)
    return count


def test_whatever_is_learnt_no_command_to_stop_is_weaker_than_with_nothing_learnt():
    assert weakened_commands() == 0
    with without("brake rule"):
        assert weakened_commands() > 100
