"""Time and peak resident memory of a whole `coordination solve`, with and without its cache."""

import os
import re
import subprocess
import sys
import tempfile
import time
from statistics import median

REPEATS = 5
# The child reads its own peak, as ru_maxrss would include what this process held at the fork.
PROGRAM = """
import pathlib, sys, time
from vehicle_coordination.cli.main import main
status = main(["solve", "scenario_1", "--json"])
print(pathlib.Path("/proc/self/status").read_text(), "CPU:", time.process_time())
sys.exit(status)
"""


def _run(cache: str) -> tuple[float, float, float]:
    """Seconds on the clock, CPU seconds and peak megabytes."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    seconds = time.perf_counter() - began
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", output)
    return seconds, float(output.rpartition("CPU:")[2]), int(peak) * 1024 / 1e6


def main() -> None:
    print(f"{'coordination solve':24}{'clock [s]':>10}{'CPU [s]':>10}{'peak [MB]':>11}")
    with tempfile.TemporaryDirectory() as cache:
        for name, repeats in (
            ("first run, compiling", 1),
            (f"later, median of {REPEATS}", REPEATS),
        ):
            samples = [_run(cache) for _ in range(repeats)]
            clock, cpu, memory = map(median, zip(*samples, strict=True))
            print(f"{name:24}{clock:10.2f}{cpu:10.2f}{memory:11.0f}")


if __name__ == "__main__":
    main()
