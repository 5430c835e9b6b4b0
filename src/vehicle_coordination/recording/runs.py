"""What was recorded, as a `Run` for the report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vehicle_coordination.protocol.signals import SignalState
from vehicle_coordination.protocol.telemetry import (
    Event,
    Frames,
    People,
    PersonState,
    TimedPlan,
    Truth,
    VehicleState,
)
from vehicle_coordination.recording.people import signal_changes, simulated_people
from vehicle_coordination.recording.reader import Recorded
from vehicle_coordination.road.layout import paths_for
from vehicle_coordination.scenario.model import Body, Policy, ScenarioError, Site, Vehicle
from vehicle_coordination.simulator.control_delay import with_control_delays
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import RadioLoad, Run, Track
from vehicle_coordination.simulator.tracks import make_track
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle

States = Mapping[str, Sequence[VehicleState]]
State = TypeVar("State", VehicleState, PersonState)

_ELSEWHERE = 0.01
"""Metres from the site's route, beyond which a vehicle must have had another copy of it."""


def recorded_run(file: Recorded) -> Run:
    """From the simulator's truth if that was recorded, or else from the vehicles' estimates.

    A file that was cut short gives the run up to the cut. Raises ScenarioError.
    """
    site, records = file.site, file.records
    plans, events = records[TimedPlan], records[Event]
    truth = [state for each in records[Truth] for state in each.vehicles]
    people, zero = [state for each in records[People] for state in each.people], 0.0
    if (truth or people) and file.is_simulated:
        last = max(state.time for state in (*truth, *people))
        tracks = _true_tracks(site, file.vehicles, by_id(truth), last)
        if file.has_dynamics:
            setups = {each.id: set_up_vehicle(each, site, Policy()) for each in file.vehicles}
            tracks = tuple(with_control_delays(tracks, setups))
        tracks += tuple(simulated_people(site, file.people, by_id(people), last))
        run = Run(file.name, file.seed, site, tracks, judge(tracks), tuple(plans), tuple(events))
    elif states := by_id(records[VehicleState] or truth):
        zero = 0.0 if file.is_simulated else time_zero(states, plans)
        each_crossing = {
            name if count == 1 else f"{name} ({count})": crossing
            for name, own in states.items()
            for count, crossing in enumerate(crossings(own), start=1)
        }
        run = replace(run_of(file.name, site, each_crossing, plans, events, zero), seed=file.seed)
    else:
        raise ScenarioError(
            f"{file.path}: holds no vehicle's position, so there is nothing to report"
        )
    events = list(run.events)
    if not file.is_whole:
        end = max(track.time[-1] for track in run.tracks if len(track.time))
        events.append(Event(float(end), "recording", "the file is cut short or damaged from here"))
    radio = next((_load(*each) for each in records[Frames]), None)
    events.sort(key=lambda event: event.time)
    signals = signal_changes(records[SignalState], zero)
    return replace(run, events=tuple(events), radio=radio, signals=signals)


