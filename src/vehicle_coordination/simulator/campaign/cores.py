"""Runs on this computer's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence

from vehicle_coordination.simulator.campaign.trial import Job, Outcome, run_job


def run_on_cores(jobs: Sequence[Job], cores: int | None, keep: Callable[[Outcome], None]) -> None:
    """Hands each outcome to `keep` as soon as it is there."""
    cores = min(cores or os.cpu_count() or 1, len(jobs))
    if cores <= 1:
        for job in jobs:
            keep(run_job(job))
        return
    # Workers leave Ctrl-C to the parent, which ends them on leaving the pool.
    context = multiprocessing.get_context("spawn")
    with context.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        for outcome in pool.imap_unordered(run_job, jobs):
            keep(outcome)
