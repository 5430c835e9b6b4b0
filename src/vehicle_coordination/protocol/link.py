"""One end of a radio link: stamps what it sends, and weeds out what comes late or twice."""

import math

from vehicle_coordination.protocol.messages import Header
from vehicle_coordination.protocol.site_checksum import UNCHECKED

HEARTBEAT = 0.2
"""Seconds between repeats of a state that has not changed."""
MAX_AGE = 5.0
"""Seconds. It is far above any working radio's delay, so an older message was held up somewhere."""
FRESH_FOR = 6 * MAX_AGE
"""Seconds by which a frame's stamp may be off. So a clock that is far too wrong can still be told
so, and a sender can be forgotten after twice as long.
"""
_LEAD_WINDOW = 4.0


def silence(period: float) -> float:
    """A peer not heard for this many seconds is left out of plans. Its slots stay booked."""
    return max(2.0, 4.0 * period)


class Stamper:
    def __init__(self, boot: int, site: int = UNCHECKED) -> None:
        self.boot = boot
        self.site = site
        self._sequence = 0

    def header(self, vehicle: str, now: float) -> Header:
        self._sequence += 1
        return Header(vehicle, self.boot, self._sequence, now, self.site)


class Link:
    """What has been heard from one peer."""

    def __init__(self, period: float) -> None:
        self._silence = silence(period)
        self.boot = -1
        self.heard = -math.inf
        self._sequences: dict[type, int] = {}
        self._leads = [math.inf, math.inf]
        self._window_end = -math.inf

    @property
    def lead(self) -> float:
        """The least recent arrival time minus stamp: the best delay plus the clocks' difference."""
        return min(self._leads)

    def is_alive(self, now: float) -> bool:
        return now - self.heard <= self._silence

    def admit(self, header: Header, kind: type, now: float) -> bool:
        """Whether the message is news: not overtaken by one of its kind, and not too old."""
        if header.boot < self.boot:
            return False
        if header.boot > self.boot:
            self.boot, self._sequences, self._leads = header.boot, {}, [math.inf, math.inf]
        if header.sequence <= self._sequences.get(kind, 0):
            return False
        self._sequences[kind] = header.sequence
        lead = now - header.stamp
        if now > self._window_end:
            self._leads, self._window_end = [self._leads[1], lead], now + _LEAD_WINDOW
        elif lead < self._leads[1]:
            self._leads[1] = lead
        # Age counts from the best delay, so that a wrong clock can still be heard and told so.
        if lead - self.lead > MAX_AGE:
            return False
        self.heard = now
        return True


def clock_offset(downlink_lead: float, uplink_lead: float) -> tuple[float, float]:
    """The vehicle's clock minus the coordinator's, and how far off that figure may be.

    As in NTP the two directions are taken as equally fast; the doubt allows one to be three
    times slower than the other.
    """
    return 0.5 * (downlink_lead - uplink_lead), 0.25 * abs(downlink_lead + uplink_lead)
