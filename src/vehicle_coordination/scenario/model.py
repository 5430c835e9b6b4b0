"""What a scenario says, in SI units. Time 0 is when coordination starts.

A vehicle's position is that of its front bumper, measured along its road.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, TypeVar

from vehicle_coordination.numerics.arrays import Floats

COORDINATOR = "coordinator"
"""The coordinator's name on the radio and in faults; no vehicle may take it."""

TOLERATED_SHARE = 0.2
"""A vehicle gives up a slot that it expects to miss by more than this share of the margin."""

HURRY = 1.25
"""Under the default margin, a vehicle goes at most this much faster than it likes."""

SENSOR_HEADING_ERROR, SENSOR_SIZE_ERROR = 5.0, 0.2
"""Degrees and metres within which the forward sensor must give an object's heading and size."""

STANDARD_GRAVITY = 9.80665

_LEARNING_TIME = 0.5
"""Seconds that a vehicle's disturbance observer takes to follow a change, besides all delays."""

Speed = TypeVar("Speed", float, Floats)
Interval = tuple[float, float]
RadioProfile = Literal["ideal", "its_g5"]
Method = Literal["projection", "relaxation"]
FirstGuess = Literal["ordered", "plain"]
SolverKind = Literal["banded", "general"]


def gravity_along(grade: float) -> float:
    """The acceleration that a rise over run gives a vehicle: below 0 uphill."""
    return -STANDARD_GRAVITY * math.sin(math.atan(grade))


def grade_of(gravity: float) -> float:
    return math.tan(math.asin(-gravity / STANDARD_GRAVITY))


class ScenarioError(ValueError):
    """Bad input. The message names the file, the key and the cause."""


class NoVehiclesError(ScenarioError):
    """By chance, a seed has drawn none."""


class UserKind(StrEnum):
    """Of a road user. All but the first are *people*, who go by the signals."""

    AUTOMATED = "automated"
    DRIVER = "driver"
    CYCLIST = "cyclist"
    PEDESTRIAN = "pedestrian"


@dataclass(frozen=True)
class Body:
    length: float = 4.2
    width: float = 1.8


BICYCLE, WALKER = Body(1.8, 0.7), Body(0.4, 0.5)
WAITING_AREA = 3.0, 1.0
"""Metres behind a kerb, and beside a crosswalk's edges, within which pedestrians wait."""
LARGEST_WALKER = 1.0
"""Metres. A sensed object that is smaller both ways is taken for a pedestrian."""


@dataclass(frozen=True)
class Trace:
    """A recording that is replayed in a loop."""

    times: tuple[float, ...]
    columns: tuple[tuple[float, ...], ...]
    """Radio: (delay,), with inf for a lost message. GPS: (position_error, speed_error)."""
    offset: float | None = None
    """Seconds into the recording at which the run begins; None draws it from the seed."""


@dataclass(frozen=True)
class Gps:
    """A simulated receiver. It claims `position_noise` as its accuracy."""

    position_noise: float = 0.0
    speed_noise: float = 0.0
    bias: float = 0.0
    latency: float = 0.0
    bad_fix_period: float | None = None
    bad_fix_size: Interval = (0.5, 2.0)
    trace: Trace | None = None


@dataclass(frozen=True)
class Sensor:
    """A simulated forward sensor. Its errors are uniform, up to the sizes given."""

    gap_noise: float = 0.0
    """Of an object's position, in any direction."""
    speed_noise: float = 0.0
    delay: float = 0.0
    dropout: float = 0.0
    dropout_period: float = 2.0
    """Mean seconds between drop-outs."""
    heading_noise: float = 0.0
    """Degrees."""
    size_noise: float = 0.0


@dataclass(frozen=True)
class Plant:
    """How the simulated vehicle differs from what its controller believes."""

    actuator_lag: float = 0.0
    engine_strength: float = 1.0
    """The share of the upper acceleration limit that it really reaches."""
    brake_strength: float = 1.0
    clock_offset: float = 0.0
    grade: float = 0.0
    """Rise over run along its way."""
    engine_gain: float = 1.0
    """The share of every command to speed up that it delivers."""
    brake_gain: float = 1.0
    dead_time: float = 0.0


