"""All that a vehicle's program needs to know of its settings and the site, worked out once.

`conflict_model.set_up_vehicle` chooses the subclass, which then makes the parts that differ.
Importing a solver compiles or loads its kernels, so the subclasses do that only as they make one.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import Brakes, State
from vehicle_coordination.protocol.following import FollowingRule, command_timeout, speed_gain
from vehicle_coordination.road.junction import zone_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.sight import Sight
from vehicle_coordination.scenario.model import Interval, Policy, ScenarioError, Site, Vehicle
from vehicle_coordination.vehicle.model import CompleteModel
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem
from vehicle_coordination.vehicle.speed_profile import NO_LIMITS, SpeedProfile

if TYPE_CHECKING:
    from vehicle_coordination.vehicle.answers import Answers
    from vehicle_coordination.vehicle.planner import LocalPlanner

GENTLE_SHARE = 0.6
"""The share of the brakes used when there is no need to hurry: 1.8 m/s^2 of the default 3."""
SPARE_TIME = 1.5
"""Seconds by which a horizon is longer than it must be, so that the times are not all fixed."""
LINE_SETBACK = 0.5
"""Metres by which a vehicle waits short of its margin, so that noise never puts it inside."""

_LEAST_RUN_IN = 0.05
"""Metres to the planned zone. With none, the time of entering would not be free."""


class UnfitError(ScenarioError):
    """A vehicle cannot drive at a site within its `safety` bounds."""


class RunOut(NamedTuple):
    """The stop beyond the zone: the position from which it may brake, and where it is to stand."""

    begin: float = math.inf
    place: float = math.inf


@dataclass(frozen=True, eq=False)
class VehicleSetup(ABC):
    """What is not abstract here is as on an empty, straight road without limits."""

    vehicle: Vehicle
    site: Site
    policy: Policy
    run_up: RunUp | None = None
    run_out: RunOut = RunOut()  # noqa: RUF009 (a tuple)

    has_forward_sensor: ClassVar[bool]
    least_tolerance: ClassVar[float]
    """Metres by which a slot may be missed, however small the margin."""

    @abstractmethod
    def make_model(self) -> CompleteModel:
        """Our own. It keeps warm starts, so it serves one thread."""

    @abstractmethod
    def make_answers(
        self, problem: VehicleProblem, model: CompleteModel, margin: float
    ) -> "Answers":
        """For one plan, whose horizon begins in the problem's state."""

    @abstractmethod
    def planner_class(self) -> "type[LocalPlanner]": ...

    @abstractmethod
    def warm_up(self, for_all_cases: bool = True) -> None:
        """Finish imports and compilation, so that no later call waits for them."""

    @abstractmethod
    def _seconds_to_cross(self) -> float:
        """The horizon with which the vehicle is sure to be given a slot."""

    def free_run(self, state: State, limits: Interval) -> tuple[float, ...]:
        """The speeds that the guard may drive behind its sensor, to `route_end`."""
        return ()

    def check(self) -> None:
        """Raises UnfitError."""
        if cause := self.site.safety.too_steep_for(self.vehicle):
            raise UnfitError(f"safety.grade: {cause}")

    @cached_property
    def route(self) -> Path | None:
        return None

    @cached_property
    def route_end(self) -> float:
        """How far others are timed against this vehicle, beyond its zone."""
        return -math.inf

    @cached_property
    def sight(self) -> Sight | None:
        """None if the forward sensor sees its whole range of the road from everywhere."""
        return None

    @cached_property
    def jerk_limit(self) -> float:
        return math.inf

    @cached_property
    def top_speed(self) -> float:
        """Of its plans, besides the speed limits."""
        return math.inf

    @cached_property
    def planning_share(self) -> float:
        """Of the acceleration limits, for the problem that a plan starts from."""
        return 1.0

    @cached_property
    def limit_profile(self) -> SpeedProfile:
        """The speed limits, and the speeds that the forward sensor's range allows."""
        return self._profile(math.inf)

    @cached_property
    def profile(self) -> SpeedProfile:
        """The same, and on a route no faster than it wants to go."""
        return self._profile(self.vehicle.desired_speed)

    @cached_property
    def hurry_profile(self) -> SpeedProfile:
        """The same, and on a route no faster than it may be asked to go."""
        return NO_LIMITS

    def _profile(self, wanted: float) -> SpeedProfile:
        return NO_LIMITS

    @cached_property
    def zone(self) -> Interval:
        return zone_of(self.vehicle, self.site)

    @cached_property
    def zones(self) -> tuple[Interval, ...]:
        """The parts of `zone` that it commits to one at a time. It can wait between any two."""
        return (self.zone,)

    @cached_property
    def next_lines(self) -> tuple[float, ...]:
        """For each zone, the first place beyond it at which vehicles may have to stand."""
        return (math.inf,)

    @cached_property
    def crosses_alone(self) -> bool:
        """It has to stop again before it is clear of the zone, so it can keep no slot."""
        return False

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

    def stopping_distances(self, speeds: Floats, braking: float) -> Floats:
        """From steady speeds, on the worst plant and grade."""
        return self.brakes._replace(deceleration=braking).distances(speeds + speed_gain(self.site))

    @cached_property
    def gentle_brakes(self) -> Brakes:
        """For when there is no need to hurry. They build up within the jerk limit."""
        gentle = self.brakes.weakened(GENTLE_SHARE)
        build_up = 0.5 * gentle.deceleration / self.jerk_limit
        return gentle._replace(reaction=gentle.reaction + build_up)

    @cached_property
    def following_brakes(self) -> Brakes:
        """The stop that a passage leaves room for, so that the sensor never has to step in."""
        return self.brakes._replace(reaction=self.brakes.reaction + self._following.seconds)

    @cached_property
    def _following(self) -> FollowingRule:
        return FollowingRule.of(self.site, self.brakes.deceleration, self.margin)

    @cached_property
    def horizon(self) -> int:
        """The site's, or as many steps as this vehicle needs to be sure of crossing."""
        steps = math.ceil(self._seconds_to_cross() / self.site.sampling_time) + 2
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
            method=self.policy.method,
            speed_limits=self.hurry_profile,
        )

    def following_spare(self, speed: float, leader_speed: float) -> float:
        """Metres kept beyond a stop with `following_brakes`: what a passage would keep, and room
        to shed a difference in speed gently.
        """
        closing, gentle = max(speed - leader_speed, 0.0), self.gentle_brakes
        shedding = closing * (gentle.reaction - self.brakes.reaction)
        shedding += closing**2 * (0.5 / gentle.deceleration - 0.5 / self.brakes.deceleration)
        return max(self.margin - self._following.seconds * speed, 0.0) + shedding

    def stop_line(self, ambiguity: float = 0.0, zone: int = 0) -> float:
        """Where it waits for a slot, if its position may be off by this much beyond the bounds."""
        return self.zones[zone][0] - self.setback - ambiguity

    @cached_property
    def setback(self) -> float:
        """Metres before a zone at which it waits."""
        return max(self.margin, self.site.safety.position_bound) + LINE_SETBACK

    def starts_outside(self) -> bool:
        """Whether it was put so near the zone that only this knowledge tells it from inside."""
        return 0.0 < self.zone[0] - self.vehicle.position <= 2.0 * self.site.safety.position_bound


def planned_zone(zone: Interval, margin: float, position: float) -> Interval:
    """The zone with its margin. A vehicle already inside the margin waits where it is."""
    return min(zone[0], max(zone[0] - margin, position + _LEAST_RUN_IN)), zone[1] + margin
