"""Refuses messages whose numbers no working node would send."""

import math
from collections.abc import Sequence
from typing import get_args

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.protocol.messages import (
    Briefing,
    Forecast,
    Grant,
    Message,
    Offer,
    Query,
    Readiness,
    RoadUser,
    Stage,
    Status,
    Task,
    Traffic,
)
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.scenario.model import Method, Site

LONGEST_LEAD = 60.0
"""A plan's horizon begins at most this long after it is asked for."""
LONGEST_RUN_UP = 600.0
MOST_SAMPLES = 1_000_000
"""In a passage."""
FURTHEST = 1e6
"""Metres or seconds, in any number of a message."""

_LONGEST_HORIZON = 86_400.0
"""A vehicle lengthens its horizon as far as it needs, so the site's is no bound."""
_FASTEST = 150.0
_MOST_PROBES = 2000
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
        return _sound_grant(message)
    if isinstance(message, Traffic):
        return all(_sound_road_user(user, site) for user in message.ahead)
    if isinstance(message, Briefing):
        is_for_site = message.stage is Stage.ABORTED or is_sound_task(message.task, site)
        return math.isfinite(message.zero) and is_for_site
    if isinstance(message, Readiness):
        return 0.0 <= message.run_up <= LONGEST_RUN_UP
    if isinstance(message, Query):
        return _sound_query(message)
    if isinstance(message, Offer):
        return _sound_offer(message)
    is_evaluated = all(map(_sound_evaluation, message.evaluations))
    return is_evaluated and (not isinstance(message, Forecast) or _sound_forecast(message))


def is_sound_task(task: Task, site: Site) -> bool:
    lengths = task.position, task.stop_position or 0.0, task.queue
    return (
        task.route in ({route.id for route in site.routes} or {""})
        and all(abs(each) < FURTHEST for each in lengths)
        and 0.0 <= task.speed < _FASTEST
        and 0.0 < task.desired_speed < _FASTEST
        and all(0.0 < each < math.inf for each in (task.speed_weight, task.acceleration_weight))
    )


def _sound_status(status: Status, site: Site) -> bool:
    return (
        (_fits(status, site) if site.routes else not status.route)
        and abs(status.position) < FURTHEST
        and 0.0 <= status.speed < _FASTEST
        and 0 <= status.held_grant <= status.seen_grant < _LARGEST_COUNT
    )


def _fits(vehicle: Status | RoadUser, site: Site) -> bool:
    """Waiting places are only clear of bodies up to the size that the junction was laid for."""
    largest = site.largest_body
    return 0.0 < vehicle.length <= largest.length and 0.0 < vehicle.width <= largest.width


def _sound_road_user(user: RoadUser, site: Site) -> bool:
    return (
        _fits(user, site)
        and any(route.id == user.route for route in site.routes)
        and 0 < len(user.positions) == len(user.speeds)
        and math.isfinite(user.start + user.step + user.margin + sum(user.positions + user.speeds))
        and user.step > 0.0
    )


def _sound_grant(grant: Grant) -> bool:
    if not (0 <= grant.number < _LARGEST_COUNT and math.isfinite(grant.clock_lead)):
        return False
    if grant.slot is None:
        return True
    latest = grant.header.stamp + _LONGEST_HORIZON
    return grant.number > 0 and -math.inf < grant.slot[0] < grant.slot[1] <= latest


def _sound_query(query: Query) -> bool:
    times = [time for probe in query.probes for time in probe if time is not None]
    return (
        abs(query.start - query.header.stamp) <= 2.0 * LONGEST_LEAD
        and query.method in get_args(Method)
        and len(query.probes) <= _MOST_PROBES
        and all(abs(time) < FURTHEST for time in times)
        and _sound_samples(query.ceiling)
        and _sound_samples(query.reach_limit)
    )


def _sound_offer(offer: Offer) -> bool:
    return (
        _sound_spline(offer.passage)
        and math.isfinite(offer.cost)
        and 0.0 <= offer.margin < FURTHEST
        and 0.0 <= offer.headway < FURTHEST
    )


def _sound_forecast(forecast: Forecast) -> bool:
    return (
        len(forecast.evaluations) == len(forecast.motions)
        and all(map(_sound_motion, forecast.motions))
        and 0.0 <= forecast.margin < FURTHEST
        and 1.0 / FURTHEST < forecast.braking < FURTHEST
    )


def _sound_motion(motion: Motion) -> bool:
    start, step, *splines = motion
    return (
        abs(start) < FURTHEST
        and 1.0 / FURTHEST < step < FURTHEST
        and all(_sound_spline(each) and each.size == motion.front.size for each in splines)
    )


def _sound_spline(spline: Spline) -> bool:
    _, values, slopes = zip(*spline.knots, strict=True)
    largest = max(map(abs, values + slopes)) * 2.0**spline.exponent
    return 2 <= spline.size <= MOST_SAMPLES and largest < FURTHEST


def _sound_evaluation(evaluation: Evaluation) -> bool:
    rest = (
        evaluation.cost
        + evaluation.t_out
        + sum(evaluation.gradient)
        + sum(evaluation.hessian)
        + sum(evaluation.earliest_out)
        + sum(evaluation.latest_out)
    )
    times = evaluation.t_in, evaluation.earliest_in, evaluation.latest_in
    return math.isfinite(rest) and all(0.0 <= time <= _LONGEST_HORIZON for time in times)


def _sound_samples(samples: Sequence[float]) -> bool:
    if not samples:
        return True
    return (
        len(samples) <= MOST_SAMPLES
        and math.isfinite(sum(samples))
        and max(max(samples), -min(samples)) < FURTHEST
    )
