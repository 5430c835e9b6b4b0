"""One vehicle's node. In a simulation, one such process may also stand in for all the traffic."""

from contextlib import closing

from vehicle_coordination.ros import settings, vehicle_settings
from vehicle_coordination.ros.nodes.endpoint import Endpoint, boot_number, run_node
from vehicle_coordination.ros.nodes.vehicle.control_loop import ControlLoop
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.vehicle.program import VehicleProgram


def main() -> int:
    return run_node("vehicle", _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        # Only here, so that a real vehicle loads nothing of the simulator.
        from vehicle_coordination.ros.lockstep.vehicles import run_vehicles

        return run_vehicles(endpoint, simulation)
    values = endpoint.settings(vehicle_settings.VEHICLE)
    own = read_vehicle_config(values)
    own.setup.warm_up()
    program = VehicleProgram(own.setup, boot_number())
    program.enabled = values["enabled"]
    with closing(ControlLoop(endpoint, program, own)):
        return endpoint.spin()