@dataclass(frozen=True)
class Vehicle:
    """Has either a `zone` (its own straight road through the shared zone) or a `route`."""

    id: str
    position: float = 0.0
    speed: float = 0.0
    desired_speed: float = 50 / 3.6
    speed_weight: float = 1.0
    acceleration_weight: float = 1.0
    acceleration_limits: Interval = (-3.0, 2.0)
    zone: Interval | None = None
    route: str | None = None
    body: Body = Body()
    model_lag: float = 0.0
    """The actuator lag in the vehicle's own model; 0 is the double integrator."""
    jerk_limit: float = 2.5
    """On a route, in m/s^3. Only safety outranks it."""
    max_speed: float = float("inf")
    """It is never asked to hurry beyond this."""
    stop_position: float | None = None
    """Where a deployed vehicle stops beyond the zone."""
    depart: float | None = None
    """Traffic: when it wants to enter at the start of its route, at `speed` or slower."""
    gps: Gps = Gps()
    plant: Plant = Plant()
    sensor: Sensor = Sensor()
    model: Any = None
    """A user's `VehicleModel`, or the name of an installed one."""
    model_timeout: float = 10.0
    """Seconds of wall-clock time that it may take for one answer: less than a round may last."""
    speed_limits: tuple[tuple[float, float], ...] = ()
    """In place of its route's, where its class or a variable sign gives it others."""
    priority: bool = False
    next_stop: float = float("inf")
    """The position of a stop that it has to serve, as a bus does. Its own driver makes the stop."""
    automated: bool | None = None
    """Whether it takes part. None leaves that to the seed and the scenario's automated share."""
    red_running: float = 0.0
    """If a person drives it: see `Person`."""


@dataclass(frozen=True)
class Person:
    """A simulated road user who does not take part."""

    id: str
    kind: UserKind
    way: str
    """The id of a route, a cycle route or a crosswalk."""
    desired_speed: float
    body: Body
    depart: float | None = None
    """None for a driver who is at `position` at time 0."""
    position: float = 0.0
    speed: float = 0.0
    acceleration_limits: Interval = (-3.0, 2.0)
    backwards: bool | None = None
    """Whether a pedestrian starts at the crosswalk's second point. None is drawn from the seed."""
    red_running: float = 0.0
    """The seconds into red up to which this person still enters."""


@dataclass(frozen=True)
class Route:
    """One way through the junction. Position 0 is the stop line."""

    id: str
    points: tuple[tuple[float, float], ...] = field(hash=False)  # Sites are keys of hot caches.
    stop_line: float
    """The distance along `points` from the first point to position 0."""
    speed_limits: tuple[tuple[float, float], ...] = ()
    """(position, limit) in rising order; each limit holds from its position to the next.

    Left empty, the limits follow from the curvature.
    """
    next_line: float | None = None
    """The position of the next stop line that is not this site's, from which a queue may grow."""
    arm: str = ""
    """The road that it comes by. Lanes of one arm count as one up to where bodies can touch."""


@dataclass(frozen=True)
class Crosswalk:
    id: str
    points: tuple[tuple[float, float], tuple[float, float]]
    """The ends of its centre line, each at a kerb."""
    width: float = 4.0

    @cached_property
    def length(self) -> float:
        return math.dist(*self.points)

    def locate(self, point: complex) -> tuple[float, float]:
        """The metres by which a point is behind the nearer kerb, and beside the edge.

        Both are below 0 on the crosswalk.
        """
        first, second = (complex(*each) for each in self.points)
        place = (point - first) / (second - first) * self.length
        return max(-place.real, place.real - self.length), abs(place.imag) - 0.5 * self.width


