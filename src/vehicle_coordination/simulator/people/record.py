"""The tracks of a crowd."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect, SignalHead
from vehicle_coordination.scenario.model import Person
from vehicle_coordination.simulator.people.crowd import Crowd
from vehicle_coordination.simulator.people.driver import Driver
from vehicle_coordination.simulator.people.road_user import STANDS
from vehicle_coordination.simulator.run import Track
from vehicle_coordination.simulator.tracks import end_of, track_along

_GREEN = SignalHead("", Aspect.GREEN, 0.0, False)


def tracks_of(crowd: Crowd) -> Iterator[Track]:
    """Control delay is against the same person alone, with green all the way."""
    alone: dict[Person, Floats] = {}
    period = crowd.site.sampling_time
    for person in crowd.people:
        human = crowd.history.get(person.id) or crowd.human_for(person)
        time, position, speed = map(np.array, (human.times, human.positions, human.speeds))
        reason = (human.speed < STANDS and human.reason) or "it was still on its way"
        if not len(time):
            reason = _why_not_entered(crowd, person)
        way = human.way
        track = track_along(person, way.path, way.zones, (time, position, speed), human.finish)
        track = replace(track, kind=person.kind, reason="" if track.completed else reason)
        if not len(time):
            waited = max(crowd.now - (person.depart or 0.0), 0.0)
            yield replace(track, entry_wait=waited, delay=waited, control_delay=waited)
            continue
        like = replace(person, id="", depart=None if person.depart is None else 0.0)
        if like not in alone:
            alone[like] = _positions_alone(crowd, like)
        reached, ended = end_of(time, position, human.finish)
        began = period * math.ceil((person.depart or 0.0) / period - 1e-6)
        needed = period * float(np.interp(reached, alone[like], np.arange(len(alone[like]))))
        yield replace(track, control_delay=max(ended - began, 0.0) - needed)


def _why_not_entered(crowd: Crowd, person: Person) -> str:
    if (person.depart or 0.0) > crowd.now:
        return "it was not yet due"
    last = crowd.blocker_of(person)
    return f"it found no room to enter behind {last}" if last else "it found no room to enter"


def _positions_alone(crowd: Crowd, person: Person) -> Floats:
    human, period = crowd.human_for(person), crowd.site.sampling_time
    if isinstance(human, Driver) and person.depart is not None:
        human.finds_room()
    positions = [human.position]
    while human.position < human.finish:
        human.decide(0.0, _GREEN, period)
        human.move(period)
        positions.append(human.position)
    return np.array(positions)
