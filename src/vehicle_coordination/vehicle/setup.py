"""All that a vehicle's program needs to know of its settings and the site, worked out once."""

from dataclasses import dataclass
from functools import cached_property

from vehicle_coordination.numerics.kinematics import Brakes
from vehicle_coordination.protocol.messages import command_timeout
from vehicle_coordination.road.junction import junction_of, zone_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Interval, Policy, Site, Vehicle
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem
from vehicle_coordination.vehicle.speed_profile import SpeedProfile, speed_profile

GENTLE_SHARE = 0.6
"""The share of the brakes used when there is no need to hurry."""

_LINE_SETBACK = 0.5
_ROOM_TO_START = 0.05


@dataclass(frozen=True, eq=False)
class VehicleSetup:
    vehicle: Vehicle
    site: Site
    policy: Policy
    run_up: RunUp | None = None

    @cached_property
    def zone(self) -> Interval:
        return zone_of(self.vehicle, self.site)

    @cached_property
    def margin(self) -> float:
        return self.site.margin_of(self.vehicle)

    @cached_property
    def limits(self) -> Interval:
        """The accelerations that the vehicle is sure to reach, and so may plan with."""
        low, high = self.vehicle.acceleration_limits
        strength = self.site.safety.actuator_strength
        return low * strength, high * strength

    @cached_property
    def brakes(self) -> Brakes:
        reaction = command_timeout(self.site.sampling_time)
        return Brakes(-self.limits[0], reaction, self.site.safety.actuator_lag)

    @cached_property
    def gentle_brakes(self) -> Brakes:
        return self.brakes.weakened(GENTLE_SHARE)

    @cached_property
    def route(self) -> Path | None:
        route = self.vehicle.route
        return None if route is None else junction_of(self.site).path(route)

    @cached_property
    def profile(self) -> SpeedProfile | None:
        if self.route is None:
            return None
        deceleration = 0.9 * self.gentle_brakes.deceleration
        return speed_profile(self.route, self.vehicle.desired_speed, deceleration)

    @cached_property
    def problem(self) -> VehicleProblem:
        """The problem at time 0."""
        vehicle = self.vehicle
        return VehicleProblem(
            sampling_time=self.site.sampling_time,
            horizon=self.site.horizon,
            position=vehicle.position,
            speed=vehicle.speed,
            desired_speed=vehicle.desired_speed,
            speed_weight=vehicle.speed_weight,
            acceleration_weight=vehicle.acceleration_weight,
            acceleration_limits=self.limits,
            zone=planned_zone(self.zone, self.margin, vehicle.position),
            lag=vehicle.model_lag,
        )

    def stop_line(self, ambiguity: float = 0.0) -> float:
        """Where it waits for a slot, if its position may be off by this much beyond the bounds."""
        clearance = max(self.margin, self.site.safety.position_bound) + ambiguity
        return self.zone[0] - clearance - _LINE_SETBACK

    def starts_outside(self) -> bool:
        """Whether it was put so near the zone that only this knowledge tells it from inside."""
        return 0.0 < self.zone[0] - self.vehicle.position <= 2.0 * self.site.safety.position_bound


def planned_zone(zone: Interval, margin: float, position: float) -> Interval:
    """The zone with its margin. A vehicle already inside the margin waits where it is."""
    return min(zone[0], max(zone[0] - margin, position + _ROOM_TO_START)), zone[1] + margin
