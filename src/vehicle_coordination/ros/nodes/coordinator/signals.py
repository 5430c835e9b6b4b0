"""The coordinator's link to the signal heads, and what is wrong with it."""

import math
from typing import Any

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.signals import REQUEST_TIMEOUT, SignalHead, SignalState
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.inputs.subscriptions import Input
from vehicle_coordination.scenario.model import Site


class SignalLink:
    def __init__(self, endpoint: Endpoint, site: Site, coordinator: Coordinator) -> None:
        self._endpoint, self._coordinator = endpoint, coordinator
        self._groups = [group.id for group in signal_layout(site).groups]
        self._timeout = max(REQUEST_TIMEOUT, 3.0 * site.sampling_time)
        self._state: SignalState | None = None
        self._heard = self._refused = -math.inf
        self._requests = endpoint.publisher(topics.SIGNAL_REQUEST)
        # Best effort, since reliable delivery may stall and then bring stale states.
        topic = topics.SIGNALS._replace(delivery=topics.Delivery.BEST_EFFORT)
        self._input = Input(endpoint, topic, self._take)

    def send_request(self, now: float) -> None:
        self._requests.publish(to_ros(self._coordinator.signal_request(now)))

    def heads(self, now: float) -> tuple[SignalHead, ...]:
        """None, while they are not heard."""
        return self._state.heads if self._state and self._is_recent(self._heard, now) else ()

    def fault(self, now: float) -> str:
        if self._is_recent(self._refused, now):
            return f"{self._input.name} does not give the aspects of this site's signal groups"
        if self._state and self.heads(now):
            return self._state.fault
        return f"it does not hear them: {self._input.why_silent()}"

    def _is_recent(self, time: float, now: float) -> bool:
        return 0.0 <= now - time <= self._timeout

    def _take(self, message: Any, _: str) -> None:
        now = self._endpoint.now()
        try:
            state = from_ros(SignalState, message)
        except ValueError:
            state = None
        if state and self._is_sound(state):
            self._state, self._heard = state, now
            self._coordinator.hear_signals(state, now)
        else:
            self._refused = now

    def _is_sound(self, state: SignalState) -> bool:
        return (
            [head.group for head in state.heads] == self._groups
            and all(0.0 <= head.shown_for < math.inf for head in state.heads)
            and math.isfinite(state.stamp)
            and state.answers < math.inf
        )
