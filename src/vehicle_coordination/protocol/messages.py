"""What goes over the radio, and between a vehicle's computer and the vehicle.

Radio messages state how things stand rather than what changed, so any of them may be lost,
repeated or overtaken. Times are absolute, on the sender's clock, unless marked otherwise.
"""

from enum import StrEnum
from typing import NamedTuple

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.protocol.site_checksum import UNCHECKED
from vehicle_coordination.scenario.model import Interval, Method


class Phase(StrEnum):
    WAITING = "waiting"
    """No slot; it stays able to stop before the zone."""
    GRANTED = "granted"
    COMMITTED = "committed"
    """It has a slot and is past, or about to pass, its last stopping point."""
    BLOCKING = "blocking"
    """It cannot stay out of the zone, and cannot vouch for a slot."""
    CLEARED = "cleared"


class Header(NamedTuple):
    vehicle: str
    """The sender of a message to the coordinator, or the addressee of one from it."""
    boot: int
    """Rises each time the sender's program starts."""
    sequence: int
    stamp: float
    site: int = UNCHECKED
    """The checksum of the sender's."""


class Status(NamedTuple):
    """Vehicle to coordinator, a few times a second."""

    header: Header
    phase: Phase
    reason: str
    """Why it is waiting or blocking; empty otherwise."""
    ready: bool
    """It hears the coordinator and would take a slot."""
    drifted: bool
    """It has strayed from the trajectory that its slot was planned for.

    While it waits or once it has cleared: it is an obstacle that others should be told of. It
    follows no passage beyond the first zone, or it needs a gap to change into its lane. While it
    blocks: it is about to stand in the zone, or it stands there and does not ask to drive out.
    """
    seen_grant: int
    """The highest grant number that it has answered. It never takes up a lower one."""
    held_grant: int
    """The grant that it acts on, or 0."""
    position: float
    speed: float
    route: str
    length: float
    width: float


class Query(NamedTuple):
    """Coordinator to vehicle: one round of a plan.

    On a route, one with a ceiling or without probes asks for a passage, at the probed slot.
    """

    header: Header
    plan: int
    round: int
    start: float
    """When the plan's horizon begins. Probes, evaluations and samples count from here."""
    method: Method
    probes: tuple[Probe, ...] = ()
    ceiling: tuple[float, ...] = ()
    """On routes: the furthest allowed position at each sample; free after the last."""
    reach_limit: tuple[float, ...] = ()
    """On routes: the same for the point at which the vehicle could stop."""


class Answer(NamedTuple):
    """Vehicle to coordinator: the reply to probes in a shared zone. An empty one declines."""

    header: Header
    plan: int
    round: int
    evaluations: tuple[Evaluation, ...] = ()


class Forecast(NamedTuple):
    """Vehicle to coordinator: the reply to probes on a route, with a motion for each."""

    header: Header
    plan: int
    round: int
    evaluations: tuple[Evaluation, ...]
    motions: tuple[Motion, ...]
    margin: float
    braking: float
    """m/s^2 that it is sure of, for the following rule."""


class Offer(NamedTuple):
    """Vehicle to coordinator, on a route: the passage that it would drive, exactly as stated."""

    header: Header
    plan: int
    round: int
    passage: Spline
    """The front's position, with a sample for each period from the plan's start."""
    cost: float
    margin: float
    headway: float


DRIVE_OUT = 0
"""As a grant's plan: a vehicle that is stranded in the zone may leave it."""
ON_GREEN = 1
"""As the round of such a grant: the vehicle may cross at its own pace, as a driver does on green.
It must commit before the slot ends.
"""


class Grant(NamedTuple):
    """Coordinator to vehicle, a few times a second: the latest word on its slot."""

    header: Header
    vehicle_boot: int
    number: int
    """Rises with each new slot or recall; 0 before the first."""
    slot: Interval | None
    """None recalls every earlier slot, if the vehicle can still stop."""
    plan: int
    round: int
    """On routes, `plan` and `round` name the answer whose passage is granted."""
    reason: str
    """Why there is no slot."""
    released: bool
    """The coordinator has heard that the vehicle is through; it may fall silent."""
    clock_lead: float
    """The least of arrival time minus stamp over the vehicle's recent messages."""


class RoadUser(NamedTuple):
    """A vehicle that may come to be ahead of the addressee, sampled every `step` from `start`."""

    vehicle: str
    route: str
    length: float
    width: float
    planned: bool
    """The samples are of its passage. Otherwise it has none, and the first sample is its report. A
    second one, at rest, then says that it is about to stand in the zone.
    """
    margin: float
    start: float
    step: float
    positions: tuple[float, ...]
    speeds: tuple[float, ...]


