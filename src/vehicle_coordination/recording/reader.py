"""The records in one MCAP file. Needs no ROS."""

import json
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from mcap.exceptions import McapError
from mcap.records import Channel, Message, Metadata, Schema
from mcap.stream_reader import StreamReader
from mcap_ros2.decoder import DecoderFactory
from zstandard import ZstdError

from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.messages import Briefing
from vehicle_coordination.protocol.signals import SignalState
from vehicle_coordination.protocol.telemetry import (
    Event,
    Frames,
    People,
    TimedPlan,
    Truth,
    VehicleState,
)
from vehicle_coordination.recording.metadata import FORMAT, METADATA, READABLE, VEHICLE_KEYS
from vehicle_coordination.scenario.model import (
    Body,
    Crosswalk,
    Person,
    RoadsideSensor,
    Route,
    Safety,
    ScenarioError,
    Signals,
    Site,
    UserKind,
    Vehicle,
)

_KINDS = {
    f"coordination/msg/{kind.__name__}": kind
    for kind in (Truth, VehicleState, TimedPlan, Event, Frames, Briefing, People, SignalState)
}
_DAMAGE = (McapError, ZstdError, struct.error, ValueError)


class Recorded(NamedTuple):
    path: Path
    name: str
    seed: int | None
    site: Site
    vehicles: Sequence[Vehicle]
    """Of a simulation; none on wall-clock time."""
    records: dict[type, list[Any]]
    is_whole: bool
    has_dynamics: bool = False
    """Whether `vehicles` have their own limits and weights, and not just the defaults."""
    people: Sequence[Person] = ()
    """Of a simulation."""

    @property
    def is_simulated(self) -> bool:
        return bool(self.vehicles or self.people)


def read_file(path: Path) -> Recorded:
    """Up to where it was cut short, if it was. Raises ScenarioError."""
    about: dict[str, Any] = {}
    records: dict[type, list[Any]] = defaultdict(list)
    whole = True
    try:
        with path.open("rb") as file:
            for record in _records(file):
                if not isinstance(record, Metadata):
                    records[type(record)].append(record)
                elif record.name == METADATA:
                    about = {
                        key: _frozen(json.loads(text)) for key, text in record.metadata.items()
                    }
                    if about.get("format") not in READABLE:
                        break
    except OSError as error:
        raise ScenarioError(f"{path}: cannot read it: {error.strerror}") from None
    except _DAMAGE:
        whole = False
    if not about:
        raise ScenarioError(f"{path}: is not an MCAP file from this package's recorder")
    if (found := about.get("format")) not in READABLE:
        raise ScenarioError(
            f"{path}: format: this version reads formats up to {FORMAT}, not {found}"
        )
    site, vehicles = _site(about["site"]), list(map(_vehicle, about["vehicles"]))
    known = all("dynamics" in each for each in about["vehicles"])
    name, seed, people = about["name"], about["seed"], list(map(_person, about.get("people", ())))
    return Recorded(path, name, seed, site, vehicles, records, whole, known, people)


def _records(file: BinaryIO) -> Iterator[Any]:
    """Front to back, since the index at the end may never have been written."""
    factory = DecoderFactory()
    schemas: dict[int, Schema] = {}
    channels: dict[int, tuple[type, Any]] = {}
    for record in StreamReader(file, validate_crcs=True).records:
        if isinstance(record, Metadata):
            yield record
        elif isinstance(record, Schema) and record.name in _KINDS:
            schemas[record.id] = record
        elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
            channels[record.id] = _KINDS[schema.name], factory.decoder_for("cdr", schema)
        elif isinstance(record, Message) and record.channel_id in channels:
            kind, decode = channels[record.channel_id]
            yield from_ros(kind, decode(record.data))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(each) for key, each in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _site(fields: dict[str, Any]) -> Site:
    sensor, signals = fields.get("roadside_sensor"), fields.get("signals")
    return replace(
        Site(**fields),
        safety=Safety(**fields["safety"]),
        routes=tuple(Route(**route) for route in fields["routes"]),
        largest_body=Body(**fields["largest_body"]),
        roadside_sensor=RoadsideSensor(**sensor) if sensor else None,
        signals=Signals(**signals) if signals else None,
        crosswalks=tuple(Crosswalk(**each) for each in fields.get("crosswalks", ())),
        cycle_routes=tuple(Route(**each) for each in fields.get("cycle_routes", ())),
    )


def _person(fields: dict[str, Any]) -> Person:
    return replace(Person(**fields), kind=UserKind(fields["kind"]), body=Body(**fields["body"]))


def _vehicle(fields: dict[str, Any]) -> Vehicle:
    body = Body(fields["length"], fields["width"])
    stated = {key: fields[key] for key in VEHICLE_KEYS} | fields.get("dynamics", {})
    return Vehicle(body=body, **stated)
