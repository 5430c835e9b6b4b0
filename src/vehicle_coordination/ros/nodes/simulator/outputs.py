"""What the recorder gets of a simulation: the clock, the truth, signals, events and frames."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple

from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock

from vehicle_coordination.protocol.conversion import to_ros, to_stamp
from vehicle_coordination.protocol.telemetry import Event, Frames, Truth, VehicleState
from vehicle_coordination.recording.people import PeopleLog
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.world import World
from vehicle_coordination.vehicle.telemetry import vehicle_state

_BACKLOG = 1000
"""Signal states, by which the recorder may fall behind a simulation that runs flat out."""


class SimulatorOutputs:
    def __init__(self, endpoint: Endpoint, world: World) -> None:
        self._endpoint, self._world = endpoint, world
        self._clock = endpoint.publisher(topics.CLOCK)
        self._truth = endpoint.publisher(topics.TRUTH)
        self._events = endpoint.publisher(topics.EVENTS)
        self._frames = endpoint.publisher(topics.FRAMES)
        self._shown: dict[str, Car] = {}
        self._recorded = [self._truth, self._events, self._frames]
        self._log = PeopleLog(world.crowd) if world.crowd else None
        if world.signal_posts:
            self._people = endpoint.publisher(topics.PEOPLE)
            self._signals = endpoint.publisher(topics.SIGNALS, _BACKLOG)
            self._recorded += self._people, self._signals

    def await_recorder(self) -> None:
        """If it dies instead, whoever started the run ends it."""
        while not all(each.get_subscription_count() for each in self._recorded):
            self._endpoint.spin_once(0.02)

    def show(self, reasons: Mapping[str, str] | None = None) -> None:
        world = self._world
        self._clock.publish(Clock(clock=to_stamp(world.now + topics.SIMULATION_EPOCH)))
        # A vehicle's last sample is the one that takes it off the road.
        cars, self._shown = self._shown | world.on_road, dict(world.on_road)
        states = [self._describe(car, (reasons or {}).get(name, "")) for name, car in cars.items()]
        self._truth.publish(to_ros(Truth(tuple(states))))
        if self._log:
            self._people.publish(to_ros(self._log.now()))
        if world.signal_posts:
            self._signals.publish(to_ros(world.signal_posts.state))

    def close(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.publish(to_ros(event))
        self._frames.publish(to_ros(Frames(*astuple(self._world.radio.load()))))
        if self._log:
            self._people.publish(to_ros(self._log.unfinished()))
        for publisher in self._recorded:
            publisher.wait_for_all_acked(Duration(seconds=5))

    def _describe(self, car: Car, reason: str) -> VehicleState:
        world, name = self._world, car.vehicle.id
        setup, path, slot = world.setup.vehicles[name], world.paths[name], world.slots.get(name)
        return vehicle_state(setup, path, world.now, car.state, slot)._replace(reason=reason)
