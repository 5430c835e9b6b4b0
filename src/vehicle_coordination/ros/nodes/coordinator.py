"""The roadside node."""

import os
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from vehicle_coordination.protocol.coordinator import Coordinator
from vehicle_coordination.protocol.ledger import LedgerState
from vehicle_coordination.protocol.messages import Answer, Downlink, Grant, Query, Status, Uplink
from vehicle_coordination.protocol.records import Event, TimedPlan
from vehicle_coordination.protocol.state_file import read_state, write_state
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.conversion import to_ros
from vehicle_coordination.ros.diagnostics import ERROR, OK, WARN, Diagnostics
from vehicle_coordination.ros.installation import read_deployed_site
from vehicle_coordination.ros.lockstep import Turn, take_turns
from vehicle_coordination.ros.node import Endpoint, NodeError, boot_number, run_node
from vehicle_coordination.ros.processes import drawn_scenario, with_own_node
from vehicle_coordination.scenario.model import COORDINATOR, Scenario, ScenarioError
from vehicle_coordination.simulation.cast import make_coordinator


def main() -> int:
    return run_node(COORDINATOR, _work)


def _work(endpoint: Endpoint) -> int:
    if simulation := endpoint.settings([settings.SIMULATION])["simulation"]:
        host = _Host(endpoint, drawn_scenario(endpoint.settings(settings.SCENARIO)))
        return take_turns(endpoint, simulation, host.play)
    values = endpoint.settings(settings.COORDINATOR)
    _Roadside(endpoint, values["site"], values["vehicles"], Path(values["state_file"]).expanduser())
    return endpoint.spin()


class _Outputs:
    def __init__(self, endpoint: Endpoint, vehicles: Collection[str], epoch: float = 0.0) -> None:
        self._epoch = epoch
        self._radio = {
            (kind, vehicle): endpoint.publisher(topic.of(vehicle))
            for kind, topic in ((Query, topics.QUERY), (Grant, topics.GRANT))
            for vehicle in vehicles
        }
        self._plans = endpoint.publisher(topics.PLANS)
        self._events = endpoint.publisher(topics.EVENTS)
        self._diagnostics = Diagnostics(endpoint, COORDINATOR)
        self._last_plan: TimedPlan | None = None

    def publish(
        self, coordinator: Coordinator, messages: Sequence[Downlink], now: float
    ) -> tuple[list[TimedPlan], list[Event]]:
        for message in messages:
            if publisher := self._radio.get((type(message), message.header.vehicle)):
                publisher.publish(to_ros(message))
        plans, events = coordinator.take_plans(), coordinator.take_events()
        for plan in plans:
            self._plans.publish(to_ros(plan))
            self._last_plan = plan
        for event in events:
            self._events.publish(to_ros(event))
        if self._diagnostics.is_due(now + self._epoch):
            self._diagnose(coordinator, now)
        return plans, events

    def _diagnose(self, coordinator: Coordinator, now: float) -> None:
        peers, plan = coordinator.peers, self._last_plan
        silent = [name for name, peer in peers.items() if not peer.link.is_alive(now)]
        level, summary = OK, f"{len(peers)} vehicles"
        if blockers := coordinator.ledger.blockers:
            level, summary = ERROR, f"blocked by {', '.join(blockers)}"
        elif silent:
            level, summary = WARN, f"does not hear {', '.join(silent)}"
        values: dict[str, str | float | None] = {
            "last plan": plan.plan.status.value if plan else None,
            "planning time [s]": plan.ended - plan.began if plan else None,
        }
        for name, peer in peers.items():
            values[f"{name}: state"] = peer.status.phase.value
            values[f"{name}: link age [s]"] = now - peer.link.heard
        self._diagnostics.publish(now + self._epoch, level, summary, values)


class _Roadside:
    """The coordinator on wall-clock time."""

    def __init__(
        self, endpoint: Endpoint, site_file: str, roster: Sequence[str], file: Path
    ) -> None:
        site, policy = read_deployed_site(site_file)
        _check_writable(file)
        self._endpoint, self._file = endpoint, file
        self._coordinator = Coordinator(site, policy, roster, boot_number(), read_state(file, site))
        self._outputs = _Outputs(endpoint, roster)
        for vehicle in dict.fromkeys(roster):
            endpoint.receive(topics.STATUS.of(vehicle), Status, partial(self._receive, vehicle))
            endpoint.receive(topics.ANSWER.of(vehicle), Answer, partial(self._receive, vehicle))
        endpoint.every(site.sampling_time, self._tick)
        endpoint.log.info(f"serves {', '.join(roster)}")

    def _receive(self, owner: str, message: Uplink) -> None:
        # Access control goes by topic, so nobody may speak for another on its own.
        if message.header.vehicle == owner:
            now = self._endpoint.now()
            self._send(self._coordinator.receive(message, now), now)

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
        plans, events = self._outputs.publish(self._coordinator, messages, now)
        for began, ended, _, plan in plans:
            order = ", ".join(plan.order)
            self._endpoint.log.info(f"planned {order} in {ended - began:.3f} s: {plan.status}")
        for event in events:
            self._endpoint.log.info(event.text)


def _check_writable(file: Path) -> None:
    folder = next(parent for parent in file.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ScenarioError(f"state_file: cannot write in {folder}; name a file elsewhere")


class _Host:
    """The coordinator in a simulation, where its state outlives a simulated crash in memory."""

    def __init__(self, endpoint: Endpoint, scenario: Scenario) -> None:
        self._scenario = scenario
        self._outputs = _Outputs(endpoint, with_own_node(scenario), topics.SIMULATION_EPOCH)
        self._coordinator: Coordinator | None = None
        self._stored: LedgerState | None = None

    def play(self, turn: Turn) -> Turn:
        if not turn.boot:
            self._coordinator = None
            return turn.reply()
        if self._coordinator is None:
            self._coordinator = make_coordinator(self._scenario, turn.boot, self._stored)
        coordinator = self._coordinator
        messages = coordinator.tick(turn.time) if turn.tick else []
        for message in turn.messages():
            assert isinstance(message, Uplink)
            messages += coordinator.receive(message, turn.time)
        self._stored = coordinator.take_state() or self._stored
        plans, events = self._outputs.publish(coordinator, messages, turn.time)
        return turn.reply(messages)._replace(plans=tuple(plans), events=tuple(events))
