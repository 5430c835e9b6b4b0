"""The paper's plots: each vehicle's motion, and how the SQP converged."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.telemetry import TimedPlan
from vehicle_coordination.report.charts import (
    DANGER,
    INK,
    MUTED,
    ZONE,
    Chart,
    curve,
    explain,
    marked,
)
from vehicle_coordination.report.measures import passing_time, slot_edges
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.run import Track

_TIME, _PLACE = "time [s]", "position [m]"
_KMH = 3.6


def motion_charts(tracks: Sequence[Track], colours: Mapping[str, str]) -> list[Chart]:
    """From time 0, unless the run ended before that. People have neither zones nor slots."""
    automated = [track for track in tracks if track.kind is UserKind.AUTOMATED]
    begin = -1e-9 if any(track.time[-1] > 0.0 for track in tracks) else -np.inf

    def plot(axes: Axes, track: Track, values: Floats) -> None:
        shown = track.time >= begin
        axes.plot(track.time[shown], values[shown], **curve(colours[track.id]))

    def position(axes: Axes) -> None:
        zones = sorted({zone for track in automated for zone in track.zones})
        for zone in zones:
            sharing = sum(other[0] < zone[1] and zone[0] < other[1] for other in zones)
            axes.axhspan(*zone, color=ZONE, alpha=0.45 / max(sharing, 1), linewidth=0)
        if zones:
            explain(axes, "zone", color=ZONE, alpha=0.45, linewidth=6, solid_capstyle="butt")
        for track in tracks:
            plot(axes, track, track.position)
            for time in track.slot or ():
                axes.axvline(time, color=colours[track.id], linewidth=0.7, linestyle=":")
        if any(track.slot for track in tracks):
            explain(axes, "slot times", linewidth=0.7, linestyle=":")

    def close_up(axes: Axes) -> None:
        position(axes)
        times: list[float] = []
        places: list[float] = []
        planned: dict[str, Any] = {"linestyle": "", "markersize": 7, "fillstyle": "none"}
        for track in automated:
            bounds = slot_edges(track)
            for bound in bounds:
                axes.axhline(bound, color=colours[track.id], linewidth=0.6, linestyle="--")
            if track.slot:
                axes.plot(track.slot, bounds, **planned, **marked(colours[track.id]))
            passed = [passing_time(track, bound) for bound in bounds]
            times += [*(track.slot or ()), *(time for time in passed if time is not None)]
            places += bounds
        explain(axes, "margin", linewidth=0.6, linestyle="--")
        if any(track.slot for track in tracks):
            explain(axes, "planned in, out", marker="o", **planned)
        axes.set_ylim(min(places) - 5, max(places) + 5)
        if times:
            axes.set_xlim(min(times) - 0.5, max(times) + 0.5)

    def deviation(axes: Axes) -> None:
        for track in tracks:
            ahead = track.position - track.desired_speed * track.time
            plot(axes, track, ahead - np.interp(0.0, track.time, ahead))

    def speed(axes: Axes) -> None:
        for track in tracks:
            plot(axes, track, track.speed * _KMH)
        for desired in {track.desired_speed for track in tracks}:
            axes.axhline(desired * _KMH, color=MUTED, lw=0.7, ls="-.", label="desired speed")

    keeping = "A vehicle that keeps its slot passes through its two hollow markers."
    return [
        Chart("Position", "Of the front, along each vehicle's road.", (_TIME, _PLACE), position),
        *[Chart("The zone close up", keeping, (_TIME, _PLACE), close_up)] * bool(automated),
        Chart(
            "Deviation from constant speed",
            "How far each vehicle is ahead of one that holds the desired speed from time 0.",
            (_TIME, "deviation [m]"),
            deviation,
        ),
        Chart("Speed", "From time 0, when coordination starts.", (_TIME, "speed [km/h]"), speed),
    ]


def convergence_charts(timed: TimedPlan, colours: Mapping[str, str]) -> list[Chart]:
    history = timed.plan.history

    def count_iterations(axes: Axes) -> None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    def times(axes: Axes) -> None:
        count_iterations(axes)
        for name in timed.plan.order:
            slots = np.array([step.slots.get(name, (np.nan, np.nan)) for step in history])
            t_in, t_out = (timed.start + slots).T
            shade = colours.get(name, MUTED)
            axes.fill_between(range(len(history)), t_in, t_out, color=shade, alpha=0.12, lw=0)
            axes.plot(t_in, **marked(shade))
            axes.plot(t_out, linestyle="--", fillstyle="none", **marked(shade))
        explain(axes, "entry")
        explain(axes, "exit", linestyle="--")

    def residual(axes: Axes) -> None:
        count_iterations(axes)
        sizes = np.array([(step.residual, step.step) for step in history])
        sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, np.nan)
        if not np.isnan(sizes).all():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_locator(NullLocator())
            axes.set_ylim(np.nanmin(sizes) / 10, np.nanmax(sizes) * 10)
        axes.plot(sizes[:, 0], "x-", color=INK, label="residual")
        axes.plot(sizes[:, 1], "+:", color=DANGER, markersize=6, label="step [s]")

    return [
        Chart(
            "Slots by iteration",
            "The first are the times that the plan starts from.",
            ("iteration", _TIME),
            times,
        ),
        Chart(
            "Residual and step",
            "The residual is that of the stopping test. A value of zero is not drawn.",
            ("iteration", "maximum norm"),
            residual,
            by_vehicle=False,
        ),
    ]
