"""What is published of a vehicle for onlookers and for the record."""

from typing import NamedTuple

import numpy as np

from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Interval, Site, Vehicle
from vehicle_coordination.vehicle.motion import State
from vehicle_coordination.vehicle.setup import vehicle_margin, zone_of


class VehicleState(NamedTuple):
    """A sample of a `Track`, with all that is needed to rebuild one."""

    id: str
    time: float
    position: float
    speed: float
    acceleration: float
    x: float
    y: float
    heading: float
    slot: Interval | None
    reason: str
    route: str | None
    length: float
    width: float
    zone: Interval
    margin: float
    desired_speed: float


class Truth(NamedTuple):
    vehicles: tuple[VehicleState, ...]


def describe(
    vehicle: Vehicle, site: Site, path: Path, time: float, state: State, slot: Interval | None
) -> VehicleState:
    x, y, heading = map(float, path.pose(np.array(state.position), vehicle.body.length))
    return VehicleState(
        vehicle.id,
        time,
        *state,
        x,
        y,
        heading,
        slot,
        reason="",
        route=vehicle.route,
        length=vehicle.body.length,
        width=vehicle.body.width,
        zone=zone_of(vehicle, site),
        margin=vehicle_margin(vehicle, site),
        desired_speed=vehicle.desired_speed,
    )
