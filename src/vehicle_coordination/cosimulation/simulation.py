"""One run of SUMO: its steps, its end, and its own figures."""

import math
import re
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import NamedTuple

from vehicle_coordination.cosimulation.left_out import LeftOut
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.result import SumoFigures
from vehicle_coordination.cosimulation.trip_output import Row, read_trips, trip_file
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED

_LONGEST_STANDSTILL = 900.0
_PROGRESS_INTERVAL = 1.0
_DIESEL = re.compile("_D_|_D$|diesel", re.IGNORECASE)
_DIESEL_DENSITY, _PETROL_DENSITY = 0.836, 0.742
"""Grams a millilitre, by which SUMO converts. It goes by the name of the emission class."""


class Changes(NamedTuple):
    """Of one step."""

    departed: tuple[str, ...]
    gone: tuple[str, ...]
    teleported: tuple[str, ...]
    landed: tuple[str, ...]


class _Trip(NamedTuple):
    kind: str
    """Its vehicle's type."""
    time_loss: float
    depart_delay: float
    stops: float
    wait: float

    @property
    def delay(self) -> float:
        return self.time_loss + self.depart_delay


class Simulation:
    """Times are seconds since its begin."""

    def __init__(
        self,
        sumo: Sumo,
        network: Network,
        progress: Callable[[int, int], None],
        leaves_out_people: bool,
    ) -> None:
        self.step_length: float = sumo.simulation.getDeltaT()
        self.now = 0.0
        self.is_stuck = False
        self._sumo, self._progress = sumo, progress
        self._left_out = LeftOut(sumo, network)
        self._leaves_out_people = leaves_out_people
        self._begin, end = sumo.simulation.getTime(), sumo.simulation.getEndTime()
        self.duration: float | None = end - self._begin if end >= 0.0 else None
        self._arrived, self._moved_at, self._shown_at = 0, 0.0, -_PROGRESS_INTERVAL

    @property
    def finished(self) -> bool:
        if self.duration is not None:
            return self.now >= self.duration - 1e-6
        return self.is_stuck or not self._sumo.simulation.getMinExpectedNumber()

    def step(self) -> Changes:
        api = self._sumo.simulation
        self._sumo.simulationStep()
        self.now = api.getTime() - self._begin
        departed, arrived = api.getDepartedIDList(), api.getArrivedIDList()
        removed = []
        if self._leaves_out_people:
            removed = self._left_out.update(self.now, departed, arrived)
        self._arrived += len(arrived)
        if self.now >= self._shown_at + _PROGRESS_INTERVAL:
            self._shown_at = self.now
            self._watch()
        teleports = api.getStartingTeleportIDList(), api.getEndingTeleportIDList()
        return Changes(departed, (*arrived, *removed), *teleports)

    def waiting_to_enter(self) -> Iterator[tuple[str, float]]:
        """Each vehicle that SUMO has found no room for, with the seconds that it has waited."""
        for name in self._sumo.simulation.getPendingVehicles():
            yield name, self._sumo.vehicle.getDepartDelay(name)

    def close(self, charged: float = 0.0) -> SumoFigures:
        """`charged` are seconds of delay, of all vehicles together, that SUMO does not know of."""
        sumo, left_out, option = self._sumo, self._left_out, self._sumo.simulation.getOption
        kinds, grams = sumo.vehicletype, self._grams_of_fuel()
        cycles = {name for name in kinds.getIDList() if kinds.getVehicleClass(name) in UNSERVED}
        unfinished = list(self._unfinished())
        people = (name for name in sumo.person.getIDList() if not sumo.person.getVehicle(name))
        walks = [sumo.person.getWaitingTime(name) for name in people]
        counts = ("stats.safety.collisions", "stats.teleports.total")
        collisions, teleports = (int(sumo.simulation.getParameter("", key)) for key in counts)
        file = trip_file(*map(option, ("tripinfo-output", "output-prefix", "output-suffix")))
        separator = option("output.column-separator")[:1] or ";"
        sumo.close()
        found = read_trips(file, separator)
        rows = [row for row in found.trips if row["id"] not in left_out.cyclists] if found else []
        finished = [_trip(row) for row in rows if not row["arrival"].startswith("-")]
        walked = found.walks.items() if found else ()
        walks += [seconds for name, seconds in walked if name not in left_out.pedestrians]
        trips = [] if found is None else finished + unfinished
        count = self._arrived if found is None else len(finished)
        delays = [trip.delay for trip in trips if trip.kind not in cycles]
        rides = [trip.delay for trip in trips if trip.kind in cycles]
        return SumoFigures(
            count,
            len(unfinished),
            _mean([trip.time_loss for trip in trips]),
            _mean([trip.depart_delay for trip in trips]),
            _mean([trip.stops for trip in trips]),
            3600.0 * count / self.now if self.now else None,
            _per_kilometre(rows, "fuel_abs", lambda row: grams(row["vType"])),
            _per_kilometre(rows, "electricity_abs", lambda _: 1.0),
            collisions,
            teleports,
            len(left_out.pedestrians),
            len(left_out.cyclists),
            math.fsum([*delays, charged]) / len(delays) if delays else None,
            max((trip.wait + trip.depart_delay for trip in trips), default=None),
            cyclists=len(rides),
            cyclist_delay=_mean(rides),
            pedestrians=len(walks),
            pedestrian_delay=_mean(walks),
        )

    def _grams_of_fuel(self) -> Callable[[str], float]:
        """For each type, the grams in a unit of the trip output: a milligram, or a millilitre."""
        if self._sumo.simulation.getOption("emissions.volumetric-fuel") != "true":
            return lambda _: 1e-3
        api = self._sumo.vehicletype
        diesels = {name for name in api.getIDList() if _DIESEL.search(api.getEmissionClass(name))}
        return lambda kind: _DIESEL_DENSITY if _type_of(kind) in diesels else _PETROL_DENSITY

    def _watch(self) -> None:
        if self.duration is not None:
            self._progress(round(self.now), round(self.duration))
            return
        self._progress(self._arrived, self._arrived + self._sumo.simulation.getMinExpectedNumber())
        # Without an end and without teleports, a gridlock would last for ever.
        vehicle = self._sumo.vehicle
        names = vehicle.getIDList()
        if not names or any(
            vehicle.getSpeed(each) > 0.1 or vehicle.isStopped(each) for each in names
        ):
            self._moved_at = self.now
        self.is_stuck = self.now - self._moved_at > _LONGEST_STANDSTILL

    def _unfinished(self) -> Iterator[_Trip]:
        """Or a control would gain by keeping its worst queues to the end."""
        vehicle = self._sumo.vehicle
        for name in {*vehicle.getIDList(), *vehicle.getTeleportingIDList()}:
            try:
                stops, wait = (
                    float(vehicle.getParameter(name, f"device.tripinfo.{key}"))
                    for key in ("waitingCount", "waitingTime")
                )
            except self._sumo.TraCIException:
                continue  # The user measures only some vehicles.
            loss, delay = vehicle.getTimeLoss(name), vehicle.getDepartDelay(name)
            yield _Trip(_type_of(vehicle.getTypeID(name)), loss, delay, stops, wait)
        for name, seconds in self.waiting_to_enter():
            yield _Trip(_type_of(vehicle.getTypeID(name)), 0.0, seconds, 0.0, 0.0)


def _type_of(name: str) -> str:
    """SUMO calls a vehicle's own copy of its type TYPE@VEHICLE."""
    return name.partition("@")[0]


def _trip(row: Row) -> _Trip:
    from sumolib.miscutils import parseTime

    loss, delay, wait = (parseTime(row[key]) for key in ("timeLoss", "departDelay", "waitingTime"))
    return _Trip(_type_of(row["vType"]), loss, delay, float(row["waitingCount"]), wait)


def _per_kilometre(rows: list[Row], key: str, scale: Callable[[Row], float]) -> float | None:
    measured = [row for row in rows if row.get(key)]
    kilometres = sum(float(row["routeLength"]) for row in measured) / 1000.0
    total = sum(scale(row) * float(row[key]) for row in measured)
    return total / kilometres if kilometres > 0 else None


def _mean(values: list[float]) -> float | None:
    return fmean(values) if values else None
