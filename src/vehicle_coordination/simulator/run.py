"""The record of one run, simulated or recorded, from which results and the report are made."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import SignalChange
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.scenario.model import Body, Interval, Site, UserKind

SPEED_TOLERANCE = 0.3
"""m/s, or about 1 km/h, by which a speed may exceed its limit."""


@dataclass(frozen=True)
class Track:
    """One vehicle's motion. `acceleration[k]` is the mean from sample k to the next, and the last
    repeats the one before it.
    """

    id: str
    route: str | None
    body: Body
    zone: Interval
    """Without the margin. On a route, from the entry of its first zone to the exit of its last."""
    margin: float
    desired_speed: float
    time: Floats
    position: Floats
    speed: Floats
    acceleration: Floats
    x: Floats
    """x, y and heading are those of the centre of the body."""
    y: Floats
    heading: Floats
    slot: Interval | None
    """The last slot that it held."""
    completed: bool
    delay: float
    """Seconds lost against driving at the desired speed or the limit, entry wait included."""
    reason: str = ""
    """Why it did not get through."""
    entry_wait: float = 0.0
    """Seconds from its time of departure until there was room on the road."""
    overspeed: float = 0.0
    """The most m/s by which it exceeded a speed limit, not counting a start above the limit."""
    under_way: bool = False
    """The run was ended while it was on its way, so it is neither through nor stuck."""
    control_delay: float | None = None
    """Seconds lost against the same vehicle driving alone; None if how it would is not known."""
    gaps: tuple[Interval, ...] = ()
    """The stretches within `zone` that lie between two zones of its route."""
    kind: UserKind = UserKind.AUTOMATED
    """A person's `route` may be a cycle route or a crosswalk."""

    @classmethod
    def without_samples(cls, name: str, body: Body, waited: float, reason: str) -> "Track":
        """Of one that waited where we could not follow it. With no reason, it is under way."""
        none = np.empty(0)
        motion = (none,) * 7
        head = name, None, body, (0.0, 0.0), 0.0, 0.0
        return cls(*head, *motion, None, False, waited, reason, waited, under_way=not reason)

    @property
    def zones(self) -> list[Interval]:
        edges = [self.zone[0], *chain.from_iterable(self.gaps), self.zone[1]]
        return list(zip(edges[::2], edges[1::2], strict=True))

    @property
    def broke_limit(self) -> bool:
        return self.overspeed > SPEED_TOLERANCE


class Conflict(NamedTuple):
    time: float
    first: str
    second: str


class Encroachment(NamedTuple):
    """A post-encroachment time: `second` reached ground that `first` had left `seconds` before."""

    time: float
    first: str
    second: str
    seconds: float


@dataclass(frozen=True)
class Verdict:
    conflicts: tuple[Conflict, ...]
    """At most one for each pair of vehicles."""
    least_clearance: float | None
    """Metres: between bodies on routes; in a shared zone, from the zone while it is taken."""
    encroachments: tuple[Encroachment, ...] = ()
    """In order of time, and only in a run that has people."""


@dataclass(frozen=True)
class RadioLoad:
    """Every frame that a station sent: when, its payload in bytes, and whether the roadside did."""

    time: Floats
    size: NDArray[np.int_]
    is_roadside: NDArray[np.bool_]
    dropped: int = 0
    """Of those, the ones that a radio unit refused as too large or too many."""

    @classmethod
    def joined(cls, loads: Iterable["RadioLoad"]) -> "RadioLoad":
        *columns, dropped = zip(*map(astuple, loads), strict=True)
        time, size, is_roadside = map(np.concatenate, columns)
        return cls(time, size, is_roadside, sum(dropped))


@dataclass(frozen=True)
class Run:
    name: str
    seed: int | None
    site: Site
    tracks: tuple[Track, ...]
    """One for every road user; it has no samples if that one never got on the road."""
    verdict: Verdict
    plans: tuple[TimedPlan, ...] = ()
    events: tuple[Event, ...] = ()
    ground_truth: bool = True
    """False when the tracks are the vehicles' own estimates."""
    radio: RadioLoad | None = None
    """None for a recording of deployed nodes."""
    signals: tuple[SignalChange, ...] = ()
    """In order of time. Every signal group shows red until its first."""

    @property
    def control_delays(self) -> list[float]:
        """Everyone's, or nobody's if one is not known: a mean of the rest could mislead."""
        known = [track.control_delay for track in self.tracks if track.control_delay is not None]
        return known if len(known) == len(self.tracks) else []

    @property
    def sites(self) -> tuple[Site, ...]:
        return (self.site,)
