"""What all nodes share: parameters, topics and the way they end."""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from vehicle_coordination.protocol.conversion import message_type
from vehicle_coordination.ros.settings import Setting, read_settings
from vehicle_coordination.ros.topics import CLOCK, Delivery, Topic
from vehicle_coordination.scenario.model import ScenarioError

Result = TypeVar("Result")

_DEPTH = {Delivery.BEST_EFFORT: 10, Delivery.RELIABLE: 10, Delivery.KEPT: 1000}
_SIGNAL_LATENCY = 0.2
_CLOCK_SLACK = 0.05


class Stopped(Exception):
    """The process has been asked to end."""


class NodeError(RuntimeError):
    """The node cannot go on, through no fault of its settings."""


class Endpoint:
    """One ROS node, and the only thread that talks to it."""

    def __init__(self, name: str) -> None:
        self.node = Node(name)
        self.log = self.node.get_logger()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._stopping = False
        self.uses_sim_time = bool(self.node.get_parameter("use_sim_time").value)
        self._latest = 0.0

    def settings(self, settings: Sequence[Setting]) -> dict[str, Any]:
        given = {}
        for setting in settings:
            # Any type will do, or `antenna_offset:=2` would be refused for not being 2.0.
            about = ParameterDescriptor(
                description=setting.description, read_only=True, dynamic_typing=True
            )
            default = None if setting.required or setting.default == () else setting.default
            given[setting.name] = self.node.declare_parameter(setting.name, default, about).value
        return read_settings(settings, given)

    def publisher(self, topic: Topic, depth: int = 0) -> Any:
        qos = _qos(topic)
        qos.depth = depth or qos.depth
        return self.node.create_publisher(message_type(topic.type), topic.name, qos)

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], None], backlog: int = 0, raw: bool = False
    ) -> Any:
        kind, qos = message_type(topic.type), _qos(topic, backlog)
        return self.node.create_subscription(kind, topic.name, callback, qos, raw=raw)

    @contextmanager
    def if_allowed(self, topic: Topic) -> Iterator[None]:
        """Access control that was set up for an earlier release refuses the topics added since."""
        try:
            yield
        except RuntimeError:
            self.log.warning(f"may not use {topic.name}; add it to the SROS 2 policy")

    def carry_on(self) -> None:
        """After `Stopped`, for some last words. Another signal stops it again."""
        self._stopping = False

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        # On the system's clock, a step back would silence the timer for as long.
        clock = None if self.uses_sim_time else Clock(clock_type=ClockType.STEADY_TIME)
        return self.node.create_timer(period, callback, clock=clock)

    def now(self) -> float:
        return self.node.get_clock().now().nanoseconds / 1e9

    def poll(self, timeout: float = 0.0) -> None:
        """Run one callback, if one is due within the time-out."""
        self._executor.spin_once(timeout)

    def spin_once(self, timeout: float = _SIGNAL_LATENCY) -> None:
        if self._stopping:
            raise Stopped
        self.poll(min(timeout, _SIGNAL_LATENCY))
        if self.uses_sim_time:
            self._check_sim_time()

    def meanwhile(self, work: Callable[[], Result]) -> Result:
        """Do long work in a thread, so that callbacks go on. A signal waits for its end."""
        with ThreadPoolExecutor(1) as thread:
            result = thread.submit(work)
            while not result.done():
                self.poll(_SIGNAL_LATENCY / 4)
        return result.result()

    def _check_sim_time(self) -> None:
        """Once a bag starts over, all that the node knows lies in its future."""
        if not (now := self.now()):
            clock = self.node.resolve_topic_name(CLOCK.name)
            self.log.info(f"waits for {clock}, as use_sim_time is set", once=True)
        if now < self._latest - _CLOCK_SLACK:
            raise NodeError(f"the simulated time went back by {self._latest - now:.2f} s")
        self._latest = max(now, self._latest)

    def spin(self) -> int:
        gc.freeze()  # Or a full collection would go through all that numba has loaded.
        while True:
            self.spin_once()

    def stop_on_signals(self) -> None:
        """Between callbacks. rclpy's own handler takes the publishers from under a running one."""

        def stop(*_: object) -> None:
            self._stopping = True

        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)


def boot_number() -> int:
    """Larger at each start of a program on wall-clock time."""
    return time.time_ns() // 10**6


def run_node(name: str, work: Callable[[Endpoint], int]) -> int:
    """The exit status of a process that does `work` as a node of this name."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    endpoint = Endpoint(name)
    endpoint.stop_on_signals()
    try:
        return work(endpoint)
    except Stopped:
        return 0
    except (ScenarioError, NodeError) as error:
        print(f"{endpoint.node.get_name()}: {error}", file=sys.stderr)
        return 2 if isinstance(error, ScenarioError) else 1
    finally:
        endpoint.node.destroy_node()
        rclpy.shutdown()


def _qos(topic: Topic, backlog: int = 0) -> QoSProfile:
    qos = QoSProfile(depth=max(_DEPTH[topic.delivery], backlog))
    if topic.delivery is Delivery.BEST_EFFORT:
        qos.reliability = ReliabilityPolicy.BEST_EFFORT
    elif topic.delivery is Delivery.KEPT:
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    return qos
