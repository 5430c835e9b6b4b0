"""What there is to see of a simulated world."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.messages import Grant, Message, Offer, Phase, Query
from vehicle_coordination.report import outcome
from vehicle_coordination.road.layout import Scenery, scenery, site_middle
from vehicle_coordination.ros.view import scene, style
from vehicle_coordination.ros.view.picture import least_reduction
from vehicle_coordination.ros.view.scene import Conflict, Place, Result, Scene, SeenPerson, State
from vehicle_coordination.scenario.model import COORDINATOR, FaultKind, Interval, Scenario
from vehicle_coordination.simulator.car import Car
from vehicle_coordination.simulator.people.road_user import Human
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import Run, Track, Verdict
from vehicle_coordination.simulator.tracks import make_track, track_along
from vehicle_coordination.simulator.world import World

_NOTICE_AHEAD = 1.5
"""Seconds before it comes onto the map from which a vehicle counts as near."""
_SPEEDS = 1.0, 0.5, 0.25, 0.1
_WATCHABLE = 7.0
"""Seconds for which a crossing is to be seen."""


class WatchedWorld(World):
    """It notes which vehicles have been on the road, and their passages."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        self.entered = dict(self.on_road)
        self.passages: dict[tuple[str, Interval], tuple[Floats, Floats]] = {}
        """The times and positions that were granted with each slot."""
        self._starts: dict[str, float] = {}
        self._offered: dict[str, dict[int, Spline]] = {}
        self.samples_on_road = {name: len(car.positions) for name, car in self.on_road.items()}

    def send(self, message: Message, time: float) -> None:
        super().send(message, time)
        name = message.header.vehicle
        if isinstance(message, Query) and message.start != self._starts.get(name):
            self._starts[name], self._offered[name] = message.start, {}
        elif isinstance(message, Offer):
            self._offered[name][message.round] = message.passage
        elif (
            isinstance(message, Grant)
            and message.slot
            and (name, message.slot) not in self.passages
        ):
            if spline := self._offered.get(name, {}).get(message.round):
                times = self._starts[name] + self._period * np.arange(spline.size)
                self.passages[name, message.slot] = times, spline.sampled()[0]
        elif isinstance(message, Grant) and message.released:
            self.passages = {key: each for key, each in self.passages.items() if key[0] != name}

    def step(self) -> None:
        before = dict(self.on_road)
        super().step()
        self.entered |= self.on_road
        for name, car in (before | self.on_road).items():
            self.samples_on_road[name] = len(car.positions)


