"""The replies as the topics of releases 1 and 2 carry them: with samples in place of knots.

The other messages have the same fields on every transport.
"""

import math
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol import messages, motion
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.following import FollowingRule
from vehicle_coordination.protocol.messages import Header, Offer
from vehicle_coordination.protocol.motion import FRONT, REACH, ROWS, STOP
from vehicle_coordination.protocol.validity import FURTHEST, MOST_SAMPLES
from vehicle_coordination.scenario.model import Site

_BRAKING_RANGE = 0.01, 100.0
"""m/s^2, within which a vehicle's braking is looked for."""
_HALVINGS = 16
"""They find it to 0.02 %."""


class Answer(NamedTuple):
    """With positions it is an offer."""

    header: Header
    plan: int
    round: int
    evaluations: tuple[Evaluation, ...] = ()
    positions: tuple[float, ...] = ()
    cost: float = 0.0
    margin: float = 0.0
    headway: float = 0.0


class Motion(NamedTuple):
    start: float
    step: float
    curves: tuple[float, ...]
    """The rows of a sampled motion but the time, one after another."""


class Forecast(NamedTuple):
    header: Header
    plan: int
    round: int
    evaluations: tuple[Evaluation, ...]
    motions: tuple[Motion, ...]
    margin: float


Reply = Answer | Forecast


def as_released(reply: messages.Reply, site: Site) -> Reply:
    if isinstance(reply, Offer):
        positions = tuple(reply.passage.sampled()[0].tolist())
        return Answer(*reply[:3], (), positions, reply.cost, reply.margin, reply.headway)
    if isinstance(reply, messages.Answer):
        return Answer(*reply)
    rule, hardest = FollowingRule.of(site, reply.braking, reply.margin), site.safety.hardest_braking
    motions = tuple(
        Motion(each.start, each.step, tuple(each.sampled(rule, hardest)[FRONT:].ravel().tolist()))
        for each in reply.motions
    )
    return Forecast(*reply[:4], motions, reply.margin)


def from_released(reply: Reply, site: Site) -> messages.Reply:
    """Raises ValueError for samples that no vehicle would send."""
    if isinstance(reply, Forecast):
        motions = tuple(_motion(each, site) for each in reply.motions)
        braking = _braking(reply, motions[0], site) if motions else _BRAKING_RANGE[1]
        return messages.Forecast(*reply[:4], motions, reply.margin, braking)
    if not reply.positions:
        return messages.Answer(*reply[:4])
    positions = _rows(reply.positions, 1)[0]
    passage = Spline.through(positions, np.gradient(positions))
    return Offer(*reply[:3], passage, reply.cost, reply.margin, reply.headway)


def _rows(samples: tuple[float, ...], count: int) -> np.ndarray:
    size, rest = divmod(len(samples), count)
    if rest or not 2 <= size <= MOST_SAMPLES or not (np.abs(samples) < FURTHEST).all():
        raise ValueError("its samples are too few, too many or out of range")
    return np.reshape(samples, (count, size))


def _motion(sampled: Motion, site: Site) -> motion.Motion:
    if not 0.0 < sampled.step < FURTHEST:
        raise ValueError("its samples have no step")
    rows = _rows(sampled.curves, ROWS - FRONT)
    fronts, stops = rows[: REACH - FRONT], rows[STOP - FRONT :]
    # The stopping distance tells the speed more exactly than differences would.
    speeds = np.sqrt(2.0 * site.safety.hardest_braking * np.maximum(stops[0] - fronts[0], 0.0))
    slopes = speeds * sampled.step, *np.gradient(fronts[1:], axis=1)
    return motion.Motion(sampled.start, sampled.step, *map(Spline.through, fronts, slopes))


def _braking(forecast: Forecast, first: motion.Motion, site: Site) -> float:
    """The topic has the reach in its place. Stronger brakes make for a shorter one."""
    stated = _rows(forecast.motions[0].curves, ROWS - FRONT)[REACH - FRONT].sum()
    positions, slopes, curvatures = first.front.sampled()
    state = positions, slopes / first.step, curvatures / first.step**2
    weaker, stronger = _BRAKING_RANGE
    for _ in range(_HALVINGS):
        middle = math.sqrt(weaker * stronger)
        if FollowingRule.of(site, middle, forecast.margin).reaches(*state).sum() > stated:
            weaker = middle
        else:
            stronger = middle
    return stronger
