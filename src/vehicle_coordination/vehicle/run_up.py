"""The motion before a run's time 0 that brings a vehicle to its stated position and speed."""

from typing import NamedTuple

from vehicle_coordination.numerics.kinematics import State


class RunUp(NamedTuple):
    """Speeds up evenly from standstill at `begin` until `cruise`, then holds the speed.

    Those two times count from `end`, which is the run's time 0 on the vehicle's clock.
    """

    position: float
    speed: float
    begin: float
    cruise: float
    ramp: float = 0.0
    """Seconds over which the acceleration builds up and fades, centred on the two times."""
    end: float = 0.0

    @property
    def departure(self) -> float:
        return self.end + self.begin - 0.5 * self.ramp

    def at(self, time: float) -> State:
        time -= self.end
        steady = State(self.position + self.speed * time, self.speed)
        if self.cruise == self.begin:
            return steady
        rate = self.speed / (self.cruise - self.begin)
        ahead, slower, share = (
            late - early
            for late, early in zip(
                self._before(self.cruise - time), self._before(self.begin - time), strict=True
            )
        )
        return State(steady.position + rate * ahead, self.speed - rate * slower, rate * share)

    def _before(self, seconds: float) -> tuple[float, float, float]:
        """A unit step that is spread over the ramp, after its second and its first integral."""
        ramp, into = self.ramp, seconds + 0.5 * self.ramp
        if into <= 1e-9:
            return 0.0, 0.0, 0.0
        if into >= ramp:
            return 0.5 * seconds * seconds + ramp * ramp / 24.0, seconds, 1.0
        return into**3 / (6.0 * ramp), 0.5 * into * into / ramp, into / ramp
