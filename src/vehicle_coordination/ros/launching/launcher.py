"""Runs a launch's processes where there is no `ros2 launch`. This is `scripts/run`."""

import ctypes
import errno
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ament_index_python import get_package_prefix

from vehicle_coordination.ros.launching.configuration import all_settings, configure
from vehicle_coordination.ros.launching.process import LOCAL_ONLY, RESTART_DELAY, Launch, Process
from vehicle_coordination.ros.launching.roadside import OPERATOR, ROADSIDE
from vehicle_coordination.ros.launching.vehicle import VEHICLE
from vehicle_coordination.scenario.model import ScenarioError

_DEPLOYED = {"vehicle": VEHICLE, "coordinator": ROADSIDE, **OPERATOR}
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE = 10.0
_PR_SET_PDEATHSIG = 1
_DOMAINS = range(50, 100)  # Their ports lie below the range that Linux hands out at random.


def main(arguments: Sequence[str]) -> int:
    launch, arguments = _chosen(arguments)
    if {"-h", "--help"} & set(arguments):
        print(_usage(launch))
        return 0
    for number in _ENDING_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        given = dict(map(_name_and_value, arguments))
        processes = configure(launch, given)
        environment = dict(os.environ)
        if "ROS_DOMAIN_ID" in environment or processes[0].environment != LOCAL_ONLY:
            return _supervise(processes, environment)
        with free_domain() as domain:
            return _supervise(processes, environment | {"ROS_DOMAIN_ID": str(domain)})
    except ScenarioError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def _chosen(arguments: Sequence[str]) -> tuple[Launch, Sequence[str]]:
    """A car or the roadside loads nothing of the simulator."""
    if arguments and arguments[0] in _DEPLOYED:
        return _DEPLOYED[arguments[0]], arguments[1:]
    if arguments and arguments[0] == "rehearsal":
        from vehicle_coordination.ros.launching.rehearsal import REHEARSAL

        return REHEARSAL, arguments[1:]
    from vehicle_coordination.ros.launching.simulation import INTERSECTION

    return INTERSECTION, arguments


def command(process: Process) -> list[str]:
    program = Path(get_package_prefix(process.package), "lib", process.package, process.executable)
    naming = ["-r", f"__node:={process.name}", "-r", f"__ns:={process.namespace}"]
    return [str(program), *process.arguments, "--ros-args", *naming, *process.ros_arguments()]


@contextmanager
def free_domain() -> Iterator[int]:
    """A ROS domain that no other run on this machine has claimed."""
    with socket.socket(socket.AF_UNIX) as claim:
        for domain in _DOMAINS:
            try:
                claim.bind(f"\0coordination-domain-{domain}")  # Gone with the process.
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                yield domain
                return
    raise ScenarioError(f"{len(_DOMAINS)} runs are under way on this machine; wait for one to end")


def _usage(launch: Launch) -> str:
    lines = [
        "usage: scripts/run [NAME:=VALUE ...]               simulate a scenario",
        "       scripts/run rehearsal [NAME:=VALUE ...]     rehearse a test day at a desk",
        "       scripts/run vehicle NAME:=VALUE ...         run one vehicle's computer",
        "       scripts/run coordinator NAME:=VALUE ...     run the roadside computer",
        "       scripts/run start_run scenario:=FILE        have it start a run, and follow that",
        "       scripts/run abort_run                       have it abort the run",
        "       scripts/run admit vehicle:=ID               put a vehicle on its list",
        "       scripts/run declare_gone vehicle:=ID        tell it that a silent vehicle has gone",
        "",
    ]
    for setting in all_settings(launch):
        default = f" Default: {setting.default}" if setting.default else ""
        lines.append(f"  {setting.name + ':=':18}{setting.description}{default}")
    return "\n".join(lines)


def _name_and_value(argument: str) -> tuple[str, str]:
    name, separator, value = argument.partition(":=")
    if not separator:
        raise ScenarioError(f"{argument}: write NAME:=VALUE, such as scenario:=test_track")
    return name, value


def _supervise(processes: Sequence[Process], environment: dict[str, str]) -> int:
    names = ", ".join(process.name for process in processes)
    print(f"starting {names} in ROS domain {environment.get('ROS_DOMAIN_ID', 0)}", file=sys.stderr)
    running: dict[Process, subprocess.Popen[bytes]] = {}
    due = dict.fromkeys(processes, time.monotonic())
    try:
        while True:
            for process in [each for each in due if due[each] <= time.monotonic()]:
                del due[process]
                running[process] = subprocess.Popen(
                    command(process),
                    env={**environment, **process.environment},
                    process_group=0,
                    preexec_fn=_end_with_parent,
                )
            time.sleep(0.05)
            for process, child in list(running.items()):
                if (code := child.poll()) is None:
                    continue
                del running[process]
                if (cause := process.failure(code)) is not None:
                    print(f"error: {cause}", file=sys.stderr)
                if process.ends_all:
                    return code if cause is None else 1
                if process.restarts_after(code):
                    due[process] = time.monotonic() + RESTART_DELAY
                elif not any(each.vital or each.restarts for each in (*running, *due)):
                    return code
    finally:
        _end(list(running.values()), _GRACE + max(each.last_words for each in processes))


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    # From a process group of its own, it may still write to the terminal.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)


def _end(children: Sequence[subprocess.Popen[bytes]], grace: float) -> None:
    for number in _ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    for child in children:
        child.terminate()
    deadline = time.monotonic() + grace
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0.0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
