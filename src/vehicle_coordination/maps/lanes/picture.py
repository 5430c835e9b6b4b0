"""Pictures of a map's junctions and of an import, so that a wrong one is seen at once."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.model import LaneMap, MapJunction
from vehicle_coordination.maps.lines import Points, as_points, as_rows, direction
from vehicle_coordination.maps.output import replace_file
from vehicle_coordination.road.layout import scenery
from vehicle_coordination.road.path import Path as Line
from vehicle_coordination.scenario.model import Crosswalk, Route, Site

_SOFTWARE = "coordination import-map"
_LANE, _ZONE, _STOP, _JUNCTION = "0.8", "#fdf0c8", "#d62728", "#1f77b4"
_CYCLE_ROUTE, _CROSSWALK = "#00a050", "0.45"
_COLOURS = "C0", "C1", "C4", "C5", "C6", "C8", "C9"  # Red, green and grey are taken.
_NAME_SIZE = 140, 15  # Pixels.
_COLUMNS, _MOST_PANELS = 4, 24
_LABEL: dict[str, Any] = {"parse_math": False, "clip_on": True, "fontsize": 8}
_STRIPES: dict[str, Any] = {
    "fill": False,
    "edgecolor": _CROSSWALK,
    "hatch": "///",
    "linewidth": 0.5,
}


def draw_junctions(
    path: Path, title: str, lane_map: LaneMap, junctions: Sequence[MapJunction]
) -> list[str]:
    """The whole map, and below it the first junctions close up."""
    shown = junctions[:_MOST_PANELS]
    rows = math.ceil(len(shown) / _COLUMNS)
    figure = Figure((13, 8 + 3.2 * rows), layout="constrained")
    grid = figure.add_gridspec(1 + rows, _COLUMNS, height_ratios=[2.5] + [1] * rows)
    whole = figure.add_subplot(grid[0, :])
    _draw_map(whole, lane_map, [lane.line for lane in lane_map.lanes], title)
    whole.set(xlabel="x [m]", ylabel="y [m]")
    for index, junction in enumerate(junctions):
        lines = [lane.line for lane in junction.lanes]
        _draw_lines(whole, lines, _JUNCTION)
        if index < len(shown):
            axes = figure.add_subplot(grid[1 + index // _COLUMNS, index % _COLUMNS])
            _draw_map(axes, lane_map, lines, junction.id)
            _draw_lines(axes, lines, _JUNCTION)
    _name_junctions(whole, junctions)
    return _save(figure, path)


def draw_import(
    path: Path,
    title: str,
    lane_map: LaneMap,
    courses: Sequence[Course],
    cycle_courses: Sequence[Course],
    site: Site,
) -> list[str]:
    figure = Figure((15, 8), layout="constrained")
    whole, close = figure.subplots(1, 2)
    lines = [as_points(route.points) for route in site.routes]
    ground = scenery(site, ())
    stops = [as_points(line) for line in ground.stop_lines]
    cycle_lines = [as_points(route.points) for route in site.cycle_routes]
    stops += map(_cyclists_stop_line, site.cycle_routes)
    crosswalks = list(map(_outline, site.crosswalks))
    _draw_map(whole, lane_map, lines + cycle_lines, title)
    _draw_map(close, lane_map, [*stops, *crosswalks, *map(as_points, ground.zones)], "Close up")
    entries = list(dict.fromkeys(course.way.entry for course in courses))
    arms = dict.fromkeys(arm for e in (*courses, *cycle_courses) for arm in (e.approach, e.exit))
    for axes in whole, close:
        axes.set(xlabel="x [m]", ylabel="y [m]")
        for zone in ground.zones:
            axes.fill(*zone.T, color=_ZONE, zorder=0)
        for course, line in zip(courses, lines, strict=True):
            colour = _COLOURS[entries.index(course.way.entry) % len(_COLOURS)]
            _draw_lines(axes, [line], colour)
            _draw_arrow(axes, line, colour)
        for outline in crosswalks:
            axes.fill(outline.real, outline.imag, **_STRIPES)
        for line in cycle_lines:
            _draw_lines(axes, [line], _CYCLE_ROUTE, linewidth=1)
            _draw_arrow(axes, line, _CYCLE_ROUTE)
        for arm in (each for each in arms if each.made_up):
            made_up = arm.between(arm.real, arm.length)
            _draw_lines(axes, [made_up], "white", linewidth=2.5)
            _draw_lines(axes, [made_up], "black", linestyle=":")
        _draw_lines(axes, stops, _STOP, linewidth=2.5)
    for entry, route in {c.way.entry: r for c, r in zip(courses, site.routes, strict=True)}.items():
        _name_entry(close, entry.id, route)
    for crosswalk in site.crosswalks:
        close.text(*crosswalk.points[1], crosswalk.id, color=_CROSSWALK, **_LABEL)
    legend = [
        Line2D([], [], color=_LANE, label="lanes of the map"),
        Line2D([], [], color=_LANE, linestyle="--", label="closed or broken"),
        Line2D([], [], color=_JUNCTION, label="routes, coloured by entry"),
        Line2D([], [], color="black", linestyle=":", label="extended beyond the map"),
        Line2D([], [], color="0.3", linewidth=1, label="stop lines of the map"),
        Line2D([], [], color=_STOP, linewidth=2.5, label="stop lines of the routes"),
        Patch(color=_ZONE, label="zone"),
        Line2D([], [], color=_CYCLE_ROUTE, linewidth=1, label="cycle routes"),
        Patch(label="crosswalks", **_STRIPES),
    ]
    figure.legend(handles=legend, loc="outside lower center", ncols=5, frameon=False)
    return _save(figure, path)


def _outline(crosswalk: Crosswalk) -> Points:
    ends = as_points(crosswalk.points)
    side = 0.5j * crosswalk.width * direction(ends, 1)
    return np.append(ends + side, ends[::-1] - side)


def _cyclists_stop_line(route: Route) -> Points:
    before, stop = as_points(Line(route).point(np.array([-0.5, 0.0])))
    return np.asarray(stop + (stop - before) * np.array([-1.5j, 1.5j]), complex)


def _name_junctions(axes: Axes, junctions: Sequence[MapJunction]) -> None:
    """From north to south. A name moves down until it is clear of the others."""
    axes.apply_aspect()
    taken: list[tuple[float, float]] = []
    for junction in sorted(junctions, key=lambda each: -each.middle.imag):
        place = junction.middle.real, junction.middle.imag
        x, y = axes.transData.transform(place)
        drop = -12.0
        while any(
            abs(x - u) < _NAME_SIZE[0] and abs(y - drop - v) < _NAME_SIZE[1] for u, v in taken
        ):
            drop += 2.0
        taken.append((x, y - drop))
        pointer = {"arrowstyle": "-", "color": "0.4", "linewidth": 0.5, "relpos": (0, 0.5)}
        style: dict[str, Any] = _LABEL | {
            "textcoords": "offset pixels",
            "va": "center",
            "arrowprops": pointer,
        }
        axes.annotate(junction.id, place, (30, -drop), **style)


def _name_entry(axes: Axes, name: str, route: Route) -> None:
    """Along its lane, behind the stop line."""
    further, near = as_points(Line(route).point(np.array([-6.0, -1.5])))
    is_leftwards = further.real < near.real
    angle = math.degrees(np.angle(near - further if is_leftwards else further - near))
    style: dict[str, Any] = _LABEL | {"rotation": angle, "rotation_mode": "anchor", "va": "center"}
    text = axes.text(near.real, near.imag, name, ha="right" if is_leftwards else "left", **style)
    text.set_bbox({"color": "white", "alpha": 0.8, "pad": 0.5})


def _draw_map(axes: Axes, lane_map: LaneMap, around: Sequence[Points], title: str) -> None:
    _draw_lines(axes, (lane.line for lane in lane_map.lanes), _LANE)
    _draw_lines(axes, (lane.line for lane in lane_map.unusable), _LANE, linestyle="--")
    cycle_lanes = lane_map.cycling.lanes if lane_map.cycling else ()
    _draw_lines(axes, (lane.line for lane in cycle_lanes), _LANE)
    _draw_lines(axes, lane_map.stop_lines, "0.3", linewidth=1)
    rows = as_rows(np.concatenate(around))
    axes.update_datalim([rows.min(axis=0) - 10, rows.max(axis=0) + 10])
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)
    axes.set_title(title, parse_math=False, fontsize=11)


def _draw_lines(axes: Axes, lines: Iterable[Points], colour: Any, **style: Any) -> None:
    collection = LineCollection([as_rows(line) for line in lines], colors=colour, **style)
    axes.add_collection(collection, autolim=False)


def _draw_arrow(axes: Axes, line: Points, colour: Any) -> None:
    tip, tail = line[-1], line[-1] + 0.1 * direction(line[::-1], 1)
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (tip.real, tip.imag), (tail.real, tail.imag), arrowprops=arrow)


def _save(figure: Figure, path: Path) -> list[str]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            file := io.BytesIO(), format="png", dpi=100, metadata={"Software": _SOFTWARE}
        )
    return replace_file(path, file.getvalue(), lambda old: _SOFTWARE.encode() in old[:1000])
