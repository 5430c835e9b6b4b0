"""Takes out the pedestrians and cyclists who would cross a coordinated junction."""

from collections.abc import Sequence
from itertools import pairwise

from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED

_WALKING = 2
_INTERVAL = 1.0


class LeftOut:
    def __init__(self, sumo: Sumo, network: Network) -> None:
        self.cyclists: set[str] = set()
        self.pedestrians: set[str] = set()
        self._sumo, self._network = sumo, network
        self._riding: set[str] = set()
        self._stages: dict[str, int] = {}
        self._checked = float("-inf")

    def update(self, now: float, departed: Sequence[str], arrived: Sequence[str]) -> list[str]:
        """After each step. Returns the vehicles that it has removed."""
        vehicle, person = self._sumo.vehicle, self._sumo.person
        cyclists = [name for name in departed if vehicle.getVehicleClass(name) in UNSERVED]
        walkers = list(self._sumo.simulation.getDepartedPersonIDList())
        self._riding.update(cyclists)
        self._riding.difference_update(arrived)
        if now >= self._checked + _INTERVAL:
            # Routes change, and some walks are settled only when they begin.
            self._checked, cyclists = now, sorted(self._riding)
            before, self._stages = (
                self._stages,
                {name: person.getRemainingStages(name) for name in person.getIDList()},
            )
            walkers = [name for name, left in self._stages.items() if before.get(name) != left]
        removed = [name for name in cyclists if self._rides_across(name)]
        for name in removed:
            vehicle.remove(name)
            self._riding.remove(name)
            self.cyclists.add(name)
        for name in filter(self._walks_across, walkers):
            person.remove(name)
            self.pedestrians.add(name)
        return removed

    def _rides_across(self, name: str) -> bool:
        vehicle, network = self._sumo.vehicle, self._network
        edges = vehicle.getRoute(name)[vehicle.getRouteIndex(name) : -1]
        return any(network.end_of(edge) in network.coordinated for edge in edges)

    def _walks_across(self, name: str) -> bool:
        person, network = self._sumo.person, self._network
        for number in range(person.getRemainingStages(name)):
            stage = person.getStage(name, number)
            # People walk either way along a road.
            ends = [{network.start_of(edge), network.end_of(edge)} for edge in stage.edges]
            passed = (one & other for one, other in pairwise(ends))
            if stage.type == _WALKING and any(
                not each.isdisjoint(network.coordinated) for each in passed
            ):
                return True
        return False