class Traffic(NamedTuple):
    """Coordinator to vehicle, on routes: whom to expect ahead. Nobody else will move as planned."""

    header: Header
    ahead: tuple[RoadUser, ...]


class Stage(StrEnum):
    """Of a run."""

    PREPARING = "preparing"
    RUNNING = "running"
    DONE = "done"
    ABORTED = "aborted"


class Progress(StrEnum):
    """Of one vehicle in a run."""

    PREPARING = "preparing"
    DRIVING = "driving"
    STOPPED = "stopped"


class Task(NamedTuple):
    """What one run asks of one vehicle. Position and speed are those at the run's time 0."""

    run: int
    route: str = ""
    position: float = 0.0
    speed: float = 0.0
    desired_speed: float = 1.0
    speed_weight: float = 1.0
    acceleration_weight: float = 1.0
    stop_position: float | None = None
    queue: float = 0.0
    """Metres beyond the zone in which it must not brake, since others follow it."""


class Briefing(NamedTuple):
    """Coordinator to vehicle, a few times a second during a run."""

    header: Header
    stage: Stage
    name: str
    zero: float
    """The run's time 0, once it is running."""
    task: Task
    reason: str
    """Why it was aborted."""


class Readiness(NamedTuple):
    """Vehicle to coordinator, a few times a second during a run."""

    header: Header
    run: int
    progress: Progress
    objection: str
    """Why it is not ready, or has left the run."""
    run_up: float
    """Seconds that it would take from where the vehicle stands."""


Reply = Answer | Forecast | Offer
Uplink = Status | Reply | Readiness
Downlink = Query | Grant | Traffic | Briefing
Message = Uplink | Downlink


def takes_part(reply: Reply | None) -> bool:
    return isinstance(reply, Offer) or bool(reply and reply.evaluations)


class Fix(NamedTuple):
    """The front bumper's position along the road, and the accuracy claimed for it (1 sigma)."""

    stamp: float
    position: float
    accuracy: float


class SpeedReading(NamedTuple):
    stamp: float
    speed: float


class LeaderReading(NamedTuple):
    """The vehicles ahead along the own path, out to the sensor's range."""

    stamp: float
    gaps: tuple[float, ...] = ()
    speeds: tuple[float, ...] = ()
    lengths: tuple[float, ...] = ()
    """Empty if the sensor does not tell."""


class SensedObject(NamedTuple):
    """A box in the frame of the vehicle's front bumper: x points forward, and y to the left."""

    x: float
    y: float
    heading: float
    length: float
    width: float
    velocity_x: float
    """Over ground."""
    velocity_y: float


class ObjectReading(NamedTuple):
    """All that is within the sensor's range and field of view."""

    stamp: float
    heading: float
    """The vehicle's own, in the site's frame."""
    objects: tuple[SensedObject, ...] = ()


RoadReading = LeaderReading | ObjectReading
Reading = Fix | SpeedReading | RoadReading


class TrackedObject(NamedTuple):
    """A box in the site's frame. Its id stays the same for as long as the sensor follows it."""

    id: int
    x: float
    y: float
    heading: float
    length: float
    width: float
    velocity_x: float
    velocity_y: float


class RoadsideReading(NamedTuple):
    """What the roadside sensor has detected within its range."""

    stamp: float
    objects: tuple[TrackedObject, ...] = ()


class Command(NamedTuple):
    """To the drive-by-wire system, once a period."""

    stamp: float
    acceleration: float
    speed: float
    """The speed that `acceleration` leads to in one period."""
    enable: bool
    emergency_stop: bool
    period: float
    timeout: float
    fallback: tuple[float, ...] = ()
    """Past the last stopping point: the accelerations of the following periods.

    Braking there would strand the vehicle in the zone, so these are played if commands cease.
    """

    def acceleration_at(self, time: float, braking: float) -> float:
        """What the drive-by-wire side does at `time` if no newer command has come."""
        age = time - self.stamp + 1e-6
        periods = int(age / self.period)
        if 1 <= periods <= len(self.fallback):
            return self.fallback[periods - 1]
        return self.acceleration if age < self.timeout else -braking


class GuardCommand(NamedTuple):
    """A command as the guard takes it, with a fallback that is safe only behind its sensor."""

    command: Command
    speeds: tuple[float, ...] = ()
    """If commands cease: the speeds to drive, from one period after the stamp. Then it brakes."""
    to_zone: float = 0.0
    """Metres for which the vehicle is sure to be outside the zone; negative after that."""
    defers: bool = False
    """From a restarted program, which knows nothing of a fallback under way: that one goes on."""

    @property
    def hands_back(self) -> bool:
        """It leaves the speed to Autoware for one time-out. The message has no field for that."""
        return not self.command.enable and self.to_zone > 0.0
