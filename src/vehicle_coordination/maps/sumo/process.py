"""Runs work with libsumo in a process group of its own, which never outlives the caller.

libsumo reports some errors by ending its process, and writes to both standard streams.
"""

import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

from vehicle_coordination.maps.sumo.programs import errors_in
from vehicle_coordination.scenario.model import ScenarioError

Progress = Callable[[str, int, int], None]
"""Told the activity, and how much of it is done."""
Job = TypeVar("Job")
Result = TypeVar("Result")

_LAST_LINES = 12
_VAGUE = re.compile(
    "Process Error|Connection closed|Could not connect|TraCI server|.* cannot be created"
)


class SumoError(Exception):
    """SUMO has failed. The text is the cause, in its own words where it gave any."""


def run_apart(
    work: Callable[[Job, Progress], Result], job: Job, progress: Progress, log: Path
) -> Result:
    """`work` must be a function at the top of a module. All that is printed goes to `log`."""
    ours, theirs = Pipe()
    with log.open("wb") as file, theirs:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=theirs.fileno(),
            stdout=file,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,
        )
    kind = "progress"
    reply: Any = None
    try:
        with ours, suppress(EOFError, ConnectionError):
            ours.send((work, job))
            while kind == "progress":
                kind, reply = ours.recv()
                if kind == "progress":
                    progress(*reply)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        status = child.wait()
    if kind == "result":
        return reply
    if isinstance(reply, ScenarioError):
        raise reply
    if isinstance(reply, str):
        # Earlier errors, such as a vehicle that could not depart, did not end it.
        last = "\n".join(log.read_text(errors="replace").splitlines()[-_LAST_LINES:])
        cause = (errors_in(last) if _VAGUE.match(reply) else "") or reply
    elif status < 0:
        cause = f"its process ended by {signal.Signals(-status).name}"
    else:
        cause = f"its process ended with status {status}"
    raise SumoError(cause)


def _serve(pipe: Connection) -> None:
    work, job = pipe.recv()
    threading.Thread(target=_end_with_caller, args=(pipe,), daemon=True).start()
    try:
        import libsumo
        import traci.exceptions
    except ImportError as error:
        cause = f"the extra `sumo` is installed, but does not load: {error}"
        pipe.send(("error", ScenarioError(cause)))
        return
    try:
        reply = "result", work(job, lambda *progress: pipe.send(("progress", progress)))
    except ScenarioError as error:
        reply = "error", error
    except (
        libsumo.TraCIException,
        libsumo.FatalTraCIError,
        traci.exceptions.TraCIException,
        traci.exceptions.FatalTraCIError,
    ) as error:
        reply = "error", " ".join(str(error).split())
    sys.stdout.flush()
    pipe.send(reply)


def _end_with_caller(pipe: Connection) -> None:
    """The pipe closes however the caller ends."""
    with suppress(EOFError, OSError):
        pipe.recv()
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    _serve(Connection(os.dup(sys.stdin.fileno())))
