"""A simulation to step through and look at, for users' own programs."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vehicle_coordination.protocol.messages import Phase
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import Interval, Scenario, UserKind
from vehicle_coordination.simulator.run import Run
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.world import World


@dataclass(frozen=True)
class Snapshot:
    """One vehicle at one moment: its true motion, and what its program last said."""

    id: str
    route: str | None
    position: float
    speed: float
    acceleration: float
    x: float
    y: float
    heading: float
    state: str
    reason: str
    slot: Interval | None


@dataclass(frozen=True)
class PersonSnapshot:
    """A driver, a cyclist or a pedestrian at one moment."""

    id: str
    kind: UserKind
    route: str
    """Or its cycle route, or its crosswalk."""
    position: float
    speed: float
    x: float
    y: float
    heading: float
    reason: str
    """What holds it back, if anything does."""


class Simulation:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        # One of NumPy's integers would seed other draws than the same number does.
        self._world = World(scenario, operator.index(seed))
        self._runner = Runner(self._world)

    @property
    def time(self) -> float:
        return self._world.now

    @property
    def finished(self) -> bool:
        return self._world.finished

    @property
    def vehicles(self) -> dict[str, Snapshot]:
        """The automated ones on the road, by id."""
        world, snapshots = self._world, {}
        for name, car in world.on_road.items():
            pose = world.paths[name].pose(np.array(car.state.position), car.vehicle.body.length)
            x, y, heading = map(float, pose)
            status = world.statuses.get(name)
            state, reason = (status.phase, status.reason) if status else (Phase.WAITING, "")
            slot = world.slots.get(name) if status and status.held_grant else None
            motion = (
                float(car.state.position),
                float(car.state.speed),
                float(car.state.acceleration),
            )
            snapshots[name] = Snapshot(
                name, car.vehicle.route, *motion, x, y, heading, state.value, reason, slot
            )
        return snapshots

    @property
    def people(self) -> dict[str, PersonSnapshot]:
        """Those on the road, by id."""
        snapshots = {}
        for name, human in self._world.people.items():
            (x, y, cos, sin, *_), person = human.outline, human.person
            motion = human.position, human.speed, x, y, math.atan2(sin, cos)
            snapshots[name] = PersonSnapshot(name, person.kind, person.way, *motion, human.reason)
        return snapshots

    @property
    def signals(self) -> dict[str, Aspect]:
        """What each route, cycle route and crosswalk is shown, by its id."""
        site, posts = self._world.site, self._world.signal_posts
        if not posts:
            return {}
        return {way: posts.head_for(way).aspect for way in signal_layout(site).number_of}

    def step(self) -> None:
        """One sampling time."""
        self._runner.step()

    def result(self) -> Run:
        """The run so far, judged by the referee."""
        return self._world.run(self._runner.plans, self._runner.events)


def simulate(
    scenario: Scenario, seed: int = 0, progress: Callable[[int, int], None] | None = None
) -> Run:
    """The same seed gives the same run. `progress` is told how many of all are through."""
    simulation = Simulation(scenario, seed)
    world = simulation._world
    while not simulation.finished:
        simulation.step()
        if progress:
            progress(world.departed, world.expected)
    return simulation.result()
