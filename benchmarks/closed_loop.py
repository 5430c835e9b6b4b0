"""The test track in closed loop: errors at the planned boundaries, and what slot updates gain."""

from itertools import product

import numpy as np

from vehicle_coordination.report.measures import slot_errors, stops
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Scenario
from vehicle_coordination.simulator.run import Run
from vehicle_coordination.simulator.simulation import simulate

SEEDS = 100
SLOPES = {
    f"{grade} % grade, gains 0.85, dead time 0.15 s": [
        "safety={grade: 5 %, actuator_strength: 0.85, actuator_lag: 0.15}",
        f"vehicle_types.car.plant={{grade: {grade} %, engine_gain: 0.85, brake_gain: 0.85}}",
        "vehicle_types.car.plant.dead_time=0.15",
    ]
    for grade in (5, -5)
}


def dangerous_errors(run: Run) -> tuple[float, float]:
    """The worst of entering early and leaving late, in metres and in seconds."""
    errors = [slot_errors(track) for track in run.tracks]
    metres = max(max(error.position_in, -error.position_out) for error in errors)
    seconds = max(max(-error.time_in, error.time_out) for error in errors)
    return metres, seconds


def driven_cost(run: Run, scenario: Scenario) -> float:
    """The paper's objective on the true motion after the last fault, whose own cost is given."""
    cost, since = 0.0, max(fault.time + fault.duration for fault in scenario.faults)
    for track, vehicle in zip(run.tracks, scenario.vehicles, strict=True):
        counted = track.time >= since
        cost += vehicle.speed_weight * np.sum((track.speed[counted] - vehicle.desired_speed) ** 2)
        cost += vehicle.acceleration_weight * np.sum(track.acceleration[counted] ** 2)
    return float(cost)


def boundary_errors() -> None:
    print(f"test_track over {SEEDS} seeds, worst error in the dangerous direction")
    for label, overrides in (
        ("as bundled", []),
        ("with 0.1 s of actuator lag", ["vehicle_types.car.plant={actuator_lag: 0.1}"]),
        *SLOPES.items(),
    ):
        scenario = load_scenario("test_track", overrides)
        errors = [dangerous_errors(simulate(scenario, seed)) for seed in range(SEEDS)]
        metres, seconds = np.max(errors, axis=0)
        print(f"  {label:44}{metres:7.3f} m{seconds:9.4f} s")


def updates_against_fixed_slots() -> None:
    stalls = [
        f"faults=[{{kind: stall, target: {car}, time: {time}, duration: {duration}}}]"
        for car, time, duration in product(("car1", "car2", "car3"), (1, 4, 7), (1, 2, 3, 4))
    ]
    print(f"test_track, one car forced to brake: means of {len(stalls)} cases")
    for label, updates in (("closed-loop updates", "true"), ("fixed slots", "false")):
        rows = []
        for stall in stalls:
            scenario = load_scenario("test_track", ["order=best", f"updates={updates}", stall])
            run = simulate(scenario)
            delay = np.mean([track.delay for track in run.tracks])
            halts = sum(stops(track) for track in run.tracks)
            rows.append((driven_cost(run, scenario), delay, halts, len(run.verdict.conflicts)))
        cost, delay, halts, conflicts = np.mean(rows, axis=0)
        print(f"  {label:22}cost {cost:6.0f}  delay {delay:.2f} s  stops {halts:.2f}", end="")
        print(f"  conflicts {conflicts:g}")


if __name__ == "__main__":
    boundary_errors()
    updates_against_fixed_slots()
