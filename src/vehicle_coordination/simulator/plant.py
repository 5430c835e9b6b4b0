"""How a simulated vehicle answers its commands: dead time, gains, saturation, lag and gravity."""

import math
from collections import deque

from vehicle_coordination.numerics.kinematics import State, advance
from vehicle_coordination.scenario.model import Vehicle, gravity_along


class Dynamics:
    """The vehicle never rolls backwards, as with a hill-start assist."""

    def __init__(self, vehicle: Vehicle, period: float, acceleration: float) -> None:
        self._plant, self._period = vehicle.plant, period
        self._limits = vehicle.acceleration_limits
        self._gravity = gravity_along(vehicle.plant.grade)
        self._traction = acceleration - self._gravity
        """The acceleration from engine and brakes. It builds up and fades at rest too."""
        periods, self._remainder = divmod(vehicle.plant.dead_time, period)
        self._pending = deque([self._traction] * (int(periods) + 1))

    def step(self, state: State, command: float) -> State:
        """One period. A dead time of a fraction of it splits the period between two commands."""
        self._pending.append(self._delivered(command))
        state = self._move(state, self._pending.popleft(), self._remainder)
        return self._move(state, self._pending[0], self._period - self._remainder)

    def _delivered(self, command: float) -> float:
        plant, (low, high) = self._plant, self._limits
        if command < 0.0:
            most = low * plant.brake_strength * max(plant.brake_gain, 1.0)
            return max(plant.brake_gain * max(command, low), most)
        most = high * plant.engine_strength * max(plant.engine_gain, 1.0)
        return min(plant.engine_gain * min(command, high), most)

    def _move(self, state: State, traction: float, seconds: float) -> State:
        if seconds <= 0.0:
            return state
        lag = self._plant.actuator_lag
        now, final = self._traction + self._gravity, traction + self._gravity
        fading = math.exp(-seconds / lag) if lag else 0.0
        self._traction = traction + (self._traction - traction) * fading
        if lag and state.speed <= 0.0 and now < 0.0:
            # It stands until the brakes have let go.
            seconds -= lag * math.log(1.0 - now / final) if final > 0.0 else seconds
            if seconds <= 0.0:
                return State(state.position, 0.0)
            now = 0.0
        return advance(State(state.position, max(state.speed, 0.0), now), final, seconds, lag)
