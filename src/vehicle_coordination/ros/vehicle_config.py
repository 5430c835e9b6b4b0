"""One vehicle's settings, read and checked against each other and the site."""

import math
import pathlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.loading import load_deployed_site, load_vehicle
from vehicle_coordination.scenario.model import Route, ScenarioError, Site
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.estimator import ACCURACY_FLOOR
from vehicle_coordination.vehicle.setup import UnfitError, VehicleSetup
from vehicle_coordination.vehicle.task import with_run_out

_HALF_ROAD = 1000.0
_DATASPEED_LIMITS = -6.0, 3.0
"""m/s^2, to which it clips a command."""


class VehicleConfig(NamedTuple):
    setup: VehicleSetup
    path: Path
    satellites: bool
    antenna_offset: float
    route_tolerance: float
    position_accuracy: float
    stamp_delay: float
    map_frame: str
    radar_mount: tuple[float, float, float]
    """Metres ahead of the front bumper and to the left, and radians to the left."""
    radar_velocity: str

    def for_setup(self, setup: VehicleSetup) -> "VehicleConfig":
        """In a run, which may have another route."""
        return self._replace(setup=setup, path=setup.route or self.path)


def read_vehicle_config(settings: Mapping[str, Any]) -> VehicleConfig:
    site, policy = load_deployed_site(settings["site"])
    vehicle = load_vehicle(pathlib.Path(settings["vehicle"]).expanduser(), site)
    if settings["input"] not in ("odometry", "navsat"):
        raise ScenarioError(f"input: must be odometry or navsat, not {settings['input']!r}")
    satellites = settings["input"] == "navsat"
    if satellites and not (site.origin or site.projection):
        raise ScenarioError(
            f"{settings['site']}: origin: navsat input needs the surveyed [latitude, longitude] "
            "of the map's origin, or else the map's `projection`"
        )
    if (offset := settings["antenna_offset"]) > vehicle.body.length:
        raise ScenarioError(
            f"antenna_offset: {offset:g} m lies behind a vehicle of {vehicle.body.length:g} m"
        )
    if (accuracy := settings["position_accuracy"]) > (worst := worst_accuracy(site)):
        raise ScenarioError(
            f"position_accuracy: {accuracy:g} m is more than the {worst:g} m that the site's "
            "safety.position_error and safety.position_bias allow together"
        )
    if (delay := settings["stamp_delay"]) >= site.safety.gps_outage:
        raise ScenarioError(
            f"stamp_delay: {delay:g} s would make every fix older than the site's "
            f"safety.gps_outage of {site.safety.gps_outage:g} s"
        )
    if vehicle.route is None:
        path = own_road(vehicle.id, settings["road"])
    elif settings["road"]:
        raise ScenarioError(f"road: leave it out, since {vehicle.id!r} has a route")
    else:
        path = junction_of(site).path(vehicle.route)
    setup = set_up_vehicle(vehicle, site, policy)
    try:
        setup.check()
    except UnfitError as error:
        raise ScenarioError(f"{settings['site']}: {error}") from None
    try:
        # Outside a run, anybody may be timed behind it to the end of its route.
        setup = (
            with_run_out(setup, vehicle.stop_position, math.inf) if vehicle.stop_position else setup
        )
    except UnfitError as error:
        raise ScenarioError(f"{settings['vehicle']}: {error}") from None
    if (velocity := settings["radar_velocity"].lower()) not in ("", "absolute", "relative"):
        raise ScenarioError(f"radar_velocity: must be absolute or relative, not {velocity!r}")
    mount = _pose(settings["radar_mount"] or ("0", "0", "0"))
    if mount is None:
        raise ScenarioError(
            "radar_mount: needs three numbers: metres ahead of the front bumper, metres to the "
            "left, and degrees to the left, such as '-0.1, 0.4, 0'"
        )
    return VehicleConfig(
        setup,
        path,
        satellites,
        offset,
        settings["route_tolerance"],
        accuracy,
        delay,
        settings["map_frame"],
        mount,
        velocity,
    )


def worst_accuracy(site: Site) -> float:
    """The largest standard deviation that a position may have.

    A receiver's errors last for seconds, so averaging cannot bring a worse one within the bounds.
    """
    return max(site.safety.position_bound, 3.0 * ACCURACY_FLOOR)


def read_output(settings: Mapping[str, Any], setup: VehicleSetup) -> str:
    if (output := settings["output"].lower()) not in ("acceleration", "autoware", "dataspeed"):
        raise ScenarioError(
            f"output: must be acceleration, autoware or dataspeed, not {settings['output']!r}"
        )
    (low, high), (lowest, highest) = setup.vehicle.acceleration_limits, _DATASPEED_LIMITS
    if output == "dataspeed" and (low < lowest or high > highest):
        raise ScenarioError(
            f"{settings['vehicle']}: acceleration_limits: Dataspeed takes only {lowest:g} to "
            f"{highest:g} m/s^2, not {low:g} to {high:g}"
        )
    return output


def _pose(words: Sequence[str]) -> tuple[float, float, float] | None:
    """From x, y and degrees."""
    try:
        x, y, degrees = map(float, words)
    except ValueError:
        return None
    return (x, y, math.radians(degrees)) if math.isfinite(x + y + degrees) else None


def own_road(name: str, words: Sequence[str]) -> Path:
    if pose := _pose(words):
        x, y, heading = pose
        dx, dy = _HALF_ROAD * math.cos(heading), _HALF_ROAD * math.sin(heading)
        return Path(Route(name, ((x - dx, y - dy), (x + dx, y + dy)), _HALF_ROAD))
    raise ScenarioError(
        f"road: {name!r} has no route, so it needs three numbers: the map's x and y of its "
        "position 0, and its heading in degrees left of east, such as '1.6, -4, 90'"
    )
