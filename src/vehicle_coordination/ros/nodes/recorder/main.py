"""Writes topics to an MCAP file."""

import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from vehicle_coordination.protocol.conversion import from_stamp
from vehicle_coordination.recording.metadata import Subject, described_vehicles
from vehicle_coordination.recording.writer import Recording
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, Stopped, run_node
from vehicle_coordination.ros.nodes.inputs.subscriptions import Input, hear_every_delivery
from vehicle_coordination.ros.nodes.recorder.definitions import definition
from vehicle_coordination.scenario.loading import load_deployed_site
from vehicle_coordination.scenario.model import ScenarioError

_BACKLOG = 1000
_SAVE_SECONDS = 1.0
_LONGEST_DRAIN = 5.0
_OUT_OF_REACH = "/recorded"


def main() -> int:
    return run_node("recorder", _work)


def _work(endpoint: Endpoint) -> int:
    values = endpoint.settings([*settings.RECORDER, settings.SIMULATION])
    subject, path = _subject(endpoint, values["simulation"]), Path(values["file"]).expanduser()
    wanted = [_topic(name) for name in values["topics"]]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        recording = Recording(path, subject)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot record there: {error.strerror}") from None
    with closing(recording):
        recorder = _Recorder(endpoint, recording, wanted, simulated=bool(values["simulation"]))
        try:
            return endpoint.spin()
        except Stopped:
            recorder.drain()
            recorder.list_silent_topics()
            return 0


def _subject(endpoint: Endpoint, simulation: int) -> Subject:
    if not simulation:
        file = endpoint.settings([settings.SITE])["site"]
        return Subject(Path(file).stem, load_deployed_site(file)[0])
    # Only here, so that a car or the roadside loads nothing of the simulator.
    from vehicle_coordination.ros.lockstep.setup import read_run_setup

    values = endpoint.settings(settings.SCENARIO)
    scenario = read_run_setup(values).scenario
    vehicles = described_vehicles(scenario)
    return Subject(scenario.name, scenario.site, values["seed"], vehicles, scenario.people)


def _topic(name: str) -> topics.Topic:
    if (topic := topics.find_topic(name)) is None:
        raise ScenarioError(f"topics: {name!r} is not one of this package's; see docs/nodes.md")
    return topic


def _is(topic: topics.Topic, *kinds: topics.Topic) -> bool:
    """Whether it is some vehicle's topic of one of these kinds."""
    return topic.name.rpartition("/")[2] in [kind.name for kind in kinds]


class _Recorder:
    def __init__(
        self, endpoint: Endpoint, recording: Recording, wanted: list[topics.Topic], simulated: bool
    ) -> None:
        self._endpoint, self._recording = endpoint, recording
        self._count = 0
        self._simulated_time: float | None = None
        self._early: list[tuple[int, bytes]] = []
        self._simulated = simulated
        if simulated:
            endpoint.subscribe(topics.CLOCK, self._set_clock, _BACKLOG)
        self._channels: dict[tuple[str, str], int] = {}
        # By name, since two inputs may be remapped to one topic.
        self._topics: dict[str, topics.Topic] = {}
        for topic in wanted:
            self._topics.setdefault(endpoint.node.resolve_topic_name(topic.name), topic)
        for name, topic in self._topics.items():
            self._listen(name, topic)
        endpoint.every(_SAVE_SECONDS, recording.save)

    def list_silent_topics(self) -> None:
        heard = {name for name, _ in self._channels}
        for name in self._topics.keys() - heard:
            self._channel(name, self._topics[name].type)

    def _listen(self, name: str, topic: topics.Topic) -> None:
        if topic.other_types:
            # Its channel waits for its type: a player can give a topic only one.
            Input(self._endpoint, topic, partial(self._add_as, name), _BACKLOG, raw=True)
            return
        add = partial(self._add, self._channel(name, topic.type))
        if _is(topic, topics.EMERGENCY_STOP):
            hear_every_delivery(self._endpoint, topic, lambda data, _: add(data), raw=True)
        else:
            self._endpoint.subscribe(topic, add, _BACKLOG, raw=True)

    def _channel(self, name: str, kind: str) -> int:
        """A replay must not move a vehicle. What would is renamed, or kept from reliable ears."""
        if (name, kind) not in self._channels:
            topic = self._topics[name]
            stored = _OUT_OF_REACH + name if _is(topic, topics.ACCELERATION) else name
            best_effort = _is(topic, topics.ENABLE, topics.COMMAND, topics.GUARD_COMMAND)
            channel = self._recording.add_topic(stored, kind, definition(kind), best_effort)
            self._channels[name, kind] = channel
        return self._channels[name, kind]

    def _add_as(self, name: str, data: bytes, kind: str) -> None:
        self._add(self._channel(name, kind), data)

    def drain(self) -> None:
        """Take in what has arrived but is still queued."""
        deadline, count = time.monotonic() + _LONGEST_DRAIN, -1
        while count < self._count and time.monotonic() < deadline:
            count = self._count
            for _ in range(3):  # A callback that is not a message's must not end this.
                self._endpoint.poll()

    def _set_clock(self, message: Any) -> None:
        self._simulated_time = from_stamp(message.clock)

    def _add(self, channel: int, data: bytes) -> None:
        self._count += 1
        self._early.append((channel, data))
        now = self._simulated_time if self._simulated else self._endpoint.now()
        # What overtakes the first /clock is held back until there is a time to give it.
        if now is not None:
            for channel, data in self._early:
                self._recording.add(channel, round(now * 1e9), data)
            self._early.clear()
