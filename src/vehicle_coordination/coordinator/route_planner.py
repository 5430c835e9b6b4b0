"""Plans passages through a real junction, around those that are already granted.

One slot for the whole junction would keep crossing streams apart for far longer than their
bodies need. So precedence holds place by place: each vehicle is told what it must stay
behind, and answers with its cheapest passage under those limits.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from vehicle_coordination.coordinator.passages import (
    Limits,
    Passage,
    keep_clear,
    lag,
    may_share_exit,
)
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.road.junction import Overlap, OverlapKind
from vehicle_coordination.scenario.model import Body, Order, Site

_ROUNDS = 5
_SEARCH_BUDGET = 3000
"""Partial orders looked at in one plan."""
_RUNWAY = 15.0
"""A vehicle that must lose time does so this far back, and then crosses briskly."""
_EASY_BRAKING = 1.5
_SLOWER_WHEN_LATE = 0.4
"""Seconds of extra room that a gap needs for a delayed vehicle, which arrives slower."""


class Applicant(NamedTuple):
    vehicle: str
    route: str
    body: Body
    leaders: tuple[Passage, ...]
    """Those ahead in its entry lane."""


class Offer(NamedTuple):
    passage: Passage
    cost: float


class _Gap(NamedTuple):
    """At one place: delays up to `before` go ahead of `other`, and from `after` behind it."""

    other: Passage
    overlap: Overlap
    before: int
    after: int


RoutePlanner = Generator[
    Mapping[str, Limits], Mapping[str, Offer | None], tuple[Plan, list[Passage]]
]
"""Yields limits by vehicle, and is sent their offers; None where there is none."""


def plan_passages(
    applicants: Sequence[Applicant],
    granted: Sequence[Passage],
    order: Order,
    site: Site,
    first_sample: int,
) -> RoutePlanner:
    """No applicant may be behind another in one lane. Those left without a passage ask again."""

    def behind_leaders(applicant: Applicant) -> Limits:
        limits = Limits(first_sample)
        for leader in applicant.leaders:
            for overlap in leader.overlaps(applicant.route, applicant.body):
                if overlap.kind is OverlapKind.LANE:
                    limits.yield_to(leader, overlap, 0.0)
        return limits

    by_id = {applicant.vehicle: applicant for applicant in applicants}
    asked = {name: behind_leaders(applicant) for name, applicant in by_id.items()}
    offers = {name: offer for name, offer in (yield asked).items() if offer}
    unhindered = {name: offer.passage for name, offer in offers.items()}
    queue = _choose_order(unhindered, granted, order)
    settled: list[Offer] = []
    rounds = 1
    while True:
        fixed = [*granted, *(offer.passage for offer in settled)]
        expected: list[Passage] = []
        asked = {}
        for name in queue:
            passage = offers[name].passage
            if not all(may_share_exit(passage, other) for other in fixed):
                continue
            gaps = [gap for other in fixed + expected for gap in _gaps(passage, other)]
            delay = _least_delay(gaps, order == "best" and rounds < _ROUNDS - 1)
            hopeless = rounds == _ROUNDS
            if (delay == 0 or (hopeless and order == "best")) and _fits(passage, fixed):
                settled.append(offers[name])
                fixed.append(passage)
            elif not hopeless:
                expected.append(passage.delayed(delay))
                asked[name] = behind_leaders(by_id[name])
                _restrict(asked[name], passage, gaps, delay)
        if not asked:
            break
        offers = {name: offer for name, offer in (yield asked).items() if offer}
        queue = [name for name in queue if name in offers]
        rounds += 1
    passages = [offer.passage for offer in settled]
    return _summary(settled, order, rounds, first_sample * site.sampling_time), passages


def _gaps(passage: Passage, other: Passage) -> list[_Gap]:
    ahead = other.overlaps(passage.route, passage.body)
    behind = passage.overlaps(other.route, other.body)
    # Further on, a faster follower has to slow down, which no delay stands for.
    near = passage.zone[1] + passage.margin
    return [
        _Gap(other, there, -lag(passage, other, back), lag(other, passage, there, near))
        for there, back in zip(ahead, behind, strict=True)
        if there.kind is not OverlapKind.LANE
    ]


def _fits(passage: Passage, others: Sequence[Passage]) -> bool:
    return all(keep_clear(passage, other) for other in others)


def _least_delay(gaps: Sequence[_Gap], may_overtake: bool) -> int:
    if not may_overtake:
        return max((max(gap.after, 0) for gap in gaps), default=0)
    if all(gap.before >= 0 or gap.after <= 0 for gap in gaps):
        return 0
    room = round(_SLOWER_WHEN_LATE / gaps[0].other.site.sampling_time)
    delay = 0
    for gap in sorted(gaps, key=lambda gap: gap.before):
        if gap.before - room < delay:
            delay = max(delay, gap.after)
    return delay


def _restrict(limits: Limits, passage: Passage, gaps: Sequence[_Gap], delay: int) -> None:
    for gap in gaps:
        if gap.after <= delay:
            limits.yield_to(gap.other, gap.overlap, passage.margin)
    # Left to itself it would crawl through the junction, in everybody's way.
    positions, entry = passage.positions, passage.zone[0] - passage.margin
    nearest = positions[0] + passage.speeds[0] ** 2 / (2.0 * _EASY_BRAKING)
    gate = min(max(entry - _RUNWAY, nearest + 0.1), entry)
    before_gate = max(int(np.searchsorted(positions, gate)) - 1, 0)
    limits.hold(gate, passage.first_sample + before_gate + delay)


def _choose_order(
    passages: Mapping[str, Passage], granted: Sequence[Passage], order: Order
) -> list[str]:
    if isinstance(order, tuple):
        return sorted(passages, key=lambda name: order.index(name) if name in order else len(order))
    arrival = sorted(passages, key=lambda name: passages[name].slot[0])
    if order == "fcfs" or len(arrival) < 2:
        return arrival
    fixed = {n: [gap for other in granted for gap in _gaps(passages[n], other)] for n in arrival}
    mutual = {(a, b): _gaps(passages[a], passages[b]) for a, b in permutations(arrival, 2)}

    # Passages are taken to shift unchanged, at a cost that grows as the square of the delay.
    # The first order tried is that of arrival, so the result is never estimated to be worse.
    best, least, budget = arrival, math.inf, _SEARCH_BUDGET

    def extend(delays: dict[str, int], cost: int) -> None:
        nonlocal best, least, budget
        following = {}
        for name in arrival:
            if name not in delays:
                shifted = [
                    gap._replace(before=gap.before + delay, after=gap.after + delay)
                    for earlier, delay in delays.items()
                    for gap in mutual[name, earlier]
                ]
                following[name] = _least_delay(fixed[name] + shifted, may_overtake=True)
        # Nobody's delay shrinks by letting others go first.
        bound = cost + sum(delay * delay for delay in following.values())
        if not following and cost < least:
            best, least = list(delays), cost
        for name, delay in following.items():
            if bound < least and (budget := budget - 1) > 0:
                extend({**delays, name: delay}, cost + delay * delay)

    extend({}, 0)
    return best


def _summary(settled: Sequence[Offer], order: Order, rounds: int, start: float) -> Plan:
    slots = {offer.passage.vehicle: offer.passage.slot for offer in settled}
    return Plan(
        status=PlanStatus.CONVERGED if settled else PlanStatus.INFEASIBLE,
        order=tuple(sorted(slots, key=slots.__getitem__)),
        slots={name: (slot[0] - start, slot[1] - start) for name, slot in slots.items()},
        cost=sum(offer.cost for offer in settled) if settled else None,
        rounds=rounds,
        exhaustive=False if order == "best" else None,
        reason="" if settled else "no vehicle can get through within its horizon",
    )
