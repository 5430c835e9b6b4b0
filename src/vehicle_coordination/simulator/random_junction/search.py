"""Steers drawn scenarios towards a failure, and shrinks one that it finds.

It changes only the random numbers that a scenario is made from, so it never leaves the assumptions.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, cycle
from pathlib import Path
from random import Random
from typing import NamedTuple
from zlib import crc32

import numpy as np

from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.campaign.trial import Trial
from vehicle_coordination.simulator.random_junction.draws import Draws
from vehicle_coordination.simulator.random_junction.generator import (
    as_text,
    draw_document,
    from_text,
)
from vehicle_coordination.simulator.run import Run
from vehicle_coordination.simulator.simulation import simulate

_FRESH = 12
"""Runs from new seeds, of which the closest call starts a chain."""
_STEPS = 40


class Attempt(NamedTuple):
    draws: Draws
    failure: str
    """`conflict`, `not_through` or `broken_limit`; empty if all went well."""
    room: float
    """The least metres that a vehicle could have been further on without touching another."""
    share_left: float
    """The least such room, as a share of what was meant to lie between the two."""
    overrun: float
    """The most metres by which a vehicle was in the zone outside its slot; below 0 if none was."""
    overspeed: float
    encroachment: float
    """The shortest post-encroachment time; inf if there was none."""


_SCORES: tuple[Callable[[Attempt], float], ...] = (
    lambda attempt: -attempt.overrun,
    lambda attempt: attempt.share_left,
    lambda attempt: attempt.room,
    lambda attempt: -attempt.overspeed,
    lambda attempt: attempt.encroachment,
)
"""What the climbs lower, in turn. Room alone would only lead to the smallest margins."""


class Search:
    def __init__(self, overrides: Sequence[str] = (), seed: int = 0) -> None:
        self.runs = 0
        self.closest: Attempt | None = None
        self._overrides = overrides
        self._random = Random(f"search {seed}")

    def attempts(self) -> Iterator[Attempt]:
        """Without end: hill climbs, each from the best of some new scenarios."""
        random = self._random
        for score in cycle(_SCORES):
            fresh = []
            for _ in range(_FRESH):
                fresh.append(self._try(Draws(random.randrange(10**9))))
                yield fresh[-1]
            best = min(fresh, key=score)
            for _ in range(_STEPS):
                yield (attempt := self._try(self._changed(best.draws)))
                best = min(attempt, best, key=score)

    def shrink(self, failed: Attempt) -> Attempt:
        """Make one choice after another the simplest, as long as the failure stays."""
        # Twice, since one choice may have kept an earlier one from being simplified.
        for name in 2 * sorted(failed.draws.used, key=lambda name: ("." in name, name)):
            if failed.draws.used.get(name):
                simpler = self._try(Draws(failed.draws.seed, failed.draws.used | {name: 0.0}))
                failed = simpler if simpler.failure == failed.failure else failed
        return failed

    def save(self, attempt: Attempt, directory: Path) -> tuple[Path, str]:
        """A scenario file, named after its content, and the command that replays the attempt."""
        seed, text = attempt.draws.seed, as_text(draw_document(attempt.draws))
        file = directory / f"{attempt.failure or 'closest'}-{crc32(text.encode()):08x}.yaml"
        file.write_text(f"# Found by the search, with --seed {seed}.\n{text}", encoding="utf-8")
        return file, Trial(str(file), tuple(self._overrides), (), seed).command

    def _changed(self, draws: Draws) -> Draws:
        random, shares = self._random, dict(draws.used)
        for name in random.sample(sorted(shares), random.choice((2, 4, 8, 16))):
            nearby = shares[name] + random.gauss(0.0, random.choice((0.03, 0.2, 1.0)))
            shares[name] = min(max(nearby, 0.0), 1.0)
        return Draws(draws.seed, shares)

    def _try(self, draws: Draws) -> Attempt:
        run = simulate(
            from_text(as_text(draw_document(draws)), "search", self._overrides), draws.seed
        )
        overspeed = max(track.overspeed for track in run.tracks)
        shortest = min((each.seconds for each in run.verdict.encroachments), default=math.inf)
        figures = *_least_room(run), _overrun(run), overspeed, shortest
        attempt = Attempt(draws, failure_of(run), *figures)
        self.runs += 1
        self.closest = min(self.closest or attempt, attempt, key=lambda each: each.room)
        return attempt


def failure_of(run: Run) -> str:
    if run.verdict.conflicts:
        return "conflict"
    if not all(track.completed for track in run.tracks):
        return "not_through"
    return "broken_limit" if any(track.broke_limit for track in run.tracks) else ""


def _least_room(run: Run) -> tuple[float, float]:
    """Along the routes. The referee's clearance would only lead to the narrowest lanes."""
    junction, least, share = junction_of(run.site), math.inf, math.inf
    vehicles = (each for each in run.tracks if each.kind in (UserKind.AUTOMATED, UserKind.DRIVER))
    for one, other in combinations([track for track in vehicles if len(track.time)], 2):
        _, mine, theirs = np.intersect1d(one.time, other.time, return_indices=True)
        ways = (one.route or "", one.body), (other.route or "", other.body)
        forward, back = junction.overlaps(*ways[0], *ways[1]), junction.overlaps(*ways[1], *ways[0])
        here, there = one.position[mine], other.position[theirs]
        for first, second in zip(forward, back, strict=True):
            room = np.maximum(first.limit(here) - there, second.limit(there) - here)
            nearest = float(room.min(initial=math.inf))
            is_crossing = first.kind is OverlapKind.CROSSING
            # A driver keeps no order with the next lane, however close. The referee judges that.
            if nearest < 0.0 and not is_crossing and UserKind.DRIVER in (one.kind, other.kind):
                continue
            margins = one.margin + other.margin if is_crossing else 0.0
            meant = margins or run.site.safety.standing_gap
            least, share = min(least, nearest), min(share, nearest / meant)
    return least, share


def _overrun(run: Run) -> float:
    """In a single lane nobody relies on a slot, and stalls may break it."""
    if len({track.route for track in run.tracks}) == 1:
        return -math.inf
    misses = [-math.inf]
    for track in run.tracks:
        if track.slot:
            entered, left = np.interp(track.slot, track.time, track.position, right=math.inf)
            # A slot may be for only some of its zones.
            entries, exits = np.array(junction_of(run.site).zones(track.route or "", track.body)).T
            misses += [min(entered - entries, key=abs), min(exits - left, key=abs)]
    return float(max(misses))
