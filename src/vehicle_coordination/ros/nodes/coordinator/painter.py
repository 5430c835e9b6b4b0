"""Draws the roadside's picture in a process of its own, at a low priority.

On a thread it would compete with planning for the interpreter, and a crash would end both.
"""

import os
import time
from collections.abc import Mapping
from multiprocessing.connection import Connection
from typing import NamedTuple

from rclpy.serialization import serialize_message

from vehicle_coordination.protocol.messages import Stage, TrackedObject
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.protocol.telemetry import RunState, VehicleState
from vehicle_coordination.ros.nodes.markers import marker_array
from vehicle_coordination.ros.view.reports import Report, ReportedJunction, people_among
from vehicle_coordination.ros.view.scene import Point, Pose, known_poses
from vehicle_coordination.scenario.model import Site
from vehicle_coordination.system.children import PIPE_CLOSED, Child

_NICENESS = 10


class Request(NamedTuple):
    reports: list[Report]
    surveys: dict[str, VehicleState]
    now: float
    title: str
    notice: str
    wants_markers: bool
    run: RunState | None
    aspects: Mapping[str, Aspect] = {}
    objects: tuple[TrackedObject, ...] = ()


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
        self._child: Child | None = None
        self.is_closed = False

    def paint(self, request: Request) -> Painting:
        child = self._child
        try:
            if child is None:
                child = self._child = Child(_serve)
                self._prepare(child)
            child.pipe.send(request)
            return child.pipe.recv()
        except PIPE_CLOSED:
            assert child is not None
            self._child = None
            raise ChildProcessError(f"the drawing process ended {child.end()}") from None

    def close(self) -> None:
        """From any thread. It makes a `paint` that is under way fail."""
        self.is_closed = True
        if child := self._child:
            child.end()

    def _prepare(self, child: Child) -> None:
        if self.is_closed:
            raise EOFError
        os.setpriority(os.PRIO_PROCESS, child.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
        child.pipe.send(self._setup)


def _serve(pipe: Connection) -> None:
    site, frame = pipe.recv()
    junction = None
    while True:
        reports, surveys, now, title, notice, wants_markers, run, aspects, objects = pipe.recv()
        began, markers = time.process_time(), None
        junction = junction or ReportedJunction(site, time_zero=now)
        junction.lay_roads(surveys)
        if run:
            junction.count_from(run.zero or now)
        scene, picture = junction.scene(reports, now, title, notice), junction.picture
        if run:
            banner = "" if run.stage is Stage.RUNNING else f"The run is {run.stage}"
            scene = scene._replace(banner=banner, zooms=True, notice=run.text or notice)
        if wants_markers:
            scene = scene._replace(people=tuple(people_among(objects, scene.cars)), aspects=aspects)
            markers = serialize_message(marker_array(picture.draw(scene), frame, picture.middle))
        poses = known_poses(scene.cars)
        pipe.send(Painting(markers, picture.middle, poses, time.process_time() - began))
