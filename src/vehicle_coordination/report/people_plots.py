"""Plots that compare the kinds of road user."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vehicle_coordination.report.charts import INK, Chart, colour, explain, marked
from vehicle_coordination.report.road_users import NAMES, only
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.simulator.encroachments import LONGEST
from vehicle_coordination.simulator.run import Run

KIND_COLOURS = {kind: colour(k) for k, kind in enumerate(UserKind)}
_DOTS: dict[str, Any] = {"linestyle": "", "markersize": 3.5, "rasterized": True}


def people_charts(run: Run) -> list[Chart]:
    kinds = {track.id: track.kind for track in run.tracks}
    present = [kind for kind in UserKind if kind in kinds.values()]

    def delays(axes: Axes) -> None:
        for row, kind in enumerate(present):
            tracks = [track for track in only(run, kind).tracks if np.isfinite(track.delay)]
            lost = np.array([track.delay for track in tracks])
            through = np.array([track.completed for track in tracks], bool)
            # Spread over the row, so that equal delays all show.
            rows = row + np.linspace(-0.2, 0.2, len(tracks) + 2)[1:-1]
            style = _DOTS | marked(KIND_COLOURS[kind])
            for chosen, fill in (through, "full"), (~through, "none"):
                axes.plot(lost[chosen], rows[chosen], fillstyle=fill, **style)
            axes.vlines(lost.mean() if tracks else [], row - 0.25, row + 0.25, INK, linewidth=1.2)
            axes.text(0.01, row - 0.3, NAMES[kind], transform=axes.get_yaxis_transform())
        explain(axes, "mean", marker="|", markersize=9, linestyle="")
        if not all(track.completed for track in run.tracks):
            explain(axes, "hollow: not through", marker="o", fillstyle="none", linestyle="")
        axes.set(yticks=[], ylim=(len(present) - 0.6, -0.7))

    def encroachments(axes: Axes) -> None:
        weaker: dict[UserKind, list[tuple[float, float]]] = {kind: [] for kind in UserKind}
        for time, first, second, seconds in run.verdict.encroachments:
            kind = max(kinds[first], kinds[second], key=list(UserKind).index)
            weaker[kind].append((time, seconds))
        for kind, points in weaker.items():
            if points:
                style = _DOTS | marked(KIND_COLOURS[kind])
                axes.plot(*np.transpose(points), label=kind.value, **style)
        axes.set_ylim(0.0, 1.05 * LONGEST)

    about = "From when one has left a spot until another, whose way crosses there, reaches it. "
    about += f"Each pair within {LONGEST:g} s is marked as the more vulnerable of the two."
    labels = "time [s]", "post-encroachment time [s]"
    return [
        Chart(
            "Delay by kind of road user",
            "One that is not through yet is shown with what it has lost so far.",
            ("delay [s]", ""),
            delays,
            by_vehicle=False,
        ),
        *[Chart("Post-encroachment times", about, labels, encroachments, by_vehicle=False)]
        * bool(run.verdict.encroachments),
    ]
