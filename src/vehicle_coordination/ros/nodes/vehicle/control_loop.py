"""A vehicle's program on wall-clock time, between its sensors, the radio and its drive-by-wire."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from vehicle_coordination.protocol.conversion import to_ros
from vehicle_coordination.protocol.messages import Downlink, Grant, Phase, Query, Reading, Traffic
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError
from vehicle_coordination.ros.nodes.vehicle.inputs import (
    Positioning,
    UnusableError,
    leader_from_ros,
    leaders_from_ros,
    speed_from_twist,
)
from vehicle_coordination.ros.nodes.vehicle.outputs import VehicleOutputs, summary
from vehicle_coordination.ros.vehicle_config import VehicleConfig
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.answers import Result
from vehicle_coordination.vehicle.program import VehicleProgram

_STAMP_LEAD = 0.1
"""Seconds by which a sensor's stamp may lie in the future."""
_SWITCH_WAIT = 1.0
_LARGEST_CLOCK_STEP = 0.05


class ControlLoop:
    def __init__(self, endpoint: Endpoint, program: VehicleProgram, own: VehicleConfig) -> None:
        vehicle, site = own.setup.vehicle, own.setup.site
        self._endpoint, self._program, self._site = endpoint, program, site
        self._outputs = VehicleOutputs(endpoint, own.setup, own.path)
        self._events = endpoint.publisher(topics.EVENTS)
        # Evaluations can take longer than a period, so they stay out of the control loop.
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[Result] | None = None
        self._job_done = endpoint.node.create_guard_condition(self._finish_job)
        self._said: tuple[str, ...] = ()
        self._switch_due = time.monotonic() + _SWITCH_WAIT
        self._clock_origin = _clock_origin()
        self._listen_to_sensors(own)
        endpoint.receive(topics.QUERY.of(vehicle.id), Query, self._receive)
        endpoint.receive(topics.GRANT.of(vehicle.id), Grant, self._receive)
        endpoint.receive(topics.TRAFFIC.of(vehicle.id), Traffic, self._receive)
        endpoint.subscribe(topics.ENABLE.of(vehicle.id), self._enable)
        endpoint.subscribe(topics.EMERGENCY_STOP.of(vehicle.id), self._emergency_stop)
        endpoint.every(site.sampling_time, self._tick)

    def close(self) -> None:
        self._worker.shutdown()

    def _listen_to_sensors(self, own: VehicleConfig) -> None:
        vehicle, origin = own.setup.vehicle, own.setup.site.origin if own.satellites else None
        positioning = Positioning(own.path, own.antenna_offset, own.route_tolerance, origin)
        readers: dict[topics.Topic, Callable[[Any], Iterable[Reading]]] = {}
        if own.satellites:
            readers[topics.FIX] = lambda message: [positioning.from_satellites(message)]
            readers[topics.SPEED] = lambda message: [speed_from_twist(message)]
        else:
            readers[topics.ODOMETRY] = positioning.from_odometry
        if vehicle.route is not None:
            readers[topics.LEADER] = lambda message: [leader_from_ros(message)]
            readers[topics.LEADERS] = lambda message: [leaders_from_ros(message)]
        for topic, read in readers.items():
            self._endpoint.subscribe(topic.of(vehicle.id), partial(self._sense, topic.name, read))

    def _sense(self, name: str, read: Callable[[Any], Iterable[Reading]], message: Any) -> None:
        now = self._endpoint.now()
        try:
            for reading in read(message):
                # One stamp from the future would make all true ones after it look like repeats.
                if not -_STAMP_LEAD <= now - reading.stamp <= self._site.safety.gps_outage:
                    side = "stale" if reading.stamp < now else "stamped in the future"
                    raise UnusableError(f"its {name} input is {side}")
                self._program.observe(reading)
        except UnusableError as error:
            self._program.reject_input(str(error), now)

    def _check_clock(self) -> None:
        """After a step, estimate and slot refer to other moments, so the safe way is to end."""
        (low, high), (old_low, old_high) = _clock_origin(), self._clock_origin
        if (step := max(low - old_high, old_low - high)) > _LARGEST_CLOCK_STEP:
            raise NodeError(
                f"the system clock jumped by {step:.2f} s; start the node once the clock is set, "
                "and let it only be slewed from then on"
            )

    def _tick(self) -> None:
        now = self._endpoint.now()
        self._check_clock()
        # After a restart in mid-crossing, a hasty "not enabled" would cancel the last fallback.
        if not self._program.enabled and time.monotonic() < self._switch_due:
            return
        self._outputs.send(self._outputs.tick(self._program, now)[1])
        for event in self._program.take_events():
            self._events.publish(to_ros(event))
            self._endpoint.log.warning(event.text)
        health = self._program.health(now)
        link = "hears the coordinator" if health.is_linked else "does not hear the coordinator"
        # Once a vehicle is through, the coordinator has nothing more to say to it.
        news = (summary(health),) if health.phase is Phase.CLEARED else (link, summary(health))
        for line in news:
            if line not in self._said:
                self._endpoint.log.info(line)
        self._said = news

    def _receive(self, message: Downlink) -> None:
        self._outputs.send(self._program.receive(message, self._endpoint.now()))
        self._start_job()

    def _start_job(self) -> None:
        if self._job is None and (job := self._program.take_job()) is not None:
            self._job = self._worker.submit(self._outputs.evaluate, job)
            self._job.add_done_callback(lambda _: self._job_done.trigger())

    def _finish_job(self) -> None:
        if self._job is not None and self._job.done():
            result, self._job = self._job.result(), None
            self._outputs.send(self._program.finish_job(result, self._endpoint.now()))
            self._start_job()

    def _enable(self, message: Any) -> None:
        self._program.enabled = message.data

    def _emergency_stop(self, message: Any) -> None:
        self._program.emergency_stop = message.data


def _clock_origin() -> Interval:
    """The system clock minus the steady one; a range, as the process may be held up in between."""
    before, system, after = time.monotonic(), time.time(), time.monotonic()
    return system - after, system - before
