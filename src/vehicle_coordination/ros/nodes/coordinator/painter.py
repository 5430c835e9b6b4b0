"""Draws the roadside's picture in a process of its own, at a low priority.

On a thread it would compete with planning for the interpreter, and a crash would end both.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple

from rclpy.serialization import serialize_message

from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.ros.nodes.markers import marker_array
from vehicle_coordination.ros.view.reports import Report, ReportedJunction
from vehicle_coordination.ros.view.scene import Point, Pose, known_poses
from vehicle_coordination.scenario.model import Site

_NICENESS = 10


class Request(NamedTuple):
    reports: list[Report]
    surveys: dict[str, VehicleState]
    now: float
    title: str
    notice: str
    wants_markers: bool


class Painting(NamedTuple):
    markers: bytes | None
    """A serialised MarkerArray."""
    middle: Point
    poses: dict[str, Pose]
    seconds: float
    """Of processor time."""


class Painter:
    """It starts the process when first asked, and again after that has died."""

    def __init__(self, site: Site, frame: str) -> None:
        self._setup = site, frame
        self._process: subprocess.Popen[bytes] | None = None
        self.is_closed = False

    def paint(self, request: Request) -> Painting:
        try:
            if self._process is None:
                self._start()
            # Plain tuples, since over there this module's classes belong to `__main__`.
            self._pipe.send(tuple(request))
            return Painting(*self._pipe.recv())
        except (EOFError, ConnectionError):
            status = self._end()
            raise ChildProcessError(f"the drawing process ended with status {status}") from None

    def close(self) -> None:
        """From any thread. It makes a `paint` that is under way fail."""
        self.is_closed = True
        self._end()

    def _start(self) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=theirs.fileno(),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Out of the reach of Ctrl-C.
            )
        if self.is_closed:
            raise EOFError
        own = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, self._process.pid, own + _NICENESS)
        self._pipe.send(self._setup)

    def _end(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        return process.wait()


def _serve(pipe: Connection) -> None:
    site, frame = pipe.recv()
    junction = None
    while True:
        reports, surveys, now, title, notice, wants_markers = pipe.recv()
        began, markers = time.process_time(), None
        junction = junction or ReportedJunction(site, time_zero=now)
        junction.lay_roads(surveys)
        scene, picture = junction.scene(reports, now, title, notice), junction.picture
        if wants_markers:
            markers = serialize_message(marker_array(picture.draw(scene), frame, picture.middle))
        poses = known_poses(scene.cars)
        pipe.send((markers, picture.middle, poses, time.process_time() - began))


if __name__ == "__main__":
    # The pipe closes however the coordinator ends.
    with suppress(EOFError, ConnectionError):
        _serve(Connection(os.dup(sys.stdin.fileno())))
