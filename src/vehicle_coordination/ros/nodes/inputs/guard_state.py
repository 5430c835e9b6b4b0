"""What a guard tells its vehicle's node, which forgets the switches whenever it is restarted."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from vehicle_coordination.protocol.messages import Task


class GuardState(NamedTuple):
    disabled: bool = False
    emergency_stop: bool = False
    lacking: str = ""
    """What its output lacks for the vehicle to drive, if anything."""
    task: Task | None = None
    """That of the last run, whose route it guards."""

    def to_ros(self) -> Any:
        values: dict[str, object] = {
            "disabled": self.disabled,
            "emergency stop": self.emergency_stop,
        }
        values |= {"task": self.task} if self.task else {}
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if any(self[:3]) else DiagnosticStatus.OK,
            message=self.lacking,
            values=[KeyValue(key=key, value=json.dumps(each)) for key, each in values.items()],
        )

    @classmethod
    def from_ros(cls, message: Any) -> "GuardState":
        values, task = {each.key: each.value for each in message.values}, None
        with suppress(KeyError, TypeError, ValueError):
            task = Task(*json.loads(values["task"]))
        disabled, stop = (values.get(key) == "true" for key in ("disabled", "emergency stop"))
        return cls(disabled, stop, message.message, task)
