"""People and signals as they are recorded, and back as the tracks and changes of a run."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vehicle_coordination.protocol.signals import Aspect, SignalChange, SignalState
from vehicle_coordination.protocol.telemetry import People, PersonState
from vehicle_coordination.scenario.model import Body, Person, Site
from vehicle_coordination.simulator.people.crowd import Crowd
from vehicle_coordination.simulator.people.record import tracks_of
from vehicle_coordination.simulator.people.road_user import Human
from vehicle_coordination.simulator.run import Track

PeopleStates = Mapping[str, Sequence[PersonState]]


class PeopleLog:
    """What there is to record of a crowd, whose time 0 is at `zero`."""

    def __init__(self, crowd: Crowd, zero: float = 0.0) -> None:
        self._crowd, self._zero = crowd, zero
        self._shown: dict[str, Human] = {}

    def now(self) -> People:
        """A person's last sample is the one that takes it off the road."""
        humans, self._shown = self._shown | self._crowd.on_road, dict(self._crowd.on_road)
        return People(tuple(map(self._state, humans.values())))

    def unfinished(self) -> People:
        """Those who are not through, with the reasons."""
        crowd, states = self._crowd, []
        for person, track in zip(crowd.people, tracks_of(crowd), strict=True):
            if not track.completed:
                state = self._state(crowd.history.get(person.id) or crowd.human_for(person))
                position = state.position if len(track.time) else math.nan
                states.append(state._replace(position=position, reason=track.reason))
        return People(tuple(states))

    def _state(self, human: Human) -> PersonState:
        person, (x, y, cos, sin, length, width, speed) = human.person, human.outline
        return PersonState(
            *(person.id, person.kind, person.way, self._zero + self._crowd.now),
            *(human.position, speed, x, y, math.atan2(sin, cos), length, width),
            person.desired_speed,
            None if person.depart is None else self._zero + person.depart,
            bool(person.backwards),
        )


def simulated_people(
    site: Site, people: Sequence[Person], states: PeopleStates, end: float
) -> Iterator[Track]:
    """By the simulator's own code, so that they are the tracks that it made."""
    if not people:
        return
    crowd = Crowd(site, people, end)
    crowd.history.clear()
    for person in people:
        if on_road := [s for s in states.get(person.id, ()) if not math.isnan(s.position)]:
            human = crowd.history[person.id] = crowd.human_for(person)
            for state in on_road:
                human.position, human.speed = state.position, state.speed
                human.record(state.time)
    for track in tracks_of(crowd):
        said = own[-1].reason if (own := states.get(track.id)) else ""
        reason = said or ("the recording of it ends here" if own else "it never got on the road")
        yield replace(track, reason="" if track.completed else reason)


def rehearsed_people(site: Site, states: PeopleStates, zero: float) -> Iterator[Track]:
    """With times from `zero`, and at the sampling times, at which the referee compares them."""
    people, sampled, period = [], {}, site.sampling_time
    for name, own in states.items():
        first, body = own[0], Body(own[0].length, own[0].width)
        depart = None if first.depart is None else first.depart - zero
        person = Person(name, first.kind, first.way, first.desired_speed, body, depart)
        people.append(replace(person, position=first.position, backwards=first.backwards))
        times, positions, speeds = np.array([(s.time - zero, s.position, s.speed) for s in own]).T
        begin, end = np.ceil(times[[0, -1]] / period - 1e-3)
        grid = np.arange(begin, end + 1) * period
        beyond = speeds[-1] * np.maximum(grid - times[-1], 0.0)
        rows = np.array(
            [grid, np.interp(grid, times, positions) + beyond, np.interp(grid, times, speeds)]
        )
        sampled[name] = [
            own[-1]._replace(time=time, position=position, speed=speed)
            for time, position, speed in rows.T.tolist()
        ]
    last = max((own[-1].time for own in sampled.values()), default=0.0)
    # How hard each would speed up and brake alone is not recorded.
    return (replace(t, control_delay=None) for t in simulated_people(site, people, sampled, last))


def signal_changes(states: Iterable[SignalState], zero: float = 0.0) -> tuple[SignalChange, ...]:
    shown: dict[str, Aspect] = {}
    changes = []
    for state in sorted(states, key=lambda state: state.stamp):
        for group, aspect, *_ in state.heads:
            if aspect is not shown.get(group, Aspect.RED):
                changes.append(SignalChange(state.stamp - zero, group, aspect))
            shown[group] = aspect
    return tuple(changes)
