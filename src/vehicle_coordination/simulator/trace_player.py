"""Plays a recorded trace in a loop."""

from bisect import bisect_right
from random import Random

from vehicle_coordination.scenario.model import Trace


class TracePlayer:
    def __init__(self, trace: Trace, begin: float, random: Random) -> None:
        self._trace = trace
        times = trace.times
        # The last row lasts as long as an average one.
        self._length = (times[-1] - times[0]) * len(times) / max(len(times) - 1, 1) or 1.0
        offset = random.uniform(0.0, self._length) if trace.offset is None else trace.offset
        self._shift = offset - begin

    def at(self, time: float) -> list[float]:
        times = self._trace.times
        row = bisect_right(times, times[0] + (time + self._shift) % self._length) - 1
        return [column[row] for column in self._trace.columns]
