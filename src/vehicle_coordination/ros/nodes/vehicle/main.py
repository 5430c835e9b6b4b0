"""One vehicle's node. In a simulation, one such process may also stand in for all the traffic."""

from contextlib import closing, nullcontext

from vehicle_coordination.ros import settings, vehicle_settings
from vehicle_coordination.ros.nodes.endpoint import Endpoint, boot_number, run_node
from vehicle_coordination.ros.nodes.vehicle.control_loop import ControlLoop
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.scenario.deployment import notes_on_site, notes_on_vehicle
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.vehicle.own_model.loading import ModelLoadError
from vehicle_coordination.vehicle.own_model.runners import ProcessRunner
from vehicle_coordination.vehicle.program import VehicleProgram
from vehicle_coordination.vehicle.setup import VehicleSetup


def main() -> int:
    return run_node("vehicle", _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        # Only here, so that a real vehicle loads nothing of the simulator.
        from vehicle_coordination.ros.lockstep.vehicles import run_vehicles

        return run_vehicles(endpoint, simulation)
    values = endpoint.settings(vehicle_settings.VEHICLE)
    own = read_vehicle_config(values)
    for note in (*notes_on_site(values["site"]), *notes_on_vehicle(values["vehicle"])):
        endpoint.log.info(note)
    own.setup.warm_up()
    runner = _start_model(own.setup.vehicle.model, values["vehicle"])

    def start_program(setup: VehicleSetup) -> VehicleProgram:
        return VehicleProgram(setup, boot_number(), runner)

    # The model ends first, or the loop would wait for a call that hangs.
    with (
        closing(ControlLoop(endpoint, start_program, own, values)),
        closing(runner) if runner else nullcontext(),
    ):
        return endpoint.spin()


def _start_model(name: str | None, file: str) -> ProcessRunner | None:
    try:
        return None if name is None else ProcessRunner(name)
    except ModelLoadError as error:
        raise ScenarioError(f"{file}: {error}") from None
