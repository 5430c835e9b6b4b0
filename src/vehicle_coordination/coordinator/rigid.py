"""Stands in for a vehicle that reports no costs, as one of release 1 does on a route."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.lag import FRONT, REACH, STOP
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.protocol.evaluation import Bound, Evaluation, Motion, Probe

_CURVATURE = 800.0
"""Of its cost by a delay: about that of a car with the default weights."""
_STIFFNESS = 1e6
_FAR = 600.0


class RigidOffer(NamedTuple):
    """Its own best passage, which can be put off as a whole but never hurried."""

    passage: Passage
    cost: float
    round: int

    def evaluate(self, probe: Probe) -> tuple[Evaluation, Motion]:
        passage, period = self.passage, self.passage.site.sampling_time
        first, last = (time - passage.start for time in passage.slot)
        delay = max((probe.t_in or first) - first, 0.0)
        evaluation = Evaluation(
            first + delay,
            last + delay,
            self.cost + 0.5 * _CURVATURE * delay**2,
            (_CURVATURE * delay, 0.0),
            (_CURVATURE + _STIFFNESS, -_STIFFNESS, _STIFFNESS),
            first,
            first + _FAR,
            Bound(last + delay, 1.0, 0.0),
            Bound(last + _FAR, 0.0, 0.0),
        )
        curves = []
        for curve in passage.motion[[FRONT, REACH, STOP]]:
            curves += [curve, -np.gradient(curve, period), 0.0 * curve]
        return evaluation, Motion(delay, period, tuple(np.concatenate(curves).tolist()))
