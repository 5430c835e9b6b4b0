"""The coordinator's ledger on disk, so that a restart grants nothing against earlier grants."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from vehicle_coordination.coordinator.ledger import Blocker, Claim, LedgerState
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.scenario.model import Body, ScenarioError, Site

FORMAT = 1


def write_state(path: Path, state: LedgerState) -> None:
    """On return the state is on the disk; after a crash the file is either the old or the new."""
    document = {
        "format": FORMAT,
        "last_number": state.last_number,
        "bookings": [_booking(number, claim) for number, claim in state.bookings.items()],
        "blockers": [{"vehicle": name, **_way(way)} for name, way in state.blockers.items()],
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".new")
    with partial.open("w", encoding="utf-8") as file:
        json.dump(document, file, allow_nan=False)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def read_state(path: Path, site: Site) -> LedgerState | None:
    """None if there is no file. A damaged one is an error, since its grants may still be held."""
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        if document["format"] != FORMAT:
            raise ValueError(f"format is {document['format']!r}, and this version reads {FORMAT}")
        return LedgerState(
            int(document["last_number"]),
            {int(entry["number"]): _claim(entry, site) for entry in document["bookings"]},
            {str(entry["vehicle"]): _blocker(entry, site) for entry in document["blockers"]},
        )
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"key {error} is missing" if isinstance(error, KeyError) else str(error)
        raise ScenarioError(
            f"{path}: cannot read the coordinator's state: {cause}. "
            "Once the zone is empty and no vehicle holds a slot, delete the file"
        ) from None


def _way(way: Claim | Blocker) -> dict[str, Any]:
    return {"route": way.route, "length": way.body.length, "width": way.body.width}


def _booking(number: int, claim: Claim) -> dict[str, Any]:
    entry = {"number": number, "vehicle": claim.vehicle, "boot": claim.boot, **_way(claim)}
    entry |= {"slot": claim.slot, "plan": claim.plan, "round": claim.round}
    if passage := claim.passage:
        entry["passage"] = {
            "period": passage.site.sampling_time,
            "first_sample": passage.first_sample,
            "positions": passage.positions.tolist(),
            "margin": passage.margin,
            "headway": passage.headway,
        }
    return entry


def _blocker(entry: dict[str, Any], site: Site) -> Blocker:
    if entry["route"] not in ({route.id for route in site.routes} or {""}):
        raise ValueError(f"route {entry['route']!r} is not one of this junction's")
    return Blocker(entry["route"], Body(float(entry["length"]), float(entry["width"])))


def _claim(entry: dict[str, Any], site: Site) -> Claim:
    vehicle, (route, body) = str(entry["vehicle"]), _blocker(entry, site)
    passage = None
    if stored := entry.get("passage"):
        if stored["period"] != site.sampling_time:
            raise ValueError(f"period is {stored['period']!r}, which is not the sampling_time")
        positions = np.array(stored["positions"], dtype=float)
        margin, headway = float(stored["margin"]), float(stored["headway"])
        first = int(stored["first_sample"])
        passage = Passage(site, vehicle, route, body, first, positions, margin, headway)
    t_in, t_out = map(float, entry["slot"])
    plan, round_ = int(entry["plan"]), int(entry["round"])
    return Claim(vehicle, int(entry["boot"]), route, body, (t_in, t_out), plan, round_, passage)
