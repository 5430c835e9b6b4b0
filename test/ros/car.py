"""A car on wall-clock time, as its computer sees it: a receiver, an enable switch, a drive-by-wire.

Usage: car.py ID HEADING START ANTENNA_OFFSET TRUTH_FILE
A line on standard input turns the switch on.
"""

import math
import random
import select
import sys
from pathlib import Path

from geometry_msgs.msg import TwistStamped
from pyproj import Geod
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Bool

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.protocol.conversion import from_ros, to_stamp
from vehicle_coordination.protocol.messages import Command
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import run_node

ORIGIN = (57.78, 12.77)
BRAKING = 3.0
NOISE = 0.02
STEP = 0.01


class Car:
    def __init__(self, endpoint, name, heading, start, antenna_offset, truth):
        self.endpoint, self.heading, self.truth = endpoint, heading, truth
        self.time, self.state = endpoint.now(), State(start, 0.0)
        self.antenna_offset, self.command = antenna_offset, None
        self.random = random.Random(name)
        self.fix = endpoint.publisher(topics.FIX.of(name))
        self.speed = endpoint.publisher(topics.SPEED.of(name))
        self.enable = endpoint.publisher(topics.ENABLE.of(name))
        endpoint.subscribe(topics.COMMAND.of(name), self.obey)
        endpoint.every(0.1, self.sense)

    def move(self):
        now = self.endpoint.now()
        while self.time + STEP <= now:
            wanted = -BRAKING
            if self.command and self.command.enable:
                wanted = self.command.acceleration_at(self.time, BRAKING)
            self.time, self.state = self.time + STEP, advance(self.state, wanted, STEP)
            print(self.time, self.state.position, self.state.speed, file=self.truth)
        self.truth.flush()

    def obey(self, message):
        self.move()
        self.command = from_ros(Command, message)

    def sense(self):
        self.move()
        along = self.state.position - self.antenna_offset + self.random.gauss(0.0, NOISE)
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(*ORIGIN[::-1], 90 - self.heading, along)
        fix = NavSatFix(latitude=latitude, longitude=longitude)
        fix.status.status = NavSatStatus.STATUS_GBAS_FIX
        fix.position_covariance = [NOISE**2, 0.0, 0.0, 0.0, NOISE**2, 0.0, 0.0, 0.0, 1.0]
        twist = TwistStamped()
        twist.twist.linear.x = self.state.speed * math.cos(math.radians(self.heading))
        twist.twist.linear.y = self.state.speed * math.sin(math.radians(self.heading))
        fix.header.stamp = twist.header.stamp = to_stamp(self.time)
        self.speed.publish(twist)
        self.fix.publish(fix)
        self.enable.publish(Bool(data=bool(select.select([sys.stdin], [], [], 0)[0])))


def drive(endpoint):
    with Path(sys.argv[5]).open("w") as truth:
        Car(endpoint, sys.argv[1], *map(float, sys.argv[2:5]), truth)
        return endpoint.spin()


if __name__ == "__main__":
    sys.exit(run_node(f"car_{sys.argv[1]}", drive))
