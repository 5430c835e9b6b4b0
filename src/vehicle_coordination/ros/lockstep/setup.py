"""The run that a node of a simulation takes part in."""

from vehicle_coordination.ros.launching.process import Values
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.setup import RunSetup, set_up_run


def read_run_setup(values: Values) -> RunSetup:
    """Every node of a simulation draws the same vehicles from the same seed."""
    return set_up_run(load_scenario(values["scenario"], values["set"]), values["seed"])
