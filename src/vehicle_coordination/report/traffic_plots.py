"""Plots for more vehicles than can be told apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.report.charts import ACCENT, DANGER, INK, Chart, curve, explain, marked
from vehicle_coordination.report.measures import STANDING
from vehicle_coordination.report.outcome import noun_for
from vehicle_coordination.report.road_users import has_people
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.run import Track

_WINDOW = 60.0


def occupancy(tracks: Sequence[Track]) -> tuple[Floats, Floats, Floats]:
    """Each second after the run-up, with the numbers of vehicles on the road and standing."""
    last = max(track.time[-1] for track in tracks)
    first = np.floor(max(min(track.time[0] for track in tracks), min(last, 0.0)))
    seconds = np.arange(first, last + 1)
    present, standing = np.zeros(len(seconds)), np.zeros(len(seconds))
    for track in tracks:
        during = slice(*np.searchsorted(seconds, track.time[[0, -1]]))
        present[during] += 1
        standing[during] += np.interp(seconds[during], track.time, track.speed) < STANDING
    return seconds, present, standing


def traffic_charts(everyone: Sequence[Track], colours: Mapping[str, str]) -> list[Chart]:
    """At least one of them has been on the road."""
    tracks = [track for track in everyone if len(track.time)]
    noun = noun_for(everyone)
    is_controlled = not has_people(everyone) and all(t.control_delay is not None for t in everyone)
    figure = "control delay" if is_controlled else "delay"
    lost = np.array([t.control_delay if is_controlled else t.delay for t in everyone])
    delays = lost[np.isfinite(lost)]
    seconds, present, standing = occupancy(tracks)
    busiest, waiting = seconds[np.argmax(present)], np.zeros(len(seconds))
    entries = {t.id: t.time[0] if len(t.time) else seconds[-1] for t in everyone}
    for track in everyone:
        entry = entries[track.id]
        waiting += (seconds > entry - track.entry_wait) & (seconds <= entry)

    def delay_over_time(axes: Axes) -> None:
        arrivals = np.array([max(entries[t.id] - t.entry_wait, 0.0) for t in everyone])
        shades = np.array([colours[track.id] for track in everyone])
        through = np.array([track.completed for track in everyone])
        dots: dict[str, Any] = {"linestyle": "", "markersize": 4 if len(everyone) < 200 else 2.5}
        for shade in sorted(set(shades.tolist())):
            for chosen, fill in (through, "full"), (~through, "none"):
                own, style = chosen & (shades == shade), dots | marked(shade)
                axes.plot(arrivals[own], lost[own], fillstyle=fill, rasterized=True, **style)
        if not through.all():
            explain(axes, "hollow: not through", marker="o", fillstyle="none", **dots)

    def spread(axes: Axes) -> None:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.hist(delays.round(2), bins=30, color=ACCENT, alpha=0.7, rwidth=0.9)
        if delays.size:
            axes.axvline(delays.mean(), color=INK, linewidth=1, linestyle="--", label="mean")

    def load(axes: Axes) -> None:
        edges = np.append(seconds, seconds[-1] + 1)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.stairs(present, edges, fill=True, color=ACCENT, alpha=0.3, label="on the road")
        axes.stairs(standing, edges, color=DANGER, linewidth=1.1, label="standing")
        axes.stairs(waiting, edges, color=INK, linestyle=":", lw=1.1, label="waiting to enter")
        axes.set_ylim(0, 1.05 * max(present.max(), waiting.max(), 1))

    def approaches(axes: Axes) -> None:
        begin = max(seconds[0], min(busiest - _WINDOW / 2, seconds[-1] - _WINDOW))
        end = min(begin + _WINDOW, seconds[-1] + 1)
        for track in tracks:
            shown = (track.time >= begin) & (track.time <= end)
            if shown.any() and track.kind is not UserKind.PEDESTRIAN:
                style = curve(colours[track.id])
                axes.plot(track.time[shown], track.position[shown], lw=0.8, ms=2.5, **style)
        axes.axhline(0, color=INK, linewidth=0.7, linestyle="--", label="stop line")
        axes.set_xlim(begin, end)

    return [
        Chart(
            f"Delay of each {noun}",
            "One that is not through yet is shown with what it has lost so far.",
            ("time of arrival [s]", f"{figure} [s]"),
            delay_over_time,
        ),
        Chart(
            "Spread of delay",
            f"Over all {noun}s.",
            (f"{figure} [s]", f"{noun}s"),
            spread,
            by_vehicle=False,
        ),
        Chart(
            "Load",
            f"How many {noun}s there are at each moment.",
            ("time [s]", f"{noun}s"),
            load,
            by_vehicle=False,
        ),
        Chart(
            "The busiest minute",
            "Each line is a vehicle" + " or a cyclist" * has_people(everyone) + ".",
            ("time [s]", "position [m]"),
            approaches,
        ),
    ]
