"""A radio that loses, delays, repeats and reorders."""

import heapq
import math
from collections.abc import Iterator
from itertools import count

from vehicle_coordination.protocol.messages import Message
from vehicle_coordination.scenario.model import Radio
from vehicle_coordination.simulator.randomise import random_stream
from vehicle_coordination.simulator.trace_player import TracePlayer

_LEAST_DELAY = 1e-4
"""Even a perfect radio takes a moment, or an endless exchange would stop the clock."""


class _Channel:
    """The way between one vehicle and the coordinator."""

    def __init__(self, settings: Radio, seed: int, vehicle: str, begin: float) -> None:
        self._settings = settings
        self._random = random_stream(seed, "radio", vehicle)
        self._trace = TracePlayer(settings.trace, begin, self._random) if settings.trace else None
        self._burst = (begin, begin)

    def delays(self, now: float) -> list[float]:
        """One for each copy that arrives."""
        settings, random = self._settings, self._random
        if self._in_burst(now) or random.random() < settings.loss:
            return []
        delay = self._trace.at(now)[0] if self._trace else settings.delay
        if delay == math.inf:
            return []
        delays = [max(delay + settings.jitter * random.random(), _LEAST_DELAY)]
        if random.random() < settings.duplication:
            delays.append(delays[0] + (delays[0] + settings.jitter) * random.random())
        return delays

    def _in_burst(self, now: float) -> bool:
        period, length = self._settings.burst_period, self._settings.burst_length
        if period is None:
            return False
        while now >= self._burst[1]:
            begin = self._burst[1] + self._random.expovariate(1.0 / period)
            self._burst = begin, begin + length * self._random.expovariate(1.0)
        return now >= self._burst[0]


class RadioNetwork:
    def __init__(self, settings: Radio, seed: int, begin: float) -> None:
        self._settings = settings
        self._seed = seed
        self._begin = begin
        self._channels: dict[str, _Channel] = {}
        self._in_flight: list[tuple[float, int, Message]] = []
        self._order = count()

    def send(self, message: Message, now: float) -> None:
        vehicle = message.header.vehicle
        if vehicle not in self._channels:
            self._channels[vehicle] = _Channel(self._settings, self._seed, vehicle, self._begin)
        for delay in self._channels[vehicle].delays(now):
            heapq.heappush(self._in_flight, (now + delay, next(self._order), message))

    def arrivals(self, until: float) -> Iterator[tuple[float, Message]]:
        """In order of arrival, including whatever is sent meanwhile and arrives in time."""
        while self._in_flight and self._in_flight[0][0] <= until + 1e-9:
            time, _, message = heapq.heappop(self._in_flight)
            yield time, message
