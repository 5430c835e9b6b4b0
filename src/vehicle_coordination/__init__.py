"""Get automated vehicles through an intersection without traffic lights.

The names in `__all__` are the public interface; everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vehicle_coordination.version import __version__ as __version__

if TYPE_CHECKING:
    from vehicle_coordination.protocol.plan import Plan, PlanStatus
    from vehicle_coordination.report.figures import write_figures
    from vehicle_coordination.report.outcome import summary
    from vehicle_coordination.report.results import write_results
    from vehicle_coordination.scenario.loading import load_scenario
    from vehicle_coordination.scenario.model import Approach, Scenario, ScenarioError, UserKind
    from vehicle_coordination.simulator.campaign.table import campaign
    from vehicle_coordination.simulator.run import Run, Track
    from vehicle_coordination.simulator.simulation import (
        PersonSnapshot,
        Simulation,
        Snapshot,
        simulate,
    )
    from vehicle_coordination.simulator.solve import Solution, solve
    from vehicle_coordination.vehicle.model import SlotCost, VehicleModel
    from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

__all__ = [
    "Approach",
    "PersonSnapshot",
    "Plan",
    "PlanStatus",
    "Run",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "SlotCost",
    "Snapshot",
    "Solution",
    "Track",
    "UserKind",
    "VehicleModel",
    "VehicleProblem",
    "campaign",
    "load_scenario",
    "simulate",
    "solve",
    "summary",
    "write_figures",
    "write_results",
]

# Imported on first use, so that a node or a command loads only the layers that it needs.
_HOMES = {
    "protocol.plan": ("Plan", "PlanStatus"),
    "report.figures": ("write_figures",),
    "report.outcome": ("summary",),
    "report.results": ("write_results",),
    "scenario.loading": ("load_scenario",),
    "scenario.model": ("Approach", "Scenario", "ScenarioError", "UserKind"),
    "simulator.campaign.table": ("campaign",),
    "simulator.run": ("Run", "Track"),
    "simulator.simulation": ("PersonSnapshot", "Simulation", "Snapshot", "simulate"),
    "simulator.solve": ("Solution", "solve"),
    "vehicle.model": ("SlotCost", "VehicleModel"),
    "vehicle.solvers.problem": ("VehicleProblem",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
