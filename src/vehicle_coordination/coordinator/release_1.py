"""Translates for vehicles of release 1, which answer a probe on a route with their best passage.

The planner gets forecasts in their name, for that passage delayed as a whole.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.passage import Passage, offered
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.planning import Negotiation, Result
from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.evaluation import Bound, Evaluation, Probe
from vehicle_coordination.protocol.messages import Forecast, Offer
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.scenario.model import Site

_DELAY_CURVATURE = 800.0
"""Of the cost by a delay: about that of a car with the default weights."""
_LENGTH_CURVATURE = 1e6
"""By the length of the slot. It is so large that the SQP leaves the length alone."""
_LONGEST_DELAY = 600.0
"""Seconds that stand for no bound, as in a vehicle's own forecasts."""


def translated(
    negotiation: Negotiation[Result], site: Site, peers: Mapping[str, Peer], start: float
) -> Negotiation[Result]:
    """A round that concerns only such vehicles does not go over the radio."""
    offers: dict[str, _RigidOffer] = {}
    try:
        questions = next(negotiation)
        while True:
            probed = {name for name, each in questions.items() if each.probes and not each.ceiling}
            sent = {
                name: each for name, each in questions.items() if name not in probed & {*offers}
            }
            replies = dict((yield sent)) if sent else {}
            for name in probed:
                reply, peer = replies.get(name), peers.get(name)
                if peer and (passage := offered(site, name, *peer.movement, reply, start)):
                    assert isinstance(reply, Offer)
                    offers[name], peer.is_revisable = _RigidOffer(reply, passage), False
                if name in offers:
                    replies[name] = offers[name].forecast(questions[name].probes)
            questions = negotiation.send(replies)
    except StopIteration as end:
        return end.value


class _RigidOffer(NamedTuple):
    offer: Offer
    passage: Passage

    def forecast(self, probes: tuple[Probe, ...]) -> Forecast:
        evaluations, motions = zip(*map(self._evaluate, probes), strict=True)
        return Forecast(
            *self.offer[:3], evaluations, motions, self.offer.margin, self.passage.braking
        )

    def _evaluate(self, probe: Probe) -> tuple[Evaluation, Motion]:
        passage, period = self.passage, self.passage.site.sampling_time
        t_in, t_out = (time - passage.start for time in passage.slot)
        delay = max((probe.t_in or t_in) - t_in, 0.0)
        evaluation = Evaluation(
            t_in + delay,
            t_out + delay,
            self.offer.cost + 0.5 * _DELAY_CURVATURE * delay**2,
            (_DELAY_CURVATURE * delay, 0.0),
            (_DELAY_CURVATURE + _LENGTH_CURVATURE, -_LENGTH_CURVATURE, _LENGTH_CURVATURE),
            t_in,
            t_in + _LONGEST_DELAY,
            Bound(t_out + delay, 1.0, 0.0),
            Bound(t_out + _LONGEST_DELAY, 0.0, 0.0),
        )
        curves = passage.positions, -passage.speeds, 0.0 * passage.speeds
        splines = (Spline.through(each, np.gradient(each)) for each in curves)
        return evaluation, Motion(delay, period, *splines)
