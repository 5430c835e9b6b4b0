"""Lets SUMO run a demand, and takes down who drives where. This runs in a process of its own."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from vehicle_coordination.maps.sumo.process import Progress
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED, VehicleType
from vehicle_coordination.maps.xml_files import elements
from vehicle_coordination.scenario.model import Body
from vehicle_coordination.scenario.settings import DAY
from vehicle_coordination.scenario.vehicles import MAX_ARRIVALS

_ROUTES = "vehroutes.xml"
_LONGEST_SILENCE = 7 * DAY
_REPORT_EVERY = 200
_OPTIONS = {
    "vehroute-output": _ROUTES,
    "vehroute-output.intended-depart": "true",
    "vehroute-output.last-route": "true",
    "vehroute-output.write-unfinished": "true",
    "vehroute-output.speedfactor": "false",  # Then only one that the vehicle states is written.
    "device.vehroute.probability": "1",
    "precision": "3",
    "pedestrian.model": "nonInteracting",  # They are left out, and take most of the time.
    "no-step-log": "true",
}
# A backlog makes every step slower. Those whom SUMO gives up on get their turn on empty roads.
_IN_TRAFFIC = "--max-depart-delay", "300"
_ON_EMPTY_ROADS = "--insertion-checks", "none", "--collision.action", "none"


class Job(NamedTuple):
    words: list[str]
    """SUMO's options, without any for output."""
    folder: Path
    """For all that SUMO writes."""
    approaches: frozenset[str]
    """The edges into the junction."""


class Journey(NamedTuple):
    id: str
    depart: float
    type: VehicleType
    edges: tuple[str, ...]
    lane: str
    """The id of the lane that it starts in, if the demand says."""
    speed: float
    speed_factor: float
    has_stops: bool


class Traffic(NamedTuple):
    journeys: list[Journey]
    held_back: set[str]
    """Those among them that found no room to start, or could not at their speed."""
    never_started: int
    persons: int
    is_cut: bool
    """Whether there was more than a scenario holds."""


def drive(job: Job, progress: Progress) -> Traffic:
    """Trips are routed in traffic, as SUMO does. But no jam at a signal may thin out the demand."""
    first = _Run(job, progress, on_empty_roads=False)
    if not first.missed:
        return Traffic(list(first.journeys.values()), set(), 0, first.persons, first.is_cut)
    second = _Run(job, progress, on_empty_roads=True, until=first.end)
    held_back = first.missed & second.journeys.keys()
    journeys = [*first.journeys.values(), *(second.journeys[name] for name in sorted(held_back))]
    never_started = len(first.missed & second.missed if second.is_cut else first.missed - held_back)
    return Traffic(journeys, held_back, never_started, first.persons, first.is_cut or second.is_cut)


class _Run:
    def __init__(
        self, job: Job, progress: Progress, *, on_empty_roads: bool, until: float = math.inf
    ) -> None:
        import libsumo

        self._sumo: Any = libsumo
        self._job, self._on_empty_roads = job, on_empty_roads
        self._types: dict[str, VehicleType] = {}
        self._departed: dict[str, VehicleType] = {}
        self._loaded: set[str] = set()
        self._crossing, self.persons = 0, 0
        self._start()
        self.is_cut = self._run(until, progress)
        simulation = self._sumo.simulation
        self.end: float = simulation.getTime()
        self.missed = self._loaded - self._departed.keys()
        if self.is_cut or self.end >= min(until, _end(simulation)):
            # SUMO loads vehicles some time before they are due.
            waiting = set(simulation.getPendingVehicles())
            self.missed -= set(self._sumo.vehicle.getLoadedIDList()) - waiting
        self._sumo.close()
        self.journeys = {journey.id: journey for journey in self._journeys()}

    def _start(self) -> None:
        # The prefix goes before each file's name, so this keeps the user's outputs as they are.
        prefix = "../" * 64 + self._job.folder.as_posix().lstrip("/") + "/"
        options = _OPTIONS | {"output-prefix": prefix}
        words = [word for key, value in options.items() for word in (f"--{key}", value)]
        words += _ON_EMPTY_ROADS if self._on_empty_roads else _IN_TRAFFIC
        self._sumo.start(["sumo", *self._job.words, *words])

    def _run(self, until: float, progress: Progress) -> bool:
        """Returns whether it stopped with more vehicles to come than a scenario holds."""
        simulation, vehicle = self._sumo.simulation, self._sumo.vehicle
        begin, end = simulation.getTime(), min(until, _end(simulation))
        last, steps = begin + _LONGEST_SILENCE, 0
        self._loaded.update(simulation.getLoadedIDList())
        while (now := simulation.getTime()) < end and simulation.getMinExpectedNumber():
            if self._crossing > MAX_ARRIVALS:
                return True
            if now > last:
                return bool(simulation.getMinExpectedNumber() > vehicle.getIDCount())
            self._sumo.simulationStep()
            self._loaded.update(simulation.getLoadedIDList())
            self.persons += simulation.getDepartedPersonNumber()
            for name in simulation.getDepartedIDList():
                self._depart(name)
                if self._crossing:
                    last = min(last, now + DAY)
            if (steps := steps + 1) % _REPORT_EVERY == 0:
                if end < math.inf:
                    progress("seconds in SUMO", int(now - begin), int(end - begin))
                else:
                    progress("vehicles in SUMO", len(self._departed), len(self._loaded))
        return False

    def _depart(self, name: str) -> None:
        vehicle = self._sumo.vehicle
        kind = self._departed[name] = self._type(vehicle.getTypeID(name))
        is_served = kind.vehicle_class not in UNSERVED
        self._crossing += is_served and not self._job.approaches.isdisjoint(
            vehicle.getRoute(name)[:-1]
        )
        if self._on_empty_roads or not is_served:
            vehicle.remove(name)

    def _type(self, name: str) -> VehicleType:
        if name not in self._types:
            api = self._sumo.vehicletype
            self._types[name] = VehicleType(
                name,
                api.getVehicleClass(name),
                Body(api.getLength(name), api.getWidth(name)),
                api.getAccel(name),
                api.getDecel(name),
                api.getMaxSpeed(name),
                api.getSpeedFactor(name),
            )
        return self._types[name]

    def _journeys(self) -> Iterator[Journey]:
        for element in elements(self._job.folder / _ROUTES):
            name = element.get("id", "")
            if element.tag == "vehicle" and name in self._departed:
                kind, edges = self._departed[name], _edges(element)
                yield Journey(
                    name,
                    float(element.attrib["depart"]),
                    kind,
                    edges,
                    f"{edges[0]}_{element.get('departLane', '')}",
                    float(element.get("departSpeed", math.inf)),
                    float(element.get("speedFactor", kind.speed_factor)),
                    element.find("stop") is not None,
                )


def _end(simulation: Any) -> float:
    return float(end) if (end := simulation.getEndTime()) >= 0 else math.inf


def _edges(vehicle: Element) -> tuple[str, ...]:
    edges = vehicle.findall(".//route")[-1].attrib["edges"].split()
    first, last = vehicle.get("departEdge", "0"), vehicle.get("arrivalEdge", str(len(edges)))
    return tuple(edges[int(first) : int(last) + 1])
