"""A campaign's rows, and their totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from vehicle_coordination.simulator.campaign.trial import Outcome, Trial, Variation


@dataclass(frozen=True)
class CampaignResult:
    trials: tuple[Trial, ...]
    outcomes: tuple[Outcome, ...]
    """In the order of the trials, so that sums and ties do not depend on which finished first."""

    def summary(self) -> dict[str, Any]:
        """The totals, and under `variations` the same for each combination of values."""
        runs = list(zip(self.trials, self.outcomes, strict=True))
        groups: dict[Variation, list[tuple[Trial, Outcome]]] = {}
        for trial, outcome in runs:
            groups.setdefault(trial.variation, []).append((trial, outcome))
        variations = [{"set": list(key), **_totals(group)} for key, group in groups.items()]
        return {"format": 1, **_totals(runs), "variations": variations}


def _totals(runs: Sequence[tuple[Trial, Outcome]]) -> dict[str, Any]:
    outcomes = [outcome for _, outcome in runs]
    completed = sum(outcome.vehicles_completed for outcome in outcomes)
    clearances = [o.least_clearance for o in outcomes if o.least_clearance is not None]
    worst, _ = max(runs, key=lambda run: run[1].badness)
    return {
        "runs": len(outcomes),
        "conflicts": sum(outcome.conflicts for outcome in outcomes),
        "vehicles_total": sum(outcome.vehicles_total for outcome in outcomes),
        "vehicles_completed": completed,
        "broken_limits": sum(outcome.broken_limits for outcome in outcomes),
        "mean_delay": sum(o.total_delay for o in outcomes) / completed if completed else None,
        "least_clearance": min(clearances, default=None),
        "worst_run": worst.command,
    }
