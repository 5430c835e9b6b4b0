from dataclasses import replace

import numpy as np
import pytest

from vehicle_coordination.protocol import motion
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Policy, Vehicle
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.routes.route_mpc import RouteMpc

SITE = load_scenario("four_way").site
ROUTES = ["west_east", "west_south", "west_north"]


def mpc(route, position=-90.0, speed=13.0, solver="banded", **keys):
    vehicle = Vehicle("car", position, speed, route=route, **keys)
    setup = set_up_vehicle(vehicle, SITE, replace(Policy(), solver=solver))
    return RouteMpc(setup, setup.problem), setup


def later(route, delay, longer=0.3):
    free = route.evaluate(Probe()).evaluation
    return Probe(free.t_in + delay, free.t_out + delay + longer)


def jerk(passage):
    return np.abs(np.diff(passage.accelerations)).max() / SITE.sampling_time


@pytest.mark.parametrize("delay", [0.7, 3.0, 9.0])
@pytest.mark.parametrize("name", ROUTES)
def test_the_gradient_is_that_of_the_cost(name, delay):
    route, _ = mpc(name)
    slot, step = np.array(later(route, delay)), 0.01
    own = route.evaluate(Probe(*slot)).evaluation
    for k, move in enumerate(step * np.eye(2)):
        costs = [route.evaluate(Probe(*(slot + sign * move))).cost for sign in (1, -1)]
        slope = (costs[0] - costs[1]) / (2 * step)
        assert own.gradient[k] == pytest.approx(slope, abs=0.03 * np.abs(own.gradient).max())


@pytest.mark.parametrize("name", ROUTES)
def test_at_the_edge_of_its_times_a_vehicle_reports_the_edge_and_no_wild_slope(name):
    route, _ = mpc(name, speed=13.9)
    free = route.evaluate(Probe()).evaluation
    own = route.evaluate(Probe(free.t_in - 2.0, free.t_out - 2.0)).evaluation
    assert (own.t_in, own.t_out) == pytest.approx((free.t_in, free.t_out), abs=0.3)
    assert (own.earliest_in, own.earliest_out.value) == (own.t_in, own.t_out)
    standing = 13.9**2 / SITE.sampling_time
    assert min(own.gradient) > -2.0 * standing


def test_passages_keep_their_slot_the_speed_limits_and_the_jerk_limit():
    random = np.random.default_rng(0)
    for _ in range(150):
        speed, limit = random.uniform(0, 13.9), random.choice([1.0, 2.5, 5.0])
        route, setup = mpc(random.choice(ROUTES), random.uniform(-99, -85), speed, jerk_limit=limit)
        slot = later(route, random.uniform(0.5, 12), 0.6)
        own = route.evaluate(slot).evaluation
        passage = route.passage(slot, (), ())
        times = SITE.sampling_time * np.arange(len(passage.speeds))
        reached = np.interp((own.t_in, own.t_out), times, passage.positions)
        assert reached == pytest.approx(setup.problem.zone, abs=0.15)
        assert (passage.speeds <= setup.route.speed_limit(passage.positions) + 1e-6).all()
        assert np.percentile(np.abs(np.diff(passage.accelerations)), 97) <= 0.1 * limit + 1e-3


def test_a_ceiling_outranks_the_slot_and_makes_the_car_wait():
    route, _ = mpc("west_east")
    ceiling = np.repeat([-45.0, -10.0], 100)
    passage = route.passage(later(route, 0.0), ceiling, ())
    assert (passage.positions[:200] - ceiling).max() == pytest.approx(0, abs=0.05)
    assert passage.speeds[-1] > 12
    assert jerk(passage) <= 2.5


def test_a_car_stays_able_to_stop_behind_its_leader():
    route, _ = mpc("west_east")
    leader = -30.0 + 0.5 * np.arange(200)
    positions, speeds, accelerations, *_ = passage = route.passage(Probe(), (), leader)
    reaches = route.rule.reaches(positions[1:], speeds[1:], accelerations)
    assert -0.2 < (reaches[:199] - leader[1:]).max() <= 0
    assert jerk(passage) <= 2.5


@pytest.mark.parametrize("name", ROUTES)
def test_the_general_solver_finds_the_same_passage(name):
    (tuned, _), (general, _) = mpc(name), mpc(name, solver="general")
    asked = later(tuned, 2.0), (), -40.0 + 0.9 * np.arange(120)
    one, other = tuned.passage(*asked), general.passage(*asked)
    assert one.cost == pytest.approx(other.cost, rel=1e-3)
    assert one.positions[:120] == pytest.approx(other.positions[:120], abs=0.03)


def around(route, slot, k, step=0.02):
    return [route.evaluate(Probe(*(slot + sign * step * np.eye(2)[k]))) for sign in (1, -1)]


@pytest.mark.parametrize("delay", [1.5, 3.0, 5.0])
@pytest.mark.parametrize("name", ROUTES)
def test_the_hessian_is_near_that_of_the_cost(name, delay):
    """It is Gauss-Newton's, with the active constraints as penalties, so it is not exact."""
    route, _ = mpc(name)
    slot = np.array(later(route, delay))
    in_in, in_out, out_out = route.evaluate(Probe(*slot)).hessian
    columns = [np.subtract(*(each.gradient for each in around(route, slot, k))) for k in range(2)]
    ratios = np.array([[in_in, in_out], [in_out, out_out]]) / (np.array(columns) / 0.04)
    assert np.abs(np.log(ratios)).max() < np.log(1.6 if name == "west_east" else 3.0)
    assert in_in * out_out > in_out**2


@pytest.mark.parametrize("delay", [1.5, 5.0])
@pytest.mark.parametrize("name", ROUTES)
def test_a_forecasts_derivatives_are_those_of_its_motion(name, delay, monkeypatch):
    """Before they are rounded for the radio, which differences over 0.04 s would magnify."""
    monkeypatch.setattr(motion, "_FRONT_TOLERANCES", (1e-4, 1e-4))
    monkeypatch.setattr(motion, "_DERIVATIVE_TOLERANCE", 1e-4)
    monkeypatch.setattr(motion, "_MOST_KNOTS", (100, 100, 100))
    route, _ = mpc(name)
    slot = np.array(later(route, delay))
    times = np.linspace(slot[0] - 1.0, slot[1] + 0.3, 9)

    def curves(cost):
        own_times, *rows = cost.motion.sampled(route.rule, SITE.safety.hardest_braking)
        return np.array([np.interp(times, own_times, row) for row in rows])

    own = curves(route.evaluate(Probe(*slot)))
    for k in range(2):
        true = np.subtract(*map(curves, around(route, slot, k)))[::3] / 0.04
        errors = np.abs(own[1 + k :: 3] - true).max(1) / np.abs(true).max(1)
        assert (errors < (0.2, 0.6, 0.4)).all(), "of the front, the reach and the stop"
