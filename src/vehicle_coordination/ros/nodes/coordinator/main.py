"""The roadside node."""

import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.runs import Runs
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.coordinator.state_file import read_state, write_state
from vehicle_coordination.protocol.messages import Downlink, Readiness, Status, Uplink
from vehicle_coordination.ros import settings
from vehicle_coordination.ros.launching.process import Values
from vehicle_coordination.ros.nodes.coordinator.display import Display
from vehicle_coordination.ros.nodes.coordinator.outputs import CoordinatorOutputs, RunOutput
from vehicle_coordination.ros.nodes.coordinator.sensor import SensorInput
from vehicle_coordination.ros.nodes.coordinator.services import Services
from vehicle_coordination.ros.nodes.coordinator.signals import SignalLink
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError, boot_number, run_node
from vehicle_coordination.ros.nodes.transports.strangers import Strangers
from vehicle_coordination.ros.nodes.transports.transport import Transport
from vehicle_coordination.ros.roadside_files import load_roadside_site
from vehicle_coordination.ros.udp_config import read_udp_config
from vehicle_coordination.scenario.deployment import notes_on_site
from vehicle_coordination.scenario.model import COORDINATOR, ScenarioError


def main() -> int:
    return run_node(COORDINATOR, _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        # Only here, so that the roadside loads nothing of the simulator.
        from vehicle_coordination.ros.lockstep.coordinator import run_coordinator

        return run_coordinator(endpoint, simulation)
    roadside = _Roadside(
        endpoint,
        endpoint.settings([*settings.COORDINATOR, settings.MAP_FRAME, settings.IN_REHEARSAL]),
    )
    with closing(roadside.display), closing(roadside.transport):
        return endpoint.spin()


class _Roadside:
    """The coordinator on wall-clock time."""

    def __init__(self, endpoint: Endpoint, values: Values) -> None:
        site, policy = load_roadside_site(values["site"])
        self._endpoint, self._file = endpoint, Path(values["state_file"]).expanduser()
        _check_writable(self._file)
        udp, state = read_udp_config(values, site, None), read_state(self._file, site)
        self._roster: list[str] = []
        self._coordinator = coordinator = Coordinator(
            CoordinatorSetup(site, policy, self._roster), boot_number(), state
        )
        self._runs = Runs(coordinator, site)
        sensor = None
        if site.roadside_sensor:
            sensor = SensorInput(endpoint, site, values["map_frame"], coordinator.observe)
        self._signals = SignalLink(endpoint, site, coordinator) if site.signals else None
        self._outputs = CoordinatorOutputs(endpoint, sensor=sensor, signals=self._signals)
        self._run_output = RunOutput(endpoint)
        self.display = Display(
            endpoint, coordinator, self._runs, self._roster, site, values, sensor, self._signals
        )
        self.transport = Transport(endpoint, site, udp, self._receive, is_roadside=True)
        for vehicle in dict.fromkeys(values["vehicles"]):
            self._admit(vehicle)
        if udp is None:
            Strangers(endpoint, self._roster, self._hear_stranger)
        Services(endpoint, coordinator, self._runs, (site, policy), self._admit, self._tick)
        endpoint.every(site.sampling_time, self._tick)
        for note in notes_on_site(values["site"]):
            endpoint.log.info(note)
        endpoint.log.info(f"serves {', '.join(self._roster)}")

    def _admit(self, vehicle: str) -> None:
        self._roster.append(vehicle)
        self.transport.add(vehicle)

    def _hear_stranger(self, status: Status) -> None:
        self.transport.add_stranger(status.header.vehicle)
        self._receive(status)

    def _receive(self, message: Uplink) -> None:
        now = self._endpoint.now()
        if isinstance(message, Readiness):
            self._send(self._runs.hear(message, now), now)
            return
        self._send(self._coordinator.receive(message, now), now)
        if isinstance(message, Status) and message.header.vehicle in self._roster:
            self.display.hear(message, now)

    def _tick(self) -> None:
        now = self._endpoint.now()
        self._send([*self._runs.tick(now), *self._coordinator.tick(now)], now)
        if self._signals:  # Only now, once what it has booked is stored.
            self._signals.send_request(now)
        self._run_output.publish(self._runs.state, now)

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
