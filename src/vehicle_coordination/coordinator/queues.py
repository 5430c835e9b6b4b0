"""Who is behind whom in the lanes that lead to a junction."""

import math
from typing import NamedTuple

from vehicle_coordination.road.junction import Junction
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Body


class Place(NamedTuple):
    route: str
    body: Body
    position: float


def is_ahead(junction: Junction, leader: Place, follower: Place) -> bool:
    """Whether the leader is in front, in a lane that the two have not yet parted from."""
    travelled = leader.position - junction.path(leader.route).datum
    if travelled <= follower.position - junction.path(follower.route).datum:
        return False
    for overlap in junction.overlaps(leader.route, leader.body, follower.route, follower.body):
        if overlap.kind is OverlapKind.LANE and overlap.limit_at(leader.position) < math.inf:
            return True
    return False
