"""SUMO's command line: the user's configuration and options, and ours where those are silent."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from vehicle_coordination.scenario.model import ScenarioError

_LONGEST_STEP = 0.25
_STEP = 0.1
_DEFAULTS = {
    "collision.check-junctions": "true",
    # Its default would teleport vehicles for what the check finds at other junctions.
    "collision.action": "warn",
    "device.emissions.probability": "1",
}
_GUI_DEFAULTS = {"start": "true", "quit-on-end": "true"}


class Options(NamedTuple):
    words: list[str]
    """After the program's name."""
    network: Path
    demand: list[Path]
    """The files that may hold vehicle types, or name them."""
    notes: list[str]
    has_own_trips: bool
    """Whether the user asks for SUMO's trip output."""


def program(name: str) -> str:
    import sumo

    return str(Path(sumo.SUMO_HOME, "bin", name))


def read_options(config: Path, tail: Sequence[str], seed: int | None, gui: bool) -> Options:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder).resolve() / "all.sumocfg"
        typed = _settled(tail, file, config) if tail else {}
        stated = _settled(["-c", str(config), *tail], file, config)

        def files(*keys: str) -> list[Path]:
            names = [name.strip() for key in keys for name in stated.get(key, "").split(",")]
            return [(file.parent / unquote(name)).resolve() for name in names if name]

        networks, demand = files("net-file"), files("additional-files", "route-files")
    if not networks:
        raise ScenarioError(f"{config}: is no SUMO configuration, or names no net-file")
    if stated.get("mesosim") == "true":
        raise ScenarioError(f"{config}: mesosim: has no lanes to drive on; switch it off")
    defaults = _DEFAULTS | (_GUI_DEFAULTS if gui else {})
    if "tripinfo-output" not in stated:
        defaults["tripinfo-output.write-unfinished"] = "true"
    ours, notes = {key: value for key, value in defaults.items() if key not in stated}, []
    if seed is not None:
        ours["seed"] = str(seed)
    if (
        "step-length" not in typed
        and (step := _seconds(stated.get("step-length", "1"))) > _LONGEST_STEP
    ):
        ours["step-length"] = str(_STEP)
        notes.append(
            f"SUMO took steps of {_STEP:g} s, since {step:g} s is too coarse to drive by. To keep "
            f"them, add: -- --step-length {step:g}"
        )
    added = [
        word for key, value in ours.items() if key not in typed for word in (f"--{key}", value)
    ]
    words = ["-c", str(config), *added, *tail]
    return Options(words, networks[0], demand, notes, "tripinfo-output" in stated)


def errors_in(output: str) -> str:
    """SUMO's own words for what went wrong. An error goes on in indented lines."""
    lines, inside = [], False
    for line in output.splitlines():
        inside = line.startswith("Error: ") or (inside and line.startswith(" "))
        if inside:
            lines.append(line.removeprefix("Error: ").strip())
    return " ".join(list(dict.fromkeys(lines))[:6])


def _settled(words: Sequence[str], file: Path, config: Path) -> dict[str, str]:
    """By their main names, whichever of SUMO's synonyms were used."""
    file.unlink(missing_ok=True)
    command = [program("sumo"), *words, "--save-configuration", str(file)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode or not file.exists():
        cause = errors_in(done.stderr) or "these options do not run a simulation"
        raise ScenarioError(f"{config}: SUMO: {cause}")
    elements = ElementTree.parse(file).iter()
    return {each.tag: each.attrib["value"] for each in elements if "value" in each.attrib}


def _seconds(text: str) -> float:
    from sumolib.miscutils import parseTime

    try:
        return float(parseTime(text))
    except (ValueError, TypeError):
        return 0.0  # SUMO will say what is wrong with it.
