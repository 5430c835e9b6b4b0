"""Calls the coordinator's services, and follows a run."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros, service_type
from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.protocol.telemetry import RunState
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError
from vehicle_coordination.scenario.model import ScenarioError

_TIMEOUT = 20.0
_PAUSE = 4.0
"""Seconds between lines on whom a run waits for. Most such reasons pass sooner."""
_SILENCE = 5.0
"""Seconds without the run's state, which the coordinator repeats each second."""


class Operator:
    def __init__(self, endpoint: Endpoint, timeout: float = _TIMEOUT) -> None:
        self.state: RunState | None = None
        self._endpoint, self._timeout = endpoint, timeout
        self._clients: dict[topics.Service, Any] = {}
        self._subscription: Any = None
        self._heard = -math.inf

    def call(self, service: topics.Service, key: str = "", **fields: Any) -> Any:
        """Raises ScenarioError if the coordinator refuses, and NodeError if it does not answer."""
        kind, deadline = service_type(service.type), time.monotonic() + self._timeout
        if service not in self._clients:
            self._clients[service] = self._endpoint.node.create_client(kind, service.name)

        def await_(condition: Callable[[], bool]) -> None:
            while not condition():
                if time.monotonic() > deadline:
                    raise NodeError(
                        f"no answer from the coordinator in {self._timeout:.0f} s; "
                        "see that it runs, in this ROS_DOMAIN_ID"
                    )
                self._endpoint.spin_once()

        await_(self._clients[service].service_is_ready)
        reply = self._clients[service].call_async(kind.Request(**fields))
        await_(reply.done)
        if not reply.result().success:
            raise ScenarioError(key + reply.result().message)
        return reply.result()

    def start_run(self, scenario: str, changes: Sequence[str]) -> tuple[int, list[str]]:
        """The run's number, and notes on the scenario."""
        self._subscription = self._subscription or self._endpoint.subscribe(topics.RUN, self._hear)
        file = Path(scenario).expanduser()
        # The coordinator has another working directory.
        source = str(file.absolute()) if file.exists() else scenario
        reply = self.call(topics.START_RUN, scenario=source, set=list(changes))
        self._heard = time.monotonic()
        return reply.run, reply.message.splitlines()

    def abort_run(self) -> str:
        return str(self.call(topics.ABORT_RUN).message)

    def follow(self, run: int, say: Callable[[str], None], patience: float = math.inf) -> RunState:
        """To its end. It is aborted if it has not started after `patience` seconds."""
        said, said_at, deadline = "", time.monotonic(), time.monotonic() + patience
        while True:
            self._endpoint.spin_once()
            if time.monotonic() > self._heard + _SILENCE:
                raise NodeError("the coordinator has fallen silent; a restart aborts the run")
            if (state := self.state) is None or state.run != run:
                continue
            line = ": ".join(filter(None, (state.stage, state.text)))
            is_due = state.stage is not Stage.PREPARING or time.monotonic() > said_at + _PAUSE
            if line != said and is_due:
                said, said_at = line, time.monotonic()
                say(line)
            if state.stage in (Stage.DONE, Stage.ABORTED):
                return state
            if state.stage is Stage.PREPARING and time.monotonic() > deadline:
                self.abort_run()
                deadline = math.inf

    def _hear(self, message: Any) -> None:
        self.state, self._heard = from_ros(RunState, message), time.monotonic()
