"""A car on wall-clock time, as its computer sees it: sensors, an enable switch, a drive-by-wire.

Usage: car.py ID HEADING START ANTENNA_OFFSET TRUTH_FILE GRADE BRAKE_GAIN DEAD_TIME
Lines on standard input: `go` turns the switch on, `quiet` stops sending it, and `leader X` puts a
standing vehicle's rear at that position.
"""

import math
import os
import random
import select
import sys
from collections import deque
from pathlib import Path

from coordination.msg import Objects, SensedObject
from std_msgs.msg import Bool

from vehicle_coordination.protocol.conversion import to_stamp
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import run_node

sys.path.append(str(Path(__file__).parents[1]))
from ros import drivers

NOISE = 0.02
STEP = 0.01
HOLD = 0.5
"""Seconds after which the drive-by-wire lets go. It never brakes by itself."""
PARKED = -5.0
"""Until the first command, its driver holds it."""


class Car:
    """Its physics share nothing with the product's. It rolls back if its brakes let it."""

    def __init__(self, endpoint, name, heading, start, antenna_offset, truth, plant):
        self.endpoint, self.heading, self.truth = endpoint, heading, truth
        self.time, self.position, self.velocity = endpoint.now(), start, 0.0
        grade, self.brake_gain, dead_time = plant
        self.gravity = -9.81 * grade / math.hypot(1.0, grade)
        self.on_the_way = deque([PARKED] * round(dead_time / STEP))
        self.antenna_offset, self.demand, self.demanded_at = antenna_offset, PARKED, math.inf
        self.switch, self.rear_ahead = False, math.inf
        self.random = random.Random(name)
        self.fix = endpoint.publisher(topics.FIX.of(name))
        self.speed = endpoint.publisher(
            topics.SPEED._replace(type="geometry_msgs/TwistWithCovarianceStamped").of(name)
        )
        self.objects = endpoint.publisher(topics.OBJECTS.of(name))
        self.enable = endpoint.publisher(topics.ENABLE.of(name))
        endpoint.subscribe(topics.ACCELERATION.of(name), self.obey)
        endpoint.every(0.1, self.sense)

    def move(self):
        now = self.endpoint.now()
        while self.time + STEP <= now:
            self.on_the_way.append(self.demand if self.time < self.demanded_at + HOLD else 0.0)
            command = self.on_the_way.popleft()
            free = self.velocity + STEP * (max(command, 0.0) + self.gravity)
            braked = STEP * self.brake_gain * max(-command, 0.0)
            velocity = math.copysign(max(abs(free) - braked, 0.0), free)
            self.position += 0.5 * STEP * (self.velocity + velocity)
            self.time, self.velocity = self.time + STEP, velocity
            print(self.time, self.position, self.velocity, file=self.truth)
        self.truth.flush()

    def obey(self, message):
        self.move()
        self.demand, self.demanded_at = message.accel.linear.x, self.time

    def listen(self):
        if select.select([sys.stdin], [], [], 0)[0]:
            for line in os.read(sys.stdin.fileno(), 4096).decode().splitlines():
                if line.startswith("leader"):
                    self.rear_ahead = float(line.split()[1])
                else:
                    self.switch = {"go": True, "quiet": None}[line]

    def sense(self):
        self.move()
        self.listen()
        along = self.position - self.antenna_offset + self.random.gauss(0.0, NOISE)
        ahead = SensedObject(x=self.rear_ahead + 2.0 - self.position, length=4.0, width=1.8)
        objects = [ahead] if self.rear_ahead < math.inf else []
        for publisher, message in (
            (self.speed, drivers.ublox(self.velocity, self.heading)),
            (self.fix, drivers.fix(along, self.heading, NOISE**2)),
            (self.objects, Objects(heading=math.radians(self.heading), objects=objects)),
        ):
            message.header.stamp = to_stamp(self.time)
            publisher.publish(message)
        if self.switch is not None:
            self.enable.publish(Bool(data=self.switch))


def drive(endpoint):
    with Path(sys.argv[5]).open("w") as truth:
        Car(endpoint, sys.argv[1], *map(float, sys.argv[2:5]), truth, map(float, sys.argv[6:]))
        return endpoint.spin()


if __name__ == "__main__":
    sys.exit(run_node(f"car_{sys.argv[1]}", drive))
