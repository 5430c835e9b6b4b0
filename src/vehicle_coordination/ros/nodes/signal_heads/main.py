"""The signal heads, in a process of their own so that they outlive the coordinator."""

import time
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.signals import Aspect, SignalRequest
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.roadside import SIGNAL_HEADS, seconds_to_red
from vehicle_coordination.ros.nodes.diagnostics import ERROR, OK, Diagnostics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, Stopped, run_node
from vehicle_coordination.ros.roadside_files import load_roadside_site
from vehicle_coordination.scenario.model import ScenarioError, Site
from vehicle_coordination.signals.heads import SignalHeads

_LAST_RED = 0.5
"""Seconds for which red is repeated before the node ends, since its last message may be lost."""


def main() -> int:
    return run_node(SIGNAL_HEADS, _work)


def _work(endpoint: Endpoint) -> int:
    file = endpoint.settings([settings.SITE])["site"]
    if (site := load_roadside_site(file)[0]).signals is None:
        raise ScenarioError(f"{file}: signals: the site has none; write `signals: true`")
    # A simulated clock reads 0 at first, and the intergreen times would count from then.
    while endpoint.uses_sim_time and not endpoint.now():
        endpoint.spin_once()
    loop = _Loop(endpoint, site)
    try:
        return endpoint.spin()
    except Stopped:
        loop.go_to_red()
        return 0


class _Loop:
    def __init__(self, endpoint: Endpoint, site: Site) -> None:
        self._endpoint, self._site = endpoint, site
        # A step of the system's clock must not cut an amber or an intergreen time short.
        self._now = endpoint.now if endpoint.uses_sim_time else time.monotonic
        self._heads = SignalHeads(site, self._now())
        self._state = self._heads.tick(self._now())
        self._publisher = endpoint.publisher(topics.SIGNALS)
        self._diagnostics = Diagnostics(endpoint, SIGNAL_HEADS)
        self._requests = endpoint.subscribe(topics.SIGNAL_REQUEST, self._receive)
        endpoint.subscribe(topics.PUSH_BUTTON, self._press)
        endpoint.every(site.sampling_time, self._tick)

    def go_to_red(self) -> None:
        """Without requests, and deaf to further signals, so that no green ends without amber."""
        self._endpoint.node.destroy_subscription(self._requests)
        deadline = time.monotonic() + seconds_to_red(self._site)
        while time.monotonic() < deadline + _LAST_RED and not self._rests_on_red():
            self._endpoint.poll(self._site.sampling_time)

    def _rests_on_red(self) -> bool:
        heads = self._state.heads
        return all(head.aspect is Aspect.RED and head.shown_for >= _LAST_RED for head in heads)

    def _receive(self, message: Any) -> None:
        self._heads.receive(from_ros(SignalRequest, message), self._now())

    def _press(self, message: Any) -> None:
        if not self._heads.press(message.data):
            groups = ", ".join(head.group for head in self._state.heads)
            self._endpoint.log.warning(
                f"{topics.PUSH_BUTTON.name}: {message.data!r} is no signal group; try {groups}",
                throttle_duration_sec=5.0,
            )

    def _tick(self) -> None:
        before, now = self._state, self._endpoint.now()
        state = self._state = self._heads.tick(self._now())._replace(stamp=now)
        self._publisher.publish(to_ros(state))
        summary = f"go to red: {state.fault}" if state.fault else "follow the coordinator"
        if state.fault != before.fault:
            self._endpoint.log.info(f"the heads {summary}")
        if self._diagnostics.is_due(now, state.fault):
            aspects = {head.group: head.aspect.value for head in state.heads}
            self._diagnostics.publish(now, ERROR if state.fault else OK, summary, aspects)
