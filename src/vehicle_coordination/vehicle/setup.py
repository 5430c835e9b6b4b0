"""From a vehicle's settings to the problem that it solves."""

from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.model import Interval, Site, Vehicle
from vehicle_coordination.vehicle.problem import VehicleProblem

_ROOM_TO_START = 0.05


def zone_of(vehicle: Vehicle, site: Site) -> Interval:
    if vehicle.route is not None:
        return junction_of(site).zone(vehicle.route, vehicle.body)
    assert vehicle.zone is not None
    return vehicle.zone


def vehicle_margin(vehicle: Vehicle, site: Site) -> float:
    return site.margin_at(max(vehicle.speed, vehicle.desired_speed))


def assured_limits(vehicle: Vehicle, site: Site) -> Interval:
    """The accelerations that the vehicle is sure to reach, and so may plan with."""
    low, high = vehicle.acceleration_limits
    return low * site.safety.actuator_strength, high * site.safety.actuator_strength


def planned_zone(zone: Interval, margin: float, position: float) -> Interval:
    """The zone with its margin. A vehicle already inside the margin waits where it is."""
    return min(zone[0], max(zone[0] - margin, position + _ROOM_TO_START)), zone[1] + margin


def vehicle_problem(vehicle: Vehicle, site: Site) -> VehicleProblem:
    """The problem at time 0."""
    return VehicleProblem(
        sampling_time=site.sampling_time,
        horizon=site.horizon,
        position=vehicle.position,
        speed=vehicle.speed,
        desired_speed=vehicle.desired_speed,
        speed_weight=vehicle.speed_weight,
        acceleration_weight=vehicle.acceleration_weight,
        acceleration_limits=assured_limits(vehicle, site),
        zone=planned_zone(zone_of(vehicle, site), vehicle_margin(vehicle, site), vehicle.position),
        lag=vehicle.model_lag,
    )
