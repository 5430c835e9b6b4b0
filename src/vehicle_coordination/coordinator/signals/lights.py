"""What the signal heads show, and until when people may enter by them."""

import math
from collections.abc import Collection, Iterator

from vehicle_coordination.protocol.signals import REQUEST_TIMEOUT, Aspect, SignalState
from vehicle_coordination.road.signal_groups import SignalLayout


class Lights:
    """A group counts as green from the first request for that until the heads report otherwise."""

    def __init__(self, layout: SignalLayout, period: float) -> None:
        count = len(layout.groups)
        self.wanted: set[int] = set()
        self.aspects = [Aspect.RED] * count
        self.since = [-math.inf] * count
        self.called = [False] * count
        self.green_from = [-math.inf] * count
        self.green_until = [math.inf] * count
        """Of its last green, at the earliest and at the latest."""
        self.fault = ""
        self._layout = layout
        self._timeout = max(REQUEST_TIMEOUT, 3.0 * period)
        self._asked_at = [math.inf] * count
        self._heard = self._stamp = -math.inf

    def hear(self, state: SignalState, now: float) -> None:
        is_stale = state.stamp <= self._stamp and self.are_heard(now)
        if is_stale or [each.group for each in state.heads] != [g.id for g in self._layout.groups]:
            return
        self._heard, self._stamp, self.fault = now, state.stamp, state.fault
        for k, (_, aspect, shown_for, is_called) in enumerate(state.heads):
            self.aspects[k], self.since[k], self.called[k] = aspect, now - shown_for, is_called
            # An earlier run of this program may have asked for any green.
            self._asked_at[k] = min(self._asked_at[k], now - 1e-6)
            if aspect in (Aspect.RED_AMBER, Aspect.GREEN) or state.answers <= self._asked_at[k]:
                self.green_until[k] = math.inf
            elif self.green_until[k] == math.inf and k not in self.wanted:
                self.green_until[k] = self.since[k]

    def ask(self, wanted: Collection[int], now: float) -> None:
        """Once a period, with what is then sent to the heads."""
        for k in wanted:
            if self.green_until[k] < math.inf:
                self.green_from[k] = now + self._layout.groups[k].red_amber
            self.green_until[k], self._asked_at[k] = math.inf, now
        self.wanted = set(wanted)

    def are_heard(self, now: float) -> bool:
        return now <= self._heard + self._timeout

    def is_green(self, k: int) -> bool:
        """Or is about to be, and is to stay so."""
        return self.aspects[k] in (Aspect.RED_AMBER, Aspect.GREEN) and k in self.wanted

    def in_least_green(self, now: float) -> Iterator[int]:
        """Those whose heads will go on showing green, whatever is asked."""
        for k, aspect in enumerate(self.aspects):
            has_just_begun = now < self.since[k] + self._layout.times.least_green
            if aspect is Aspect.RED_AMBER or (aspect is Aspect.GREEN and has_just_begun):
                yield k

    def closes_at(self, k: int) -> float:
        """After this, nobody who keeps the rules enters."""
        layout = self._layout
        return self.green_until[k] + layout.groups[k].amber + layout.times.red_running
