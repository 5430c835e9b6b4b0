"""Our iteration counts on the seven scenarios, beside the paper's Table III."""

from collections.abc import Sequence

from fleets import SEVEN_SCENARIOS, reference_case

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.simulator.solve import solve

PAPER = {
    "projection": ((6, 10, 5, 4, 7, 8, 8), (6, 10, 5, 4, 7, 8, 8)),
    "relaxation": ((5, 7, 9, 16, 9, 8, 7), (7, 10, 15, 49, 8, 16, 13)),
}


def _row(who: str, what: str, counts: Sequence[int]) -> None:
    print(f"  {who:10}{what:14}" + "".join(f"{n:5}" for n in counts) + f"{sum(counts):7}")


def main() -> None:
    print(f"{'Iterations by scenario':26}" + "".join(f"{k:5}" for k in range(1, 8)) + "  total")
    for method, (iterations, trials) in PAPER.items():
        print(method)
        _row("paper", "SQP", iterations)
        _row("", "line search", trials)
        for first_guess in ("plain", "ordered"):
            cases = (
                reference_case(n, method=method, first_guess=first_guess) for n in SEVEN_SCENARIOS
            )
            plans = [solve(case).plan for case in cases]
            if any(plan.status is not PlanStatus.CONVERGED for plan in plans):
                raise SystemExit(f"{method} from the {first_guess} start did not converge")
            _row(first_guess, "SQP", [plan.sqp_iterations for plan in plans])
            _row("", "line search", [plan.linesearch_iterations for plan in plans])
            _row("", "radio rounds", [plan.rounds for plan in plans])


if __name__ == "__main__":
    main()
