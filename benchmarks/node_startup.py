"""Start-up time and resident memory of a vehicle's node, beside a node that does nothing.

The node is up when it logs its first period, by which time its solver is loaded and has run.
Needs ROS 2: run it after `source .workspace/activate`.
"""

import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from vehicle_coordination.ros.launching.launcher import command, free_domain
from vehicle_coordination.ros.launching.process import LOCAL_ONLY
from vehicle_coordination.ros.launching.vehicle import VEHICLE
from vehicle_coordination.ros.settings import read_settings

EXAMPLES = Path(__file__).parents[1] / "config" / "deployment"
IDLE_NODE = """
import rclpy
rclpy.init()
node = rclpy.create_node("idle")
node.get_logger().info("up")
rclpy.spin(node)
"""
REPEATS = 5


def start(words: list[str], environment: dict[str, str]) -> tuple[float, float, float]:
    """Seconds on the clock, CPU seconds and peak megabytes, up to the first line of the log."""
    began = time.perf_counter()
    with subprocess.Popen(words, env=environment, stderr=subprocess.PIPE, text=True) as node:
        assert node.stderr is not None
        line = node.stderr.readline()
        seconds = time.perf_counter() - began
        if not line.startswith("[INFO]"):
            sys.exit(line + node.stderr.read())
        ticks = Path(f"/proc/{node.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{node.pid}/status").read_text())
        node.terminate()
        node.communicate()
    return seconds, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(peak) * 1024 / 1e6


def main() -> None:
    given = {"site": EXAMPLES / "site.yaml", "vehicle": EXAMPLES / "car1.yaml", "road": "0, 0, 0"}
    given |= {"input": "navsat", "enabled": True}
    vehicle, _ = VEHICLE.processes(read_settings(VEHICLE.settings, given))
    programs = {"idle rclpy node": [sys.executable, "-c", IDLE_NODE], "vehicle": command(vehicle)}
    with free_domain() as domain:
        environment = {**os.environ, **LOCAL_ONLY, "ROS_DOMAIN_ID": str(domain)}
        print(f"{'median of ' + str(REPEATS):18}{'clock [s]':>10}{'CPU [s]':>10}{'peak [MB]':>11}")
        for name, words in programs.items():
            start(words, environment)  # Compiles, if that has not been done.
            samples = [start(words, environment) for _ in range(REPEATS)]
            clock, cpu, memory = map(statistics.median, zip(*samples, strict=True))
            print(f"{name:18}{clock:10.2f}{cpu:10.2f}{memory:11.0f}")


if __name__ == "__main__":
    main()
