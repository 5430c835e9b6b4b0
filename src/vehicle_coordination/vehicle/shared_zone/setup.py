"""The setup of a vehicle in a shared zone."""

import math
from functools import cached_property

from vehicle_coordination.numerics.kinematics import travel_time
from vehicle_coordination.vehicle.answers import Answers
from vehicle_coordination.vehicle.model import CompleteModel
from vehicle_coordination.vehicle.planner import LocalPlanner
from vehicle_coordination.vehicle.setup import SPARE_TIME, VehicleSetup
from vehicle_coordination.vehicle.shared_zone.planner import ZoneAnswers, ZonePlanner
from vehicle_coordination.vehicle.solvers.factory import load_usual_kernels, make_solver, warm_up
from vehicle_coordination.vehicle.solvers.probing import VehicleSolver
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

_PLANNING_SHARE = 0.9
"""Under the default margin, slots leave a tenth of the limits to feedback, as passages do."""
_LATE_START = 2.0
"""Actuator lags: one for the brakes to let go, and one for the engine to pull."""


class ZoneSetup(VehicleSetup):
    has_forward_sensor = False
    least_tolerance = 2.5e-4  # A little more than the MPC's least back-off.

    def make_model(self) -> VehicleSolver:
        return make_solver(self.policy.solver)

    def make_answers(self, problem: VehicleProblem, model: CompleteModel, margin: float) -> Answers:
        return ZoneAnswers(problem, model)

    def planner_class(self) -> type[LocalPlanner]:
        return ZonePlanner

    def warm_up(self, for_all_cases: bool = True) -> None:
        (warm_up if for_all_cases else load_usual_kernels)(
            self.policy.solver, self.vehicle.model_lag
        )

    @cached_property
    def top_speed(self) -> float:
        """A stated margin assumes no speed, as in the paper."""
        return self.site.top_speed(self.vehicle) if self.site.margin is None else math.inf

    @cached_property
    def planning_share(self) -> float:
        """The rest must make up for a late start from the stop line."""
        if self.site.margin is not None:
            return 1.0
        distance = self.zone[1] + self.margin - self.stop_line()
        seconds = math.sqrt(2.0 * distance / self.limits[1])
        late = _LATE_START * self.site.safety.actuator_lag
        return min(_PLANNING_SHARE, (seconds / (seconds + late)) ** 2)

    def _seconds_to_cross(self) -> float:
        vehicle, (_, engine), beyond = self.vehicle, self.limits, self.zone[1] + self.margin
        from_rest = travel_time(beyond - self.stop_line(), 0.0, engine, vehicle.desired_speed)
        seconds = 1.5 * from_rest + SPARE_TIME
        if self.top_speed < math.inf:
            least = travel_time(beyond - vehicle.position, vehicle.speed, engine, self.top_speed)
            seconds = max(seconds, 1.1 * least)
        return seconds
