"""What comes of a co-simulation, in SUMO's own figures as well as ours."""

from dataclasses import dataclass
from typing import NamedTuple

from vehicle_coordination.scenario.model import Site
from vehicle_coordination.simulator.run import Run, Track


class SumoFigures(NamedTuple):
    """Of the whole network, without those left out. A mean of nothing is None."""

    trips_finished: int
    trips_unfinished: int
    """On the road at the end, or waiting to be inserted. They count in the means of time."""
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
    delay: float | None = None
    """Of motor vehicles: time loss, departure delay, and the charges for insertions and detours."""
    longest_wait: float | None = None
    """The most seconds that one trip stood, or waited to be inserted, in all."""
    inserted_slower: int = 0
    cyclists: int = 0
    """This and the next three count those still on their way."""
    cyclist_delay: float | None = None
    pedestrians: int = 0
    pedestrian_delay: float | None = None


class Baseline(NamedTuple):
    """The same trips under another control."""

    key: str
    """`own`, `actuated` or `delay_based`."""
    name: str
    figures: SumoFigures


@dataclass(frozen=True, kw_only=True)
class SumoRun(Run):
    """A track is one vehicle's way through one group of junctions. `site` is the first group's."""

    groups: dict[tuple[str, ...], Site]
    """By the junctions in each."""
    is_coordinated: bool
    figures: SumoFigures
    baselines: tuple[Baseline, ...] = ()
    notes: tuple[str, ...] = ()
    people: tuple[Track, ...] = ()
    """For the replay only. Their delays are in `figures`."""

    @property
    def sites(self) -> tuple[Site, ...]:
        return tuple(self.groups.values())

    @property
    def baseline(self) -> SumoFigures | None:
        """Under the network's own signals and rules."""
        return self.baselines[0].figures if self.baselines else None