class Scenes:
    def __init__(self, world: WatchedWorld) -> None:
        self._world, scenario = world, world.scenario
        self._period = scenario.site.sampling_time
        self.middle = site_middle(scenario.site)
        self._title = f"{scenario.name}, seed {world.seed}"
        self._conflicts: dict[frozenset[str], Conflict] = {}
        self._judged = round(world.now / self._period)

    @cached_property
    def scenery(self) -> Scenery:
        """Only worked out for a viewer."""
        return scenery(self._world.scenario.site, self._world.scenario.vehicles)

    @cached_property
    def _scale(self) -> float:
        return style.PIXELS_PER_METRE / least_reduction(self.scenery, self.middle)

    def is_anyone_near(self) -> bool:
        """Whether a vehicle is on the map or about to be, or any person is about."""
        for car in self._world.on_road.values():
            for seconds in (0.0, _NOTICE_AHEAD):
                place = self._place(car, car.state.position + seconds * car.state.speed)
                offset = np.subtract(place.pose[:2], self.middle) * self._scale
                if style.is_on_map(*offset):
                    return True
        return bool(self._world.people)

    def watchable_speed(self) -> float:
        """Slower than real time, if the vehicles that are there would be gone in a few seconds."""
        world = self._world
        if world.scenario.site.routes:
            return 1.0
        to_go = (
            (car.setup.zone[1] - car.state.position) / max(car.state.speed, 1.0)
            for car in world.on_road.values()
        )
        seconds = max([*to_go, *(t_out - world.now for _, t_out in world.slots.values())])
        return next((each for each in _SPEEDS if seconds / each >= _WATCHABLE), _SPEEDS[-1])

    def cars(self, time: float) -> tuple[scene.Car, ...]:
        """`time` is within a period of the world's own."""
        return tuple(self._car(car, time) for car in self._world.on_road.values())

    def at(self, time: float, notice: str = "") -> Scene:
        self._judge()
        world = self._world
        if not world.is_running(COORDINATOR):
            notice = "the coordinator is down"
        conflicts = tuple(each for each in self._conflicts.values() if each.time <= time)
        shown = Scene(self._title, time, self.cars(time), conflicts, notice, zooms=True)
        return self._with_people(shown)

    def last(self, run: Run) -> Scene:
        world = self._world
        on_road = {car.id: car for car in self.cars(world.now)}
        cars = []
        for track in (each for each in run.tracks if each.id in world.setup.vehicles):
            gone = scene.Car(track.id, State.CLEARED if track.completed else State.WAITING)
            car = on_road.get(track.id, gone)
            car = car._replace(speed=None, slot=track.slot, note=track.reason)
            if track.slot and track.completed:
                zones = world.setup.vehicles[track.id].zones
                stays = scene.stays_in(zones, track.slot, track.time, track.position)
                car = car._replace(past_stays=stays)
            cars.append(car)
        good = outcome.exit_status(run) is outcome.ExitStatus.DONE
        result = Result(
            outcome.headline(run), good, outcome.key_figures(run), outcome.clearance_note(run)
        )
        conflicts = tuple(self._located(run.verdict, run.tracks))
        shown = Scene(self._title, world.now, tuple(cars), conflicts, result=result)
        return self._with_people(shown)

    def _with_people(self, shown: Scene) -> Scene:
        world, people = self._world, []
        for name, human in world.people.items():
            position, body = (
                human.position + human.speed * (shown.time - world.now),
                human.person.body,
            )
            pose = Place(human.way.path, (), body, position).pose
            people.append(SeenPerson(name, human.person.kind, pose, body))
        heads = world.signal_posts.state.heads if world.signal_posts else ()
        return shown._replace(people=tuple(people), aspects={h.group: h.aspect for h in heads})

    def _car(self, car: Car, time: float) -> scene.Car:
        world, name, (position, speed, _) = self._world, car.vehicle.id, car.state
        place = self._place(car, position + speed * (time - world.now))
        if not world.scenario.policy.enabled:
            return scene.Car(name, State.DRIVING, place, speed)
        status = world.statuses.get(name)
        state, note = (State(status.phase), status.reason) if status else (State.WAITING, "")
        # The slot of one that is through is history, which a late viewer gets too.
        holds = status and (status.held_grant or status.phase is Phase.CLEARED)
        if state is not State.CLEARED and not world.is_running(name):
            state, note = State.SILENT, "its program is down"
        elif state is not State.CLEARED and FaultKind.BLACKOUT in car.faults.active:
            state, note = State.SILENT, "its radio is out"
        slot = world.slots.get(name) if holds else None
        return scene.Car(
            name, state, place, speed, slot, note, slot and world.passages.get((name, slot))
        )

    def _place(self, car: Car, position: float) -> Place:
        name = car.vehicle.id
        zones = self._world.setup.vehicles[name].zones
        return Place(self._world.paths[name], zones, car.vehicle.body, position)

    def _judge(self) -> None:
        """The referee itself goes through the periods since it was last asked."""
        world = self._world
        first, self._judged = self._judged, round(world.now / self._period)
        if first == self._judged:
            return
        tracks = [
            self._track(car, max(first - car.first_step, 0), count)
            for name, car in world.entered.items()
            if car.first_step + (count := world.samples_on_road[name]) > first + 1
        ]
        since = (first - 0.5) * self._period
        humans = world.crowd.history.values() if world.crowd else ()
        tracks += [_track_since(since, each) for each in humans if each.times[-1] > since]
        for conflict in self._located(judge(tracks), tracks):
            self._conflicts.setdefault(frozenset(conflict[1:3]), conflict)

    def _track(self, car: Car, first: int, end: int) -> Track:
        time = (car.first_step + np.arange(first, end, dtype=np.float64)) * self._period
        motion = time, np.array(car.positions[first:end]), np.array(car.speeds[first:end])
        site, path = self._world.scenario.site, self._world.paths[car.vehicle.id]
        return make_track(car.vehicle, site, path, *motion, None, "")

    def _located(self, verdict: Verdict, tracks: Sequence[Track]) -> Iterator[Conflict]:
        by_id = {track.id: track for track in tracks}
        for time, first, second in verdict.conflicts:
            centres = [
                (np.interp(time, track.time, track.x), np.interp(time, track.time, track.y))
                for track in (by_id[first], by_id[second])
            ]
            x, y = np.mean(centres, axis=0).tolist()
            # In a shared zone the bodies need not meet: the zone is the place.
            point = self.middle if by_id[first].route is None else (x, y)
            yield Conflict(time, first, second, point)


def _track_since(time: float, human: Human) -> Track:
    first, way = bisect_left(human.times, time), human.way
    motion = np.array([each[first:] for each in (human.times, human.positions, human.speeds)])
    track = track_along(human.person, way.path, way.zones, (*motion,), human.finish)
    return replace(track, kind=human.person.kind)
