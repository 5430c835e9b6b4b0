"""Figures for each kind of road user. They count everyone, also those who are still waiting."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.report.measures import STANDING, waiting_time
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.run import Run, Track

EVERYONE = "all"
NAMES: dict[str, str] = {
    UserKind.AUTOMATED: "automated vehicles",
    UserKind.DRIVER: "human drivers",
    UserKind.CYCLIST: "cyclists",
    UserKind.PEDESTRIAN: "pedestrians",
    EVERYONE: "everyone",
}
MOTOR_VEHICLES = UserKind.AUTOMATED, UserKind.DRIVER


class KindFigures(NamedTuple):
    total: int
    completed: int
    mean_delay: float | None
    max_delay: float | None
    mean_control_delay: float | None
    mean_wait: float | None
    longest_wait: float | None
    longest_wait_at_red: float | None
    """None for automated vehicles, which do not go by the signals."""
    least_post_encroachment_time: float | None


def has_people(tracks: Sequence[Track]) -> bool:
    return any(track.kind is not UserKind.AUTOMATED for track in tracks)


def only(run: Run, *kinds: UserKind) -> Run:
    return replace(run, tracks=tuple(track for track in run.tracks if track.kind in kinds))


def by_kind(runs: Sequence[Run]) -> dict[str, KindFigures]:
    """For each kind that there is, and then for EVERYONE."""
    present = {track.kind for run in runs for track in run.tracks}
    kinds = {kind.value: [kind] for kind in UserKind if kind in present} | {EVERYONE: [*UserKind]}
    return {name: _figures([only(run, *own) for run in runs]) for name, own in kinds.items()}


def wait_at_red(run: Run, track: Track) -> float:
    """The longest part of one red that a person spent between first standing and the line."""
    before = track.position <= 0.0
    stood = track.time[before & (track.speed < STANDING)]
    if not len(stood):
        return 0.0
    layout = signal_layout(run.site)
    group = layout.groups[layout.number_of[track.route or ""]].id
    own = [change for change in run.signals if change.group == group]
    begins = [-math.inf, *(change.time for change in own if change.aspect is Aspect.RED)]
    greens = np.array([*(change.time for change in own if change.aspect is Aspect.GREEN), math.inf])
    ends = greens[np.searchsorted(greens, begins, side="right")]
    overlaps = np.minimum(ends, track.time[before][-1]) - np.maximum(begins, stood[0])
    return float(overlaps.max(initial=0.0))


def _figures(runs: Sequence[Run]) -> KindFigures:
    tracks = [(run, track) for run in runs for track in run.tracks]
    delays = [track.delay for _, track in tracks if math.isfinite(track.delay)]
    controlled = [delay for run in runs for delay in run.control_delays]
    waits = [waiting_time(track) for _, track in tracks]
    at_red = [wait_at_red(run, track) for run, track in tracks if has_people([track])]
    gaps: list[float] = []
    for run in runs:
        names = {track.id for track in run.tracks}
        gaps += [e.seconds for e in run.verdict.encroachments if names & {e.first, e.second}]
    return KindFigures(
        len(tracks),
        sum(track.completed for _, track in tracks),
        fmean(delays) if delays else None,
        max(delays, default=None),
        fmean(controlled) if controlled and len(controlled) == len(tracks) else None,
        fmean(waits) if waits else None,
        max(waits, default=None),
        max(at_red, default=None),
        min(gaps, default=None),
    )
