"""What people see of each other and of automated vehicles, and what is recorded of them."""

import math
from array import array

from vehicle_coordination.protocol.signals import SignalHead
from vehicle_coordination.scenario.model import Person
from vehicle_coordination.simulator.people.ways import Encounter, Way
from vehicle_coordination.simulator.sensors import Outline

STANDS, CREEPS = 0.3, 2.0
"""m/s below which a vehicle is taken to be standing, and to be creeping in a queue."""


class RoadUser:
    """As it is, an automated vehicle."""

    def __init__(self, name: str, way: Way, position: float, speed: float, top: float) -> None:
        self.id, self.way, self.position, self.speed = name, way, position, speed
        self.top_speed = top
        """That others expect it to reach."""
        self.entered = math.inf
        """When it passed its signal."""
        self.had_green = False
        """It did so on green or amber, or until then, is shown that."""
        self.has_stood = False
        """It has stood beyond its line, for everybody to see."""
        self.is_coming = True
        """False while it stands or waits, or queues behind one who does."""

    def is_committed_to(self, position: float) -> bool:
        """Nobody can tell that of an automated vehicle."""
        return False


class Human(RoadUser):
    def __init__(
        self, person: Person, way: Way, position: float, speed: float, finish: float
    ) -> None:
        super().__init__(person.id, way, position, speed, person.desired_speed)
        self.person, self.finish = person, finish
        self.acceleration = 0.0
        self.reason = ""
        """What holds it back most."""
        self.encounters: list[tuple[RoadUser, Encounter]] = []
        self.times, self.positions, self.speeds = array("d"), array("d"), array("d")

    @property
    def outline(self) -> Outline:
        body = self.person.body
        pose = self.way.path.pose_at(self.position, body.length)
        return (*pose, body.length, body.width, self.speed)

    def record(self, now: float) -> None:
        self.times.append(now)
        self.positions.append(self.position)
        self.speeds.append(self.speed)

    def decide(self, now: float, head: SignalHead, period: float) -> None:
        """Everybody decides before anybody moves."""
        raise NotImplementedError

    def move(self, period: float) -> None:
        raise NotImplementedError
