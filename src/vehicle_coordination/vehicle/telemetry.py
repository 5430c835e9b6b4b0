"""What is published of a vehicle for viewers and for the record."""

import numpy as np

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.setup import VehicleSetup


def vehicle_state(
    setup: VehicleSetup, path: Path, time: float, state: State, slot: Interval | None
) -> VehicleState:
    vehicle = setup.vehicle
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
        zone=setup.zone,
        margin=setup.margin,
        desired_speed=vehicle.desired_speed,
    )
