"""Time and memory per iteration at ten times the horizon, and ten times the vehicles.

An iteration is one round: every vehicle's evaluation, and the coordinator's step. The
coordinator's own time comes from replaying the answers. Memory is the peak that a whole solve
allocates, compiled code's arrays included.
"""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress

from fleets import Fleet, answers_of, negotiate, plan_fleet

from vehicle_coordination.protocol.messages import Header, Query
from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.scenario.model import Policy
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

POLICY = Policy("fcfs")
REPEATS = 9


def stream(vehicles: int, horizon: int, sampling_time: float = 0.1) -> Fleet:
    """Cars that arrive every 0.5 s and need 0.58 s, so that each one is in the next one's way."""
    car = VehicleProblem(sampling_time, horizon, 0.0, 13.9, 13.9, 1.0, 1.0, (-3.0, 2.0), (0.0, 8.0))
    return {str(k): car._replace(position=-13.9 * (5 + 0.5 * k)) for k in range(vehicles)}


def _least_time(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        run()
        seconds.append(time.process_time() - began)
    return min(seconds)


def _coordinator_time(fleet: Fleet) -> float:
    vehicles, recorded = answers_of(fleet, POLICY), []
    negotiation, heading = negotiate(fleet, POLICY), (Header("", 0, 1, 0.0), 1, 1, 0.0)
    with suppress(StopIteration):
        questions = next(negotiation)
        while True:
            queries = {v: Query(*heading, POLICY.method, *own) for v, own in questions.items()}
            recorded.append({v: vehicles[v].to(query).answer for v, query in queries.items()})
            questions = negotiation.send(recorded[-1])

    def replay() -> None:
        negotiation = negotiate(fleet, POLICY)
        next(negotiation)
        with suppress(StopIteration):
            for replies in recorded:
                negotiation.send(replies)

    return _least_time(replay)


def _measure(fleet: Fleet) -> tuple[float, float, float]:
    plan = plan_fleet(fleet, POLICY)
    if plan.status is not PlanStatus.CONVERGED:
        raise SystemExit(plan.reason)
    tracemalloc.start()
    plan_fleet(fleet, POLICY)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    total = _least_time(lambda: plan_fleet(fleet, POLICY))
    return 1e3 * total / plan.rounds, 1e3 * _coordinator_time(fleet) / plan.rounds, peak / 1e3


def main() -> None:
    pairs = {
        "N 100 to 1000, longer": (stream(6, 100), stream(6, 1000)),
        "N 100 to 1000, finer": (stream(6, 100), stream(6, 1000, 0.01)),
        "10 to 100 vehicles": (stream(10, 700), stream(100, 700)),
    }
    print(f"{'Scaling':22}{'ms an iteration':>24}{'of it coordinator':>24}{'peak kB':>24}")
    print(f"{'':22}" + f"{'from':>9}{'to':>9}{'ratio':>6}" * 3)
    for name, (small, large) in pairs.items():
        cells = zip(_measure(small), _measure(large), strict=True)
        print(f"{name:22}" + "".join(f"{a:9.3f}{b:9.3f}{b / a:6.1f}" for a, b in cells))


if __name__ == "__main__":
    main()
