"""Many seeds and parameter values of one scenario, on all cores."""

import math
import multiprocessing
import os
import shlex
import signal
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Scenario
from vehicle_coordination.simulator.runner import simulate
from vehicle_coordination.vehicle.solvers.factory import warm_up


class Trial(NamedTuple):
    source: str
    overrides: tuple[str, ...]
    variation: tuple[str, ...]
    seed: int

    @property
    def command(self) -> str:
        """What replays it."""
        sets = [word for each in (*self.overrides, *self.variation) for word in ("--set", each)]
        source = f"./{self.source}" if self.source.startswith("-") else self.source
        return shlex.join(["coordination", "simulate", source, "--seed", str(self.seed), *sets])


class Outcome(NamedTuple):
    trial: Trial
    conflicts: int
    vehicles: int
    completed: int
    total_delay: float
    """Of those that got through."""
    least_clearance: float | None

    @property
    def badness(self) -> tuple[int, int, float]:
        clearance = math.inf if self.least_clearance is None else self.least_clearance
        return self.conflicts, self.vehicles - self.completed, -clearance


@dataclass(frozen=True)
class CampaignResult:
    outcomes: tuple[Outcome, ...]

    def summary(self) -> dict[str, Any]:
        """The totals, and under `variations` the same for each combination of values."""
        groups: dict[tuple[str, ...], list[Outcome]] = {}
        for outcome in self.outcomes:
            groups.setdefault(outcome.trial.variation, []).append(outcome)
        variations = [{"set": list(key), **_totals(group)} for key, group in groups.items()]
        return {"format": 1, **_totals(self.outcomes), "variations": variations}


def run_campaign(
    source: str | Path,
    overrides: Sequence[str],
    variations: Mapping[str, Sequence[str]],
    seeds: Iterable[int],
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CampaignResult:
    """Every seed with every combination of the values in `variations`, which go by dotted key."""
    settings = [[f"{key}={value}" for value in values] for key, values in variations.items()]
    combinations = list(product(*settings))
    _load.cache_clear()
    for combination in combinations:
        # Bad input shows now and not after an hour, and compiling happens once and not per core.
        warm_up(_load(str(source), (*overrides, *combination)).policy.solver)
    pairs = product(combinations, list(seeds))
    trials = [Trial(str(source), tuple(overrides), *pair) for pair in pairs]
    outcomes = []
    for outcome in _run_all(trials, min(jobs or os.cpu_count() or 1, len(trials))):
        outcomes.append(outcome)
        if progress:
            progress(len(outcomes), len(trials))
    return CampaignResult(tuple(outcomes))


def _run_all(trials: Sequence[Trial], jobs: int) -> Iterator[Outcome]:
    if jobs <= 1:
        yield from map(_run_one, trials)
        return
    # Workers leave Ctrl-C to the parent, which ends them on leaving the pool.
    context = multiprocessing.get_context("spawn")
    with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(_run_one, trials)


@lru_cache(maxsize=4)
def _load(source: str, overrides: tuple[str, ...]) -> Scenario:
    return load_scenario(source, overrides)


def _run_one(trial: Trial) -> Outcome:
    run = simulate(_load(trial.source, trial.overrides + trial.variation), trial.seed)
    delays = [track.delay for track in run.tracks if track.completed]
    conflicts, clearance = len(run.verdict.conflicts), run.verdict.least_clearance
    return Outcome(trial, conflicts, len(run.tracks), len(delays), sum(delays), clearance)


def _totals(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    completed = sum(outcome.completed for outcome in outcomes)
    clearances = [o.least_clearance for o in outcomes if o.least_clearance is not None]
    return {
        "runs": len(outcomes),
        "conflicts": sum(outcome.conflicts for outcome in outcomes),
        "vehicles_total": sum(outcome.vehicles for outcome in outcomes),
        "vehicles_completed": completed,
        "mean_delay": sum(o.total_delay for o in outcomes) / completed if completed else None,
        "least_clearance": min(clearances, default=None),
        "worst_run": max(outcomes, key=lambda outcome: outcome.badness).trial.command,
    }
