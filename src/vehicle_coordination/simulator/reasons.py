"""Why a vehicle did not get through: what it said, and what the simulator can see."""

from collections.abc import Sequence

from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.scenario.model import FaultKind, Safety, Vehicle
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.lanes import Lanes, Sighting
from vehicle_coordination.vehicle.routes.outlook import EXIT_BLOCKED

_QUEUE_GAP = 5.0
"""A vehicle that stands nearer than this behind another waits for that one."""


def why_not_through(car: Car, said: str, seen: Sequence[Sighting], safety: Safety) -> str:
    if FaultKind.STALL in car.faults.active:
        return "it has stalled"
    if FaultKind.CRASH in car.faults.active:
        return "its program has crashed"
    if car.state.speed >= STANDING:
        return said or "it was still on its way"
    if seen and min(seen).gap < _QUEUE_GAP + 2.0 * safety.sensor_error:
        return f"it waits behind {min(seen).vehicle}"
    if seen and said == EXIT_BLOCKED:
        return f"{said} by {min(seen).vehicle}"
    return said or "it stands still"


def why_not_entered(vehicle: Vehicle, lanes: Lanes | None) -> str:
    last = lanes.last_in_lane(vehicle) if lanes else ""
    return f"it found no room to enter behind {last}" if last else "it found no room to enter"
