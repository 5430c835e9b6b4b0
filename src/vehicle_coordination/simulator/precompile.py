"""Compiles every kernel, so that no node has to at its start. Installers run it as a module."""

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.solve import solve
from vehicle_coordination.vehicle.solvers.factory import warm_up


def precompile() -> None:
    import vehicle_coordination.coordinator.signals.search
    import vehicle_coordination.simulator.detection  # noqa: F401

    warm_up("banded")
    car = {"id": "car", "position": -40, "speed": 10}
    route = {"id": "straight", "points": [[-60, 0], [40, 0]], "stop_line": 50}
    solve(load_scenario({"vehicles": [car | {"zone": [0, 8], "model_lag": 0.1}]}))
    solve(load_scenario({"routes": [route], "vehicles": [car | {"route": "straight"}]}))


if __name__ == "__main__":
    precompile()
