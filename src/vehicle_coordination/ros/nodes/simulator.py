"""The simulated world as a node: it sets the pace, and at the end writes the results."""

import math
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock

from vehicle_coordination.protocol.records import Event
from vehicle_coordination.report.outcome import exit_status
from vehicle_coordination.report.results import results_directory, write_results
from vehicle_coordination.report.terminal import result_table
from vehicle_coordination.road.layout import paths_for, scenery
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.conductor import Conductor
from vehicle_coordination.ros.conversion import to_ros, to_stamp
from vehicle_coordination.ros.markers import View
from vehicle_coordination.ros.node import Endpoint, run_node
from vehicle_coordination.ros.processes import RECORDING
from vehicle_coordination.ros.state import Truth, VehicleState, describe
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulation.car import Car
from vehicle_coordination.simulation.run import Run
from vehicle_coordination.simulation.world import World

_FRAME_SECONDS = 0.04
_GROUND_SECONDS = 1.0


def main() -> int:
    return run_node("simulator", _work)


def _work(endpoint: Endpoint) -> int:
    values = endpoint.settings(
        [settings.SIMULATION, *settings.SCENARIO, settings.OUT, settings.SPEED]
    )
    world = World(load_scenario(values["scenario"], values["set"]), values["seed"])
    directory = results_directory(values["out"], world.scenario.name)
    run = _simulate(endpoint, world, values["simulation"], values["speed"])
    page = write_results(run, directory)
    print(f"{result_table(run)}\n")
    print(f"Recording: {Path(directory, RECORDING).absolute()}")
    print(f"Report: {page.absolute()}", flush=True)
    return exit_status(run)


def _simulate(endpoint: Endpoint, world: World, simulation: int, speed: float) -> Run:
    conductor, stage = Conductor(endpoint, simulation, world), _Stage(endpoint, world)
    conductor.gather()
    stage.await_recorder()
    began, first = time.monotonic(), world.now
    with closing(_Progress()) as progress:
        while not world.finished:
            stage.show()
            conductor.step()
            progress.show(world)
            while speed and (early := began + (world.now - first) / speed - time.monotonic()) > 0:
                endpoint.spin_once(early)
    run = world.run(conductor.plans, conductor.events)
    stage.show({track.id: track.reason for track in run.tracks})
    published = set(conductor.events)
    stage.close(event for event in run.events if event not in published)
    return run


class _Progress:
    """On a terminal one line that is rewritten. `ros2 launch` passes on only whole lines."""

    def __init__(self) -> None:
        self._interval, self._ending = (0.2, "\x1b[K\r") if sys.stderr.isatty() else (5.0, "\n")
        self._shown = time.monotonic()

    def show(self, world: World) -> None:
        if time.monotonic() - self._shown >= self._interval:
            self._shown, total = time.monotonic(), len(world.scenario.vehicles)
            text = f"simulated time {world.now:.1f} s, {world.departed} of {total} through"
            print(text, end=self._ending, file=sys.stderr, flush=True)

    def close(self) -> None:
        print(end=self._ending.strip("\n"), file=sys.stderr, flush=True)


class _Stage:
    """What onlookers get: the clock, the truth and the markers."""

    def __init__(self, endpoint: Endpoint, world: World) -> None:
        self._endpoint, self._world = endpoint, world
        site, vehicles = world.scenario.site, world.scenario.vehicles
        self._paths = paths_for(site, vehicles)
        self._view = View(scenery(site, vehicles))
        self._clock = endpoint.publisher(topics.CLOCK)
        self._truth = endpoint.publisher(topics.TRUTH)
        self._events = endpoint.publisher(topics.EVENTS)
        self._markers = endpoint.publisher(topics.MARKERS)
        self._shown: dict[str, Car] = {}
        self._last_frame = self._last_ground = -math.inf

    def await_recorder(self) -> None:
        """If it dies instead, whoever started the run ends it."""
        while not self._truth.get_subscription_count():
            self._endpoint.spin_once(0.02)

    def show(self, reasons: Mapping[str, str] | None = None) -> None:
        world = self._world
        self._clock.publish(Clock(clock=to_stamp(world.now + topics.SIMULATION_EPOCH)))
        # A vehicle's last sample is the one that takes it off the road.
        cars, self._shown = self._shown | world.on_road, dict(world.on_road)
        states = [self._describe(car, (reasons or {}).get(name, "")) for name, car in cars.items()]
        self._truth.publish(to_ros(Truth(tuple(states))))
        if self._markers.get_subscription_count():
            self._draw([state for state in states if state.id in world.on_road], bool(reasons))

    def close(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.publish(to_ros(event))
        for publisher in (self._truth, self._events):
            publisher.wait_for_all_acked(Duration(seconds=5))

    def _describe(self, car: Car, reason: str) -> VehicleState:
        world, name = self._world, car.vehicle.id
        site, path, slot = world.scenario.site, self._paths[name], world.slots.get(name)
        return describe(car.vehicle, site, path, world.now, car.state, slot)._replace(reason=reason)

    def _draw(self, states: list[VehicleState], last: bool) -> None:
        now = time.monotonic()
        if now - self._last_ground >= _GROUND_SECONDS:
            self._last_ground = now
            self._markers.publish(self._view.ground())
        if last or now - self._last_frame >= _FRAME_SECONDS:
            self._last_frame = now
            self._markers.publish(self._view.vehicles(states))
