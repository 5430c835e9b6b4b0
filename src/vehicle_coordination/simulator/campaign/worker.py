"""What a cluster's worker does with a job."""

import pickle
import threading
from typing import Any

from vehicle_coordination.simulator.campaign.identity import VERSION
from vehicle_coordination.simulator.campaign.trial import Job, Outcome, run_job

# Runs in one process share caches that are not made for threads, and would gain nothing by them.
_ONE_AT_A_TIME = threading.Lock()


def packed(job: Job) -> bytes:
    """Bytes that `pickle.loads` turns into the job's outcome, by running it.

    Dask unpickles a task on the scheduler too. This way that needs no copy of the package, and on a
    worker without one it is only the task that fails.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return _run, (VERSION, pickle.dumps(job))

    return pickle.dumps(Call())


def _run(version: str, job: bytes) -> Outcome:
    # A worker may have joined since the campaign checked them all.
    if version != VERSION:
        raise ImportError(f"version {VERSION} is installed")
    with _ONE_AT_A_TIME:
        return run_job(pickle.loads(job))
