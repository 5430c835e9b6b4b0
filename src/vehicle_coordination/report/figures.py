"""Which plots a run gets, in which colours, and each as a file of its own."""

from collections.abc import Mapping
from pathlib import Path

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.protocol.telemetry import TimedPlan
from vehicle_coordination.report.charts import ACCENT, MOST_COLOURS, Chart, colour, save, stem_of
from vehicle_coordination.report.directory import prepare_directory
from vehicle_coordination.report.figure_format import COLUMN, FigureFormat, figure_format
from vehicle_coordination.report.outcome import FEW_VEHICLES
from vehicle_coordination.report.paper_plots import convergence_charts, motion_charts
from vehicle_coordination.report.people_plots import KIND_COLOURS, people_charts
from vehicle_coordination.report.radio_plots import radio_charts
from vehicle_coordination.report.road_users import NAMES, has_people, only
from vehicle_coordination.report.sumo_plots import comparison_charts
from vehicle_coordination.report.traffic_plots import traffic_charts
from vehicle_coordination.simulator.run import Run


def write_figures(
    run: Run, directory: str | Path, format: str = "pdf", width: str = COLUMN
) -> list[Path]:
    """The report's plots, named after their titles. `width` has a unit, as in "8.8 cm"."""
    return save_figures(run, directory, figure_format(format, width))


def save_figures(run: Run, directory: str | Path, form: FigureFormat) -> list[Path]:
    directory, colours, plan = prepare_directory(directory), colours_of(run), plan_to_show(run)
    if len(names := legend_of(run)) > MOST_COLOURS:
        # No legend could tell so many apart.
        colours, names = dict.fromkeys(colours, ACCENT), {}
    planning = convergence_charts(plan, colours) if plan else []
    compared = comparison_charts(run) if isinstance(run, SumoRun) else []
    charts = [
        *compared,
        *run_charts(run, colours),
        *kind_charts(run),
        *planning,
        *radio_charts(run),
    ]
    return [save([chart], directory / stem_of(chart), form, names) for chart in charts]


def has_few(run: Run) -> bool:
    return len(run.tracks) <= FEW_VEHICLES


def legend_of(run: Run) -> dict[str, str]:
    """A colour for each road user. Many share one by kind, or without people by route."""
    if not has_few(run) and has_people(run.tracks):
        return {NAMES[k]: shade for k, shade in KIND_COLOURS.items() if only(run, k).tracks}
    names = dict.fromkeys(_names_in_legend(run))
    return {name: colour(k) for k, name in enumerate(names if has_few(run) else sorted(names))}


def colours_of(run: Run) -> dict[str, str]:
    """By id."""
    legend, names = legend_of(run), _names_in_legend(run)
    return {track.id: legend[name] for track, name in zip(run.tracks, names, strict=True)}


def _names_in_legend(run: Run) -> list[str]:
    if has_few(run) or not run.site.routes:
        return [track.id for track in run.tracks]
    if has_people(run.tracks):
        return [NAMES[track.kind] for track in run.tracks]
    return [track.route or "no route yet" for track in run.tracks]


def run_charts(run: Run, colours: Mapping[str, str]) -> list[Chart]:
    driven = [track for track in run.tracks if len(track.time)]
    if not driven:
        return []
    return motion_charts(driven, colours) if has_few(run) else traffic_charts(run.tracks, colours)


def kind_charts(run: Run) -> list[Chart]:
    return people_charts(run) if has_people(run.tracks) else []


def plan_to_show(run: Run) -> TimedPlan | None:
    """The largest of those that took a step, if any did."""
    solved = [timed for timed in run.plans if timed.plan.history]
    stepped = [timed for timed in solved if len(timed.plan.history) > 1]
    return max(stepped or solved, key=lambda timed: len(timed.plan.order), default=None)
