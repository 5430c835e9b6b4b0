"""SUMO's command line: the user's configuration and options, and ours where those are silent."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vehicle_coordination.maps.sumo.programs import named_files, network_of, settle
from vehicle_coordination.scenario.model import ScenarioError

_LONGEST_STEP = 0.25
_STEP = 0.1
_DEFAULTS = {
    "collision.check-junctions": "true",
    # Its default would teleport vehicles for what the check finds at other junctions.
    "collision.action": "warn",
    "intermodal-collision.action": "warn",
    "device.emissions.probability": "1",
}
_SIGNAL_DEFAULTS = {
    # All but `junction`, by which a vehicle too fast for a red light waits unseen for a green.
    "insertion-checks": "collision leaderGap followerGap stop arrivalSpeed oncomingTrain "
    "speedLimit pedestrian bidi laneChange"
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
    additional: list[Path]


def read_options(
    config: Path, tail: Sequence[str], seed: int | None, gui: bool, signals: bool = False
) -> Options:
    """`signals` is whether ours are shown."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder).resolve() / "all.sumocfg"
        typed = settle(tail, file, config) if tail else {}
        stated = settle(["-c", str(config), *tail], file, config)
        network = network_of(stated, file, config)
        additional = named_files(stated, file, "additional-files")
        demand = additional + named_files(stated, file, "route-files")
    if stated.get("mesosim") == "true":
        raise ScenarioError(f"{config}: mesosim: has no lanes to drive on; switch it off")
    defaults = _DEFAULTS | (_GUI_DEFAULTS if gui else {}) | (_SIGNAL_DEFAULTS if signals else {})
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
    return Options(words, network, demand, notes, "tripinfo-output" in stated, additional)


def with_options(
    words: Sequence[str], winning: Sequence[str], config: Path, file: Path
) -> list[str]:
    """SUMO refuses an option that is given twice, so `words` are settled into a file first."""
    settle(words, file, config)
    return ["-c", str(file), *winning]


def _seconds(text: str) -> float:
    from sumolib.miscutils import parseTime

    try:
        return float(parseTime(text))
    except (ValueError, TypeError):
        return 0.0  # SUMO will say what is wrong with it.
