"""The roadside node."""

import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from coordination.srv import DeclareGone

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.coordinator.state_file import read_state, write_state
from vehicle_coordination.protocol.messages import Downlink, Status, Uplink
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.process import Values
from vehicle_coordination.ros.nodes.coordinator.display import Display
from vehicle_coordination.ros.nodes.coordinator.outputs import CoordinatorOutputs
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError, boot_number, run_node
from vehicle_coordination.ros.nodes.transports import dds
from vehicle_coordination.ros.nodes.transports.transport import Transport
from vehicle_coordination.ros.udp_config import read_udp_config
from vehicle_coordination.scenario.loading import load_deployed_site
from vehicle_coordination.scenario.model import COORDINATOR, ScenarioError


def main() -> int:
    return run_node(COORDINATOR, _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        # Only here, so that the roadside loads nothing of the simulator.
        from vehicle_coordination.ros.lockstep.coordinator import run_coordinator

        return run_coordinator(endpoint, simulation)
    roadside = _Roadside(endpoint, endpoint.settings([*settings.COORDINATOR, settings.MAP_FRAME]))
    with closing(roadside.display), closing(roadside.transport):
        return endpoint.spin()


class _Roadside:
    """The coordinator on wall-clock time."""

    def __init__(self, endpoint: Endpoint, values: Values) -> None:
        site, policy = load_deployed_site(values["site"])
        roster, file = values["vehicles"], Path(values["state_file"]).expanduser()
        _check_writable(file)
        udp = read_udp_config(values, site, None)
        self._endpoint, self._file, self._roster = endpoint, file, roster
        self._coordinator = Coordinator(
            CoordinatorSetup(site, policy, roster), boot_number(), read_state(file, site)
        )
        self._outputs = CoordinatorOutputs(endpoint)
        self.display = Display(endpoint, self._coordinator, site, values)
        self.transport = Transport(endpoint, site, roster, dds.DOWNLINK, udp, self._receive)
        endpoint.node.create_service(DeclareGone, topics.DECLARE_GONE, self._declare_gone)
        endpoint.every(site.sampling_time, self._tick)
        endpoint.log.info(f"serves {', '.join(roster)}")

    def _receive(self, message: Uplink) -> None:
        now = self._endpoint.now()
        self._send(self._coordinator.receive(message, now), now)
        if isinstance(message, Status) and message.header.vehicle in self._roster:
            self.display.hear(message, now)

    def _declare_gone(self, request: Any, response: Any) -> Any:
        now = self._endpoint.now()
        refusal = self._coordinator.declare_gone(request.vehicle, now)
        self._send([], now)
        response.success = not refusal
        response.message = refusal or f"the coordinator takes {request.vehicle} as gone"
        return response

    def _tick(self) -> None:
        now = self._endpoint.now()
        self._send(self._coordinator.tick(now), now)

    def _send(self, messages: Sequence[Downlink], now: float) -> None:
        if (state := self._coordinator.take_state()) is not None:
            try:
                write_state(self._file, state)
            except OSError as error:
                raise NodeError(
                    f"{self._file}: cannot store the grants: {error.strerror}"
                ) from None
        self.transport.send(messages)
        plans, events = self._outputs.publish(self._coordinator, now)
        for began, ended, _, plan in plans:
            order = ", ".join(plan.order)
            self._endpoint.log.info(f"planned {order} in {ended - began:.3f} s: {plan.status}")
        for event in events:
            self._endpoint.log.info(event.text)


def _check_writable(file: Path) -> None:
    folder = next(parent for parent in file.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ScenarioError(f"state_file: cannot write in {folder}; name a file elsewhere")
