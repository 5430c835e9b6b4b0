"""The roadside's picture and TF. Nothing that goes wrong here may stop the coordinator."""

import math
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.runs import Runs
from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.link import silence
from vehicle_coordination.protocol.messages import Phase, Status
from vehicle_coordination.protocol.motion import TIME
from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.protocol.validity import is_sound
from vehicle_coordination.road.layout import site_middle
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.process import Values
from vehicle_coordination.ros.nodes.coordinator.painter import Painter, Request
from vehicle_coordination.ros.nodes.coordinator.sensor import SensorInput
from vehicle_coordination.ros.nodes.coordinator.signals import SignalLink
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.frames import Frames
from vehicle_coordination.ros.view.reports import Report
from vehicle_coordination.scenario.model import Site

_FRAME_SECONDS = 0.1
_DRAWING_SHARE = 0.2
_PAUSE_AFTER_FAULT = 5.0
_FURTHEST = 1e8
_LONGEST = 1e4


class Display:
    """While anyone listens, it hands what was reported to the painter. A thread waits for that."""

    def __init__(
        self,
        endpoint: Endpoint,
        coordinator: Coordinator,
        runs: Runs,
        roster: Collection[str],
        site: Site,
        values: Values,
        sensor: SensorInput | None,
        signals: SignalLink | None,
    ) -> None:
        self._sensor, self._signals = sensor, signals
        self._endpoint, self._coordinator, self._site = endpoint, coordinator, site
        self._frame, self._title = values["map_frame"], Path(values["site"]).stem
        self._runs, self._roster, self._awaits_run_up = runs, roster, values["in_rehearsal"]
        self._surveys = _Surveys(endpoint)
        self._cleared: dict[str, Report] = {}
        self._thread = ThreadPoolExecutor(1)
        self._drawing: Future[None] | None = None
        self._next_frame = -math.inf
        self._painter = Painter(site, self._frame)
        self._middle = site_middle(site)
        # Access control that was set up for an earlier release refuses these topics.
        self._guarded(self._start)

    def hear(self, status: Status, now: float) -> None:
        """The coordinator forgets at once a vehicle that is through."""
        if status.phase is Phase.CLEARED:
            name = status.header.vehicle
            self._cleared[name] = Report(name, status, now, None)

    def close(self) -> None:
        self._painter.close()
        self._thread.shutdown()

    def _start(self) -> None:
        self._markers = self._endpoint.publisher(topics.MARKERS)
        self._frames = Frames(self._endpoint, self._frame)
        self._frames.place_junction(self._middle)
        self._endpoint.every(_FRAME_SECONDS, partial(self._guarded, self._begin_frame))

    def _begin_frame(self) -> None:
        if time.monotonic() < self._next_frame or (self._drawing and not self._drawing.done()):
            return
        watched = bool(self._markers.get_subscription_count())
        if not (watched or self._frames.are_heard):
            self._surveys.follow([])
            return
        now = self._endpoint.now()
        reports = self._reports(now)
        if not self._site.routes:
            self._surveys.follow([report.status for report in reports if report.status])
        heard = sum(now - report.heard <= silence(self._site.sampling_time) for report in reports)
        self._awaits_run_up &= not any(r.status and r.status.speed >= 1.0 for r in reports)
        watched &= not self._awaits_run_up
        run = self._runs.state
        name, since = (run.name, run.run / 1000) if run else (self._title, now)
        title = f"{name}, {time.strftime('%H:%M:%S', time.localtime(since))}"
        notice = f"hears {heard} of {len(self._roster)} vehicles"
        request = Request(reports, dict(self._surveys.states), now, title, notice, watched, run)
        if self._signals:
            aspects = {head.group: head.aspect for head in self._signals.heads(now)}
            objects = self._sensor.objects(now) if self._sensor else ()
            request = request._replace(aspects=aspects, objects=objects)
        self._drawing = self._thread.submit(self._guarded, partial(self._draw, request))

    def _reports(self, now: float) -> list[Report]:
        peers, ledger = self._coordinator.peers, self._coordinator.ledger
        routes = {route.id for route in self._site.routes} or {""}
        reports = {
            name: report
            for name, report in self._cleared.items()
            if 0.0 <= now - report.heard <= silence(self._site.sampling_time)
            and report.status
            and report.status.route in routes
            and is_sound(report.status, self._site)
        }
        for name in {*peers, *ledger.holders()}:
            status, heard = None, -math.inf
            if peer := peers.get(name):
                status, heard = peer.status, peer.link.heard
            granted = ledger.granted_to(name)
            held = status.held_grant if status else 0
            reservation = granted.get(held if held in granted else max(granted, default=0))
            slot = reservation.slot if reservation else None
            passage = reservation.passage if reservation else None
            motion = (passage.motion[TIME], passage.positions) if passage else None
            reports[name] = Report(name, status, heard, slot, name in ledger.blockers, motion)
        return [reports[name] for name in sorted(reports)]

    def _draw(self, request: Request) -> None:
        began = time.monotonic()
        markers, middle, poses, seconds = self._painter.paint(request)
        if middle != self._middle:
            self._middle = middle
            self._frames.place_junction(middle)
        self._frames.place_vehicles(poses, request.now)
        if markers:
            self._markers.publish(markers)
        self._next_frame = began + min(seconds / _DRAWING_SHARE, 1.0)

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._next_frame = time.monotonic() + _PAUSE_AFTER_FAULT
            if not self._painter.is_closed:
                self._endpoint.log.warning(f"cannot draw: {error!r}", throttle_duration_sec=60.0)


class _Surveys:
    """One state from each run of a vehicle's program. More would only load the radio."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.states: dict[str, VehicleState] = {}
        self._endpoint = endpoint
        self._boots: dict[str, int] = {}
        self._subscriptions: dict[tuple[str, int], Any] = {}

    def follow(self, statuses: Collection[Status]) -> None:
        wanted = {(each.header.vehicle, each.header.boot) for each in statuses}
        wanted -= self._boots.items()
        for key in self._subscriptions.keys() - wanted:
            self._endpoint.node.destroy_subscription(self._subscriptions.pop(key))
        for key in wanted - self._subscriptions.keys():
            topic = topics.STATE.of(key[0])
            self._subscriptions[key] = self._endpoint.subscribe(topic, partial(self._keep, *key))

    def _keep(self, vehicle: str, boot: int, message: Any) -> None:
        try:
            state = from_ros(VehicleState, message)
        except ValueError:
            return
        far = state.x, state.y, state.heading, state.position, *state.zone
        sizes = state.length, state.width, state.zone[1] - state.zone[0]
        if (
            state.id == vehicle
            and self._boots.get(vehicle) != boot
            and all(abs(each) < _FURTHEST for each in far)
            and all(0.0 < each < _LONGEST for each in sizes)
        ):
            self.states[vehicle], self._boots[vehicle] = state, boot
