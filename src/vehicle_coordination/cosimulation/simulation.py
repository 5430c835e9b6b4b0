"""One run of SUMO: its steps, its end, and its own figures."""

import csv
import gzip
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from vehicle_coordination.cosimulation.left_out import LeftOut
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.result import SumoFigures
from vehicle_coordination.maps.xml_files import elements

_LONGEST_STANDSTILL = 900.0
_PROGRESS_INTERVAL = 1.0


class Changes(NamedTuple):
    """Of one step."""

    departed: tuple[str, ...]
    gone: tuple[str, ...]
    teleported: tuple[str, ...]
    landed: tuple[str, ...]


class _Trip(NamedTuple):
    time_loss: float
    depart_delay: float
    stops: float


class Simulation:
    """Times are seconds since its begin."""

    def __init__(self, sumo: Sumo, network: Network, progress: Callable[[int, int], None]) -> None:
        self.step_length: float = sumo.simulation.getDeltaT()
        self.now = 0.0
        self.is_stuck = False
        self._sumo, self._progress = sumo, progress
        self._left_out = LeftOut(sumo, network)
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
        removed = self._left_out.update(self.now, departed, arrived)
        self._arrived += len(arrived)
        if self.now >= self._shown_at + _PROGRESS_INTERVAL:
            self._shown_at = self.now
            self._watch()
        teleports = api.getStartingTeleportIDList(), api.getEndingTeleportIDList()
        return Changes(departed, (*arrived, *removed), *teleports)

    def close(self) -> SumoFigures:
        sumo, left_out = self._sumo, self._left_out
        unfinished = list(self._unfinished())
        counts = ("stats.safety.collisions", "stats.teleports.total")
        collisions, teleports = (int(sumo.simulation.getParameter("", key)) for key in counts)
        names = (
            sumo.simulation.getOption(key)
            for key in ("tripinfo-output", "output-prefix", "output-suffix")
        )
        file = _output(*names)
        sumo.close()
        readable = file.is_file() and file.suffix != ".parquet"
        rows = (
            [row for row in _rows(file) if row["id"] not in left_out.cyclists] if readable else []
        )
        finished = [_trip(row) for row in rows if not row["arrival"].startswith("-")]
        trips, count = (finished + unfinished, len(finished)) if readable else ([], self._arrived)
        return SumoFigures(
            count,
            len(unfinished),
            _mean([trip.time_loss for trip in trips]),
            _mean([trip.depart_delay for trip in trips]),
            _mean([trip.stops for trip in trips]),
            3600.0 * count / self.now if self.now else None,
            _per_kilometre(rows, "fuel_abs", 1e-3),
            _per_kilometre(rows, "electricity_abs", 1.0),
            collisions,
            teleports,
            len(left_out.pedestrians),
            len(left_out.cyclists),
        )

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
                stops = float(vehicle.getParameter(name, "device.tripinfo.waitingCount"))
            except self._sumo.TraCIException:
                continue  # The user measures only some vehicles.
            yield _Trip(vehicle.getTimeLoss(name), vehicle.getDepartDelay(name), stops)
        for name in self._sumo.simulation.getPendingVehicles():
            yield _Trip(0.0, vehicle.getDepartDelay(name), 0.0)


def _output(name: str, prefix: str, suffix: str) -> Path:
    """SUMO puts the moment of its start in place of TIME."""
    path = Path(name)
    stem, dot, extensions = path.name.partition(".")
    full = path.parent / f"{prefix}{stem}{suffix}{dot}{extensions}"
    if "TIME" not in prefix + suffix:
        return full
    pattern = re.compile(re.escape(full.name).replace("TIME", r"[\d-]+"))
    matching = [each for each in full.parent.iterdir() if pattern.fullmatch(each.name)]
    return max(matching, key=lambda each: each.stat().st_mtime, default=full)


def _trip(row: Mapping[str, str]) -> _Trip:
    from sumolib.miscutils import parseTime

    return _Trip(
        parseTime(row["timeLoss"]), parseTime(row["departDelay"]), float(row["waitingCount"])
    )


def _per_kilometre(rows: list[Mapping[str, str]], key: str, scale: float) -> float | None:
    measured = [row for row in rows if row.get(key)]
    kilometres = sum(float(row["routeLength"]) for row in measured) / 1000.0
    return scale * sum(float(row[key]) for row in measured) / kilometres if kilometres > 0 else None


def _rows(file: Path) -> Iterator[Mapping[str, str]]:
    if file.name.endswith((".csv", ".csv.gz")):
        with (gzip.open if file.suffix == ".gz" else open)(file, "rt", encoding="utf-8") as lines:
            heading = next(lines, "")
            separator = next((each for each in heading if not each.isalnum() and each != "_"), ";")
            keys = [
                re.sub("^(tripinfo|emissions)_", "", key)
                for key in heading.strip().split(separator)
            ]
            yield from (
                row
                for row in csv.DictReader(lines, keys, delimiter=separator)
                if row.get("timeLoss")
            )
        return
    for element in elements(file):
        if element.tag == "tripinfo":
            emissions = element.find("emissions")
            yield element.attrib | ({} if emissions is None else emissions.attrib)


def _mean(values: list[float]) -> float | None:
    return fmean(values) if values else None
