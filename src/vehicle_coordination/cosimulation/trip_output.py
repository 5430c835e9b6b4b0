"""SUMO's trip output, as XML or as CSV, whatever the file is called."""

import csv
import gzip
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from vehicle_coordination.maps.xml_files import elements

Row = Mapping[str, str]


class Trips(NamedTuple):
    trips: list[Row]
    """Of vehicles."""
    walks: dict[str, float]
    """The time loss on foot of each person who has walked, and has arrived."""


def trip_file(name: str, prefix: str, suffix: str) -> Path:
    """SUMO puts the moment of its start in place of TIME."""
    path = Path(name)
    stem, dot, extensions = path.name.partition(".")
    full = path.parent / f"{prefix}{stem}{suffix}{dot}{extensions}"
    if "TIME" not in prefix + suffix:
        return full
    pattern = re.compile(re.escape(full.name).replace("TIME", r"[\d-]+"))
    matching = [each for each in full.parent.iterdir() if pattern.fullmatch(each.name)]
    return max(matching, key=lambda each: each.stat().st_mtime, default=full)


def read_trips(file: Path, separator: str) -> Trips | None:
    """None if it cannot be read, as Parquet and CSV without headings cannot."""
    if not file.is_file():
        return None
    with file.open("rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    with (gzip.open if packed else open)(file, "rt", encoding="utf-8", errors="replace") as lines:
        heading = next(lines, "").strip()
        if heading.startswith("<"):
            return _from_xml(file)
        keys = [re.sub("^(tripinfo|emissions)_", "", key) for key in heading.split(separator)]
        if heading and "timeLoss" not in keys:
            return None
        rows = csv.reader(lines, delimiter=separator)
        # Persons' columns come later, and some have the names of a vehicle's.
        read = [dict(reversed(list(zip(keys, row, strict=False)))) for row in rows]
        walks = (
            (row.get("personinfo_id", ""), row["walk_timeLoss"])
            for row in read
            if row.get("walk_timeLoss") and not row.get("personinfo_duration", "").startswith("-")
        )
        return Trips(
            [e for e in read if e.get("timeLoss") and e.get("departDelay")], _summed(walks)
        )


def _from_xml(file: Path) -> Trips:
    trips, walks = list[Row](), list[tuple[str, str]]()
    for element in elements(file):
        if element.tag == "tripinfo":
            emissions = element.find("emissions")
            trips.append(element.attrib | ({} if emissions is None else emissions.attrib))
        elif element.tag == "personinfo" and not element.get("duration", "").startswith("-"):
            name = element.attrib["id"]
            walks += [(name, each.attrib["timeLoss"]) for each in element.findall("walk")]
    return Trips(trips, _summed(walks))


def _summed(walks: Iterable[tuple[str, str]]) -> dict[str, float]:
    from sumolib.miscutils import parseTime

    losses: dict[str, float] = {}
    for name, loss in walks:
        losses[name] = losses.get(name, 0.0) + parseTime(loss)
    return losses
