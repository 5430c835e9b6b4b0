"""How many radio rounds a plan on routes may spend on its last per cent."""

from typing import NamedTuple

from vehicle_coordination.coordinator.planning import Request
from vehicle_coordination.coordinator.sqp.line_search import INEXACT_TOLERANCE
from vehicle_coordination.coordinator.sqp.nlp import MOST_TRIALS


class Effort(NamedTuple):
    trials: int
    """Of each SQP. The passages remove whatever violation is left."""
    orders: int
    """That are solved side by side."""
    refinements: int
    separation: float
    """Seconds of slack in each precedence constraint."""


_THOROUGH = Effort(MOST_TRIALS, orders=16, refinements=3, separation=1e-3)
_REAL_TIME = Effort(trials=3, orders=3, refinements=0, separation=INEXACT_TOLERANCE)
"""A refined follower would crawl through the zone, in the way of those yet to come. With the SQP's
tolerance as slack, most passages need no second round.
"""


def effort_for(request: Request) -> Effort:
    return _REAL_TIME if request.is_real_time else _THOROUGH
