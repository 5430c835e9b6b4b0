"""The metadata of a recording, apart from its writer so that reading needs no ROS."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from vehicle_coordination.scenario.model import Person, Scenario, Site

FORMAT = 4
READABLE = (1, 2, 3, 4)
"""Earlier formats lack people, and some of the site's keys, which then take their defaults."""
METADATA = "coordination"
VEHICLE_KEYS = ("id", "position", "speed", "desired_speed", "zone", "route", "depart")
_DYNAMICS_KEYS = (
    *("acceleration_limits", "speed_weight", "acceleration_weight", "model_lag", "jerk_limit"),
    *("max_speed", "speed_limits"),
)


@dataclass(frozen=True)
class Subject:
    """What a recording is of. It is stored as JSON in the file's metadata."""

    name: str
    site: Site
    seed: int | None = None
    vehicles: tuple[dict[str, Any], ...] = ()
    """In a simulation: the id, road and start of every vehicle, also of one that never enters."""
    people: tuple[Person, ...] = ()


def described_vehicles(scenario: Scenario) -> tuple[dict[str, Any], ...]:
    """`dynamics` tells how one would drive alone, where its own keys are enough for that."""
    described = []
    for vehicle in scenario.vehicles:
        fields = {key: getattr(vehicle, key) for key in VEHICLE_KEYS} | asdict(vehicle.body)
        if vehicle.model is None and scenario.policy.enabled:
            stated = {key: getattr(vehicle, key) for key in _DYNAMICS_KEYS}
            # JSON has no infinity, which is the default wherever it is allowed.
            fields["dynamics"] = {key: value for key, value in stated.items() if value != math.inf}
        described.append(fields)
    return tuple(described)
