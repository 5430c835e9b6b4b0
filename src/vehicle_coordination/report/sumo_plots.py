"""The delay of a co-simulation, beside that under other controls."""

from matplotlib.axes import Axes

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.report.charts import ACCENT, MUTED, Chart
from vehicle_coordination.report.sumo_figures import controls

_DELAYS = (
    ("delay", "Delay", "all motor vehicles"),
    ("cyclist_delay", "Delay of cyclists", "all cyclists"),
    ("pedestrian_delay", "Delay of pedestrians", "all pedestrians"),
)


def comparison_charts(run: SumoRun) -> list[Chart]:
    charts = []
    for key, title, whom in _DELAYS:
        stated = {name: getattr(each, key) for name, each in controls(run).items()}
        if len(delays := {name: s for name, s in stated.items() if s is not None}) > 1:
            charts.append(_chart(f"{title} under each control", whom, delays))
    return charts


def _chart(title: str, whom: str, delays: dict[str, float]) -> Chart:
    def bars(axes: Axes) -> None:
        shades = [ACCENT, *[MUTED] * (len(delays) - 1)]
        drawn = axes.barh(range(len(delays)), list(delays.values()), 0.45, color=shades)
        axes.bar_label(drawn, fmt="%.1f s", padding=4)
        for row, name in enumerate(delays):
            axes.annotate(name, (0, row - 0.25), (2, 2), textcoords="offset points", va="bottom")
        axes.set(
            yticks=[], ylim=(len(delays) - 0.6, -0.7), xlim=(0, 1.15 * max(1, *delays.values()))
        )

    caption = f"Time loss plus departure delay, as a mean over {whom} in the network."
    return Chart(title, caption, ("delay [s]", ""), bars, by_vehicle=False)
