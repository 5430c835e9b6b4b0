"""What a guard tells its vehicle's node, which forgets the switches whenever it is restarted."""

from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue


class GuardState(NamedTuple):
    disabled: bool = False
    emergency_stop: bool = False
    lacking: str = ""
    """What its output lacks for the vehicle to drive, if anything."""

    def to_ros(self) -> Any:
        switches = {"disabled": self.disabled, "emergency stop": self.emergency_stop}
        return DiagnosticStatus(
            level=DiagnosticStatus.OK if self == GuardState() else DiagnosticStatus.WARN,
            message=self.lacking,
            values=[KeyValue(key=key, value=str(on).lower()) for key, on in switches.items()],
        )

    @classmethod
    def from_ros(cls, message: Any) -> "GuardState":
        on = {each.key for each in message.values if each.value == "true"}
        return cls("disabled" in on, "emergency stop" in on, message.message)
