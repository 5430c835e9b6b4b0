"""A vehicle's node in the test's own process, seen through its topics."""

import re

import pytest
from ament_index_python import get_packages_with_prefixes

from ros import drivers
from ros.harness import wait_until
from ros.track import EXAMPLES, SITE
from vehicle_coordination.protocol.conversion import message_type, to_stamp
from vehicle_coordination.ros import settings, topics, vehicle_settings
from vehicle_coordination.ros.nodes.vehicle.control_loop import ControlLoop
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.vehicle.program import VehicleProgram
from vehicle_coordination.vehicle.solvers.factory import warm_up


def needs(package):
    reason = f"needs the ROS 2 package {package}"
    return pytest.mark.skipif(package not in get_packages_with_prefixes(), reason=reason)


class Listener:
    def __init__(self, endpoint, vehicle, *own):
        self.endpoint, self.heard = endpoint, []
        for topic in own:
            endpoint.subscribe(topic.of(vehicle), self.heard.append)
        endpoint.subscribe(topics.DIAGNOSTICS, self.heard.append)

    def all(self, topic, since=0):
        return [each for each in self.heard[since:] if type(each) is message_type(topic.type)]

    def next(self, topic, condition=lambda _: True):
        since = len(self.heard)

        def found():
            return list(filter(condition, self.all(topic, since)))

        return wait_until(found, topic.name, self.endpoint.spin_once)[0]

    def await_reason(self, pattern):
        report = self.next(topics.DIAGNOSTICS, lambda r: re.search(pattern, r.status[0].message))
        return report.status[0]

    def run(self, seconds):
        end = self.endpoint.now() + seconds
        wait_until(lambda: self.endpoint.now() > end, "time to pass", self.endpoint.spin_once)


class Bench(Listener):
    """A standing car whose antenna is 2 m behind its bumper, at (5, -30) and facing north."""

    def __init__(self, endpoint, program_type=VehicleProgram, waits=False, **changes):
        given = {"site": SITE, "vehicle": EXAMPLES / "car1.yaml", "road": "5, 0, 90"}
        given |= {"antenna_offset": 2} | changes
        own = read_vehicle_config(values := settings.read_settings(vehicle_settings.VEHICLE, given))
        warm_up(own.setup.policy.solver)
        self.program = program_type(own.setup, boot=1)
        self.node = ControlLoop(endpoint, lambda _: self.program, own, values | {"enabled": True})
        if not waits:
            self.node._started -= 60  # Within one process, there is no discovery to wait for.
        heard = topics.COMMAND, topics.STATUS, topics.ANSWER, topics.STATE, topics.GRANT
        super().__init__(endpoint, self.program.id, *heard)
        self._publishers = {}
        self.frame, self.x, self.age, self.variance = "map", 5.0, 0.0, 0.02**2
        self.sensing = not own.satellites
        endpoint.every(0.05, self._sense)

    def close(self):
        self.node.close()

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.endpoint.publisher(topic.of(self.program.id))
        self._publishers[topic].publish(message)

    def repeat(self, topic, make):
        return self.endpoint.node.create_timer(0.05, lambda: self.publish(topic, make()))

    def _sense(self):
        odometry = drivers.odometry(0.0, x=self.x, y=-30.0, variance=self.variance)
        odometry.header.frame_id = self.frame
        odometry.header.stamp = to_stamp(self.endpoint.now() - self.age)
        if self.sensing:
            self.publish(topics.ODOMETRY, odometry)


def on_a_route(folder):
    """The settings that put the bench's car on one."""
    site, own = folder / "site.yaml", folder / "own.yaml"
    site.write_text(
        "routes:\n- {id: north, stop_line: 100, points: [[5, -100], [5, 50]]}\n"
        "- {id: east, stop_line: 100, points: [[-100, 8], [50, 8]]}\n"
    )
    own.write_text("id: 車 1\nroute: north\n", encoding="utf-8")
    return {"site": site, "vehicle": own, "road": ""}
