"""Turns a set of processes into a description for `ros2 launch`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    UnsetLaunchConfiguration,
)
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from vehicle_coordination.ros.launching.configuration import all_settings, configure
from vehicle_coordination.ros.launching.inclusion import (
    FOR_ALL_NODES,
    read_surroundings,
    take_arguments,
)
from vehicle_coordination.ros.launching.process import RESTART_DELAY, Launch, Process
from vehicle_coordination.ros.settings import Setting


def describe(launch: Launch) -> Any:
    def start(context: Any) -> list[Any]:
        processes = configure(launch, take_arguments(launch, context), read_surroundings(context))
        nodes = _Group(processes, _runs(context)).nodes
        # `configure` has applied these; launch_ros would again, over the explicit arguments.
        return [GroupAction([*map(UnsetLaunchConfiguration, FOR_ALL_NODES), *nodes])]

    # Declared last and in a scope, so that no default passes for an argument, here or elsewhere.
    declared = GroupAction([_argument(setting) for setting in all_settings(launch)])
    return LaunchDescription([OpaqueFunction(function=start), declared])


def _argument(setting: Setting) -> Any:
    """None is required here, since the parameter file may hold it."""
    default = "" if setting.default == () else str(setting.default)
    about = f"Needed. {setting.description}" if setting.required else setting.description
    return DeclareLaunchArgument(setting.name, default_value=default, description=about)


@dataclass
class _Runs:
    """One `ros2 launch` may hold several simulations, and ends with the last."""

    under_way: set["_Group"] = field(default_factory=set)
    failures: list[str] = field(default_factory=list)


def _runs(context: Any) -> _Runs:
    runs = context.get_locals_as_dict().get(__name__) or _Runs()
    context.extend_globals({__name__: runs})
    return runs


class _Group:
    """The nodes of one of our launch files."""

    def __init__(self, processes: Sequence[Process], runs: _Runs) -> None:
        self.nodes = [self._node(process) for process in processes]
        self._runs, self._ended = runs, False
        if any(process.ends_all for process in processes):
            runs.under_way.add(self)

    def _node(self, process: Process) -> Any:
        patience = {"sigterm_timeout": str(process.last_words)} if process.last_words else {}
        return Node(
            package=process.package,
            executable=process.executable,
            name=process.name,
            exec_name=process.name,
            namespace=process.namespace,
            arguments=list(process.arguments),
            ros_arguments=process.ros_arguments(),
            additional_env={**process.environment, "PYTHONUNBUFFERED": "1"},
            output="screen",
            on_exit=partial(self._on_exit, process),
            respawn=process.restarts,
            respawn_delay=RESTART_DELAY,
            **patience,
        )

    def _on_exit(self, process: Process, event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or self._ended:
            return []
        status, runs = event.returncode, self._runs
        cause = process.failure(status)
        said = [LogInfo(msg=cause)] if cause else []
        if not process.ends_all:
            # `respawn` looks at no exit status, but is called off by a request to end.
            gives_up = process.restarts and not process.restarts_after(status)
            return [*said, _end(event.action)] if gives_up else said
        self._ended = True
        runs.under_way.remove(self)
        if cause or status:
            runs.failures.append(cause or f"the run ended with status {status}")
        if runs.under_way:
            return [*said, *(_end(node) for node in self.nodes if node is not event.action)]
        if runs.failures:
            # Only an exception makes `ros2 launch` end with a status other than 0.
            raise RuntimeError("; ".join(runs.failures))
        return [Shutdown(reason=f"{process.name} has finished")]


def _end(node: Any) -> Any:
    return EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
