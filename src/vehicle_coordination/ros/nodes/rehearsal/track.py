"""A rehearsal's virtual cars on the topics of real ones: sensors and a switch out, commands in."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from geometry_msgs.msg import Quaternion
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from vehicle_coordination.protocol.conversion import from_ros, message_type, to_ros, to_stamp
from vehicle_coordination.protocol.messages import (
    Fix,
    ObjectReading,
    Reading,
    RoadsideReading,
    SpeedReading,
)
from vehicle_coordination.protocol.telemetry import Truth, VehicleState
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.nodes.rehearsal.people import VirtualPeople
from vehicle_coordination.ros.rehearsal_plan import PlannedRun, Rehearsal
from vehicle_coordination.ros.rotations import quaternion_of
from vehicle_coordination.ros.vehicle_config import own_road
from vehicle_coordination.scenario.model import Body, ScenarioError, Sensor
from vehicle_coordination.simulator.live_car import LiveCar
from vehicle_coordination.simulator.people.crowd import SeenVehicle
from vehicle_coordination.simulator.randomise import random_stream, randomise
from vehicle_coordination.simulator.roadside_sensor import RoadsideTracker
from vehicle_coordination.simulator.sensors import ForwardSensor, Outline
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.telemetry import vehicle_state

_OUT_OF_THE_WAY = 500.0
"""Metres beyond its zone at which a car stands during a run without it."""
_LEAST_NOISE = 0.01
"""Metres. A covariance of 0 would mean that it is unknown."""
_CARRIED_ON = 1.0
"""Seconds for which a real car is taken to move on from its last state."""
_OUTPUTS = topics.ODOMETRY, topics.OBJECTS, topics.ENABLE


class Track:
    def __init__(self, endpoint: Endpoint, plan: Rehearsal, frame: str, seed: int) -> None:
        self._endpoint, self._plan, self._frame = endpoint, plan, frame
        self._cars: dict[str, LiveCar] = {}
        self._real: dict[str, VehicleState] = {}
        self._publishers = {
            (topic, name): endpoint.publisher(topic.of(name))
            for name in plan.virtual
            for topic in _OUTPUTS
        }
        self._truth = endpoint.publisher(topics.TRUTH)
        self.people = VirtualPeople(endpoint, plan.site) if plan.site.signals else None
        self._tracker: RoadsideTracker | None = None
        if plan.site.roadside_sensor:
            self._tracker = RoadsideTracker(plan.site, random_stream(seed, "roadside"))
            self._tracked = endpoint.publisher(topics.TRACKED_OBJECTS)
        self._exact_sensor = ForwardSensor(Sensor(), Random(0), plan.site, 0.0)
        for name in plan.vehicles:
            if name in plan.virtual:
                endpoint.subscribe(topics.ACCELERATION.of(name), partial(self._obey, name))
            else:
                endpoint.subscribe(topics.STATE.of(name), partial(self._hear_real, name))
                topic = topics.VIRTUAL_OBJECTS
                self._publishers[topic, name] = endpoint.publisher(topic.of(name))
        endpoint.every(plan.site.sampling_time, self._tick)

    def check_alone(self) -> None:
        """A real car of the same id would be enabled, and be told a false position."""
        for name in self._plan.virtual:
            for topic in (topics.ODOMETRY, topics.FIX):
                if self._endpoint.node.count_publishers(topic.of(name).name) > (topic in _OUTPUTS):
                    raise ScenarioError(
                        f"real: something else publishes {topic.of(name).name}; "
                        f"add {name!r} here, or use another namespace"
                    )
        sensor = topics.TRACKED_OBJECTS.name
        if self._tracker and self._endpoint.node.count_publishers(sensor) > 1:
            raise ScenarioError(
                f"roadside_sensor: the rehearsal plays it, and something else publishes {sensor}; "
                "stop that, or use another namespace"
            )

    @property
    def is_at_rest(self) -> bool:
        return not any(car.state.speed for car in self._cars.values())

    def put_back(self, run: PlannedRun, seed: int) -> None:
        plan, now = self._plan, self._endpoint.now()
        places, listed = (
            plan.starting_places(run),
            {each.id: each for each in run.scenario.vehicles},
        )
        for name in plan.virtual:
            own = plan.vehicles[name]
            if name in listed:
                setup, place = plan.setup_in(run, listed[name]), places[name]
            else:
                last = self._cars.get(name)
                setup = last.setup if last else set_up_vehicle(own, plan.site, plan.policy)
                place = setup.zone[1] + _OUT_OF_THE_WAY
            equipment = replace(listed.get(name, own), acceleration_limits=own.acceleration_limits)
            path = setup.route or own_road(name, plan.road_of(name))
            self._cars[name] = LiveCar(setup, equipment, path, place, seed, now)
        if self.people and run.with_people:
            self.people.expect(randomise(run.with_people, seed).people)

    def _obey(self, name: str, message: Any) -> None:
        if car := self._cars.get(name):
            car.obey(message.accel.linear.x, self._endpoint.now())

    def _hear_real(self, name: str, message: Any) -> None:
        self._real[name] = from_ros(VehicleState, message)

    def _tick(self) -> None:
        now = self._endpoint.now()
        for car in self._cars.values():
            car.move(now)
        outlines = {name: car.outline for name, car in self._cars.items()}
        real = {name: _outline_of(state, now) for name, state in self._real.items()}
        states = [
            vehicle_state(c.setup, c.path, c.time, c.state, None) for c in self._cars.values()
        ]
        if self.people:
            outlines |= self.people.move(now, self._on_routes([*states, *self._real.values()], now))
        everyone: dict[Any, Outline] = outlines | real
        for name, car in self._cars.items():
            others = [each for other, each in everyone.items() if other != name]
            self._publish_readings(name, car, car.sense(others))
            self._publishers[topics.ENABLE, name].publish(Bool(data=True))
        for name, own in real.items():
            seen = self._exact_sensor.objects(now, own, outlines.values())
            self._publishers[topics.VIRTUAL_OBJECTS, name].publish(_objects(seen))
        if self._tracker and self._knows_real_cars(now):
            self._tracked.publish(self._tracked_objects(self._tracker.read(now, everyone)))
        self._truth.publish(to_ros(Truth(tuple(states))))

    def _on_routes(self, states: Iterable[VehicleState], now: float) -> Iterator[SeenVehicle]:
        paths = junction_of(self._plan.site).paths
        for state in states:
            position = state.position + state.speed * min(now - state.time, _CARRIED_ON)
            route, body = state.route or "", Body(state.length, state.width)
            if route in paths and position - body.length < paths[route].end:
                yield SeenVehicle(state.id, route, body, position, state.speed)

    def _knows_real_cars(self, now: float) -> bool:
        """Otherwise the sensor would show the zone empty while a silent one may be in it."""
        heard = sum(now - state.time <= _CARRIED_ON for state in self._real.values())
        return heard == len(self._plan.vehicles) - len(self._plan.virtual)

    def _tracked_objects(self, reading: RoadsideReading) -> Any:
        message = self._tracked.msg_type(objects=list(map(to_ros, reading.objects)))
        message.header.stamp, message.header.frame_id = to_stamp(reading.stamp), self._frame
        return message

    def _publish_readings(self, name: str, car: LiveCar, readings: list[Reading]) -> None:
        speed = next(each.speed for each in readings if isinstance(each, SpeedReading))
        for reading in readings:
            if isinstance(reading, Fix):
                self._publishers[topics.ODOMETRY, name].publish(self._odometry(car, reading, speed))
            elif isinstance(reading, ObjectReading):
                self._publishers[topics.OBJECTS, name].publish(_objects(reading))

    def _odometry(self, car: LiveCar, fix: Fix, speed: float) -> Any:
        """Of the front bumper."""
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = to_stamp(fix.stamp), self._frame
        pose, (_, _, cos, sin, *_) = message.pose, car.outline
        pose.pose.position.x, pose.pose.position.y = car.point(fix.position)
        pose.pose.orientation = Quaternion(**quaternion_of(math.atan2(sin, cos)))
        pose.covariance[0] = pose.covariance[7] = max(fix.accuracy, _LEAST_NOISE) ** 2
        message.twist.twist.linear.x = float(speed)
        return message


def _outline_of(state: VehicleState, now: float) -> Outline:
    cos, sin = math.cos(state.heading), math.sin(state.heading)
    moved = state.speed * min(now - state.time, _CARRIED_ON)
    return (
        state.x + moved * cos,
        state.y + moved * sin,
        cos,
        sin,
        state.length,
        state.width,
        state.speed,
    )


def _objects(reading: ObjectReading) -> Any:
    objects = list(map(to_ros, reading.objects))
    message = message_type(topics.OBJECTS.type)(heading=reading.heading, objects=objects)
    message.header.stamp = to_stamp(reading.stamp)
    return message
