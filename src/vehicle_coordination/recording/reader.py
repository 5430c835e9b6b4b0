"""A recording as a `Run`, for the report. Needs no ROS."""

import json
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mcap.exceptions import McapError
from mcap.records import Channel, Message, Metadata, Schema
from mcap.stream_reader import StreamReader
from mcap_ros2.decoder import DecoderFactory
from zstandard import ZstdError

from vehicle_coordination.protocol.conversion import from_ros
from vehicle_coordination.protocol.telemetry import Event, Frames, TimedPlan, Truth, VehicleState
from vehicle_coordination.recording.metadata import FORMAT, METADATA, READABLE, VEHICLE_KEYS
from vehicle_coordination.road.layout import paths_for
from vehicle_coordination.scenario.model import Body, Route, Safety, ScenarioError, Site, Vehicle
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import RadioLoad, Run, Track
from vehicle_coordination.simulator.tracks import make_track

_KINDS = {
    f"coordination/msg/{kind.__name__}": kind
    for kind in (Truth, VehicleState, TimedPlan, Event, Frames)
}
_DAMAGE = (McapError, ZstdError, struct.error, ValueError)


def read_run(path: Path) -> Run:
    """From the simulator's truth if that was recorded, or else from the vehicles' estimates.

    A file that was cut short gives the run up to the cut. Raises ScenarioError.
    """
    about, records, whole = _read(Path(path))
    site, plans, events = _site(about["site"]), records[TimedPlan], records[Event]
    if records[Truth]:
        states = _by_vehicle([state for truth in records[Truth] for state in truth.vehicles])
        tracks = _true_tracks(site, [_vehicle(fields) for fields in about["vehicles"]], states)
    elif records[VehicleState]:
        states = _by_vehicle(records[VehicleState])
        zero = 0.0 if about["vehicles"] else _time_zero(states, plans)
        tracks = _estimated_tracks(site, states, zero)
        plans = [_counted_from(zero, plan) for plan in plans]
        events = [event._replace(time=event.time - zero) for event in events]
    else:
        raise ScenarioError(f"{path}: holds no vehicle's position, so there is nothing to report")
    if not whole:
        end = max(track.time[-1] for track in tracks if len(track.time))
        events.append(Event(float(end), "recording", "the file is cut short or damaged from here"))
    return Run(
        about["name"],
        about["seed"],
        site,
        tracks,
        judge(tracks),
        tuple(plans),
        tuple(sorted(events, key=lambda event: event.time)),
        ground_truth=bool(records[Truth]),
        radio=next((_load(*each) for each in records[Frames]), None),
    )


def _read(path: Path) -> tuple[dict[str, Any], dict[type, list[Any]], bool]:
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
    return about, records, whole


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


def _load(time: Any, size: Any, is_roadside: Any, dropped: int) -> RadioLoad:
    return RadioLoad(np.array(time), np.array(size, int), np.array(is_roadside, bool), dropped)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(each) for key, each in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _site(fields: dict[str, Any]) -> Site:
    return replace(
        Site(**fields),
        safety=Safety(**fields["safety"]),
        routes=tuple(Route(**route) for route in fields["routes"]),
        largest_body=Body(**fields["largest_body"]),
    )


def _vehicle(fields: dict[str, Any]) -> Vehicle:
    body = Body(fields["length"], fields["width"])
    return Vehicle(body=body, **{key: fields[key] for key in VEHICLE_KEYS})


def _by_vehicle(states: Sequence[VehicleState]) -> dict[str, list[VehicleState]]:
    """Each vehicle's samples in order of time, without repeats."""
    samples: dict[str, dict[float, VehicleState]] = defaultdict(dict)
    for state in states:
        samples[state.id][state.time] = state
    return {name: [own[time] for time in sorted(own)] for name, own in sorted(samples.items())}


def _columns(states: Sequence[VehicleState]) -> Any:
    return np.array([(each.time, each.position, each.speed) for each in states]).reshape(-1, 3).T


