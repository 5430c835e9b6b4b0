"""The recorder of a computer on wall-clock time."""

import time
from collections.abc import Mapping
from pathlib import Path

from vehicle_coordination.ros.launching.process import Process, Values, file_stem


def recorder(
    name: str, values: Values, recorded: list[str], remappings: Mapping[str, str]
) -> list[Process]:
    """A full disk must not stop a vehicle, so here the recorder is not vital."""
    if not values["record"]:
        return []
    stem = file_stem(values, name)
    file = Path(values["record"], f"{time.strftime('%Y%m%d-%H%M%S')}-{stem}.mcap")
    parameters = {"site": values["site"], "file": str(file), "topics": recorded}
    return [Process("recorder", name, parameters, remappings, vital=False)]
