"""One vehicle's node. In a simulation, one such process may also stand in for all the traffic."""

from contextlib import closing

from vehicle_coordination.protocol.vehicle_agent import VehicleAgent
from vehicle_coordination.ros import settings
from vehicle_coordination.ros.installation import read_installation
from vehicle_coordination.ros.lockstep import take_turns
from vehicle_coordination.ros.node import Endpoint, boot_number, run_node
from vehicle_coordination.ros.on_board import OnBoard
from vehicle_coordination.vehicle.solvers import solver_kind, warm_up


def main() -> int:
    return run_node("vehicle", _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        return _simulate(endpoint, simulation)
    values = endpoint.settings(settings.VEHICLE)
    own = read_installation(values)
    warm_up(solver_kind(own.policy.solver, own.vehicle.model_lag))
    agent = VehicleAgent(own.vehicle, own.site, own.policy, boot_number())
    agent.enabled = values["enabled"]
    with closing(OnBoard(endpoint, agent, own)):
        return endpoint.spin()


def _simulate(endpoint: Endpoint, simulation: int) -> int:
    # These bring the coordinator's compiled code with them, which a real vehicle can do without.
    from vehicle_coordination.ros.processes import drawn_scenario
    from vehicle_coordination.ros.vehicle_host import VehicleHost

    values = endpoint.settings([*settings.SCENARIO, settings.SIMULATED_VEHICLE])
    scenario = drawn_scenario(values)
    warm_up(scenario.policy.solver)
    return take_turns(endpoint, simulation, VehicleHost(endpoint, scenario, values["id"]).play)
