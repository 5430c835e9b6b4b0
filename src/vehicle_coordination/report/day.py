"""A test day's results: a summary and a page over all runs, and each run's own in a folder."""

import json
import time
from collections.abc import Sequence
from html import escape
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vehicle_coordination.recording.day import Day, DayRun
from vehicle_coordination.report import markup, outcome
from vehicle_coordination.report.charts import MUTED, Chart, colour
from vehicle_coordination.report.directory import PAGE, SUMMARY, prepare_directory
from vehicle_coordination.report.measures import slot_errors
from vehicle_coordination.report.outcome import ExitStatus, number
from vehicle_coordination.report.results import write_results
from vehicle_coordination.report.road_users import (
    EVERYONE,
    MOTOR_VEHICLES,
    by_kind,
    has_people,
    only,
)
from vehicle_coordination.report.terminal import printable, table, vehicle_cells
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.scenario.wording import count
from vehicle_coordination.system.files import write_atomically

_HEADINGS = "run", "time 0", "scenario", "crossed in the order", "through", "conflicts"
_FIGURES = "mean delay [s]", "start error [m]", "start error [m/s]"


def day_status(runs: Sequence[DayRun]) -> ExitStatus:
    return max((outcome.exit_status(each.run) for each in runs), default=ExitStatus.NOT_THROUGH)


def day_summary(day: Day) -> dict[str, Any]:
    runs = [_run_summary(each, k) for k, each in enumerate(day.runs, start=1)]
    motor = [only(each.run, *MOTOR_VEHICLES) for each in day.runs]
    delays = [track.delay for run in motor for track in run.tracks if track.completed]
    clearances = [each["least_clearance"] for each in runs if each["least_clearance"] is not None]
    controlled = [run.control_delays for run in motor]
    controlled = controlled if all(controlled) else []
    totals = "conflicts", "vehicles_total", "vehicles_completed"
    return {
        "format": outcome.FORMAT,
        "status": day_status(day.runs).name.lower(),
        "ground_truth": all(each["ground_truth"] for each in runs),
        **{key: sum(each[key] for each in runs) for key in totals},
        "mean_delay": fmean(delays) if delays else None,
        "max_delay": max(delays, default=None),
        **outcome.control_delay_figures([delay for own in controlled for delay in own]),
        "least_clearance": min(clearances, default=None),
        "road_users": outcome.road_user_figures([each.run for each in day.runs]),
        "notes": list(day.notes),
        "runs": runs,
    }


def day_table(day: Day) -> str:
    rows = [(str(k), *_cells(each)) for k, each in enumerate(day.runs, start=1)]
    parts = [printable(f"{day.name}: {_headline(day)}"), table([(*_HEADINGS, *_FIGURES), *rows], 4)]
    parts += [table(kinds)] if (kinds := _road_user_rows(day)) else []
    return "\n\n".join(filter(None, [*parts, "\n".join(map(printable, _troubles(day)))]))


def write_day(day: Day, directory: str | Path) -> Path:
    """Returns the page."""
    directory = prepare_directory(directory)
    for k, each in enumerate(day.runs, start=1):
        write_results(each.run, directory / folder_of(k))
    text = json.dumps(day_summary(day), indent=2, ensure_ascii=False)
    write_atomically(directory / SUMMARY, [text, "\n"])
    write_atomically(directory / PAGE, [_page(day)])
    return directory / PAGE


def folder_of(run: int) -> str:
    return f"run_{run:03}"


def _run_summary(each: DayRun, place: int) -> dict[str, Any]:
    errors = {name: {"position": p, "speed": v} for name, (p, v) in each.start_errors().items()}
    more = {"folder": folder_of(place), "time_zero": each.zero, "aborted": each.aborted or None}
    return outcome.summary(each.run) | outcome.plain(more | {"start_errors": errors})


def _road_user_rows(day: Day) -> list[list[str]]:
    runs = [each.run for each in day.runs]
    return outcome.road_user_rows(runs) if any(has_people(run.tracks) for run in runs) else []


def _headline(day: Day) -> str:
    tracks = [track for each in day.runs for track in each.run.tracks]
    conflicts = sum(len(each.run.verdict.conflicts) for each in day.runs)
    return f"{count(len(day.runs), 'run')}, {outcome.headline_of(tracks, conflicts)}"


