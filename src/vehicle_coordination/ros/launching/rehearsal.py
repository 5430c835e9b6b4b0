"""The processes of a rehearsal: the deployed nodes, and one that plays their cars and operator."""

import socket
import time
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml

from vehicle_coordination.radio.key_files import ROADSIDE_FILE, make_keys
from vehicle_coordination.report.directory import results_directory
from vehicle_coordination.report.outcome import ExitStatus, plain
from vehicle_coordination.ros import settings, topics, vehicle_settings
from vehicle_coordination.ros.launching.process import (
    LOCAL_ONLY,
    Launch,
    Process,
    Values,
    chosen_values,
    file_stem,
)
from vehicle_coordination.ros.launching.recorder import recorder
from vehicle_coordination.ros.launching.roadside import roadside_processes
from vehicle_coordination.ros.launching.vehicle import vehicle_processes
from vehicle_coordination.ros.rehearsal_plan import PLAN, Rehearsal, plan_rehearsal
from vehicle_coordination.ros.settings import Setting
from vehicle_coordination.ros.udp_config import key_file_of, read_udp_config, uses_udp
from vehicle_coordination.scenario.loading import FORMAT
from vehicle_coordination.scenario.model import ScenarioError, Vehicle
from vehicle_coordination.system.files import write_atomically

_RADIO = (
    settings.TRANSPORT[0],
    Setting("udp_listen", "", "With udp and real cars: the roadside's HOST:PORT."),
    Setting("udp_send", (), "With udp and real cars: where their frames go."),
    Setting("keys", "", "With udp: the site's folder of keys; by default a new one."),
)
_LOOPBACK = "127.0.0.1"


def _rehearsal(values: Values) -> list[Process]:
    plan, folder = plan_rehearsal(values), Path(values["out"], "setup")
    if uses_udp(values) and values["real"] and not (values["udp_listen"] and values["udp_send"]):
        raise ScenarioError("real: over UDP, real cars need udp_listen and udp_send")
    shared = {
        **values,
        "site": values["site"] or str(folder / "site.yaml"),
        "record": values["out"] or ".",
    }
    shared |= {"vehicles": tuple(plan.vehicles), "state_file": str(folder / "state.json")}
    roadside = shared | values.get("radios", {}).get(None, {})
    processes = roadside_processes(roadside, plan.site, in_rehearsal=True)
    defaults = {
        each.name: each.default for each in (*vehicle_settings.VEHICLE, *vehicle_settings.GUARD)
    }
    for name in plan.virtual:
        own = {"vehicle": plan.files.get(name) or str(_file_of(folder, name)), "wait_for_run": True}
        own |= {"road": plan.road_of(name), **values.get("radios", {}).get(name, {})}
        # The coordinator says why a car waits.
        processes += [
            replace(each, is_quiet=True)
            for each in vehicle_processes(name, defaults | shared | own, {})
        ]
    parameters = chosen_values(values, (*PLAN, settings.MAP_FRAME))
    truth = [topics.TRUTH.name, *[topics.PEOPLE.name] * bool(plan.site.signals)]
    processes += recorder("recorder_truth", shared, truth, {})
    processes.append(Process("rehearsal", "rehearsal", parameters, results=tuple(ExitStatus)))
    environment = {} if values["real"] else LOCAL_ONLY
    # A rehearsal that cannot go on must end.
    return [replace(each, restarts=False, environment=environment) for each in processes]


def _with_files(values: Values) -> Values:
    """Those that the nodes would have on the day, as far as the user has given none."""
    plan = plan_rehearsal(values)
    name = f"{plan.runs[0].scenario.name[:30]}-rehearsal-{time.strftime('%Y%m%d-%H%M%S')}"
    out = results_directory(values["out"], file_stem(values, name))
    folder = results_directory(out / "setup", "")
    if not values["real"]:
        (folder / "state.json").unlink(missing_ok=True)  # Its holders were virtual, and are gone.
    if not values["site"]:
        _write(folder / "site.yaml", asdict(plan.site) | {"solver": plan.policy.solver})
    for vehicle in plan.vehicles.keys() - plan.files:
        _write(_file_of(folder, vehicle), _own_keys(plan.vehicles[vehicle]))
    radios = _radios(values, plan, folder) if uses_udp(values) else {}
    read_udp_config({**values, "vehicles": plan.vehicles, **radios.get(None, {})}, plan.site, None)
    return {**values, "out": str(out), "radios": radios}


def _radios(values: Values, plan: Rehearsal, folder: Path) -> dict[str | None, dict[str, Any]]:
    """The parameters of each virtual car, and under None those of the roadside."""
    keys = Path(values["keys"]).expanduser() if values["keys"] else folder / "keys"
    files = {name: key_file_of(name) for name in plan.vehicles}
    make_keys(keys, files)
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            for _ in range(len(plan.virtual) + 1)
        ]
        for each in sockets:
            each.bind((_LOOPBACK, 0))
        roadside, *cars = (f"{_LOOPBACK}:{each.getsockname()[1]}" for each in sockets)
    roadside = values["udp_listen"] or roadside
    radios: dict[str | None, dict[str, Any]] = {
        None: {
            "udp_listen": roadside,
            "udp_send": (*cars, *values["udp_send"]),
            "keys": str(keys / ROADSIDE_FILE),
        }
    }
    for name, own in zip(plan.virtual, cars, strict=True):
        send = (roadside.replace("0.0.0.0:", f"{_LOOPBACK}:"),)
        radios[name] = {"udp_listen": own, "udp_send": send, "keys": str(keys / files[name])}
    return radios


def _file_of(folder: Path, vehicle: str) -> Path:
    return folder / f"vehicle_{topics.ros_name(vehicle)}.yaml"


def _own_keys(vehicle: Vehicle) -> dict[str, Any]:
    others = "position", "speed", "body", "depart", "gps", "plant", "sensor"
    return {k: v for k, v in asdict(vehicle).items() if k not in others} | asdict(vehicle.body)


def _write(path: Path, keys: dict[str, Any]) -> None:
    stated = {"format": FORMAT, **_stated(plain(keys))}
    write_atomically(path, [yaml.safe_dump(stated, sort_keys=False, default_flow_style=None)])


def _stated(value: Any) -> Any:
    """A file says that a key is empty by leaving it out."""
    if isinstance(value, dict):
        return {key: _stated(each) for key, each in value.items() if each not in (None, [], "")}
    return list(map(_stated, value)) if isinstance(value, list) else value


REHEARSAL = Launch((*PLAN, *_RADIO, settings.MAP_FRAME), _rehearsal, prepare=_with_files)
