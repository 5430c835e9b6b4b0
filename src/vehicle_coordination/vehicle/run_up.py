"""The motion before time 0 that brings a vehicle to its stated position and speed."""

from typing import NamedTuple

from vehicle_coordination.numerics.kinematics import State


class RunUp(NamedTuple):
    """Speeds up evenly from standstill at `begin` until `cruise`, then holds the speed."""

    position: float
    speed: float
    begin: float
    cruise: float

    def at(self, time: float) -> State:
        early = self.cruise - time
        if early <= 1e-9 or self.cruise == self.begin:
            return State(self.position + self.speed * time, self.speed)
        acceleration = self.speed / (self.cruise - self.begin)
        position = self.position + self.speed * time + 0.5 * acceleration * early * early
        return State(position, self.speed - acceleration * early, acceleration)
