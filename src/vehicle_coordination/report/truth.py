"""truth.csv: every road user's true state at every sample, in order of time."""

from collections.abc import Iterator

import numpy as np

from vehicle_coordination.report.road_users import has_people
from vehicle_coordination.scenario.tables import text_cell
from vehicle_coordination.simulator.run import Run

_HEADER = "time,vehicle,position,speed,acceleration,x,y,heading,length,width"
_ROW = "%.4f,%s,%.5f,%.5f,%.5f,%.4f,%.4f,%.6f,%s\n"
_CHUNK = 50_000


def truth_lines(run: Run) -> Iterator[str]:
    is_mixed = has_people(run.tracks)
    yield _HEADER + ",kind" * is_mixed + "\n"
    tracks = [track for track in run.tracks if len(track.time)]
    if not tracks:
        return
    names = [text_cell(track.id) for track in tracks]
    endings = [f"{t.body.length:g},{t.body.width:g}" + f",{t.kind}" * is_mixed for t in tracks]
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
            yield _ROW % (time, names[owner], *state, endings[owner])
