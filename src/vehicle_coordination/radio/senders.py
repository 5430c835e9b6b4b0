"""What a station has heard from others: enough to refuse a replay, and to measure the loss."""

from dataclasses import dataclass

from vehicle_coordination.protocol.link import FRESH_FOR
from vehicle_coordination.radio.fields import MICROSECONDS, FrameError
from vehicle_coordination.radio.frames import FrameHeader

_WINDOW = 64
"""Frames by which one may be overtaken: at least 1.6 s of a station's sending."""
_MEMORY = 200
"""Frames over which the loss is averaged, which measures 30 % to within 3 %."""
_LONGEST_GAP = 5
"""Frames. More in a row are an outage, against which copies do not help."""


@dataclass
class Sender:
    boot: int
    sequence: int
    heard: float = 0.0
    delay: float = 0.0
    """Of its last frame, with the clocks' difference."""
    seen: int = 0
    """A bit for each of its latest frames that has arrived; the lowest is that of `sequence`."""
    acknowledged: int = 0
    """Of a vehicle: the last grant that it has seen."""


class Senders(dict[str, Sender]):
    def __init__(self, started: float) -> None:
        super().__init__()
        self._started = self._swept = started
        # Until frames have been counted, the channel is taken to lose one in five.
        self._lost, self._sent = 1.0, 5.0

    @property
    def loss(self) -> float:
        return self._lost / self._sent

    def admit(self, header: FrameHeader, now: float) -> Sender | None:
        """For an authentic frame. None if it has been heard before, or may have been by an earlier
        run of this program. Raises FrameError if it is stale.
        """
        if abs(now - header.time) > FRESH_FOR:
            raise FrameError(f"its stamp is {header.time - now:+.0f} s off; check the clocks")
        if header.time < self._started - 1.0 / MICROSECONDS:
            return None
        self._forget_silent(now)
        sender = self.get(header.sender)
        if sender is None or header.boot > sender.boot:
            sender = self[header.sender] = Sender(header.boot, header.sequence - 1)
        ahead = header.sequence - sender.sequence
        if header.boot < sender.boot or ahead <= -_WINDOW:
            return None
        if ahead > 0:
            sender.sequence = header.sequence
            sender.seen = (sender.seen << min(ahead, _WINDOW) | 1) % (1 << _WINDOW)
            self._count(ahead - 1 if ahead <= _LONGEST_GAP + 1 else 0)
        elif sender.seen >> -ahead & 1:
            return None
        else:
            sender.seen |= 1 << -ahead
            self._lost = max(self._lost - 1.0, 0.0)  # It was only late.
        sender.heard, sender.delay = now, now - header.time
        return sender

    def _count(self, lost: int) -> None:
        kept = 1.0 - (lost + 1) / _MEMORY
        self._lost, self._sent = kept * self._lost + lost, kept * self._sent + lost + 1

    def _forget_silent(self, now: float) -> None:
        """By then, every frame that it has sent is stale."""
        if now > self._swept + FRESH_FOR:
            self._swept = now
            for name in [name for name, each in self.items() if now > each.heard + 2 * FRESH_FOR]:
                del self[name]