def _troubles(day: Day) -> list[str]:
    lines = [
        f"Run {k}: {line}"
        for k, each in enumerate(day.runs, start=1)
        for line in outcome.troubles(each.run, most=3)
        or [f"aborted: {each.aborted}"] * bool(each.aborted)
    ]
    if not all(each.run.ground_truth for each in day.runs):
        lines.append("Where no truth was recorded, figures rest on the vehicles' own estimates.")
    return [*lines, *day.notes]


def _cells(each: DayRun) -> list[str]:
    run, errors = each.run, each.start_errors().values()
    through = [track for track in outcome.in_crossing_order(run) if track.completed]
    delay = outcome.summary(run)["mean_delay"]
    delay = by_kind([run])[EVERYONE].mean_delay if has_people(run.tracks) else delay
    worst = [max((own[k] for own in errors), key=abs, default=None) for k in (0, 1)]
    return [
        "simulated" if each.zero is None else time.strftime("%H:%M:%S", time.localtime(each.zero)),
        run.name,
        ", ".join(track.id for track in through[: outcome.FEW_VEHICLES]),
        f"{sum(track.completed for track in run.tracks)} of {len(run.tracks)}",
        str(len(run.verdict.conflicts)),
        *(number(value, ".2f") for value in (delay, *worst)),
    ]


def _page(day: Day) -> str:
    automated = [only(each.run, UserKind.AUTOMATED) for each in day.runs]
    names = dict.fromkeys(track.id for run in automated for track in run.tracks)
    colours = {name: colour(k) for k, name in enumerate(names)}
    runs, vehicles = [], []
    for k, each in enumerate(day.runs, start=1):
        link = f'<a href="{folder_of(k)}/{PAGE}">Run {k}</a>'
        runs.append([link, *(f"<bdi>{escape(cell)}</bdi>" for cell in _cells(each))])
        for track in outcome.in_crossing_order(each.run)[: outcome.FEW_VEHICLES]:
            cells, tag = vehicle_cells(track), markup.tag(track.id, colours[track.id])
            vehicles.append([link, tag, *cells[1:-4], *markup.marked(cells[-4:])])
    headings = [each.capitalize() for each in (*_HEADINGS, *_FIGURES)]
    about = (
        "Each run's own page has its replay and the paper's plots. A start error is the largest "
    )
    about += "by which a vehicle missed its stated position or speed at time 0."
    columns = ["Run", "Vehicle", *markup.SLOT_HEADINGS, *markup.ERROR_HEADINGS]
    legend = markup.legend(colours) if len(names) <= outcome.FEW_VEHICLES else ""
    sections = [
        markup.section("Runs", markup.table(headings, runs) + f'<p class="note">{about}</p>'),
        markup.section("Errors by run", legend + markup.figures(_error_charts(day, colours))),
        markup.section("Slots and errors", markup.table(columns, vehicles) + markup.ERROR_NOTE),
    ]
    totals = day_summary(day)
    if kinds := _road_user_rows(day):
        sections.insert(1, markup.section("Road users", markup.compared(kinds)))
        totals |= totals["road_users"][EVERYONE]
    figures = {
        "mean delay": number(totals["mean_delay"], ".2f", "s"),
        "longest delay": number(totals["max_delay"], ".2f", "s"),
        "least clearance": number(totals["least_clearance"], ".2f", "m"),
    }
    origin = "Judged on true positions." if totals["ground_truth"] else "Recorded."
    return markup.page(
        day.name, origin, totals["status"], _headline(day), _troubles(day), figures, sections
    )


def _error_charts(day: Day, colours: dict[str, str]) -> list[Chart]:
    def chart(title: str, unit: str, first: int, dangerous: str) -> Chart:
        def draw(axes: Axes) -> None:
            axes.axhline(0.0, color=MUTED, linewidth=0.7)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set_xlim(0.5, len(day.runs) + 0.5)
            for k, each in enumerate(day.runs, start=1):
                for track in each.run.tracks:
                    errors = (slot_errors(track) or (None,) * 4)[first : first + 2]
                    for error, mark, aside in zip(errors, "^v", (-0.1, 0.1), strict=True):
                        if error is not None:
                            axes.plot(k + aside, error, mark, color=colours[track.id], markersize=4)

        return Chart(title, f"▲ at the entry, ▼ at the exit. {dangerous}", ("run", unit), draw)

    return [
        chart("Time errors", "δt [s]", 0, "Dangerous: ▲ below 0, and ▼ above."),
        chart("Position errors", "δp [m]", 2, "Dangerous: ▲ above 0, and ▼ below."),
    ]
