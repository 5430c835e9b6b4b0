"""Refuses messages whose numbers no working node would send."""

import math
from collections.abc import Sequence
from typing import get_args

from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.messages import Answer, Grant, Message, Query, Status
from vehicle_coordination.scenario.model import Method, Site

LONGEST_LEAD = 60.0
"""A plan's horizon begins at most this long after it is asked for."""
_FURTHEST = 1e6
_FASTEST = 150.0
_MOST_PROBES = 2000
_MOST_SAMPLES = 20_000
_LARGEST_COUNT = 2**62


def is_sound(message: Message, site: Site) -> bool:
    header = message.header
    if not (math.isfinite(header.stamp) and header.boot >= 0):
        return False
    if not 0 < header.sequence < _LARGEST_COUNT:
        return False
    if isinstance(message, Status):
        return _sound_status(message, site)
    if isinstance(message, Grant):
        return _sound_grant(message, site)
    if isinstance(message, Query):
        return _sound_query(message)
    return _sound_answer(message, site)


def _sound_status(status: Status, site: Site) -> bool:
    if site.routes:
        # Waiting places are only clear of bodies up to the size that the junction was laid for.
        largest = site.largest_body
        if not (0.0 < status.length <= largest.length and 0.0 < status.width <= largest.width):
            return False
    elif status.route:
        return False
    return (
        abs(status.position) < _FURTHEST
        and 0.0 <= status.speed < _FASTEST
        and 0 <= status.held_grant <= status.seen_grant < _LARGEST_COUNT
    )


def _sound_grant(grant: Grant, site: Site) -> bool:
    if not (0 <= grant.number < _LARGEST_COUNT and math.isfinite(grant.clock_lead)):
        return False
    if grant.slot is None:
        return True
    latest = grant.header.stamp + 2.0 * LONGEST_LEAD + site.horizon * site.sampling_time
    return grant.number > 0 and -math.inf < grant.slot[0] < grant.slot[1] <= latest


def _sound_query(query: Query) -> bool:
    times = [time for probe in query.probes for time in probe if time is not None]
    return (
        abs(query.start - query.header.stamp) <= 2.0 * LONGEST_LEAD
        and query.method in get_args(Method)
        and len(query.probes) <= _MOST_PROBES
        and all(abs(time) < _FURTHEST for time in times)
        and _sound_samples(query.ceiling)
        and _sound_samples(query.reach_limit)
    )


def _sound_answer(answer: Answer, site: Site) -> bool:
    horizon = site.horizon * site.sampling_time
    return (
        all(_sound_evaluation(evaluation, horizon) for evaluation in answer.evaluations)
        and _sound_samples(answer.positions)
        and math.isfinite(answer.cost)
        and 0.0 <= answer.margin < _FURTHEST
        and 0.0 <= answer.headway < _FURTHEST
    )


def _sound_evaluation(evaluation: Evaluation, horizon: float) -> bool:
    rest = (
        evaluation.cost
        + evaluation.t_out
        + sum(evaluation.gradient)
        + sum(evaluation.hessian)
        + sum(evaluation.earliest_out)
        + sum(evaluation.latest_out)
    )
    times = evaluation.t_in, evaluation.earliest_in, evaluation.latest_in
    return math.isfinite(rest) and all(0.0 <= time <= horizon + 1e-6 for time in times)


def _sound_samples(samples: Sequence[float]) -> bool:
    if not samples:
        return True
    return (
        len(samples) <= _MOST_SAMPLES
        and math.isfinite(sum(samples))
        and max(max(samples), -min(samples)) < _FURTHEST
    )
