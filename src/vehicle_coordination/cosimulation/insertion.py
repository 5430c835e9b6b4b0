"""The one help that the co-simulation gives: nobody is inserted too fast to stop before a zone."""

import math

from traci import constants as tc

from vehicle_coordination.cosimulation.network import Sumo
from vehicle_coordination.cosimulation.traffic import SumoVehicle

_FOLLOWER_RANGE = 200.0
_GREEN = "G"
_SHORT = 1.0
"""Metres before a red light at which SUMO's drivers stop."""


class Insertion:
    def __init__(self, sumo: Sumo) -> None:
        self.charges: dict[str, float] = {}
        """Seconds, for each vehicle that was slowed: what braking to that speed would have cost,
        and its wait for a gap. SUMO counts the rest of what it loses.
        """
        self._api, self._refusal = sumo.vehicle, sumo.TraCIException
        self._waiting: dict[str, float] = {}

    def admit(self, vehicle: SumoVehicle, highest: float, now: float) -> None:
        """Right after SUMO has put it on the road."""
        api, name = self._api, vehicle.id
        if (since := self._waiting.pop(name, None)) is not None:
            self.charges[name] += now - since
        if vehicle.speed <= highest:
            return
        follower, gap = api.getFollower(name, _FOLLOWER_RANGE)
        needed = follower and api.getSecureGap(
            follower, api.getSpeed(follower), highest, vehicle.braking
        )
        # SUMO found room for it at its full speed. For a slower one it has to look again.
        speed = 0.0 if follower and gap < needed else highest
        braking = (vehicle.speed - speed) ** 2 / (2.0 * vehicle.braking * vehicle.speed)
        self.charges[name] = self.charges.get(name, 0.0) + braking
        api.setPreviousSpeed(name, speed, 0.0)
        vehicle.speed = speed
        if follower and gap < needed:
            self._wait_at_the_kerb(vehicle, now)

    def speed_for_the_light(self, vehicle: SumoVehicle) -> float:
        """The highest at which a person can stop for the next signal, if that calls for it."""
        for _, _, distance, state in self._api.getNextTLS(vehicle.id)[:1]:
            if state != _GREEN:
                return float(
                    self._api.getStopSpeed(vehicle.id, vehicle.speed, max(distance - _SHORT, 0.0))
                )
        return math.inf

    def is_waiting(self, name: str) -> bool:
        return name in self._waiting

    def _wait_at_the_kerb(self, vehicle: SumoVehicle, now: float) -> None:
        """A parked vehicle is off the road, and SUMO lets it back on once that is safe."""
        lane, position = vehicle.lane, vehicle.position
        if not lane.is_internal:
            self._api.setStop(
                vehicle.id,
                lane.edge,
                position,
                lane.index,
                duration=0.0,
                flags=tc.STOP_PARKING,
                startPos=max(position - 1.0, 0.0),
            )
            self._waiting[vehicle.id] = now
