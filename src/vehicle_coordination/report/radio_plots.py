"""Plots of the load on the radio, against what ITS-G5 allows one station."""

import numpy as np
from matplotlib.axes import Axes

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.radio import its_g5
from vehicle_coordination.report.charts import ACCENT, DANGER, INK, Chart
from vehicle_coordination.simulator.run import RadioLoad

_MOST_STEPS = 600
"""In a plot. A longer run shows the busiest second of each step."""


def radio_charts(load: RadioLoad | None) -> list[Chart]:
    if load is None or not load.time.size:
        return []
    first = np.floor(load.time.min())
    seconds = (load.time - first).astype(int)
    width = seconds.max() // _MOST_STEPS + 1
    edges = first + width * np.arange(seconds.max() // width + 2)

    def chart(title: str, unit: str, weights: Floats, limit: float) -> Chart:
        def draw(axes: Axes) -> None:
            highest = limit
            for chosen, shade, label in (
                (~load.is_roadside, ACCENT, "all vehicles"),
                (load.is_roadside, INK, "roadside"),
            ):
                totals = np.bincount(seconds, weights * chosen, width * (len(edges) - 1))
                peaks = totals.reshape(-1, width).max(axis=1)
                axes.stairs(peaks, edges, color=shade, label=label, baseline=None, linewidth=1.1)
                highest = max(highest, peaks.max())
            axes.axhline(limit, color=DANGER, linestyle="--", linewidth=1, label="limit a station")
            axes.set_ylim(0, 1.2 * highest)
            axes.legend(ncols=3, loc="upper right")

        each = "each second" if width == 1 else f"the busiest second of every {width}"
        caption = f"Sent in {each}. The limit is that of ITS-G5, for one station."
        return Chart(title, caption, ("time [s]", unit), draw, by_vehicle=False)

    largest = its_g5.LARGEST_FRAME
    return [
        chart(
            "Radio bytes",
            "payload [kB/s]",
            load.size / 1e3,
            largest / its_g5.interval(largest) / 1e3,
        ),
        chart(
            "Radio frames", "frames [1/s]", np.ones(len(seconds)), 1.0 / its_g5.SHORTEST_INTERVAL
        ),
    ]
