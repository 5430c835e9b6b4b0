"""Runs a function in a Python process of its own, which never outlives its parent."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from typing import IO

PIPE_CLOSED = EOFError, ConnectionError
"""What using a pipe raises once the process at its other end has ended."""


class Child:
    """`serve` must be at the top of a module. It is called with the other end of `pipe`.

    The child has its own process group, which Ctrl-C does not reach. All that it prints goes to
    `output`, or by default where the parent's does.
    """

    def __init__(
        self, serve: Callable[[Connection], None], output: IO[bytes] | None = None
    ) -> None:
        self.pipe, theirs = Pipe()
        lifeline, self._lifeline = Pipe(duplex=False)
        with theirs, lifeline:
            descriptors = theirs.fileno(), lifeline.fileno()
            words = serve.__module__, serve.__name__, *map(str, descriptors)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *words],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=descriptors,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,
            )
        self.pid = self._process.pid

    def end(self) -> str:
        """From any thread. It ends the child's own children too, and says how the child ended."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        status = self._process.wait()
        self._lifeline.close()
        return f"by {signal.Signals(-status).name}" if status < 0 else f"with status {status}"


def _end_with_parent(lifeline: int) -> None:
    """Nothing is ever written to the lifeline, and it closes however the parent ends."""
    os.read(lifeline, 1)
    os.killpg(0, signal.SIGKILL)


def _main(module: str, function: str, pipe: int, lifeline: int) -> None:
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    # Only the end of this process closes the pipe, so the parent then finds its true status.
    connection = Connection(os.dup(pipe))
    os.set_inheritable(pipe, False)
    with suppress(*PIPE_CLOSED):
        getattr(import_module(module), function)(connection)


if __name__ == "__main__":
    _main(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
