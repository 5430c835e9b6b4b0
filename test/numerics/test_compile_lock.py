"""Processes that start together, on a kernel whose compilation lasts until the test ends it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ros.harness import PATIENCE, wait_until

PROGRAM = """
import os, time
from pathlib import Path
from numba.core.event import Listener, register
from vehicle_coordination.numerics.compiling import entry

class Slow(Listener):
    def on_start(self, event):
        Path(f"{os.getpid()}.compiles").touch()
        while not Path("go").exists():
            time.sleep(0.02)

    def on_end(self, event):
        pass

register("numba:compile", Slow())

@entry("(f8,)")
def double(x):
    return 2 * x

print(double(21.0))
"""


def is_waiting(process):
    locks = [line.split() for line in Path("/proc/locks").read_text().splitlines()]
    return any("->" in words and str(process.pid) in words for words in locks)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc/locks")
def test_one_process_compiles_and_says_so_and_another_takes_over_if_it_is_killed(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    variables = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": str(tmp_path)}
    started = []

    def start(**options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command, environment = [sys.executable, "program.py"], os.environ | variables
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes, **options))
        return started[-1]

    def compilers():
        return len(list(tmp_path.glob("*.compiles")))

    try:
        first = start()
        wait_until(compilers, "the first to compile")
        beside, elsewhere = start(), start(start_new_session=True)
        wait_until(
            lambda: compilers() > 1 or (is_waiting(beside) and is_waiting(elsewhere)), "the others"
        )
        assert compilers() == 1
        first.kill()
        first.wait()
        (tmp_path / "go").touch()
        said = {each: each.communicate(timeout=PATIENCE)[0].splitlines() for each in started}
    finally:
        for process in started:
            process.kill()
    assert compilers() == 2
    (message,) = said[first]
    assert message.startswith("Compiling the solvers")
    assert said[beside] == ["42.0"]
    assert said[elsewhere] == [message, "42.0"]
