"""Runs work with libsumo in a process group of its own, which never outlives the caller.

libsumo reports some errors by ending its process, and writes to both standard streams.
"""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from vehicle_coordination.maps.sumo.programs import errors_in
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.system.children import PIPE_CLOSED, Child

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
    with log.open("wb") as file:
        child = Child(_serve, file)
    kind = "progress"
    reply: Any = None
    try:
        with child.pipe, suppress(*PIPE_CLOSED):
            child.pipe.send((work, job))
            while kind == "progress":
                kind, reply = child.pipe.recv()
                if kind == "progress":
                    progress(*reply)
    finally:
        ending = child.end()
    if kind == "result":
        return reply
    if isinstance(reply, ScenarioError):
        raise reply
    if isinstance(reply, str):
        # Earlier errors, such as a vehicle that could not depart, did not end it.
        last = "\n".join(log.read_text(errors="replace").splitlines()[-_LAST_LINES:])
        cause = (errors_in(last) if _VAGUE.match(reply) else "") or reply
    else:
        cause = f"its process ended {ending}"
    raise SumoError(cause)


def _serve(pipe: Connection) -> None:
    work, job = pipe.recv()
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
