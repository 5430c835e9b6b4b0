"""The coordinator's ledger on disk, so that a restart grants nothing against earlier grants."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from vehicle_coordination.coordinator.ledger import LedgerState
from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.coordinator.reservation import ALWAYS, Movement, Reservation, Terms
from vehicle_coordination.protocol.messages import DRIVE_OUT
from vehicle_coordination.scenario.model import Body, ScenarioError, Site
from vehicle_coordination.system.files import write_atomically

FORMAT = 1


def write_state(path: Path, state: LedgerState) -> None:
    """A reservation without terms is stored as a blocker's, which is the widest."""
    document = {
        "format": FORMAT,
        "last_number": state.last_number,
        "bookings": [_booking(each, each.terms) for each in state.reservations if each.terms],
        "blockers": [_blocker(each) for each in state.reservations if not each.terms],
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, [json.dumps(document, allow_nan=False)], durable=True)


def read_state(path: Path, site: Site) -> LedgerState | None:
    """None if there is no file. A damaged one is an error, since its grants may still be held."""
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        if document["format"] != FORMAT:
            raise ValueError(f"format is {document['format']!r}, and this version reads {FORMAT}")
        reservations = [_read_booking(entry, site) for entry in document["bookings"]]
        reservations += [_read_blocker(entry, site) for entry in document["blockers"]]
        return LedgerState(int(document["last_number"]), tuple(reservations))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"key {error} is missing" if isinstance(error, KeyError) else str(error)
        raise ScenarioError(
            f"{path}: cannot read the coordinator's state: {cause}. "
            "Once the zone is empty and no vehicle holds a slot, delete the file"
        ) from None


def _blocker(reservation: Reservation) -> dict[str, Any]:
    vehicle, (route, body) = reservation.holder, reservation.movement
    return {"vehicle": vehicle, "route": route, "length": body.length, "width": body.width}


def _booking(reservation: Reservation, terms: Terms) -> dict[str, Any]:
    entry = {"number": reservation.number, **_blocker(reservation), **terms._asdict()}
    if passage := reservation.passage:
        entry["passage"] = {
            "period": passage.site.sampling_time,
            "first_sample": passage.first_sample,
            "positions": passage.positions.tolist(),
            "margin": passage.margin,
            "headway": passage.headway,
        }
    return entry


def _read_blocker(entry: dict[str, Any], site: Site) -> Reservation:
    if entry["route"] not in ({route.id for route in site.routes} or {""}):
        raise ValueError(f"route {entry['route']!r} is not one of this junction's")
    body = Body(float(entry["length"]), float(entry["width"]))
    return Reservation(str(entry["vehicle"]), Movement(entry["route"], body))


def _read_booking(entry: dict[str, Any], site: Site) -> Reservation:
    vehicle, movement = _read_blocker(entry, site)[:2]
    passage = None
    if stored := entry.get("passage"):
        if stored["period"] != site.sampling_time:
            raise ValueError(f"period is {stored['period']!r}, which is not the sampling_time")
        positions = np.array(stored["positions"], dtype=float)
        margin, headway = float(stored["margin"]), float(stored["headway"])
        first = int(stored["first_sample"])
        passage = Passage(site, vehicle, *movement, first, positions, margin, headway)
    t_in, t_out = map(float, entry["slot"])
    terms = Terms(int(entry["boot"]), (t_in, t_out), int(entry["plan"]), int(entry["round"]))
    occupancy = ALWAYS if terms.plan == DRIVE_OUT else terms.slot
    return Reservation(vehicle, movement, occupancy, passage, terms, number=int(entry["number"]))
