"""truth.csv: every vehicle's true state at every sample, in order of time."""

from collections.abc import Iterator

import numpy as np

from vehicle_coordination.scenario.tables import text_cell
from vehicle_coordination.simulator.run import Run

_HEADER = "time,vehicle,position,speed,acceleration,x,y,heading,length,width\n"
_ROW = "%.4f,%s,%.5f,%.5f,%.5f,%.4f,%.4f,%.6f,%s\n"
_CHUNK = 50_000


def truth_lines(run: Run) -> Iterator[str]:
    yield _HEADER
    tracks = [track for track in run.tracks if len(track.time)]
    if not tracks:
        return
    names = [text_cell(track.id) for track in tracks]
    sizes = [f"{track.body.length:g},{track.body.width:g}" for track in tracks]
    owners = np.repeat(np.arange(len(tracks)), [len(track.time) for track in tracks])
    samples = np.concatenate(
        [
            np.column_stack([t.time, t.position, t.speed, t.acceleration, t.x, t.y, t.heading])
            for t in tracks
        ]
    )
    order = np.argsort(samples[:, 0].round(4), kind="stable")
    for start in range(0, len(order), _CHUNK):
        rows = order[start : start + _CHUNK]
        for owner, (time, *state) in zip(owners[rows], samples[rows].tolist(), strict=True):
            yield _ROW % (time, names[owner], *state, sizes[owner])