def _true_tracks(
    site: Site, vehicles: Sequence[Vehicle], states: dict[str, list[VehicleState]]
) -> tuple[Track, ...]:
    paths, tracks = paths_for(site, vehicles), []
    for vehicle in vehicles:
        own = states.get(vehicle.id, [])
        slot, reason = (own[-1].slot, _reason(own)) if own else (None, "it never got on the road")
        time, position, speed = _columns(own)
        path = paths[vehicle.id]
        track = make_track(vehicle, site, path, time, position, speed, slot, reason)
        # The default margin is that of the release that made the recording.
        tracks.append(replace(track, margin=own[0].margin) if own else track)
    return tuple(tracks)


def _reason(states: Sequence[VehicleState]) -> str:
    return states[-1].reason or "the recording of it ends here"


def _time_zero(states: dict[str, list[VehicleState]], plans: Sequence[TimedPlan]) -> float:
    """When coordination starts: with the first plan, or on a vehicle with its first slot."""
    samples = [state for own in states.values() for state in own]
    starts = [plan.start for plan in plans if plan.plan.slots]
    starts = starts or [state.time for state in samples if state.slot]
    return min(starts or [state.time for state in samples])


def _counted_from(zero: float, plan: TimedPlan) -> TimedPlan:
    return TimedPlan(plan.began - zero, plan.ended - zero, plan.start - zero, plan.plan)


def _estimated_tracks(
    site: Site, states: dict[str, list[VehicleState]], zero: float
) -> tuple[Track, ...]:
    crossings = {
        name if count == 1 else f"{name} ({count})": crossing
        for name, own in states.items()
        for count, crossing in enumerate(_crossings(own), start=1)
    }
    vehicles = [_described(name, own, zero) for name, own in crossings.items()]
    paths, period, tracks = paths_for(site, vehicles), site.sampling_time, []
    for vehicle, own in zip(vehicles, crossings.values(), strict=True):
        # The referee compares vehicles at the same moments, and theirs are not.
        times, positions, speeds = _columns(own)
        first, last = np.ceil((times[[0, -1]] - zero) / period - 1e-3)
        time = np.arange(first, max(last, first + 1)) * period
        position, speed = (np.interp(time, times - zero, each) for each in (positions, speeds))
        held = next((state.slot for state in reversed(own) if state.slot), None)
        slot = held and (held[0] - zero, held[1] - zero)
        path = paths[vehicle.id]
        track = make_track(vehicle, site, path, time, position, speed, slot, _reason(own))
        tracks.append(replace(track, margin=own[0].margin))
    return tuple(tracks)


def _crossings(states: Sequence[VehicleState]) -> Iterator[Sequence[VehicleState]]:
    """A vehicle that is taken back for another run counts afresh from its furthest point back."""
    entry, beyond = states[0].zone
    positions = _columns(states)[1]
    start = 0
    while len(through := np.flatnonzero(positions[start:] >= beyond)):
        left = start + int(through[0])
        if not len(back := np.flatnonzero(positions[left:] < entry)):
            break
        returned = left + int(back[0])
        yield states[start : left + int(np.argmax(positions[left:returned])) + 1]
        again = np.append(np.flatnonzero(positions[returned:] >= beyond), len(positions))[0]
        start = returned + int(np.argmin(positions[returned : returned + again]))
    yield states[start:]


def _described(name: str, states: Sequence[VehicleState], zero: float) -> Vehicle:
    """Its delay counts from time 0, or from when it first appears."""
    first = next((state for state in states if state.time >= zero), states[-1])
    return Vehicle(
        name,
        position=first.position - first.desired_speed * (first.time - zero),
        desired_speed=first.desired_speed,
        zone=first.zone if first.route is None else None,
        route=first.route,
        body=Body(first.length, first.width),
        depart=max(first.time - zero, 0.0),
    )
