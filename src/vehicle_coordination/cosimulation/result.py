"""What comes of a co-simulation, in SUMO's own figures as well as ours."""

from dataclasses import dataclass
from typing import NamedTuple

from vehicle_coordination.scenario.model import Site
from vehicle_coordination.simulator.run import Run


class SumoFigures(NamedTuple):
    """Of the whole network, without those left out. A mean of nothing is None."""

    trips_finished: int
    trips_unfinished: int
    """On the road at the end, or waiting to be inserted. They count in the three means of time."""
    time_loss: float | None
    depart_delay: float | None
    stops: float | None
    throughput: float | None
    """Finished trips an hour."""
    fuel: float | None
    """Grams for each kilometre driven."""
    electricity: float | None
    """Watt-hours for each kilometre driven."""
    collisions: int
    teleports: int
    pedestrians_left_out: int
    cyclists_left_out: int


@dataclass(frozen=True, kw_only=True)
class SumoRun(Run):
    """A track is one vehicle's way through one junction. `site` is the first junction's."""

    junctions: dict[str, Site]
    is_coordinated: bool
    figures: SumoFigures
    baseline: SumoFigures | None = None
    """Under the network's own signals and rules."""
    notes: tuple[str, ...] = ()

    @property
    def sites(self) -> tuple[Site, ...]:
        return tuple(self.junctions.values())
