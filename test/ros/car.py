"""A car on wall-clock time, as its computer sees it: sensors, an enable switch, a drive-by-wire.

Usage: car.py ID HEADING START ANTENNA_OFFSET TRUTH_FILE
Lines on standard input: `go` turns the switch on, `quiet` stops sending it, and `leader X` puts a
standing vehicle's rear at that position.
"""

import math
import os
import random
import select
import sys
from pathlib import Path

from coordination.msg import Leader
from std_msgs.msg import Bool

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.protocol.conversion import to_stamp
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import run_node

sys.path.append(str(Path(__file__).parents[1]))
from ros import drivers

NOISE = 0.02
STEP = 0.01
HOLD = 0.5
"""Seconds after which the drive-by-wire lets go. It never brakes by itself."""


class Car:
    def __init__(self, endpoint, name, heading, start, antenna_offset, truth):
        self.endpoint, self.heading, self.truth = endpoint, heading, truth
        self.time, self.state = endpoint.now(), State(start, 0.0)
        self.antenna_offset, self.demand, self.demanded_at = antenna_offset, 0.0, -math.inf
        self.switch, self.rear_ahead = False, math.inf
        self.random = random.Random(name)
        self.fix = endpoint.publisher(topics.FIX.of(name))
        self.speed = endpoint.publisher(
            topics.SPEED._replace(type="geometry_msgs/TwistWithCovarianceStamped").of(name)
        )
        self.leader = endpoint.publisher(topics.LEADER.of(name))
        self.enable = endpoint.publisher(topics.ENABLE.of(name))
        endpoint.subscribe(topics.ACCELERATION.of(name), self.obey)
        endpoint.every(0.1, self.sense)

    def move(self):
        now = self.endpoint.now()
        while self.time + STEP <= now:
            wanted = self.demand if self.time < self.demanded_at + HOLD else 0.0
            self.time, self.state = self.time + STEP, advance(self.state, wanted, STEP)
            print(self.time, self.state.position, self.state.speed, file=self.truth)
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
        along = self.state.position - self.antenna_offset + self.random.gauss(0.0, NOISE)
        for publisher, message in (
            (self.speed, drivers.ublox(self.state.speed, self.heading)),
            (self.fix, drivers.fix(along, self.heading, NOISE**2)),
            (self.leader, Leader(gap=self.rear_ahead - self.state.position)),
        ):
            message.header.stamp = to_stamp(self.time)
            publisher.publish(message)
        if self.switch is not None:
            self.enable.publish(Bool(data=self.switch))


def drive(endpoint):
    with Path(sys.argv[5]).open("w") as truth:
        Car(endpoint, sys.argv[1], *map(float, sys.argv[2:5]), truth)
        return endpoint.spin()


if __name__ == "__main__":
    sys.exit(run_node(f"car_{sys.argv[1]}", drive))