def run_of(
    name: str,
    site: Site,
    states: States,
    plans: Iterable[TimedPlan],
    events: Iterable[Event],
    zero: float,
    absent: Iterable[Vehicle] = (),
    to_route_end: bool = True,
    people: Iterable[Track] = (),
) -> Run:
    """Of deployed nodes, with all times counted from `zero`. Nothing is recorded of the `absent`.

    A vehicle is through beyond the zone. Its delay may count `to_route_end`, if it got there.
    """
    routes = {route.id for route in site.routes} or {""}
    states = {key: own for key, own in states.items() if own and (own[0].route or "") in routes}
    vehicles = [*(_described(key, own, zero) for key, own in states.items()), *absent]
    paths, tracks = paths_for(site, vehicles), []
    for vehicle in vehicles:
        path, own = paths[vehicle.id], states.get(vehicle.id, ())
        if not own:
            none = np.empty(0)
            tracks.append(
                make_track(
                    vehicle, site, path, none, none, none, None, "no recording has its positions"
                )
            )
            continue
        # The referee compares vehicles at the same moments, and theirs are not.
        times, positions, speeds = _columns(own)
        first, last = np.ceil((times[[0, -1]] - zero) / site.sampling_time - 1e-3)
        time = np.arange(first, max(last, first + 1)) * site.sampling_time
        position, speed = (np.interp(time, times - zero, each) for each in (positions, speeds))
        held = next((state.slot for state in reversed(own) if state.slot), None)
        slot = held and (held[0] - zero, held[1] - zero)
        finish = None if to_route_end and position[-1] >= path.end else own[0].zone[1]
        track = make_track(vehicle, site, path, time, position, speed, slot, _reason(own), finish)
        poses = np.array([(each.x, each.y, each.heading) for each in own]).T
        error = np.subtract(path.pose(positions, vehicle.body.length)[:2], poses[:2])
        if vehicle.route and np.abs(error).max() > _ELSEWHERE:
            poses[2] = np.unwrap(poses[2])
            x, y, heading = (np.interp(time, times - zero, each) for each in poses)
            track = replace(track, x=x, y=y, heading=heading)
        tracks.append(replace(track, margin=own[0].margin))
    tracks += people
    return Run(
        name,
        None,
        site,
        tuple(tracks),
        judge(tracks),
        tuple(TimedPlan(p.began - zero, p.ended - zero, p.start - zero, p.plan) for p in plans),
        tuple(event._replace(time=event.time - zero) for event in events),
        ground_truth=False,
    )


def _load(time: Any, size: Any, is_roadside: Any, dropped: int) -> RadioLoad:
    return RadioLoad(np.array(time), np.array(size, int), np.array(is_roadside, bool), dropped)


def by_id(states: Sequence[State]) -> dict[str, list[State]]:
    """Each road user's samples in order of time, without repeats."""
    samples: dict[str, dict[float, State]] = defaultdict(dict)
    for state in states:
        samples[state.id][state.time] = state
    return {name: [own[time] for time in sorted(own)] for name, own in sorted(samples.items())}


def _columns(states: Sequence[VehicleState]) -> Any:
    return np.array([(each.time, each.position, each.speed) for each in states]).reshape(-1, 3).T


def _true_tracks(
    site: Site, vehicles: Sequence[Vehicle], states: States, end: float
) -> tuple[Track, ...]:
    paths, tracks = paths_for(site, vehicles), []
    for vehicle in vehicles:
        own = states.get(vehicle.id, [])
        slot, reason = (own[-1].slot, _reason(own)) if own else (None, "it never got on the road")
        time, position, speed = _columns(own)
        path = paths[vehicle.id]
        track = make_track(vehicle, site, path, time, position, speed, slot, reason)
        if own:
            # The default margin is that of the release that made the recording.
            track = replace(track, margin=own[0].margin)
        elif vehicle.depart is not None:
            waited = max(end - vehicle.depart, 0.0)
            track = replace(track, entry_wait=waited, delay=waited)
        tracks.append(track)
    return tuple(tracks)


def _reason(states: Sequence[VehicleState]) -> str:
    return states[-1].reason or "the recording of it ends here"


def is_disabled(state: VehicleState) -> bool:
    """A VehicleState has no field for it, so these words are part of the recordings' format."""
    return state.reason.startswith("it is not enabled")


def time_zero(states: States, plans: Sequence[TimedPlan]) -> float:
    """When coordination starts: with the first plan, or on a vehicle with its first slot."""
    samples = [state for own in states.values() for state in own]
    starts = [plan.start for plan in plans if plan.plan.slots]
    starts = starts or [state.time for state in samples if state.slot]
    return min(starts or [state.time for state in samples])


def crossings(states: Sequence[VehicleState]) -> Iterator[Sequence[VehicleState]]:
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
    """Its delay counts from time 0; if it came back for another run, from its first slot."""
    first = next((state for state in states if state.time >= zero), states[-1])
    if states[0].time > zero and is_disabled(states[0]):
        first = next((state for state in states if state.slot), first)
    return Vehicle(
        name,
        position=first.position - first.desired_speed * (first.time - zero),
        desired_speed=first.desired_speed,
        zone=first.zone if first.route is None else None,
        route=first.route,
        body=Body(first.length, first.width),
        depart=max(first.time - zero, 0.0),
    )
