"""All that a vehicle's program needs to know of its settings and the site, worked out once."""

import math
from dataclasses import dataclass
from functools import cached_property

from vehicle_coordination.numerics.kinematics import STANDING_GAP, Brakes, travel_time
from vehicle_coordination.protocol.following import FollowingRule
from vehicle_coordination.protocol.messages import command_timeout
from vehicle_coordination.road.junction import junction_of, zone_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.sight import STEP as SIGHT_STEP
from vehicle_coordination.road.sight import Sight, sight_of
from vehicle_coordination.scenario.model import Interval, Policy, ScenarioError, Site, Vehicle
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem
from vehicle_coordination.vehicle.speed_profile import Cap, SpeedProfile, speed_profile

GENTLE_SHARE = 0.6
"""The share of the brakes used when there is no need to hurry."""

_LINE_SETBACK = 0.5
_ROOM_TO_START = 0.05
_RUN_OUT = 2.0
"""Metres beyond the end of the route and the margin, so that the vehicle is sure to get there."""
_SPARE_TIME = 1.5
_SPARE_SIGHT = 1.0
_FASTEST = 150.0
_LEAST_CAP = 1.0
_LEAST_CROSSING_CAP = 3.0
"""A sensor that cannot see across the zone at this speed does not see across it at all."""
_LEAST_SIGHT = 6.0
"""Metres of road in view: the standing gap, and room to move at all."""
_CRAWL = 0.5


