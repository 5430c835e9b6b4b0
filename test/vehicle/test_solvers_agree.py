"""The banded solver on seeded problems: against the general one, and against itself."""

import numpy as np
import pytest

from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.general.program import Program, Solution, make_rows
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

WEIGHTS = [(1.0, 1.0), (10.0, 1.0), (1.0, 10.0), (0.0, 1.0), (1.0, 1e-6), (1e3, 1e2), (1e-3, 1e-3)]


def draw_problem(random, sampling_times, nearest):
    step, seconds = random.choice(sampling_times), random.uniform(15, 40)
    return VehicleProblem(
        step,
        int(seconds / step),
        -np.exp(random.uniform(np.log(nearest), np.log(60))),
        random.choice([0.0, random.uniform(0, 3), random.uniform(3, 25)]),
        random.uniform(2, 25),
        *WEIGHTS[random.integers(len(WEIGHTS))],
        (-random.uniform(1, 6), random.uniform(1, 3)),
        (0.0, random.uniform(3, 25)),
    )


def draw_slot(random, problem):
    """Each time is at an edge, on a sample, or anywhere between."""

    def between(low, high):
        inside = random.uniform(low, high)
        sample = round(inside / problem.sampling_time) * problem.sampling_time
        return float(random.choice([low, high, inside, np.clip(sample, low, high)]))

    solver = make_solver("banded")
    free = solver.evaluate(problem, None, None).evaluation
    t_in = between(free.earliest_in, free.latest_in)
    entered = solver.evaluate(problem, t_in, None).evaluation
    return Probe(t_in, between(entered.earliest_out.value, entered.latest_out.value))


@pytest.mark.parametrize("seed", range(45))
def test_both_paths_give_the_same_answers(seed):
    random = np.random.default_rng(seed)
    problem = draw_problem(random, [0.25, 0.5, 1.0], nearest=8.0)
    if seed >= 30:
        problem = problem._replace(top_speed=max(problem.speed, 6.0) * random.uniform(1.0, 1.3))
    slot, solvers = draw_slot(random, problem), [make_solver("banded"), make_solver("general")]

    banded, general = (solver.evaluate(problem, *slot).evaluation for solver in solvers)
    assert banded.cost == pytest.approx(general.cost, rel=1e-6)
    for field, tolerance in (("gradient", 1e-3), ("hessian", 1e-2)):
        expected = getattr(general, field)
        error = np.subtract(getattr(banded, field), expected)
        assert np.abs(error).max() <= tolerance * np.abs(expected).max()
    for field in ("earliest_in", "latest_in", "earliest_out", "latest_out"):
        assert getattr(banded, field) == pytest.approx(getattr(general, field), rel=1e-5, abs=1e-7)

    banded, general = (solver.control(problem, *slot) for solver in solvers)
    assert banded.cost == pytest.approx(general.cost, rel=1e-5, abs=1e-6)
    anytime = np.sort(random.uniform(0, problem.horizon * problem.sampling_time, 2))
    banded, general = (solver.control(problem, *anytime) for solver in solvers)
    assert banded.miss == pytest.approx(general.miss, abs=1e-4)


def test_the_banded_solver_drives_every_slot_that_it_offers():
    random = np.random.default_rng(0)
    for _ in range(600):
        problem = draw_problem(random, [0.02, 0.05, 0.1, 0.3, 1.0], nearest=0.005)
        slot, solver = draw_slot(random, problem), make_solver("banded")
        offer = solver.evaluate(problem, *slot).evaluation
        assert np.isfinite([offer.cost, *offer.gradient, *offer.hessian]).all(), (problem, slot)
        assert solver.control(problem, *slot).miss < 1e-6, (problem, slot)


def test_a_warm_start_does_not_change_the_answer():
    random = np.random.default_rng(0)
    for _ in range(40):
        problem, warm = draw_problem(random, [0.1, 0.2], nearest=8.0), make_solver("banded")
        for _ in range(5):
            slot = draw_slot(random, problem)
            cold = make_solver("banded").evaluate(problem, *slot).evaluation
            assert warm.evaluate(problem, *slot).evaluation.cost == pytest.approx(cold.cost)


