"""Runs a co-simulation in a process group of its own, which never outlives the caller.

libsumo reports some errors by ending its process, and writes to both standard streams.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from multiprocessing.connection import Connection, Pipe
from typing import Any

from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.options import errors_in
from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.scenario.model import ScenarioError

LOG = "sumo.log"

_LAST_LINES = 12
_VAGUE = ("Process Error", "Connection closed", "Could not connect", "TraCI server")
_MODULES = ("libsumo", "sumo", "sumolib", "traci")


def check_extra() -> None:
    if missing := [name for name in _MODULES if not find_spec(name)]:
        raise ScenarioError(
            f"run-sumo needs the extra `sumo`, and Python finds no {', '.join(missing)}. In the "
            "project's folder, run: pip install '.[sumo]'"
        )


def run_sumo(job: Job, progress: Callable[[str, int, int], None]) -> SumoRun:
    if job.gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise ScenarioError("--gui: there is no screen, since DISPLAY is not set")
    log = job.directory / LOG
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
    reply: Any = None
    try:
        with ours, suppress(EOFError, ConnectionError):
            ours.send(job)
            while isinstance(reply := ours.recv(), tuple):
                progress(*reply)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        status = child.wait()
    if isinstance(reply, SumoRun):
        return reply
    if isinstance(reply, ScenarioError):
        raise reply
    if isinstance(reply, str):
        # Earlier errors, such as a vehicle that could not depart, did not end it.
        last = "\n".join(log.read_text(errors="replace").splitlines()[-_LAST_LINES:])
        cause = (errors_in(last) if reply.startswith(_VAGUE) else "") or reply
    elif status < 0:
        cause = f"its process ended by {signal.Signals(-status).name}"
    else:
        cause = f"its process ended with status {status}"
    raise ScenarioError(f"{job.config}: SUMO: {cause} (see {log})")


def _serve(pipe: Connection) -> None:
    job = pipe.recv()
    threading.Thread(target=_end_with_caller, args=(pipe,), daemon=True).start()
    try:
        import libsumo
        import traci.exceptions
    except ImportError as error:
        pipe.send(ScenarioError(f"the extra `sumo` is installed, but does not load: {error}"))
        return
    from vehicle_coordination.cosimulation.running import run

    try:
        reply: object = run(job, lambda *progress: pipe.send(progress))
    except ScenarioError as error:
        reply = error
    except (
        libsumo.TraCIException,
        libsumo.FatalTraCIError,
        traci.exceptions.TraCIException,
        traci.exceptions.FatalTraCIError,
    ) as error:
        reply = " ".join(str(error).split())
    sys.stdout.flush()
    pipe.send(reply)


def _end_with_caller(pipe: Connection) -> None:
    """The pipe closes however the caller ends."""
    with suppress(EOFError, OSError):
        pipe.recv()
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    _serve(Connection(os.dup(sys.stdin.fileno())))
