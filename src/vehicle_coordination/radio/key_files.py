"""The files that hold a site's keys: one for the roadside, and one for each vehicle."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vehicle_coordination.radio.keys import KEY_BYTES, RoadsideKeys, VehicleKeys
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.text import read_text

FORMAT = 1
ROADSIDE_FILE = "roadside.key"


def make_keys(folder: Path, files: Mapping[str, str]) -> dict[Path, bool]:
    """`files` has a name for each vehicle's. Returns all the files, each with whether it is new.

    None is ever replaced, since vehicles in the field would be locked out.
    """
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ScenarioError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    path = folder / ROADSIDE_FILE
    made = {path: not path.exists()}
    if made[path]:
        if other := next(folder.glob("*.key"), None):
            raise ScenarioError(
                f"{path}: is missing, and a new one would not match {other.name}; "
                "put it back, or name an empty folder"
            )
        _write(path, {"roadside_secret": RoadsideKeys().secret.hex()})
    site = read_roadside_keys(path)
    for vehicle, name in files.items():
        path, own = folder / name, site.of(vehicle)
        made[path] = not path.exists()
        if made[path]:
            keys = {"secret": own.secret.hex(), "roadside_public": own.roadside.hex()}
            _write(path, {"vehicle": vehicle, **keys})
        elif read_vehicle_keys(path, vehicle) != own:
            raise ScenarioError(f"{path}: does not match {ROADSIDE_FILE}; move it away")
    return made


def read_roadside_keys(path: Path) -> RoadsideKeys:
    document = _read(path)
    if "vehicle" in document:
        raise ScenarioError(f"{path}: is a vehicle's; the coordinator needs {ROADSIDE_FILE}")
    return RoadsideKeys(_key(path, document, "roadside_secret"))


def read_vehicle_keys(path: Path, vehicle: str) -> VehicleKeys:
    document = _read(path)
    if "roadside_secret" in document:
        raise ScenarioError(
            f"{path}: is the roadside's, which can forge every frame; give a vehicle only its own"
        )
    if (owner := document.get("vehicle")) != vehicle:
        raise ScenarioError(f"{path}: vehicle: is {owner!r}, but this is {vehicle!r}")
    return VehicleKeys(vehicle, *(_key(path, document, k) for k in ("secret", "roadside_public")))


def _write(path: Path, keys: dict[str, str]) -> None:
    text = json.dumps({"format": FORMAT, **keys}, indent=2) + "\n"
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(text)
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        path.unlink()
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}") from None


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise ScenarioError(f"{path}: is not a whole key file; `coordination keys` makes them")
    if (version := document.get("format")) != FORMAT:
        raise ScenarioError(f"{path}: format: is {version!r}, and this version reads {FORMAT}")
    return document


def _key(path: Path, document: Mapping[str, Any], name: str) -> bytes:
    try:
        key = bytes.fromhex(document[name])
    except (KeyError, TypeError, ValueError):
        key = b""
    if len(key) != KEY_BYTES:
        raise ScenarioError(f"{path}: {name}: must be {2 * KEY_BYTES} hexadecimal digits")
    return key
