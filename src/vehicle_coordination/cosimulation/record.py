"""From a finished co-simulation to the record of a run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vehicle_coordination.cosimulation.control import Control
from vehicle_coordination.cosimulation.junction import CoordinatedJunction
from vehicle_coordination.cosimulation.member import Member
from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.scenario.model import COORDINATOR
from vehicle_coordination.simulator.reasons import why_not_through
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import Track, Verdict
from vehicle_coordination.simulator.tracks import make_track

_STUCK = 120.0
"""Seconds of standing at the end of the run. A vehicle that waits for less was merely cut short."""


def tracks_and_verdict(control: Control) -> tuple[tuple[Track, ...], Verdict]:
    """Our referee judges the zones and exits, where SUMO's check may be off or blind."""
    tracks, conflicts, clearances = [], dict(control.collisions), []
    for junction in control.junctions.values():
        own = [(member, _track(member, junction)) for member in junction.history.values()]
        verdict = judge([_from_the_zone(track) for _, track in own])
        for conflict in verdict.conflicts:
            pair = frozenset(junction.history[name].vehicle.id for name in conflict[1:])
            conflicts.setdefault(pair, conflict)
        clearances += [verdict.least_clearance] if verdict.least_clearance is not None else []
        involved = {name for pair in conflicts for name in pair}
        tracks += [t for m, t in own if t.completed or t.reason or m.vehicle.id in involved]
    least = 0.0 if conflicts else min(clearances, default=None)
    return tuple(tracks), Verdict(tuple(sorted(conflicts.values())), least)


def events_of(control: Control) -> Iterator[Event]:
    for name, junction in control.junctions.items():
        source = f"{COORDINATOR} {name}" if len(control.junctions) > 1 else COORDINATOR
        for event in junction.events + junction.runner.events:
            yield event._replace(source=source) if event.source == COORDINATOR else event


def _track(member: Member, junction: CoordinatedJunction) -> Track:
    car, site = member.car, junction.site
    assert car.setup.route is not None
    position, speed = (
        np.array(car.positions[: member.samples]),
        np.array(car.speeds[: member.samples]),
    )
    time = (car.first_step + np.arange(len(position), dtype=np.float64)) * site.sampling_time
    reason, last = member.reason, float(position[-1])
    recent = time > time[-1] - _STUCK
    if member.is_driven and not recent.all() and speed[recent].max() < STANDING:
        status = junction.statuses.get(member.name)
        reason = why_not_through(car, status.reason if status else "", [], site.safety)
    entered = not (member.is_driven or reason) and last > 0.0
    finish = last if last >= car.setup.zone[1] or entered else car.setup.route.end
    slot = junction.slots.get(member.name)
    return make_track(
        car.vehicle, site, car.setup.route, time, position, speed, slot, reason, finish
    )


def _from_the_zone(track: Track) -> Track:
    """Before it, vehicles may still be side by side as SUMO had them."""
    kept = track.position >= track.zone[0]
    rows = "time", "position", "speed", "acceleration", "x", "y", "heading"
    return replace(track, **{name: getattr(track, name)[kept] for name in rows})