class UnfitError(ScenarioError):
    """A vehicle cannot drive at a site within its `safety` bounds."""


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
        return self.site.safety.assured(self.vehicle.acceleration_limits)

    @cached_property
    def brakes(self) -> Brakes:
        reaction = command_timeout(self.site.sampling_time)
        return Brakes(-self.limits[0], reaction, self.site.safety.actuator_lag)

    @cached_property
    def gentle_brakes(self) -> Brakes:
        """For when there is no need to hurry. On a route they build up within the jerk limit."""
        gentle = self.brakes.weakened(GENTLE_SHARE)
        if self.route is None:
            return gentle
        build_up = 0.5 * gentle.deceleration / self.vehicle.jerk_limit
        return gentle._replace(reaction=gentle.reaction + build_up)

    @cached_property
    def route(self) -> Path | None:
        route = self.vehicle.route
        return None if route is None else junction_of(self.site).path(route)

    @cached_property
    def sight(self) -> Sight | None:
        """None if the forward sensor sees its whole range of the route from everywhere."""
        safety = self.site.safety
        if self.route is None or safety.sensor_field_of_view >= 360.0:
            return None
        return sight_of(self.route, self.vehicle.body.length, safety)

    def check(self) -> None:
        """Raises UnfitError."""
        if cause := self.site.safety.too_steep_for(self.vehicle):
            raise UnfitError(f"safety.grade: {cause}")
        if (sight := self.sight) and sight.distances.min() < _LEAST_SIGHT:
            position = sight.first + SIGHT_STEP * int(sight.distances.argmin())
            raise UnfitError(
                f"safety.sensor_field_of_view: at {self.site.safety.sensor_field_of_view:g} "
                f"degrees, {self.vehicle.id!r} cannot see its way in the bend at position "
                f"{position:.0f} m of route {self.vehicle.route!r}; it needs a wider one"
            )

    @cached_property
    def route_end(self) -> float:
        """How far a passage goes; -inf without a route."""
        return -math.inf if self.route is None else self.route.end + self.margin + _RUN_OUT

    @cached_property
    def following_brakes(self) -> Brakes:
        """The stop that a passage leaves room for, so that the sensor never has to step in."""
        return self.brakes._replace(reaction=self.brakes.reaction + self._following.seconds)

    @cached_property
    def _following(self) -> FollowingRule:
        return FollowingRule.of(self.site, self.brakes.deceleration, self.margin)

    @cached_property
    def limit_profile(self) -> SpeedProfile | None:
        """The speed limits, and the speeds that the forward sensor's range allows."""
        return self._profile(_FASTEST)

    @cached_property
    def profile(self) -> SpeedProfile | None:
        """The same, and no faster than it wants to go."""
        return self._profile(self.vehicle.desired_speed)

    @cached_property
    def hurry_profile(self) -> SpeedProfile | None:
        """The same, and no faster than it may be asked to go."""
        if self.route is None:
            return None
        top = self.site.top_speed(self.vehicle)
        if self.site.margin is not None:
            limits = self.route.speed_limit(self.route.limit_changes())
            top = max([top, *(limit for limit in limits.tolist() if limit < math.inf)])
        return self._profile(min(top, self.vehicle.max_speed))

    @cached_property
    def top_speed(self) -> float:
        """In a shared zone. A stated margin assumes no speed, as in the paper."""
        capped = self.site.margin is None and self.route is None
        return self.site.top_speed(self.vehicle) if capped else math.inf

    @cached_property
    def horizon(self) -> int:
        """The site's, or as many steps as this vehicle needs to be sure of crossing."""
        vehicle, (_, engine) = self.vehicle, self.limits
        if self.route is None:
            beyond = self.zone[1] + self.margin
            from_rest = travel_time(beyond - self.stop_line(), 0.0, engine, vehicle.desired_speed)
            seconds = 1.5 * from_rest + _SPARE_TIME
            if self.top_speed < math.inf:
                distance = beyond - vehicle.position
                least = travel_time(distance, vehicle.speed, engine, self.top_speed)
                seconds = max(seconds, 1.1 * least)
        else:
            # On a route it is enough to reach the zone, if need be before braking for it.
            assert self.profile is not None
            seconds = 0.5 * self.profile.top / self.gentle_brakes.deceleration + 3.0 * _SPARE_TIME
        steps = math.ceil(seconds / self.site.sampling_time) + 2
        return max(self.site.horizon, steps)

    @cached_property
    def cruise_gain(self) -> float:
        """What the MPC does when nothing constrains it: the LQR gain on the speed error."""
        q, r = self.vehicle.speed_weight, self.vehicle.acceleration_weight
        period = self.site.sampling_time
        cost_to_go = 0.5 * q + math.sqrt(0.25 * q * q + q * r / period**2)
        gain = cost_to_go * period / (r + cost_to_go * period**2)
        # Too low a gain would never reach the line; too high a one rings behind a lag.
        return min(max(gain, 0.2), 2.0, 1.0 / (period + 2.0 * self.site.safety.actuator_lag))

    @cached_property
    def problem(self) -> VehicleProblem:
        """The problem at time 0."""
        vehicle = self.vehicle
        return VehicleProblem(
            sampling_time=self.site.sampling_time,
            horizon=self.horizon,
            position=vehicle.position,
            speed=vehicle.speed,
            desired_speed=vehicle.desired_speed,
            speed_weight=vehicle.speed_weight,
            acceleration_weight=vehicle.acceleration_weight,
            acceleration_limits=self.limits,
            zone=planned_zone(self.zone, self.margin, vehicle.position),
            lag=vehicle.model_lag,
            top_speed=self.top_speed,
        )

    def following_spare(self, speed: float, leader_speed: float) -> float:
        """Metres kept beyond a stop with `following_brakes`: what a passage would keep, and room
        to shed a difference in speed gently.
        """
        closing, gentle = max(speed - leader_speed, 0.0), self.gentle_brakes
        shedding = closing * (gentle.reaction - self.brakes.reaction)
        shedding += closing**2 * (0.5 / gentle.deceleration - 0.5 / self.brakes.deceleration)
        return max(self.margin - self._following.seconds * speed, 0.0) + shedding

    def stop_line(self, ambiguity: float = 0.0) -> float:
        """Where it waits for a slot, if its position may be off by this much beyond the bounds."""
        clearance = max(self.margin, self.site.safety.position_bound) + ambiguity
        return self.zone[0] - clearance - _LINE_SETBACK

    def starts_outside(self) -> bool:
        """Whether it was put so near the zone that only this knowledge tells it from inside."""
        return 0.0 < self.zone[0] - self.vehicle.position <= 2.0 * self.site.safety.position_bound

    def _profile(self, wanted: float) -> SpeedProfile | None:
        if self.route is None:
            return None
        safety, deceleration = self.site.safety, 0.9 * self.gentle_brakes.deceleration
        caps = Cap(-math.inf, math.inf, wanted), *self._sight_caps()
        return speed_profile(
            self.route, caps, deceleration, safety.position_bound, safety.actuator_lag
        )

    def _sight_caps(self) -> tuple[Cap, ...]:
        assert self.route is not None
        safety, brakes = self.site.safety, self.following_brakes
        engine = self.limits[1] * self._following.overshoot
        sight = safety.sensor_range - STANDING_GAP - _SPARE_SIGHT
        anywhere = max(brakes.top_speed(sight, engine), _LEAST_CAP)
        # At its last stopping point it must see all the road that it needs in order to cross
        # unhindered: up to the zone, through it, and room to stop beyond.
        entry, beyond = self.zone[0], self.zone[1] + self.margin
        room = max(0.5 * (sight - (beyond - entry)), sight - (self.route.end - entry))
        crossing = max(brakes.top_speed(room, 0.0), _LEAST_CROSSING_CAP)
        caps = [Cap(-math.inf, math.inf, anywhere), Cap(entry - max(room, 0.0), beyond, crossing)]
        for k, distance in enumerate(self.sight.distances.tolist() if self.sight else ()):
            if self.sight and distance < safety.sensor_range:
                speed = brakes.top_speed(distance - STANDING_GAP - _SPARE_SIGHT, engine)
                position = self.sight.first + k * SIGHT_STEP
                caps.append(Cap(position - SIGHT_STEP, position + SIGHT_STEP, max(speed, _CRAWL)))
        return tuple(caps)


def planned_zone(zone: Interval, margin: float, position: float) -> Interval:
    """The zone with its margin. A vehicle already inside the margin waits where it is."""
    return min(zone[0], max(zone[0] - margin, position + _ROOM_TO_START)), zone[1] + margin