@dataclass(frozen=True)
class Signals:
    """The times of the signals that people are shown. The defaults follow the German RiLSA."""

    least_green: float = 5.0
    red_amber: float = 1.0
    amber: float | None = None
    """None goes by each lane's speed limit: 3, 4 and 5 s for 50, 60 and 70 km/h."""
    longest_red: float = 60.0
    """For which anybody waits, unless the way is blocked."""
    red_running: float = 2.0
    """Seconds into red in which a person may still enter."""
    straight_speed: float = 10.0
    """This and the next three are the speeds for which clearance times are worked out."""
    turning_speed: float = 7.0
    cycling_speed: float = 4.0
    walking_speed: float = 1.2


@dataclass(frozen=True)
class Safety:
    """The bounds inside which no collision can happen."""

    position_error: float = 0.3
    position_bias: float = 0.2
    actuator_lag: float = 0.1
    """Lag and dead time together."""
    clock_offset: float = 0.01
    actuator_strength: float = 1.0
    """Every vehicle delivers at least this share of each command, and at most its inverse."""
    gps_outage: float = 2.0
    """Seconds without a fix that are bridged by dead reckoning."""
    leader_braking: float = 4.5
    """No vehicle on a route has a lower acceleration limit beyond this."""
    sensor_range: float = 120.0
    """The forward sensor misses no vehicle that is nearer than this."""
    sensor_error: float = 0.2
    sensor_speed_error: float = 0.1
    sensor_delay: float = 0.1
    sensor_dropout: float = 0.0
    """The longest time for which its readings cease."""
    grade: float = 0.0
    """The steepest, up or down."""
    sensor_field_of_view: float = 360.0
    """Degrees, about straight ahead."""
    standing_gap: float = 1.5
    """Metres left to the vehicle ahead when both have stopped."""

    @property
    def position_bound(self) -> float:
        return self.position_error + self.position_bias

    @cached_property
    def gravity(self) -> float:
        """The most that the grade adds to an acceleration, or takes from it."""
        return abs(gravity_along(self.grade))

    @cached_property
    def hardest_braking(self) -> float:
        """What a leader may reach with strong brakes, uphill."""
        return self.leader_braking / self.actuator_strength + self.gravity

    def leader_braking_distance(self, speed: Speed) -> Speed:
        """The least that any vehicle still covers from a speed of 0 or more."""
        return speed * speed / (2.0 * self.hardest_braking)

    def leader_speed_for(self, braking_distance: float) -> float:
        """The inverse of `leader_braking_distance`."""
        return math.sqrt(2.0 * self.hardest_braking * max(braking_distance, 0.0))

    def assured(self, limits: Interval) -> Interval:
        """The accelerations that a vehicle with these limits is sure to reach."""
        low, high = (self.actuator_strength * each for each in limits)
        return low + self.gravity, high - self.gravity

    def too_steep_for(self, vehicle: Vehicle) -> str:
        """Why the grade leaves this vehicle nothing to plan with, if it does."""
        low, high = self.assured(vehicle.acceleration_limits)
        if low < 0.0 < high:
            return ""
        return (
            f"{vehicle.id!r} is not sure to {'stop' if low >= 0.0 else 'climb'} on a grade of "
            f"{100 * self.grade:g} %, which takes {self.gravity / self.actuator_strength:.2f} "
            "m/s^2 of its acceleration_limits; raise those, or lower safety.grade"
        )


@dataclass(frozen=True)
class RoadsideSensor:
    """It tracks the objects around a junction for the coordinator. Its errors are bounds."""

    position: tuple[float, float] | None = None
    """None is the middle of the zones."""
    range: float = 100.0
    position_noise: float = 0.3
    """In any direction."""
    speed_noise: float = 0.3
    delay: float = 0.1
    missed: float = 0.05
    """The share of readings that lack an object which is in range."""
    dropout: float = 0.5
    """The longest time for which an object is missed."""


