"""One suite for every solver and model."""

import numpy as np
import pytest

from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.probing import EDGE, relaxation_penalty
from vehicle_coordination.vehicle.solvers.problem import OutOfReachError, VehicleProblem

CRUISING = VehicleProblem(0.1, 80, -60.0, 16.0, 16.0, 1.0, 1.0, (-2.0, 2.0), (0.0, 8.0))
SLOW = VehicleProblem(0.2, 70, -12.0, 5.0, 12.0, 1.0, 2.0, (-3.0, 1.6), (0.0, 10.0))
MANOEUVRES = {
    "cruising": CRUISING,
    "off the desired speed": CRUISING._replace(desired_speed=22.0, speed_weight=10.0),
    "able to stop and wait": SLOW,
    "standing start": SLOW._replace(speed=0.0),
    "standing just before the zone": SLOW._replace(speed=0.0, position=-0.03),
    "able to stop inside the zone": SLOW._replace(speed=9.0, position=-8.0),
    "entering within the first step": CRUISING._replace(position=-1.1),
    "crossing within one step": CRUISING._replace(sampling_time=1.0, horizon=10, position=-50.0),
    "no weight on speed": CRUISING._replace(speed_weight=0.0),
    "next to no weight on acceleration": CRUISING._replace(acceleration_weight=1e-6),
}
ROUNDING = 1e-6


class Car:
    def __init__(self, kind, lag):
        self.solver, self.lag = make_solver(kind), lag

    def evaluate(self, problem, t_in=None, t_out=None, method="projection"):
        problem = problem._replace(lag=self.lag, method=method)
        return self.solver.evaluate(problem, t_in, t_out).evaluation

    def control(self, problem, t_in=None, t_out=None):
        return self.solver.control(problem._replace(lag=self.lag), t_in, t_out)

    def slot(self, problem, share_in, share_out):
        """The evaluation that lies these shares of the way through the feasible times."""
        free = self.evaluate(problem)
        entered = self.evaluate(
            problem, free.earliest_in + share_in * (free.latest_in - free.earliest_in)
        )
        low, high = entered.earliest_out.value, entered.latest_out.value
        return self.evaluate(problem, entered.t_in, low + share_out * (high - low))

    def position_at(self, problem, trajectory, time):
        """Integrates the commands, sharing nothing with the solvers."""
        position, speed, acceleration = problem.position, problem.speed, problem.acceleration
        for k, command in enumerate(trajectory.accelerations):
            d = min(max(time - k * problem.sampling_time, 0.0), problem.sampling_time)
            faded = -np.expm1(-d / self.lag) if self.lag else 1.0
            trailing = acceleration - command
            position += speed * d + command * d * d / 2
            position += trailing * self.lag * (d - self.lag * faded)
            speed += command * d + trailing * self.lag * faded
            acceleration -= trailing * faded
        return position


@pytest.fixture(
    params=[("banded", 0.0), ("banded", 0.3), ("general", 0.0), ("general", 0.3)],
    ids=["banded", "banded with lag", "general", "general with lag"],
)
def car(request):
    return Car(*request.param)


def test_left_alone_a_car_keeps_its_desired_speed(car):
    free = car.evaluate(CRUISING)
    assert (free.t_in, free.t_out) == pytest.approx((60 / 16, 68 / 16))
    assert (free.cost, *free.gradient) == pytest.approx((0, 0, 0), abs=1e-4)
    assert free.hessian[0] * free.hessian[2] > free.hessian[1] ** 2


def test_a_free_time_is_the_cheapest_given_the_other(car):
    late = car.evaluate(CRUISING, t_in=4.05)
    assert late.t_in == 4.05
    assert late.gradient[1] == pytest.approx(0, abs=1e-3)
    assert late.gradient[0] > 10
    early = car.evaluate(CRUISING, t_out=4.05)
    assert early.t_out == 4.05
    assert early.gradient[0] == pytest.approx(0, abs=1e-3)
    assert early.gradient[1] < -10


def test_a_dawdler_is_sent_through_by_the_end_of_the_horizon(car):
    free = car.evaluate(SLOW._replace(speed=0.5, desired_speed=0.5))
    assert free.t_out == pytest.approx(14.0, abs=2 * EDGE)
    assert free.gradient[0] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("kind", ["banded", "general"])
def test_entry_bounds_are_those_of_full_throttle_and_full_braking(kind):
    free = Car(kind, 0.0).evaluate(CRUISING._replace(speed=20.0))
    assert free.earliest_in == pytest.approx((np.sqrt(400 + 240) - 20) / 2 + EDGE, abs=1e-9)
    assert free.latest_in == pytest.approx((20 - np.sqrt(400 - 240)) / 2 - EDGE, abs=1e-9)


def test_the_latest_entry_leaves_just_enough_time_to_get_out(car):
    last = car.evaluate(SLOW, t_in=100.0)
    assert last.t_in == last.latest_in
    assert 14.0 - 1e-3 < last.earliest_out.value <= last.latest_out.value <= 14.0


