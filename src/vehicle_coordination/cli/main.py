"""The `coordination` command: what is printed where, and the exit status."""

import io
import json
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from vehicle_coordination.cli.arguments import parse_arguments
from vehicle_coordination.scenario.model import ScenarioError

_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, so threads would only cost start-up time and crowd a campaign.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        return _run(argv)
    except KeyboardInterrupt:
        print("coordination: interrupted", file=sys.stderr)
        return _INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    from vehicle_coordination.cli.commands import COMMANDS, Reply
    from vehicle_coordination.report.outcome import FORMAT, ExitStatus, plain

    try:
        with _stdout_to_stderr():
            reply = COMMANDS[arguments.command](arguments)
    except (ScenarioError, OSError) as error:
        print(f"coordination: {error}", file=sys.stderr)
        content = {"format": FORMAT, "status": "bad_input", "error": str(error)}
        reply = Reply("", content, ExitStatus.BAD_INPUT)
    _print(json.dumps(plain(reply.content), indent=2) if arguments.json else reply.text)
    return int(reply.status)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Standard output is for the result alone, whatever a solver's C code prints."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _print(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, end="\n" if text else "", flush=True)
    except BrokenPipeError:
        # The reader has had enough. Python flushes once more at exit, and must not fail there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
