"""What all plots share. Ids stay out of them: the page's legend can show any script."""

import io
import re
from collections.abc import Callable
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, ACCENT, DANGER, ZONE = "#1c2530", "#66727f", "#2563b0", "#c62f3a", "#f2c14e"
_COLOURS = (
    *("#2563b0", "#d9572b", "#1b9470", "#8a56c2", "#b88a00", "#1e9fc4"),
    *("#cc4b8f", "#6b8e23", "#8c5a3c", "#45508f", "#e58a7b", "#5f7d84"),
)
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#b9c1ca",
    "axes.labelcolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9ecf0",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
}


class Chart(NamedTuple):
    title: str
    caption: str
    svg: str


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def chart(title: str, caption: str, labels: tuple[str, str], draw: Callable[[Axes], None]) -> Chart:
    with matplotlib.rc_context():
        # The user's own settings, such as LaTeX for all text, must not reach the page.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        figure = Figure(figsize=(5.6, 3.1))
        axes = figure.add_axes((0.135, 0.145, 0.845, 0.83), xlabel=labels[0], ylabel=labels[1])
        draw(axes)
        buffer = io.StringIO()
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(buffer, format="svg", dpi=180, metadata=blank)
    svg = buffer.getvalue()
    # Inside a page, the prologue is not allowed, and the style sheet and group ids would leak.
    svg = re.sub(
        r"<style.*?</style>|(?<=<g) id=\"[^\"]*\"", "", svg[svg.index("<svg") :], flags=re.S
    )
    return Chart(title, caption, svg)
