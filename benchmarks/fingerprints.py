"""A checksum of truth.csv for each of some seeded runs, and of the slots for some plans.

A change that only restructures the code prints the same lines before and after.
"""

import hashlib
import sys
from collections.abc import Iterator

import vehicle_coordination as vc
from vehicle_coordination.report.truth import truth_lines

FAULTS = {"random_faults": True, "safety.actuator_strength": 0.8, "safety.actuator_lag": 0.2}
RUNS = [
    ("scenario_2", {}, 1),
    ("scenario_4", {"first_guess": "plain", "method": "relaxation"}, 1),
    ("test_track", {"radio.loss": 0.3}, 2),
    ("test_track_crossing", {"radio.loss": 0.3}, 2),
    ("mixed_faults", {}, 24),
    ("mixed_faults", {"order": "fcfs", "first_guess": "plain"}, 6),
    ("four_way", {"duration": 40} | FAULTS, 3),
    ("four_way", {"duration": 30, "order": "fcfs", "radio.loss": 0.3}, 1),
    ("random_junction", {}, 16),
]
PLANS = [
    (name, {"method": method, "first_guess": guess} | order)
    for name in ("three_cars", "scenario_1", "scenario_4", "scenario_7", "test_track_crossing")
    for method in ("projection", "relaxation")
    for guess in ("ordered", "plain")
    for order in ({}, {"order": "best"})
]


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def fingerprints(scale: float) -> Iterator[str]:
    """`scale` multiplies the number of seeds."""
    for name, keys in PLANS:
        plan = vc.solve(vc.load_scenario(name, keys)).plan
        slots = [f"{time:.6f}" for vehicle in plan.order for time in plan.slots[vehicle]]
        yield f"solve {name} {keys} {plan.status} {plan.rounds} {checksum(' '.join(slots))}"
    for name, keys, seeds in RUNS:
        scenario = vc.load_scenario(name, keys)
        for seed in range(round(scale * seeds)):
            truth = "".join(truth_lines(vc.simulate(scenario, seed)))
            yield f"simulate {name} {keys} {seed} {checksum(truth)}"


if __name__ == "__main__":
    for line in fingerprints(float(sys.argv[1]) if sys.argv[1:] else 1.0):
        print(line, flush=True)
