"""The simulator's side of the lockstep: what `Runner` does in one process, done over DDS."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.messages import Downlink, Message
from vehicle_coordination.protocol.telemetry import Event, TimedPlan
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.simulation import hosts
from vehicle_coordination.ros.lockstep.turns import Step, Turn
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError
from vehicle_coordination.scenario.model import COORDINATOR, ScenarioError
from vehicle_coordination.simulator.world import World

_REMINDER = 15.0
_TIMEOUT = 300.0
"""Seconds to wait for a node, which at first may be compiling its solver on a busy machine."""


class LockstepRunner:
    def __init__(self, endpoint: Endpoint, simulation: int, world: World) -> None:
        self.plans: list[TimedPlan] = []
        self.events: list[Event] = []
        self._endpoint, self._simulation, self._world = endpoint, simulation, world
        self._hosts = hosts(world.scenario)
        self._steps = {}
        for node in set(self._hosts.values()):
            self._steps[node] = endpoint.publisher(topics.STEP.under(node))
            endpoint.subscribe(topics.STEP_DONE.under(node), partial(self._on_reply, node))
        self._sequence = 0
        self._replies: dict[str, Step] = {}
        self._boots: dict[str, int] = {}
        self._last_boot = 0
        self._clock_offsets: dict[str, float] = {}

    def await_nodes(self) -> None:
        """Wait until every node is up."""
        self._exchange({node: [] for node in self._steps})

    def step(self) -> None:
        world = self._world
        self._play([(world.now, turn) for turn in self._ticks()])
        for arrival, messages in world.deliveries():
            self._play([(arrival, self._delivery(arrival, message)) for message in messages])
        world.step()

    def _ticks(self) -> Iterator[Turn]:
        world = self._world
        running = self._clock_offsets = world.running()
        for name in self._boots.keys() - running:
            del self._boots[name]
            yield Turn(name, 0, world.now)
        for name in running:
            if name not in self._boots:
                self._boots[name] = self._last_boot = self._last_boot + 1
            turn = self._turn(name, world.now)._replace(tick=True)
            if name == COORDINATOR:
                turn = turn.with_roadside_reading(world.roadside_reading)
                signals = world.signal_posts.state if world.signal_posts else None
                yield turn._replace(gone=tuple(world.declared_gone()), signals=signals)
            else:
                yield turn.with_readings(world.readings(name))

    def _delivery(self, arrival: float, message: Message) -> Turn:
        addressee = message.header.vehicle if isinstance(message, Downlink) else COORDINATOR
        return self._turn(addressee, arrival).with_messages([message])

    def _turn(self, name: str, true_time: float) -> Turn:
        return Turn(name, self._boots[name], true_time + self._clock_offsets[name])

    def _play(self, turns: Sequence[tuple[float, Turn]]) -> None:
        """The nodes work side by side, but the world hears them in the order of their turns."""
        by_node = defaultdict(list)
        for _, turn in turns:
            by_node[self._hosts[turn.program]].append(turn)
        replies = self._exchange(by_node)
        for true_time, turn in turns:
            reply = next(replies[self._hosts[turn.program]])
            if reply.command:
                self._world.command(turn.program, reply.command)
            for message in reply.messages():
                self._world.send(message, true_time)
            if reply.signal_request and (posts := self._world.signal_posts):
                posts.heads.receive(reply.signal_request, true_time)
            self.plans += reply.plans
            self.events += reply.events

    def _exchange(self, turns: dict[str, list[Turn]]) -> dict[str, Iterator[Turn]]:
        self._sequence += 1
        self._replies = {}
        for node, own in turns.items():
            self._steps[node].publish(to_ros(Step(self._simulation, self._sequence, tuple(own))))
        began, reminder = time.monotonic(), _REMINDER
        while late := turns.keys() - self._replies.keys():
            self._endpoint.spin_once()
            if (waited := time.monotonic() - began) > _TIMEOUT:
                raise NodeError(f"no answer from {', '.join(sorted(late))} in {_TIMEOUT:.0f} s")
            if waited > reminder:
                reminder += _REMINDER
                self._endpoint.log.info(f"waiting for {', '.join(sorted(late))}")
        return {node: iter(reply.turns) for node, reply in self._replies.items()}

    def _on_reply(self, node: str, message: Any) -> None:
        if message.simulation < self._simulation:
            raise ScenarioError(
                "another simulation is running; choose another namespace or ROS_DOMAIN_ID"
            )
        if (message.simulation, message.sequence) == (self._simulation, self._sequence):
            self._replies[node] = from_ros(Step, message)
