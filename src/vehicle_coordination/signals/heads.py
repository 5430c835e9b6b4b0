"""The program of the signal heads: requests, button presses and the time in; aspects out.

Whatever it is asked, it keeps the order and the times of the aspects, and never shows two greens
that conflict.
"""

import math
from collections.abc import Collection
from itertools import combinations

from vehicle_coordination.protocol.signals import (
    REQUEST_TIMEOUT,
    Aspect,
    SignalHead,
    SignalRequest,
    SignalState,
)
from vehicle_coordination.protocol.site_checksum import checksum_of, difference
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import Site

_EPSILON = 1e-6
_SILENT = "they do not hear the coordinator"


class SignalHeads:
    def __init__(self, site: Site, now: float, were_red: bool = False) -> None:
        """Unless they `were_red`, any group may have shown green until now, as before a restart."""
        self._layout = layout = signal_layout(site)
        self._checksum = checksum_of(site)
        self._timeout = max(REQUEST_TIMEOUT, 3.0 * site.sampling_time)
        self._numbers = {group.id: k for k, group in enumerate(layout.groups)}
        since = now - layout.times.longest_red * were_red
        self._aspects = [Aspect.RED] * len(layout.groups)
        self._since = [since] * len(layout.groups)
        self._green_ended = [since] * len(layout.groups)
        self._called: set[int] = set()
        self._wanted: Collection[int] = ()
        self._heard = self._answers = -math.inf
        self._fault = _SILENT

    def receive(self, request: SignalRequest, now: float) -> None:
        # A restarted coordinator's clock may read earlier, but it has then been silent.
        is_stale = request.stamp <= self._answers and now <= self._heard + self._timeout
        if is_stale or not math.isfinite(request.stamp):
            return
        self._heard, self._answers, self._fault = now, request.stamp, self._objection(request)
        self._wanted = () if self._fault else {self._numbers[name] for name in request.green}

    def press(self, group: str) -> bool:
        """A push button. Returns whether there is such a signal group."""
        if group in self._numbers:
            self._called.add(self._numbers[group])
        return group in self._numbers

    def tick(self, now: float) -> SignalState:
        """Once a period."""
        if now > self._heard + self._timeout:
            self._wanted, self._fault = (), _SILENT
        for k in range(len(self._aspects)):
            while (aspect := self._next_aspect(k, now)) is not self._aspects[k]:
                if self._aspects[k] is Aspect.GREEN:
                    self._green_ended[k] = now
                self._aspects[k], self._since[k] = aspect, now
            if aspect is Aspect.GREEN:
                self._called.discard(k)
        heads = tuple(
            SignalHead(group.id, self._aspects[k], now - self._since[k], k in self._called)
            for k, group in enumerate(self._layout.groups)
        )
        return SignalState(now, self._answers, heads, self._fault)

    def _next_aspect(self, k: int, now: float) -> Aspect:
        group, aspect = self._layout.groups[k], self._aspects[k]
        shown_for, is_wanted = now - self._since[k] + _EPSILON, k in self._wanted
        if aspect is Aspect.RED:
            is_due = is_wanted and shown_for >= max(group.red_amber, 1.0)
            return Aspect.RED_AMBER if is_due and self._may_start(k, now) else aspect
        if aspect is Aspect.RED_AMBER:
            return Aspect.GREEN if shown_for >= group.red_amber else aspect
        if aspect is Aspect.GREEN:
            is_over = not is_wanted and shown_for >= self._layout.times.least_green
            return Aspect.AMBER if is_over else aspect
        return Aspect.RED if shown_for >= group.amber else aspect

    def _may_start(self, k: int, now: float) -> bool:
        """The conflict monitor."""
        layout = self._layout
        start = now + layout.groups[k].red_amber + _EPSILON
        return all(
            self._aspects[other] is Aspect.RED
            and start >= self._green_ended[other] + layout.intergreen[other, k]
            for other in layout.conflicts[:, k].nonzero()[0]
        )

    def _objection(self, request: SignalRequest) -> str:
        if differs := difference(self._checksum, request.site):
            return differs
        if unknown := [name for name in request.green if name not in self._numbers]:
            return f"they were asked for green at {unknown[0]!r}, which is no signal group"
        for one, other in combinations(request.green, 2):
            if self._layout.conflicts[self._numbers[one], self._numbers[other]]:
                return f"they were asked for green at both {one!r} and {other!r}, which conflict"
        return ""
