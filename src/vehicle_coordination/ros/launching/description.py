"""Turns a set of processes into a description for `ros2 launch`."""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from vehicle_coordination.ros.launching.process import RESTART_DELAY, Launch, Process
from vehicle_coordination.ros.settings import Setting, read_settings


def describe(launch: Launch) -> Any:
    def start(context: Any) -> list[Any]:
        given = {each.name: context.launch_configurations[each.name] for each in launch.settings}
        processes = launch.processes(read_settings(launch.settings, given))
        return [_node(process, launch.environment) for process in processes]

    return LaunchDescription([*map(_argument, launch.settings), OpaqueFunction(function=start)])


def _argument(setting: Setting) -> Any:
    default = None if setting.required else "" if setting.default == () else str(setting.default)
    return DeclareLaunchArgument(
        setting.name, default_value=default, description=setting.description
    )


def _node(process: Process, environment: dict[str, str]) -> Any:
    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        cause = process.failure(event.returncode)
        if not process.ends_all:
            actions = [LogInfo(msg=cause)] if cause else []
            if process.restarts and not process.restarts_after(event.returncode):
                # `respawn` looks at no exit status, but is called off by this.
                actions.append(_end(event.action))
            return actions
        if cause is None and event.returncode == 0:
            return Shutdown(reason=f"{process.name} has finished")
        # Only an exception makes `ros2 launch` end with a status other than 0.
        raise RuntimeError(cause or f"the run ended with status {event.returncode}")

    return Node(
        package=process.package,
        executable=process.executable,
        name=process.name,
        exec_name=process.name,
        namespace=process.namespace,
        arguments=list(process.arguments),
        ros_arguments=process.ros_arguments(),
        additional_env={**environment, "PYTHONUNBUFFERED": "1"},
        output="screen",
        on_exit=on_exit,
        respawn=process.restarts,
        respawn_delay=RESTART_DELAY,
    )


def _end(node: Any) -> Any:
    return EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
