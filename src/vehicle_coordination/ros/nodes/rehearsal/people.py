"""The simulator's people on wall-clock time. They obey the deployed heads, and press buttons."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from std_msgs.msg import String

from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.protocol.signals import SignalState
from vehicle_coordination.recording.people import PeopleLog
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.scenario.model import Person, Site
from vehicle_coordination.simulator.people.crowd import Crowd, SeenVehicle
from vehicle_coordination.simulator.sensors import Outline

_MOVING = 0.01
"""m/s."""


class VirtualPeople:
    """Those of a run begin at its time 0, and may go on after its cars have stopped."""

    def __init__(self, endpoint: Endpoint, site: Site) -> None:
        assert site.signals is not None
        self._site, self._patience = site, 2.0 * site.signals.longest_red
        self._signals: SignalState | None = None
        self._people: Sequence[Person] = ()
        self._playing: tuple[Crowd, PeopleLog] | None = None
        self._zero = math.inf
        self._moved = 0.0
        self._publisher = endpoint.publisher(topics.PEOPLE)
        self._button = endpoint.publisher(topics.PUSH_BUTTON)
        endpoint.subscribe(topics.SIGNALS, self._hear_signals)
        endpoint.subscribe(topics.RUN, self._hear_run)

    @property
    def see_signals(self) -> bool:
        return self._signals is not None

    @property
    def have_finished(self) -> bool:
        """All are through, or none has moved for a long time."""
        return not self._people or self._zero == math.inf

    def expect(self, people: Sequence[Person]) -> None:
        """For the next run."""
        self._people, self._zero = people, math.inf

    def move(self, now: float, vehicles: Iterable[SeenVehicle]) -> dict[str, Outline]:
        if not (self._people and self._signals) or now < self._zero:
            return {}
        if self._playing is None:
            crowd = Crowd(self._site, self._people)
            self._playing, self._moved = (crowd, PeopleLog(crowd, self._zero)), now
        crowd, log = self._playing
        for crosswalk in set(crowd.step(now - self._zero, self._signals)):
            self._button.publish(String(data=crosswalk))
        crowd.see(vehicles)
        crowd.admit()
        self._publisher.publish(to_ros(log.now()))
        if crowd.will_move or any(human.speed > _MOVING for human in crowd.on_road.values()):
            self._moved = now
        if crowd.is_over or now > self._moved + self._patience:
            self._publisher.publish(to_ros(log.unfinished()))
            self._people, self._playing = (), None
        return {name: human.outline for name, human in crowd.on_road.items()}

    def _hear_signals(self, message: Any) -> None:
        self._signals = from_ros(SignalState, message)

    def _hear_run(self, message: Any) -> None:
        if message.stage == Stage.RUNNING:
            self._zero = message.zero
