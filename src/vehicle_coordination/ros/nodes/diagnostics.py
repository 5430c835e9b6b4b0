"""How a node is doing, on /diagnostics."""

import math
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from vehicle_coordination.protocol.conversion import to_stamp
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.topics import DIAGNOSTICS

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_PERIOD = 1.0


class Diagnostics:
    def __init__(self, endpoint: Endpoint, source: str) -> None:
        self._publisher = endpoint.publisher(DIAGNOSTICS)
        self._source = source
        self._published = -math.inf
        self._cue: object = None

    def is_due(self, time: float, cue: object = None) -> bool:
        """Once a second, and at once when a `cue` that somebody may wait for has changed."""
        is_news, self._cue = cue != self._cue, cue
        return is_news or not 0.0 <= time - self._published < _PERIOD - 1e-3

    def publish(
        self, time: float, level: bytes, summary: str, values: Mapping[str, str | float | None]
    ) -> None:
        self._published = time
        status = DiagnosticStatus(
            level=level,
            name=f"coordination: {self._source}",
            message=summary,
            hardware_id=self._source,
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = to_stamp(time)
        self._publisher.publish(message)


def _text(value: str | float | None) -> str:
    if value is None:
        return "unknown"
    return value if isinstance(value, str) else f"{value:.4g}"
