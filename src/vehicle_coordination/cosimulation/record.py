"""From a finished co-simulation to the record of a run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from vehicle_coordination.cosimulation.control import Control
from vehicle_coordination.cosimulation.coordinated import CoordinatedGroup
from vehicle_coordination.cosimulation.member import TELEPORTED, Role
from vehicle_coordination.cosimulation.network import Sumo
from vehicle_coordination.cosimulation.simulation import Simulation
from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.scenario.model import COORDINATOR, Body
from vehicle_coordination.simulator.reasons import why_not_through
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import Conflict, Track, Verdict

_STUCK = 60.0
"""Seconds of waiting at the end of the run. A vehicle that has waited for less is on its way."""


def tracks_and_verdict(
    sumo: Sumo, control: Control, simulation: Simulation
) -> tuple[tuple[Track, ...], Verdict]:
    """Our referee judges all that our programs drove, where SUMO's check may be off or blind."""
    tracks, conflicts, clearances = [], dict(control.collisions), []
    for group in control.groups.values():
        own = [*group.history, *_still_there(group)]
        names = {track.id: vehicle for vehicle, track in own}
        verdict = _judged([track for _, track in own], names)
        for conflict in verdict.conflicts:
            conflicts.setdefault(frozenset(names[name] for name in conflict[1:]), conflict)
        clearances += [verdict.least_clearance] if verdict.least_clearance is not None else []
        # One that was handed back on the approach counts with its next program, if it gets one.
        last = {track.id: track for _, track in own}
        tracks += [t for t in last.values() if t.completed or t.reason or t.under_way]
    tracks += _never_driven(sumo, control, simulation, {track.id for track in tracks})
    least = 0.0 if conflicts else min(clearances, default=None)
    return tuple(tracks), Verdict(tuple(sorted(conflicts.values())), least)


def events_of(control: Control) -> Iterator[Event]:
    for name, group in control.groups.items():
        source = f"{COORDINATOR} {name}" if len(control.groups) > 1 else COORDINATOR
        for event in group.events + group.runner.events:
            yield event._replace(source=source) if event.source == COORDINATOR else event


def _judged(tracks: list[Track], vehicles: Mapping[str, str]) -> Verdict:
    """SUMO's drivers may be abreast in lanes too narrow for them. Two that touch as we take over
    are judged from the zone on, by when they must be in single file.
    """
    verdict, conflicts = judge(tracks), list[Conflict]()
    for conflict in verdict.conflicts:
        pair = [track for track in tracks if track.id in conflict[1:]]
        if vehicles[conflict.first] == vehicles[conflict.second]:
            continue  # The last sample of one program is the first of the next.
        if any(
            abs(track.time[0] - conflict.time) < 1e-6 and track.position[0] < 0.0 for track in pair
        ):
            again = judge(list(map(_from_the_zone, pair))).conflicts
            conflicts += [each for each in again if each.first != each.second]
        else:
            conflicts.append(conflict)
    return replace(verdict, conflicts=tuple(conflicts))


def _still_there(group: CoordinatedGroup) -> Iterator[tuple[str, Track]]:
    for vehicle, member in group.members.items():
        if member.role is Role.DRIVES and group.now > vehicle.moved_at + _STUCK:
            status = group.statuses.get(member.name)
            said = status.reason if status else ""
            member.reason = why_not_through(member.car, said, [], group.site.safety)
        if member.has_driven:
            yield vehicle.id, member.track()


def _never_driven(
    sumo: Sumo, control: Control, simulation: Simulation, names: set[str]
) -> Iterator[Track]:
    """Those that wait for a coordinated junction with no program of ours on them."""
    now, network = simulation.now, control.traffic.network
    waiting = [
        (each.id, each.body, each.kind, each.stood, TELEPORTED) for each in control.teleported
    ]
    for each in control.traffic.vehicles.values():
        if each.is_on_approach and not each.is_ours and each.stood:
            is_stuck = now > each.moved_at + _STUCK
            reason = (each.reason or "it waits for green, or for its way to clear") * is_stuck
            waiting.append((each.id, each.body, each.kind, each.stood, reason))
    for name, seconds in simulation.waiting_to_enter():
        roads = sumo.vehicle.getRoute(name)
        # A trip has only its two ends until it is inserted.
        if any(network.end_of(road) in network.coordinated for road in roads[:-1]):
            body = Body(sumo.vehicle.getLength(name), sumo.vehicle.getWidth(name))
            reason = "it found no room to enter" * (seconds > _STUCK)
            waiting.append((name, body, control.traffic.kind_of(name), seconds, reason))
    for name, body, kind, seconds, reason in waiting:
        while name in names:
            name += " (again)"
        names.add(name)
        yield replace(Track.without_samples(name, body, seconds, reason), kind=kind)


def _from_the_zone(track: Track) -> Track:
    kept = track.position >= track.zone[0]
    rows = "time", "position", "speed", "acceleration", "x", "y", "heading"
    return replace(track, **{name: getattr(track, name)[kept] for name in rows})
