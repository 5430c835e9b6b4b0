"""What goes over the cable between the coordinator and the signal heads.

Both sides send their whole state once a period. Times are on the sender's clock, unless marked.
"""

from enum import StrEnum
from typing import NamedTuple

REQUEST_TIMEOUT = 1.0
"""Seconds without a sound request, after which the heads end every green by themselves."""


class Aspect(StrEnum):
    RED = "red"
    RED_AMBER = "red_amber"
    GREEN = "green"
    AMBER = "amber"


class SignalRequest(NamedTuple):
    """Coordinator to heads."""

    stamp: float
    site: int
    """The checksum of the sender's."""
    green: tuple[str, ...]
    """The signal groups that are to show green. All others are to show red."""


class SignalHead(NamedTuple):
    """What one signal group shows."""

    group: str
    aspect: Aspect
    shown_for: float
    """Seconds for which it has shown that."""
    is_called: bool
    """Its push button has been pressed since it last showed green."""


class SignalState(NamedTuple):
    """Heads to coordinator, and to whoever watches."""

    stamp: float
    answers: float
    """The stamp of the last request that they have acted on, on the coordinator's clock."""
    heads: tuple[SignalHead, ...]
    fault: str
    """Why they do not follow the requests, if they do not."""


class SignalChange(NamedTuple):
    """In the record of a run."""

    time: float
    group: str
    aspect: Aspect
