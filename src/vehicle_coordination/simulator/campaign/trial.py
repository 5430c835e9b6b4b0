"""One run of a campaign: what is asked for, and the row of figures that comes of it."""

import math
import shlex
from typing import NamedTuple

from vehicle_coordination.scenario.model import NoVehiclesError, Scenario, ScenarioError
from vehicle_coordination.scenario.text import tidy
from vehicle_coordination.simulator.simulation import simulate

Variation = tuple[str, ...]
"""A `KEY=VALUE` for each key that is varied."""


class RunError(RuntimeError):
    """A run raised something that is not the input's fault."""


class Trial(NamedTuple):
    source: str
    """Empty if no command can replay it."""
    overrides: tuple[str, ...]
    variation: Variation
    seed: int

    @property
    def command(self) -> str:
        """What replays it."""
        sets = [word for each in (*self.overrides, *self.variation) for word in ("--set", each)]
        source = f"./{self.source}" if self.source.startswith("-") else self.source
        return shlex.join(["coordination", "simulate", source, "--seed", str(self.seed), *sets])

    @property
    def key(self) -> tuple[str, int]:
        return label(self.variation), self.seed


class Outcome(NamedTuple):
    """A campaign's row. Each field is a column: a str, an int or a float, or one of them | None."""

    variation: str
    seed: int
    conflicts: int
    vehicles_total: int
    vehicles_completed: int
    total_delay: float
    """Of those that got through."""
    least_clearance: float | None
    broken_limits: int

    @property
    def key(self) -> tuple[str, int]:
        return self.variation, self.seed

    @property
    def badness(self) -> tuple[int, int, int, float]:
        clearance = math.inf if self.least_clearance is None else self.least_clearance
        left = self.vehicles_total - self.vehicles_completed
        return self.conflicts, left, self.broken_limits, -clearance


Job = tuple[Trial, Scenario]
"""The scenario goes along, since its files may change meanwhile or be on another computer."""


def label(variation: Variation) -> str:
    """One line of text that survives in a file, whichever way round the keys were given."""
    text = " ".join(sorted(tidy(each).strip() for each in variation))
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def run_job(job: Job) -> Outcome:
    trial, scenario = job
    replay = (
        f"Replay the run with:\n{trial.command}" if trial.source else f"Its seed is {trial.seed}."
    )
    try:
        run = simulate(scenario, trial.seed)
    except NoVehiclesError:
        return Outcome(label(trial.variation), trial.seed, 0, 0, 0, 0.0, None, 0)
    except ScenarioError as error:
        raise ScenarioError(f"{error}\n{replay}") from None
    except Exception as error:
        raise RunError(f"a run raised {error!r}\n{replay}") from error
    delays = [track.delay for track in run.tracks if track.completed]
    return Outcome(
        variation=label(trial.variation),
        seed=trial.seed,
        conflicts=len(run.verdict.conflicts),
        vehicles_total=len(run.tracks),
        vehicles_completed=len(delays),
        total_delay=float(sum(delays)),
        least_clearance=run.verdict.least_clearance,
        broken_limits=sum(track.broke_limit for track in run.tracks),
    )
