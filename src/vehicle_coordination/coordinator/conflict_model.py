"""Where vehicles can touch each other: in one shared zone, or wherever their routes overlap.

This is the only place at the roadside that chooses between the two.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from vehicle_coordination.coordinator.planning import Negotiation, Proposal, Request
from vehicle_coordination.coordinator.reservation import ANYWHERE, Movement, Place, Reservation
from vehicle_coordination.road.overlap import Overlap
from vehicle_coordination.scenario.model import Interval, Policy, Site

DEAR_ROUND = 0.2
"""Seconds. A plan that revises grants takes about six rounds. With slower ones it would outlast the
time between two arrivals at a busy junction, and holders would commit while it is being made.
"""


class Scheduling(NamedTuple):
    expected_rounds: int
    """Of a plan, until some have been counted."""
    most_rounds: int
    """That a plan's start allows for."""
    retry_after: float
    """Seconds before those who did not fit are tried again."""
    most_newcomers: int
    most_revised: int
    """Holders in a plan with newcomers."""
    most_updated: int
    """Holders in one without, as after a drift."""
    pre_empts: bool = False
    """Not all holders fit into a plan, so a vehicle with priority is planned apart from them."""


class ConflictModel(ABC):
    routes: Collection[str]
    """Those that a vehicle may report."""

    @abstractmethod
    def scheduling(self, round_seconds: float) -> Scheduling:
        """For a radio on which a round takes so long."""

    @abstractmethod
    def plan(self, request: Request) -> Negotiation[Proposal]:
        """The order, the slots and the final trajectories. Raises DropOutError."""

    @abstractmethod
    def warm_up(self) -> None:
        """Finish loading the kernels, so that no plan waits for that."""

    @abstractmethod
    def meet(
        self, one: Movement, other: Movement, passed: float = -math.inf, within: Interval = ANYWHERE
    ) -> bool:
        """Whether the two can touch anywhere but in a lane that they enter by. The one has
        `passed` a position, and the other keeps to no plan but stays `within` a stretch.
        """

    @abstractmethod
    def clash(self, one: Reservation, other: Reservation) -> bool:
        """Whether the two holders could touch, though each keeps to its reservation.

        Only the second may be people's.
        """

    @abstractmethod
    def free_from(self, fixed_slots: Iterable[Interval]) -> float:
        """The time before which these slots leave no room for any other."""

    @abstractmethod
    def is_revisable(self, held: Reservation, first_granted: float, start: float) -> bool:
        """By a plan that begins at `start`. The holder's first slot began at `first_granted`."""

    @abstractmethod
    def earliest_next_start(self, start: float) -> float:
        """Of the plan that follows one which begins at `start`."""

    @abstractmethod
    def uncovered_conflict(self, movement: Movement, others: Iterable[Movement]) -> str:
        """Why slots could not keep this movement apart from one of the others, if so."""

    @abstractmethod
    def distance_to_go(self, place: Place) -> float:
        """A measure by which those in one entry lane sort from first to last."""

    @abstractmethod
    def is_ahead(self, leader: Place, follower: Place) -> bool:
        """Whether the leader is in front, in a lane that the two have not yet parted from."""

    @abstractmethod
    def stands_in_way(self, standing: Place, other: Place) -> bool:
        """Whether the other, driving on, would come upon one that stays where it is."""

    @abstractmethod
    def share_exit(self, one: Movement, other: Movement) -> bool:
        """Whether the two come by different lanes, and leave by one."""

    @abstractmethod
    def has_entered(self, place: Place) -> bool:
        """Whether it is past the entry of the first zone of a route."""

    @abstractmethod
    def shared_lanes(self, leader: Movement, follower: Movement) -> Sequence[Overlap]:
        """The stretches in which one can follow the other."""

    @abstractmethod
    def proofs_of_departure(self, leader: Movement, follower: Reservation) -> Sequence[float]:
        """Positions that the follower can reach only if the leader has left the zone."""


def conflict_model(site: Site, policy: Policy) -> ConflictModel:
    # Importing a model compiles or loads its kernels, so the other one is left alone.
    if site.routes:
        from vehicle_coordination.coordinator.routes.model import Routes

        return Routes(site, policy)
    from vehicle_coordination.coordinator.shared_zone.model import SharedZone

    return SharedZone(policy, site.time_gap)
