"""The coordinator in a simulation."""

from vehicle_coordination.coordinator.conflict_model import conflict_model
from vehicle_coordination.coordinator.ledger import LedgerState
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.protocol.messages import Uplink
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.simulation import with_own_node
from vehicle_coordination.ros.lockstep.setup import read_run_setup
from vehicle_coordination.ros.lockstep.turns import Turn, take_turns
from vehicle_coordination.ros.nodes.coordinator.outputs import CoordinatorOutputs
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.transports import dds
from vehicle_coordination.simulator.setup import RunSetup


def run_coordinator(endpoint: Endpoint, simulation: int) -> int:
    setup = read_run_setup(endpoint.settings(settings.SCENARIO))
    conflict_model(setup.scenario.site, setup.scenario.policy).warm_up()
    return take_turns(endpoint, simulation, _Host(endpoint, setup).play)


class _Host:
    """Its state outlives a simulated crash in memory."""

    def __init__(self, endpoint: Endpoint, setup: RunSetup) -> None:
        self._setup = setup.coordinator
        self._outputs = CoordinatorOutputs(endpoint, topics.SIMULATION_EPOCH)
        self._shown = dds.Publishers(endpoint, setup.scenario.site)
        for vehicle in with_own_node(setup.scenario):
            self._shown.add(vehicle, dds.DOWNLINK)
        self._coordinator: Coordinator | None = None
        self._stored: LedgerState | None = None

    def play(self, turn: Turn) -> Turn:
        if not turn.boot:
            self._coordinator = None
            return turn.reply()
        if self._coordinator is None:
            self._coordinator = Coordinator(self._setup, turn.boot, self._stored)
        coordinator = self._coordinator
        if reading := turn.roadside_reading():
            coordinator.observe(reading, turn.time)
        for vehicle in turn.gone:
            coordinator.declare_gone(vehicle, turn.time)
        if turn.signals:
            coordinator.hear_signals(turn.signals, turn.time)
        messages = coordinator.tick(turn.time) if turn.tick else []
        request = coordinator.signal_request(turn.time) if turn.signals else None
        for message in turn.messages():
            assert isinstance(message, Uplink)
            messages += coordinator.receive(message, turn.time)
        self._stored = coordinator.take_state() or self._stored
        self._shown.send(messages)
        plans, events = self._outputs.publish(coordinator, turn.time)
        reply = turn.reply(messages)
        return reply._replace(signal_request=request, plans=tuple(plans), events=tuple(events))