@pytest.mark.parametrize("position", [-500.0, 9.0])
def test_a_zone_that_cannot_be_crossed_is_out_of_reach(car, position):
    with pytest.raises(OutOfReachError):
        car.evaluate(CRUISING._replace(position=position))


def test_a_car_inside_the_zone_has_only_its_exit_to_choose(car):
    inside = car.evaluate(CRUISING._replace(position=2.0))
    assert (inside.t_in, inside.earliest_in, inside.latest_in) == (0, 0, 0)
    assert inside.earliest_out.value < inside.t_out < inside.latest_out.value
    assert inside.t_out == pytest.approx(6 / 16)


@pytest.mark.parametrize(
    ("problem", "share_in", "share_out"),
    [(CRUISING, 0.3, 0.4), (CRUISING, 0.1, 0.03), (SLOW, 0.07, 0.1), (SLOW, 0.8, 0.3)],
)
def test_sensitivities_agree_with_finite_differences(car, problem, share_in, share_out):
    here, nudge = car.slot(problem, share_in, share_out), 1e-6

    def derivative(d_in, d_out):
        ends = [
            car.evaluate(problem, here.t_in + sign * d_in, here.t_out + sign * d_out)
            for sign in (1, -1)
        ]
        ahead, behind = (
            np.array([e.cost, *e.gradient, *e.earliest_out[:2], *e.latest_out[:2]]) for e in ends
        )
        return (ahead - behind) / (2 * nudge)

    by_in, by_out = derivative(nudge, 0), derivative(0, nudge)
    assert here.gradient == pytest.approx((by_in[0], by_out[0]), rel=1e-4)
    assert here.hessian == pytest.approx((by_in[1], by_in[2], by_out[2]), rel=1e-3)
    assert here.hessian[1] == pytest.approx(by_out[1], rel=1e-3)
    bounds = (*here.earliest_out[1:], *here.latest_out[1:])
    assert bounds == pytest.approx(tuple(by_in[3:]), rel=1e-4, abs=1e-6)


def test_projection_clips_the_exit_and_relaxation_charges_for_it(car):
    clipped = car.evaluate(CRUISING, 3.83, 4.0)
    assert clipped.t_out == clipped.earliest_out.value > 4.1
    relaxed = car.evaluate(CRUISING, 3.83, 4.0, "relaxation")
    assert relaxed.t_out == 4.0
    assert relaxed.earliest_out == pytest.approx(clipped.earliest_out)
    assert relaxed.cost > relaxation_penalty(CRUISING)
    later = car.evaluate(CRUISING, 3.83, 4.0 + 1e-6, "relaxation")
    assert (later.cost - relaxed.cost) / 1e-6 == pytest.approx(later.gradient[1], rel=1e-3)
    bend = (later.gradient[1] - relaxed.gradient[1]) / 1e-6
    assert bend == pytest.approx(later.hessian[2], rel=1e-3)


def test_relaxation_changes_nothing_inside_the_feasible_times(car):
    inside = car.slot(CRUISING, 0.4, 0.5)
    relaxed = car.evaluate(CRUISING, inside.t_in, inside.t_out, "relaxation")
    assert (relaxed.cost, *relaxed.gradient) == pytest.approx((inside.cost, *inside.gradient))


@pytest.mark.parametrize("problem", MANOEUVRES.values(), ids=MANOEUVRES)
def test_slots_at_the_edges_of_the_feasible_times_can_be_driven(car, problem):
    for shares in ((0, 0), (0, 1), (0.5, 0), (1, 0), (1, 1)):
        slot = car.slot(problem, *shares)
        assert slot.earliest_out.value <= slot.t_out <= slot.latest_out.value
        assert np.isfinite([slot.cost, *slot.gradient, *slot.hessian]).all()
        driven = car.control(problem, slot.t_in, slot.t_out)
        assert driven.miss < ROUNDING
        assert car.position_at(problem, driven, slot.t_in) < problem.zone[0] + ROUNDING
        assert car.position_at(problem, driven, slot.t_out) > problem.zone[1] - ROUNDING
        assert np.abs(driven.accelerations - np.mean(problem.acceleration_limits)).max() < (
            np.ptp(problem.acceleration_limits) / 2 + ROUNDING
        )


def test_a_slot_that_is_too_early_gets_full_throttle_and_a_true_miss(car):
    driven = car.control(CRUISING, None, 3.0)
    assert driven.accelerations[:29] == pytest.approx(2.0)
    assert driven.miss == pytest.approx(8.0 - car.position_at(CRUISING, driven, 3.0))


def test_a_slot_that_is_too_late_gets_full_braking_and_a_true_miss(car):
    close = CRUISING._replace(position=-20.0)
    driven = car.control(close, 2.0, 7.0)
    assert driven.accelerations[:19] == pytest.approx(-2.0)
    assert driven.miss == pytest.approx(car.position_at(close, driven, 2.0))


def test_a_wide_slot_leaves_the_car_alone(car):
    assert car.control(CRUISING, 3.0, 6.0).cost == pytest.approx(0, abs=ROUNDING)
