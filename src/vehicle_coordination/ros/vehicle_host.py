"""Vehicles' programs in a simulation."""

from vehicle_coordination.protocol.messages import Downlink, Uplink
from vehicle_coordination.protocol.vehicle_agent import VehicleAgent
from vehicle_coordination.road.layout import paths_for
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.conversion import to_ros
from vehicle_coordination.ros.lockstep import Turn
from vehicle_coordination.ros.node import Endpoint
from vehicle_coordination.ros.vehicle_outputs import VehicleOutputs
from vehicle_coordination.scenario.model import Scenario
from vehicle_coordination.simulation.cast import make_agent


class VehicleHost:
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