@pytest.mark.parametrize(
    ("x", "y", "fault"),
    [(1.0, 0.3, "stationarity"), (1.5, 0.5, "infeasibility"), (0.5, 1.5, "complementarity")],
)
def test_the_residual_check_names_each_way_to_be_wrong(x, y, fault):
    at_most_one = make_rows(np.ones((1, 1)), 1.0, 0.0, np.inf)
    program = Program(np.ones(1), np.full(1, 2.0), np.zeros(1), at_most_one)
    assert program.residuals(Solution(np.ones(1), np.ones(1))).within(1e-12)
    residuals = program.residuals(Solution(np.full(1, x), np.full(1, y)))
    assert [name for name, size in residuals._asdict().items() if size > 1e-12] == [fault]


@pytest.mark.parametrize("seed", range(14))
def test_behind_a_lag_both_paths_agree_while_no_speed_limit_binds(seed):
    random = np.random.default_rng(seed)
    speed, lag = random.uniform(12, 25), random.choice([0.05, 0.2, 0.5])
    problem = VehicleProblem(
        0.25,
        24,
        -speed * random.uniform(2.0, 3.0),
        speed,
        speed * random.uniform(0.8, 1.2),
        *WEIGHTS[seed % len(WEIGHTS)],
        (-random.uniform(1, 1.8), random.uniform(1, 3)),
        (0.0, random.uniform(3, 15)),
        lag,
        random.uniform(-1, 1),
    )
    solvers, slot = [make_solver("banded"), make_solver("general")], [None, None]
    slot[0] = random.uniform(*solvers[0].evaluate(problem, *slot).entry_bounds)
    slot[1] = random.uniform(*solvers[0].evaluate(problem, *slot).exit_bounds)
    for times in (slot, (slot[0], None), (None, None)):
        banded, general = (solver.evaluate(problem, *times).evaluation for solver in solvers)
        assert banded[:3] == pytest.approx(general[:3], rel=1e-5, abs=1e-6)
        assert np.hstack(banded[5:]) == pytest.approx(np.hstack(general[5:]), rel=1e-4, abs=1e-6)
    banded, general = (solver.evaluate(problem, *slot) for solver in solvers)
    for own, expected in (banded.gradient, general.gradient), (banded.hessian, general.hessian):
        assert own == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())
    banded, general = (solver.control(problem, *slot) for solver in solvers)
    assert banded.positions == pytest.approx(general.positions, abs=1e-3)


def test_behind_a_lag_the_banded_solver_drives_every_slot_that_it_offers():
    random = np.random.default_rng(1)
    for _ in range(150):
        problem = draw_problem(random, [0.05, 0.1, 0.3, 1.0], nearest=3.0)._replace(
            lag=random.choice([0.02, 0.2, 0.6]), acceleration=random.uniform(-1, 1)
        )
        slot, solver = draw_slot(random, problem), make_solver("banded")
        offer = solver.evaluate(problem, *slot)
        assert np.isfinite([offer.cost, *offer.gradient, *offer.hessian]).all(), (problem, slot)
        trajectory = solver.control(problem, *slot)
        assert trajectory.miss < 1e-5, (problem, slot)
        assert trajectory.speeds.min() > -1e-9


@pytest.mark.parametrize("lag", [0.0, 0.2])
@pytest.mark.parametrize("kind", ["banded", "general"])
def test_a_reference_that_keeps_the_slot_is_driven(kind, lag):
    reference = 10.0 + 2.0 * np.sin(0.1 * np.arange(61)) ** 2
    problem = VehicleProblem(0.1, 60, -30.0, 10.0, 5.0, 1.0, 4.0, (-3.0, 3.0), (0.0, 8.0), lag)
    driven = make_solver(kind).control(problem._replace(reference=reference), 2.0, 5.0)
    assert driven.speeds == pytest.approx(reference, abs=1e-6 + 2.0 * lag)
