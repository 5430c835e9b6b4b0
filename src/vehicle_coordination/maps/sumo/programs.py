"""SUMO's programs: where they are, what they make of their options, and what they complain of."""

import subprocess
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from vehicle_coordination.scenario.model import ScenarioError

_MODULES = ("libsumo", "sumo", "sumolib", "traci")


def check_extra(task: str) -> None:
    if missing := [name for name in _MODULES if not find_spec(name)]:
        raise ScenarioError(
            f"{task} needs the extra `sumo`, and Python finds no {', '.join(missing)}. In the "
            "project's folder, run: pip install '.[sumo]'"
        )


def program(name: str) -> str:
    import sumo

    return str(Path(sumo.SUMO_HOME, "bin", name))


def call(name: str, words: Sequence[str], subject: object, result: Path) -> None:
    """Run a program that must write the file `result`. Its errors are blamed on `subject`."""
    result.unlink(missing_ok=True)
    done = subprocess.run([program(name), *words], capture_output=True, text=True, errors="replace")
    if done.returncode or not result.exists():
        silent = f"{name} ended with status {done.returncode}, and gave no result"
        raise ScenarioError(f"{subject}: SUMO: {errors_in(done.stderr) or silent}")


def settle(words: Sequence[str], file: Path, config: Path) -> dict[str, str]:
    """The options by their main names, whichever synonyms were used. They are saved to `file`."""
    call("sumo", [*words, "--save-configuration", str(file)], config, file)
    elements = ElementTree.parse(file).iter()
    return {each.tag: each.attrib["value"] for each in elements if "value" in each.attrib}


def named_files(options: dict[str, str], file: Path, *keys: str) -> list[Path]:
    """Those that options name, which were settled into `file`."""
    names = [name.strip() for key in keys for name in options.get(key, "").split(",")]
    return [(file.parent / unquote(name)).resolve() for name in names if name]


def network_of(options: dict[str, str], file: Path, config: Path) -> Path:
    if not (networks := named_files(options, file, "net-file")):
        raise ScenarioError(f"{config}: is no SUMO configuration, or names no net-file")
    return networks[0]


def errors_in(output: str) -> str:
    """SUMO's own words for what went wrong. An error goes on in indented lines."""
    lines, inside = [], False
    for line in output.splitlines():
        inside = line.startswith("Error: ") or (inside and line.startswith(" "))
        if inside:
            lines.append(line.removeprefix("Error: ").strip())
    return " ".join(list(dict.fromkeys(lines))[:6])
