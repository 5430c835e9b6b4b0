"""The recorder of a computer on wall-clock time."""

import time
from collections.abc import Mapping
from pathlib import Path

from vehicle_coordination.ros.launching.process import Process, Values


def recorder(
    name: str, values: Values, recorded: list[str], remappings: Mapping[str, str]
) -> list[Process]:
    """A full disk must not stop a vehicle, so here the recorder is not vital."""
    if not values["record"]:
        return []
    file = Path(values["record"], f"{time.strftime('%Y%m%d-%H%M%S')}-{name}.mcap")
    parameters = {"site": values["site"], "file": str(file), "topics": recorded}
    return [Process("recorder", name, parameters, remappings, vital=False)]
