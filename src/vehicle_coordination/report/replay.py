"""The data that replay.js plays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.report.measures import passing_time
from vehicle_coordination.report.outcome import FEW_VEHICLES
from vehicle_coordination.report.people_plots import KIND_COLOURS
from vehicle_coordination.report.road_users import has_people
from vehicle_coordination.report.symbols import lamps
from vehicle_coordination.report.traffic_plots import occupancy
from vehicle_coordination.road.layout import scenery
from vehicle_coordination.simulator.run import Run, Track

_SAMPLE_BUDGET = 400_000
"""Keeps the page below about 7 MB; the player interpolates between the samples kept."""


def sighted_people(run: Run) -> Sequence[Track]:
    """Those whom SUMO has played. The people of other runs are among the tracks."""
    return run.people if isinstance(run, SumoRun) else ()


def replay_data(run: Run, driven: Sequence[Track], colours: Mapping[str, str]) -> dict[str, Any]:
    """`driven` are the tracks of the run that have samples."""
    people = sighted_people(run)
    tracks = [*driven, *people]
    shades = [*(colours[each.id] for each in driven), *(KIND_COLOURS[each.kind] for each in people)]
    grounds = [scenery(site, run.tracks) for site in run.sites]
    own = {road.id: road for ground in grounds for road in ground.roads}
    # A canvas has single precision, which in a map's UTM frame is half a metre.
    origin = np.nan_to_num(np.round([tracks[0].x[0], tracks[0].y[0]], -4))

    def drawn(points: Floats) -> list[list[float]]:
        return (points - origin).round(2).tolist()

    roads = [{"points": drawn(road.points), "width": road.width} for road in own.values()]
    # A lead-in may begin further out than a vehicle's own road is drawn.
    roads += [
        {
            "points": drawn(np.array([(t.x[0], t.y[0]), own[t.id].points[0]])),
            "width": own[t.id].width,
        }
        for t in tracks
        if t.route is None
    ]
    heads = [
        {
            "lamps": {a: [(lit, drawn(shape)) for lit, shape in lamps(head, a)] for a in Aspect},
            "changes": [(round(t, 2), shown) for t, of, shown in run.signals if of == head.group],
        }
        for ground in grounds
        for head in ground.heads
    ]
    stride = math.ceil(sum(len(track.time) for track in tracks) / _SAMPLE_BUDGET)
    return {
        "roads": roads,
        "stopLines": [drawn(line) for ground in grounds for line in ground.stop_lines],
        "zones": [drawn(zone) for ground in grounds for zone in ground.zones],
        "cycleRoutes": [
            {"points": drawn(road.points), "width": road.width}
            for ground in grounds
            for road in ground.cycle_routes
        ],
        "stripes": [drawn(stripe) for ground in grounds for stripe in ground.stripes],
        "heads": heads,
        "begin": min(float(track.time[0]) for track in tracks),
        "end": max(float(track.time[-1]) for track in tracks),
        "opening": _opening(run, tracks),
        "view": _view(run),
        "few": len(run.tracks) + len(people) <= FEW_VEHICLES,
        "conflicts": [(float(time), *names) for time, *names in run.verdict.conflicts],
        "vehicles": [_vehicle(*each, stride, origin) for each in zip(tracks, shades, strict=True)],
    }


def _view(run: Run) -> str:
    if has_people(run.tracks) or sighted_people(run):
        return "junction"
    return "approaches" if run.site.routes else "follow"


def _opening(run: Run, tracks: Sequence[Track]) -> float:
    """The moment to show first: a conflict, the busiest second, or the first crossing."""
    if run.verdict.conflicts:
        return float(min(run.verdict.conflicts).time)
    if len(run.tracks) > FEW_VEHICLES or sighted_people(run):
        seconds, present, _ = occupancy(tracks)
        return float(seconds[np.argmax(present)])
    crossings = [passing_time(track, sum(track.zones[0]) / 2) for track in tracks]
    last = max(float(track.time[-1]) for track in tracks)
    return min((time for time in crossings if time is not None), default=last)


def _vehicle(track: Track, colour: str, stride: int, origin: Floats) -> dict[str, Any]:
    last = len(track.time) - 1
    kept = np.append(np.arange(0, last, stride), last)
    x, y = track.x - origin[0], track.y - origin[1]
    columns = track.time, x, y, np.unwrap(track.heading), track.speed
    hundredths = np.rint(np.nan_to_num(np.array(columns)[:, kept]) * 100).astype(np.int64)
    return {
        "id": track.id,
        "kind": track.kind,
        "colour": colour,
        "length": track.body.length,
        "width": track.body.width,
        "steps": np.diff(hundredths, prepend=0).tolist(),
    }
