"""The ledger's record of where a road user may be, and when."""

import math
from typing import NamedTuple

from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.protocol.messages import DRIVE_OUT, ON_GREEN, Status
from vehicle_coordination.scenario.model import Body, Interval

ALWAYS = ANYWHERE = -math.inf, math.inf


class Movement(NamedTuple):
    """A body on a way through the junction. In a shared zone the route is empty."""

    route: str = ""
    body: Body = Body()

    @classmethod
    def of(cls, status: Status) -> "Movement":
        return cls(status.route, Body(status.length, status.width))


class Place(NamedTuple):
    movement: Movement
    position: float


class Terms(NamedTuple):
    """What a grant tells one run of a vehicle's program."""

    boot: int
    slot: Interval
    plan: int
    round: int = 0


class Reservation(NamedTuple):
    """Bounds, over time, on the furthest that a front and the least far that a rear can be.

    The front is short of the zone until `occupancy` begins, and the rear is beyond it once that
    ends. With nothing more, the reservation is wide: in between, the holder may be anywhere in the
    zone. With a passage it is narrow: the holder is always within its margin of that motion.
    """

    holder: str
    movement: Movement
    occupancy: Interval = ALWAYS
    passage: Passage | None = None
    terms: Terms | None = None
    """None for a road user who does not negotiate, or no longer does."""
    has_left: bool = False
    """The holder has reported leaving the zone, and drives the rest of its passage."""
    number: int = 0
    """The ledger sets it: the number of the grant, or else of the last grant before it."""
    stretch: Interval = ANYWHERE
    """The positions between which the holder's front stays. Other places are free."""
    is_peoples: bool = False
    """Of a green, or of one person. Its movement may be on a cycle route or a crosswalk."""

    @classmethod
    def of_people(
        cls, holder: str, movement: Movement, begin: float, stretch: Interval
    ) -> "Reservation":
        return cls(holder, movement, (begin, math.inf), stretch=stretch, is_peoples=True)

    @property
    def is_on_green(self) -> bool:
        """Its holder crosses at its own pace, and has the right of way that a driver would."""
        return self.terms is not None and self.terms[2:] == (DRIVE_OUT, ON_GREEN)

    @property
    def slot(self) -> Interval:
        """When the holder is meant to be in the zone."""
        return self.terms.slot if self.terms else self.occupancy

    @property
    def place(self) -> Place:
        return Place(self.movement, self.stretch[0])

    def is_unbounded(self, now: float) -> bool:
        """Whether nobody can tell when the holder will have left, as when it is overdue."""
        return not self.has_left and not now <= self.occupancy[1] < math.inf

    def overlaps_in_time(self, other: "Reservation", gap: float = 0.0) -> bool:
        (begin, end), (others_begin, others_end) = self.occupancy, other.occupancy
        overlap = begin < others_end + gap and others_begin < end + gap
        return overlap and not (self.has_left or other.has_left)

    def shifted(self, seconds: float) -> "Reservation":
        """For a wide one that is to be granted."""
        assert self.terms is not None and self.passage is None
        slot = self.slot[0] + seconds, self.slot[1] + seconds
        return self._replace(occupancy=slot, terms=self.terms._replace(slot=slot))
