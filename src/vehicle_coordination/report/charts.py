"""What all plots share. Ids stay out of them: the page's legend can show any script."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

INK, MUTED, ACCENT, DANGER, ZONE = "#1c2530", "#66727f", "#2563b0", "#c62f3a", "#f2c14e"
_COLOURS = (
    *("#2563b0", "#d9572b", "#1b9470", "#8a56c2", "#b88a00", "#1e9fc4"),
    *("#cc4b8f", "#6b8e23", "#8c5a3c", "#45508f", "#e58a7b", "#5f7d84"),
)
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,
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
    labels: tuple[str, str]
    draw: Callable[[Axes], None]
    by_vehicle: bool = True
    """Whether its colours stand for vehicles."""

    def svg(self) -> str:
        """For use inside a page."""
        buffer = io.StringIO()
        with self._drawn() as axes:
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            axes.figure.savefig(buffer, format="svg", dpi=180, metadata=blank)
        svg = buffer.getvalue()
        # The prologue is not allowed there, and the style sheet and group ids would leak.
        leaking = r"<style.*?</style>|(?<=<g) id=\"[^\"]*\""
        return re.sub(leaking, "", svg[svg.index("<svg") :], flags=re.S)

    def save(self, path: Path, legend: Mapping[str, str]) -> None:
        """`legend` has a colour for each name."""
        with self._drawn() as axes, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            if legend:
                lines = [Line2D([], [], color=shade) for shade in legend.values()]
                axes.legend(lines, list(legend), loc="upper left", bbox_to_anchor=(1.0, 1.0))
            axes.figure.savefig(path, dpi=300, bbox_inches="tight")

    @contextmanager
    def _drawn(self) -> Iterator[Any]:
        with matplotlib.rc_context():
            # The user's own settings, such as LaTeX for all text, must not reach the figure.
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
            figure, (x, y) = Figure(figsize=(5.6, 3.1)), self.labels
            axes = figure.add_axes((0.135, 0.145, 0.845, 0.83), xlabel=x, ylabel=y)
            self.draw(axes)
            yield axes


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]
