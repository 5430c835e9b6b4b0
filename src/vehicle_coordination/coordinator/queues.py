"""Who is behind whom in the lanes that lead to a junction, and so whose turn it is."""

import math
from collections.abc import Collection
from typing import NamedTuple

from vehicle_coordination.road.junction import Junction, OverlapKind
from vehicle_coordination.scenario.model import Body, Order


class Place(NamedTuple):
    route: str
    body: Body
    position: float


def is_ahead(junction: Junction, leader: Place, follower: Place) -> bool:
    """Whether the leader is in front, in a lane that the two have not yet parted from."""
    travelled = leader.position - junction.path(leader.route).start
    if travelled <= follower.position - junction.path(follower.route).start:
        return False
    for overlap in junction.overlaps(leader.route, leader.body, follower.route, follower.body):
        if overlap.kind is OverlapKind.LANE:
            return overlap.limit_at(leader.position) < math.inf
    return False


def in_given_order(heads: list[str], waiting: Collection[str], order: Order) -> list[str]:
    """The heads of lanes that a given order lets go now: up to the first who is still queued.

    If that leaves nobody, the order contradicts the lanes, and the lanes win.
    """
    if not isinstance(order, tuple):
        return heads
    due = [name for name in order if name in waiting]
    queued = next((index for index, name in enumerate(due) if name not in heads), len(due))
    return [name for name in heads if name not in due[queued:]] or heads[:1]
