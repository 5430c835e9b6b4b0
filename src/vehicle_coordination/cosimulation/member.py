"""A SUMO vehicle for as long as one program of ours runs on it, for one group of junctions."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from vehicle_coordination.cosimulation.layout import Course
from vehicle_coordination.cosimulation.traffic import SumoVehicle
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.run import Track
from vehicle_coordination.simulator.tracks import make_track

TELEPORTED = "SUMO teleported it"


class Role(Enum):
    """Of the program."""

    DRIVES = auto()
    ASKS_FOR_A_GAP = auto()
    """SUMO's driver has the vehicle in a lane beside that of its route."""
    REPORTS = auto()
    """SUMO's driver has it back, and the coordinator has yet to hear the last of it."""


@dataclass(eq=False)
class Member:
    vehicle: SumoVehicle
    car: Car
    course: Course
    line: float
    """Its odometer at position 0."""
    role: Role
    edges: tuple[str, ...] = ()
    """The route in SUMO that it was planned for."""
    phase: Phase = Phase.WAITING
    slot: Interval | None = None
    """The last that it held."""
    told: float | None = None
    """The speed that SUMO was last told."""
    new_goal: str = ""
    """Where SUMO wanted to send it when it could no longer change its way."""
    samples: int | None = None
    """How many of the car's were driven by the program; None while it still drives."""
    waited: float = 0.0
    """Seconds that it had stood on the approach before."""
    seems_to_stop: bool = False
    """SUMO's drivers take it to be stopping for its signal, if that is red."""
    reason: str = ""
    """Why it did not get through, if that counts against the run."""

    @property
    def name(self) -> str:
        return self.car.vehicle.id

    @property
    def position(self) -> float:
        return self.car.state.position

    @property
    def has_driven(self) -> bool:
        return self.role is Role.DRIVES or self.samples is not None

    @property
    def is_committed(self) -> bool:
        """Others are timed against its way."""
        has_entered = self.position > self.car.setup.zone[0]
        return has_entered or self.phase not in (Phase.WAITING, Phase.GRANTED)

    @property
    def is_through(self) -> bool:
        setup = self.car.setup
        return self.position >= setup.zone[1] + setup.site.safety.position_bound

    def track(self) -> Track:
        """Of what the program has driven. One that it gave up inside the junction is through."""
        car, site, is_driven = self.car, self.car.setup.site, self.role is Role.DRIVES
        assert car.setup.route is not None
        position, speed = (np.array(each[: self.samples]) for each in (car.positions, car.speeds))
        time = (car.first_step + np.arange(len(position), dtype=np.float64)) * site.sampling_time
        last = float(position[-1])
        entered = not (is_driven or self.reason) and last > 0.0
        finish = last if last >= car.setup.zone[1] or entered else car.setup.route.end
        track = make_track(
            car.vehicle,
            site,
            car.setup.route,
            time,
            position,
            speed,
            self.slot,
            self.reason,
            finish,
        )
        return replace(
            track,
            entry_wait=self.waited,
            delay=track.delay + self.waited,
            under_way=is_driven and not (track.completed or self.reason),
        )
