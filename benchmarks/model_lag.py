"""One answer to the coordinator with `model_lag`, against one without, from cold."""

import time
from statistics import median

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.solvers.factory import make_solver, warm_up
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

LAGS = 0.1, 0.3, 1.0
CASES = ("test_track", "car1"), ("scenario_1", "car3")


def _seconds(kind: str, problem: VehicleProblem, repeats: int) -> float:
    """The median over slots from the early to the late end of the feasible times."""
    warm_up(kind, problem.lag)
    first, last = make_solver("banded").evaluate(problem, None, None).entry_bounds
    seconds = []
    for share in (0.1, 0.3, 0.5, 0.7, 0.9):
        slot = make_solver("banded").evaluate(problem, first + share * (last - first), None)
        for _ in range(repeats):
            solver, began = make_solver(kind), time.process_time()
            solver.evaluate(problem, *slot.evaluation[:2])
            seconds.append(time.process_time() - began)
    return median(seconds)


def main() -> None:
    print(f"{'One answer, ms':20}{'no lag':>9}{'lag, s':>9}{'banded':>9}{'ratio':>7}{'general':>9}")
    for name, vehicle in CASES:
        scenario = load_scenario(name)
        car = next(each for each in scenario.vehicles if each.id == vehicle)
        problem = set_up_vehicle(car, scenario.site, scenario.policy).problem
        plain = _seconds("banded", problem, 20)
        for lag in LAGS:
            lagged = problem._replace(lag=lag)
            banded, general = _seconds("banded", lagged, 20), _seconds("general", lagged, 1)
            print(
                f"{name + ' ' + vehicle:20}{1e3 * plain:9.3f}{lag:9.1f}{1e3 * banded:9.3f}"
                f"{banded / plain:7.1f}{1e3 * general:9.0f}"
            )


if __name__ == "__main__":
    main()
