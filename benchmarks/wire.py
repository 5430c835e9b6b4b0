"""The deployed nodes over UDP at 30 % loss: how long they negotiate, and what they send.

Needs ROS 2, and the right to make network namespaces: run it after `source .workspace/activate`.
"""

import io
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from ros import network
from ros.harness import Processes
from ros.track import assert_crossed_in_turn


def one_run() -> network.Crossing:
    with TemporaryDirectory() as folder, network.hosts("udp") as hosts:
        os.environ.update(network.environment("udp"), ROS_LOG_DIR=folder)
        processes = Processes(Path(folder))
        try:
            roadside, cars = network.deploy(hosts, processes)
            crossing = network.cross(hosts, roadside, cars)
            assert_crossed_in_turn(cars)
            return crossing
        finally:
            with redirect_stdout(io.StringIO()):
                processes.end()


def main(count: int) -> None:
    runs = [one_run() for _ in range(count)]
    for since, key in (("the first query", "negotiation"), ("the first car is ready", "wait")):
        least, median, most = np.percentile([getattr(each, key) for each in runs], (0, 50, 100))
        print(f"from {since} to the last grant: median {median:.2f} s, {least:.2f} to {most:.2f} s")
    print(f"lost: {np.mean([each.lost for each in runs]):.0%}", end="; ")
    sides = [side for each in runs for side in (each.roadside, each.vehicles)]
    print(f"the largest frame: {max(side.most_bytes for side in sides)} bytes")
    print(f"{'':24}{'frames a second':>17}{'bytes a frame':>15}")
    simulated = network.simulated_loads(range(count))
    for side, expected in zip(("roadside", "vehicles"), simulated, strict=True):
        counted = np.mean([getattr(each, side) for each in runs], axis=0)
        for name, (rate, size, *_) in (("on the wire", counted), ("simulated", expected)):
            print(f"{side + ', ' + name:24}{rate:17.1f}{size:15.0f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
