"""Runs on a Dask cluster. Importing it needs the `cluster` extra."""

import asyncio
import logging
import pickle
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from itertools import islice
from multiprocessing.pool import ThreadPool
from queue import Empty, SimpleQueue
from uuid import uuid4

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker, Security, rpc

from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.campaign import identity
from vehicle_coordination.simulator.campaign.trial import Job, Outcome, Trial
from vehicle_coordination.simulator.campaign.worker import packed

_JOBS_PER_THREAD = 2
"""One that runs and one that is ready. More would only fill the scheduler's memory."""
_LOOK_EVERY = 0.5


def run_on_cluster(
    jobs: Iterable[Job], address: str, keep: Callable[[Outcome], None], say: Callable[[str], None]
) -> None:
    """Hands each outcome to `keep` as soon as it is there."""
    patience = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    say(f"Connecting to {address}")
    # Closing the client makes the scheduler drop its jobs, also on Ctrl-C.
    with _quiet(), _connect(address, patience) as client:
        _Cluster(client, address, patience, say).run(iter(jobs), keep)


def _connect(address: str, patience: float) -> Client:
    try:
        # Client never gives up on a port that is open but silent, as the dashboard's is.
        # In a thread, since the caller's may have an event loop already.
        with ThreadPool(1) as thread:
            kind = thread.apply(asyncio.run, [asyncio.wait_for(_kind(address), patience)])
        if kind == "Scheduler":
            return Client(address, timeout=patience, set_as_default=False)
        cause = f"is a Dask {kind.lower()}"
    except OSError:
        cause = f"no Dask scheduler answered within {patience:g} s"
    except Exception as error:  # Whatever is wrong with the address, or with what answers there.
        cause = f"cannot connect ({error})"
    raise ScenarioError(f"--cluster {address}: {cause}; give the address that the scheduler prints")


async def _kind(address: str) -> str:
    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        return (await server.identity())["type"]


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each failure that is also raised, and so reported, here."""
    with ExitStack() as restore:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


class _Cluster:
    def __init__(
        self, client: Client, address: str, patience: float, say: Callable[[str], None]
    ) -> None:
        self._client = client
        self._address = address
        self._patience = patience
        self._say = say
        self._checked: set[str] = set()

    def run(self, jobs: Iterator[Job], keep: Callable[[Outcome], None]) -> None:
        sent: dict[Future, Trial] = {}
        ended: SimpleQueue[Future] = SimpleQueue()
        room, next_look = 0, time.monotonic()
        while True:
            with self._connected():
                if time.monotonic() >= next_look:
                    room = _JOBS_PER_THREAD * self._threads()
                    next_look = time.monotonic() + _LOOK_EVERY
                for job in islice(jobs, max(room - len(sent), 0)):
                    future = self._client.submit(pickle.loads, packed(job), key=f"run-{uuid4()}")
                    future.add_done_callback(ended.put)
                    sent[future] = job[0]
                if not sent:
                    return
                try:
                    future = ended.get(timeout=_LOOK_EVERY)
                except Empty:
                    continue
                try:
                    outcome = self._outcome(future, sent[future])
                except TimeoutError:
                    # Its worker died with the result. Dask runs it again, if a worker is left.
                    future.add_done_callback(ended.put)
                    continue
            del sent[future]
            keep(outcome)

    def _outcome(self, future: Future, trial: Trial) -> Outcome:
        try:
            return future.result(timeout=self._patience)
        except KilledWorker:
            raise self._error(
                "one worker after another died during the same run. "
                f"Replay the run with:\n{trial.command}"
            ) from None
        except ImportError as error:
            self._threads()  # Names the worker, if it is still there.
            raise self._unfit("a worker", f"cannot run this version ({error})") from None

    def _threads(self) -> int:
        """How many the workers have. They come and go, so it checks the new ones."""
        deadline = time.monotonic() + self._patience
        if not (workers := self._client.nthreads()):
            self._say(f"Waiting up to {self._patience:g} s for a worker")
        while not workers:
            if time.monotonic() > deadline:
                raise self._error(f"has no workers; start one with `dask worker {self._address}`")
            time.sleep(_LOOK_EVERY)
            workers = self._client.nthreads()
        if new := [worker for worker in workers if worker not in self._checked]:
            self._check(new)
        return sum(workers.values())

    def _check(self, workers: list[str]) -> None:
        # A function of the standard library, since that is sure to be there.
        versions = self._client.run(
            pkgutil.resolve_name, f"{identity.__name__}:VERSION", workers=workers, on_error="return"
        )
        for worker, found in versions.items():
            if isinstance(found, ImportError):
                raise self._unfit(f"worker {worker}", f"cannot import the package ({found})")
            if isinstance(found, str) and found != identity.VERSION:
                raise self._unfit(f"worker {worker}", f"has version {found} of the package")
        # Any other answer is from one that has just died, which Dask makes up for.
        self._checked.update(workers)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._error("the connection to the scheduler was lost") from None
            raise

    def _unfit(self, who: str, cause: str) -> ScenarioError:
        cure = f"install vehicle-coordination as it is here ({identity.VERSION}) and restart it"
        return self._error(f"{who} {cause}; {cure}")

    def _error(self, cause: str) -> ScenarioError:
        return ScenarioError(f"--cluster {self._address}: {cause}")