@dataclass(frozen=True)
class Site:
    """What every vehicle and the coordinator must agree on, and the roadside's own sensor."""

    sampling_time: float = 0.1
    horizon: int = 100
    margin: float | None = None
    safety: Safety = Safety()
    routes: tuple[Route, ...] = ()
    largest_body: Body = Body()
    origin: tuple[float, float] | None = None
    """Latitude and longitude of the point (0, 0), in degrees; x is east and y north."""
    projection: str | None = None
    """In place of `origin`: the frame of x and y, as PROJ takes it."""
    time_gap: float = 0.0
    """The least seconds between two vehicles where their ways cross or merge."""
    roadside_sensor: RoadsideSensor | None = None
    signals: Signals | None = None
    """None where every road user takes part. The next two then have no effect."""
    crosswalks: tuple[Crosswalk, ...] = ()
    cycle_routes: tuple[Route, ...] = ()
    """Ways that only cyclists take. They may also ride on any of the `routes`."""

    def top_speed(self, vehicle: Vehicle) -> float:
        """The speed that the default margin is sized for, and that the vehicle keeps below."""
        own = max(vehicle.speed, vehicle.desired_speed)
        route = next((each for each in self.routes if each.id == vehicle.route), None)
        limits = [limit for _, limit in vehicle.speed_limits or route.speed_limits] if route else []
        return max(own, min(HURRY * own, max(limits, default=HURRY * own), vehicle.max_speed))

    def margin_of(self, vehicle: Vehicle) -> float:
        return self.margin_at(self.top_speed(vehicle), self._tracking_error(vehicle))

    def margin_at(self, speed: float, tracking_error: float = 0.0) -> float:
        """The stated margin, or the one that the safety bounds call for at this speed."""
        if self.margin is not None:
            return self.margin
        # A lag or a wrong clock shifts the trajectory in time, which costs speed times shift.
        shift = self.safety.actuator_lag + self.safety.clock_offset
        errors = self.safety.position_bound + speed * shift + tracking_error
        return errors / (1.0 - TOLERATED_SHARE)

    @cached_property
    def bandwidth(self) -> float:
        """Of the feedback that keeps to a planned motion, in rad/s.

        The period and the lag then cost it at most 35 degrees of phase.
        """
        return min(1.2, 0.3 / (self.sampling_time + self.safety.actuator_lag))

    def _tracking_error(self, vehicle: Vehicle) -> float:
        """The peak of a critically damped response to a disturbance, until that is learnt."""
        safety = self.safety
        disturbance = (1.0 / safety.actuator_strength - 1.0) * vehicle.acceleration_limits[1]
        seconds = _LEARNING_TIME + self.sampling_time + safety.actuator_lag
        return (disturbance + safety.gravity) * seconds / (math.e * self.bandwidth)


@dataclass(frozen=True)
class Approach:
    """What an order rule is told of a vehicle that is to be planned."""

    id: str
    route: str | None
    position: float
    speed: float
    arrival: float
    """When its slot begins, or without one, when it would like to enter."""
    has_slot: bool


OrderRule = Callable[[list[Approach]], Iterable[str | Approach]]
Order = tuple[str, ...] | Literal["best", "fcfs"] | OrderRule


@dataclass(frozen=True)
class Policy:
    """How slots are planned."""

    order: Order = "best"
    method: Method = "projection"
    first_guess: FirstGuess = "ordered"
    """`ordered` steps allow for the bounds on the times; `plain` ones are the paper's."""
    solver: SolverKind = "banded"
    updates: bool = True
    """Whether granted slots are re-solved as vehicles drift, join or leave."""
    enabled: bool = True
    """False switches coordination off, to see what the referee makes of that."""
    priority: tuple[str, ...] = ()
    """The ids of vehicles that have priority, besides those whose own key says so."""


@dataclass(frozen=True)
class LeadIn:
    """The run before time 0. Times left out are chosen so that the plan is ready in time."""

    duration: float | None = None
    planning: float | None = None
    """Seconds before time 0 at which the coordinator starts to plan."""
    from_standstill: bool = False


