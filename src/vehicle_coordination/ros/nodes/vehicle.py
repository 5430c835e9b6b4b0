"""One vehicle's node. In a simulation, one such process may also stand in for all the traffic."""

import time
from contextlib import closing

from vehicle_coordination.protocol.messages import Downlink, Uplink
from vehicle_coordination.protocol.vehicle_agent import VehicleAgent
from vehicle_coordination.road.layout import paths_for
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.conversion import to_ros
from vehicle_coordination.ros.installation import read_installation
from vehicle_coordination.ros.lockstep import Turn, take_turns
from vehicle_coordination.ros.node import Endpoint, run_node
from vehicle_coordination.ros.on_board import OnBoard
from vehicle_coordination.ros.processes import drawn_scenario
from vehicle_coordination.ros.vehicle_outputs import VehicleOutputs
from vehicle_coordination.scenario.model import Policy, Scenario, Vehicle
from vehicle_coordination.simulation.cast import make_agent
from vehicle_coordination.vehicle.solvers import warm_up


def main() -> int:
    return run_node("vehicle", _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        values = endpoint.settings([*settings.SCENARIO, settings.SIMULATED_VEHICLE])
        host = _Host(endpoint, drawn_scenario(values), values["id"])
        return take_turns(endpoint, simulation, host.play)
    values = endpoint.settings(settings.VEHICLE)
    own = read_installation(values)
    _warm_up(own.vehicle, own.policy)
    agent = VehicleAgent(own.vehicle, own.site, own.policy, boot=time.time_ns() // 10**6)
    agent.enabled = values["enabled"]
    with closing(OnBoard(endpoint, agent, own)):
        return endpoint.spin()


def _warm_up(vehicle: Vehicle, policy: Policy) -> None:
    warm_up("general" if vehicle.model_lag else policy.solver)


class _Host:
    """Runs the programs of simulated vehicles. Only the node's own vehicle has topics."""

    def __init__(self, endpoint: Endpoint, scenario: Scenario, own: str) -> None:
        self._scenario = scenario
        self._vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self._running: dict[str, VehicleAgent] = {}
        self._events = endpoint.publisher(topics.EVENTS)
        self._outputs: VehicleOutputs | None = None
        if own:
            vehicle, site = self._vehicles[own], scenario.site
            path = paths_for(site, scenario.vehicles)[own]
            self._outputs = VehicleOutputs(endpoint, vehicle, site, path, topics.SIMULATION_EPOCH)
            _warm_up(vehicle, scenario.policy)

    def play(self, turn: Turn) -> Turn:
        if not turn.boot:
            del self._running[turn.program]
            return turn.reply()
        if turn.program not in self._running:
            vehicle = self._vehicles[turn.program]
            self._running[turn.program] = make_agent(self._scenario, vehicle, turn.boot)
        agent, outputs = self._running[turn.program], self._outputs
        for reading in turn.readings():
            agent.observe(reading)
        command = None
        messages: list[Uplink] = []
        if turn.tick:
            command, messages = outputs.tick(agent, turn.time) if outputs else agent.tick(turn.time)
        for message in turn.messages():
            assert isinstance(message, Downlink)
            messages += agent.receive(message, turn.time)
            if job := agent.take_job():
                messages += agent.finish_job(outputs.evaluate(job) if outputs else job(), turn.time)
        if outputs:
            outputs.send(messages)
        events = tuple(agent.take_events())
        for event in events:
            self._events.publish(to_ros(event))
        return turn.reply(messages)._replace(command=command, events=events)
