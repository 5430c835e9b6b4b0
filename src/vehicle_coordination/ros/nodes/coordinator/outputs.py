"""What the coordinator publishes about itself, at the roadside and in a simulation alike."""

import math
from typing import Any

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.protocol.conversion import to_ros
from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.protocol.telemetry import Event, RunState, TimedPlan
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.coordinator.sensor import SensorInput
from vehicle_coordination.ros.nodes.coordinator.signals import SignalLink
from vehicle_coordination.ros.nodes.diagnostics import ERROR, OK, WARN, Diagnostics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.scenario.model import COORDINATOR

_SENSOR_FAILS = "its roadside sensor fails"


class CoordinatorOutputs:
    def __init__(
        self,
        endpoint: Endpoint,
        epoch: float = 0.0,
        sensor: SensorInput | None = None,
        signals: SignalLink | None = None,
    ) -> None:
        self._epoch, self._sensor, self._signals, self._log = epoch, sensor, signals, endpoint.log
        self._sensor_fault: str | None = None
        self._plans = endpoint.publisher(topics.PLANS)
        self._events = endpoint.publisher(topics.EVENTS)
        self._diagnostics = Diagnostics(endpoint, COORDINATOR)
        self._last_plan: TimedPlan | None = None

    def publish(self, coordinator: Coordinator, now: float) -> tuple[list[TimedPlan], list[Event]]:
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
        if self._sensor:
            fault = self._sensor.fault(coordinator.sees(now), now)
            values["roadside sensor"] = fault or "ok"
            self._log_sensor(fault)
            if fault:
                level, summary = max(level, WARN), f"{summary}; {_SENSOR_FAILS}: {fault}"
        if self._signals:
            fault = self._signals.fault(now)
            values["signal heads"] = fault or "ok"
            if fault:
                level, summary = ERROR, f"{summary}; its signal heads fail: {fault}"
        for name, peer in peers.items():
            values[f"{name}: state"] = peer.status.phase.value
            values[f"{name}: link age [s]"] = now - peer.link.heard
        self._diagnostics.publish(now + self._epoch, level, summary, values)

    def _log_sensor(self, fault: str) -> None:
        if self._sensor_fault is None:
            fault = ""  # The first report comes before any reading can have arrived.
        elif fault and fault != self._sensor_fault:
            self._log.warning(f"{_SENSOR_FAILS}: {fault}")
        elif self._sensor_fault and not fault:
            self._log.info("its roadside sensor works")
        self._sensor_fault = fault


class RunOutput:
    """The state of the latest run: in the log when it changes, and on its topic each second too."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._log = endpoint.log
        self._publisher: Any = None
        self._last: RunState | None = None
        self._published = -math.inf
        with endpoint.if_allowed(topics.RUN):
            self._publisher = endpoint.publisher(topics.RUN)

    def publish(self, state: RunState | None, now: float) -> None:
        if state is None or (state == self._last and 0.0 <= now - self._published < 1.0):
            return
        if self._last is None or state[:3] != self._last[:3]:
            why = f": {state.text}" if state.stage is Stage.ABORTED else ""
            self._log.info(f"the run {state.name} is {state.stage}{why}")
        self._last, self._published = state, now
        if self._publisher:
            self._publisher.publish(to_ros(state))
