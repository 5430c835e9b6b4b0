"""A SUMO vehicle for as long as our program drives it through one junction."""

from dataclasses import dataclass

from vehicle_coordination.cosimulation.traffic import SumoVehicle
from vehicle_coordination.cosimulation.ways import Way
from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.simulator.car import Car


@dataclass(eq=False)
class Member:
    vehicle: SumoVehicle
    car: Car
    way: Way
    line: float
    """Its odometer at position 0."""
    edges: tuple[str, ...]
    """The route in SUMO that it was planned for."""
    phase: Phase = Phase.WAITING
    slot: Interval | None = None
    is_ready: bool = False
    follows_stranger: bool = False
    queues_behind_stranger: bool = False
    """One that has yet to be let through the junction, and has asked for no slot."""
    is_off_plan: bool = False
    is_driven: bool = True
    """False once SUMO has it back, or has taken it off the road."""
    drives_out: bool = False
    """It cannot be given a slot, so it has the zone to itself until it has gone."""
    new_goal: str = ""
    """Where SUMO wanted to send it when it could no longer change its way."""
    samples: int | None = None
    """How many of the car's were on the road."""
    reason: str = ""
    """Why it did not get through, if that counts against the run."""

    @property
    def name(self) -> str:
        return self.car.vehicle.id

    @property
    def position(self) -> float:
        return self.car.state.position

    @property
    def is_committed(self) -> bool:
        return self.phase not in (Phase.WAITING, Phase.GRANTED)

    @property
    def is_through(self) -> bool:
        setup = self.car.setup
        return self.position >= setup.zone[1] + setup.site.safety.position_bound

    @property
    def next_stop(self) -> float:
        """The first position beyond the junction at which it may have to stand."""
        return self.vehicle.line_after(self.line + self.way.link.length) - self.line
