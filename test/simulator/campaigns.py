"""What the tests of campaigns share."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src"
PAIR = """\
radio: {trace: delays.csv}
vehicles:
- {id: a, position: -40, speed: 10, zone: [0, 8], gps: {position_noise: 0.05}}
- {id: 車, position: -45, speed: 10, zone: [0, 8], gps: {position_noise: 0.05}}
"""
ROWS = Path("out/runs.csv")


def write_pair():
    Path("pair.yaml").write_text(PAIR, encoding="utf-8")
    Path("delays.csv").write_text("time,delay\n0,0.02\n5,0.05\n9,0.03\n")


def rows():
    return ROWS.read_text(encoding="utf-8").splitlines()[1:] if ROWS.exists() else []


def wait_until(condition):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def python(*words, path=SOURCE, **options):
    environment = os.environ | {"PYTHONPATH": str(path)}
    with subprocess.Popen([sys.executable, *words], env=environment, text=True, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def campaign_process(options, before="pass"):
    script = f"import sys; {before}; from vehicle_coordination.cli.main import main; exit(main())"
    words = "campaign", "pair.yaml", *shlex.split(options)
    return python("-c", script, *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