@dataclass(frozen=True)
class Radio:
    loss: float = 0.0
    """The share of frames, at each receiver."""
    delay: float = 0.02
    jitter: float = 0.0
    """Each frame takes up to this much longer, so frames can overtake each other."""
    duplication: float = 0.0
    burst_period: float | None = None
    """Mean seconds between bursts in which a link loses everything."""
    burst_length: float = 0.5
    trace: Trace | None = None
    profile: RadioProfile = "ideal"


class FaultKind(StrEnum):
    BLACKOUT = "blackout"
    """The target neither sends nor receives."""
    CRASH = "crash"
    """The target's program dies, and starts afresh when the fault ends."""
    STALL = "stall"
    """The vehicle brakes to a stop whatever it is told."""
    GPS_OUTAGE = "gps_outage"
    GPS_SHIFT = "gps_shift"
    """Fixes are off by `size` metres."""
    SENSOR_OUTAGE = "sensor_outage"
    """The coordinator's roadside sensor gives no readings."""


PROGRAM_FAULTS = (FaultKind.CRASH, FaultKind.BLACKOUT)
"""The kinds that can strike a vehicle or the coordinator. Seeded runs depend on their order."""
COORDINATOR_FAULTS = (*PROGRAM_FAULTS, FaultKind.SENSOR_OUTAGE)
VEHICLE_FAULTS = tuple(kind for kind in FaultKind if kind is not FaultKind.SENSOR_OUTAGE)


@dataclass(frozen=True)
class Fault:
    """Begins at `time`, or when the target vehicle reaches `position`."""

    kind: FaultKind
    target: str | None = None
    """A vehicle's id or COORDINATOR; None is everyone whom the kind applies to."""
    time: float | None = None
    position: float | None = None
    duration: float = float("inf")
    size: float = 0.0


@dataclass(frozen=True)
class Flow:
    """Poisson arrivals of vehicles like `vehicle`, whose id prefixes theirs."""

    vehicle: Vehicle
    rate: float
    """Vehicles a second."""


@dataclass(frozen=True)
class PeopleFlow:
    """The same for cyclists or pedestrians."""

    person: Person
    rate: float


@dataclass(frozen=True)
class Scenario:
    name: str
    site: Site = Site()
    policy: Policy = Policy()
    vehicles: tuple[Vehicle, ...] = ()
    """Those present at time 0, and those with a `depart` time."""
    flows: tuple[Flow, ...] = ()
    duration: float | None = None
    """Seconds of arrivals to simulate; later departures are left out."""
    lead_in: LeadIn = LeadIn()
    radio: Radio = Radio()
    faults: tuple[Fault, ...] = ()
    random_vehicles: tuple[int, int] | None = None
    """Draw between so many vehicles for the shared zone from the seed."""
    random_faults: bool = False
    """Draw a mix of faults inside the safety bounds from the seed."""
    random_junction: bool = False
    """Draw the whole scenario but its policy from the seed."""
    operator_delay: float | None = None
    """Seconds after which an operator declares gone a vehicle that has driven off unheard."""
    automated_share: float = 1.0
    people: tuple[Person, ...] = ()
    """Cyclists and pedestrians. Once the seed has been applied, also the drivers."""
    people_flows: tuple[PeopleFlow, ...] = ()
    file: str = field(default="", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was left out or assumed in reading it."""
    source: object = field(default=None, compare=False, repr=False)
    """What `load_scenario` was given, so that a campaign can vary it."""

    def error(self, key_and_cause: str) -> ScenarioError:
        """For bad input that shows only once roads are laid out or vehicles placed."""
        return ScenarioError(f"{self.file or self.name}: {key_and_cause}")

    @contextmanager
    def blamed_for(self, kind: type[ScenarioError]) -> Iterator[None]:
        """Name the file in an error from code that does not know it."""
        try:
            yield
        except kind as error:
            raise self.error(str(error)) from None
