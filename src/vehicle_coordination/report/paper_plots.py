"""The paper's plots: each vehicle's motion, and how the SQP converged."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from vehicle_coordination.protocol.telemetry import TimedPlan
from vehicle_coordination.report.charts import DANGER, INK, MUTED, ZONE, Chart
from vehicle_coordination.report.measures import passing_time
from vehicle_coordination.simulator.run import Track

_TIME = "time [s]"
_KMH = 3.6


def motion_charts(tracks: Sequence[Track], colours: Mapping[str, str]) -> list[Chart]:
    def position(axes: Axes) -> None:
        for track in tracks:
            axes.plot(track.time, track.position, color=colours[track.id])
            for time in track.slot or ():
                axes.axvline(time, color=colours[track.id], linewidth=0.6)
        zones = sorted({track.zone for track in tracks})
        for zone in zones:
            axes.axhspan(*zone, color=ZONE, alpha=0.3 / len(zones), linewidth=0)

    def close_up(axes: Axes) -> None:
        position(axes)
        times: list[float] = []
        places: list[float] = []
        for track in tracks:
            bounds = track.zone[0] - track.margin, track.zone[1] + track.margin
            for bound in bounds:
                axes.axhline(bound, color=colours[track.id], linewidth=0.6, linestyle="--")
            if track.slot:
                axes.plot(track.slot, bounds, "o", color=colours[track.id], markersize=4)
            passed = [passing_time(track, bound) for bound in bounds]
            times += [*(track.slot or ()), *(time for time in passed if time is not None)]
            places += bounds
        axes.set_ylim(min(places) - 5, max(places) + 5)
        if times:
            axes.set_xlim(min(times) - 0.5, max(times) + 0.5)

    def deviation(axes: Axes) -> None:
        for track in tracks:
            time, place = track.time[track.time >= -1e-9], track.position[track.time >= -1e-9]
            steady = place[:1] + track.desired_speed * (time - time[:1])
            axes.plot(time, place - steady, color=colours[track.id])

    def speed(axes: Axes) -> None:
        for track in tracks:
            axes.plot(track.time, track.speed * _KMH, color=colours[track.id])
        for desired in {track.desired_speed for track in tracks}:
            axes.axhline(desired * _KMH, color=MUTED, linewidth=0.7, linestyle="--", zorder=1)

    return [
        Chart(
            "Position",
            "The band is the zone; vertical lines mark the slots.",
            (_TIME, "position [m]"),
            position,
        ),
        Chart(
            "The zone close up",
            "Dashed: the zone widened by the margin. Dots: the planned entry and exit.",
            (_TIME, "position [m]"),
            close_up,
        ),
        Chart(
            "Deviation from constant speed",
            "How far each vehicle is ahead of one that holds the desired speed from time 0.",
            (_TIME, "deviation [m]"),
            deviation,
        ),
        Chart("Speed", "Dashed: the desired speed.", (_TIME, "speed [km/h]"), speed),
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
            axes.plot(t_in, "^-", color=shade, markersize=4)
            axes.plot(t_out, "v--", color=shade, markersize=4)

    def residual(axes: Axes) -> None:
        count_iterations(axes)
        sizes = np.array([(step.residual, step.step) for step in history])
        sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, np.nan)
        if not np.isnan(sizes).all():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_locator(NullLocator())
            axes.set_ylim(np.nanmin(sizes) / 10, np.nanmax(sizes) * 10)
        axes.plot(sizes[:, 0], "o-", color=INK, markersize=4, label="residual")
        axes.plot(sizes[:, 1], "s-", color=DANGER, markersize=4, label="step [s]")
        axes.legend()

    return [
        Chart(
            "Slots by iteration",
            "Solid: the time of entry. Dashed: the time of exit.",
            ("iteration", _TIME),
            times,
        ),
        Chart(
            "Residual and step",
            "Both in the maximum norm; a value of zero is not drawn.",
            ("iteration", ""),
            residual,
            by_vehicle=False,
        ),
    ]
