"""report.html: one page that needs no other file."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from statistics import fmean
from string import Template

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.report import measures, outcome
from vehicle_coordination.report.charts import Chart
from vehicle_coordination.report.figures import colours_of, has_few, plan_to_show, run_charts
from vehicle_coordination.report.outcome import number
from vehicle_coordination.report.paper_plots import convergence_charts
from vehicle_coordination.report.radio_plots import radio_charts
from vehicle_coordination.report.replay import replay_data
from vehicle_coordination.report.sumo_figures import sumo_rows
from vehicle_coordination.report.terminal import vehicle_cells
from vehicle_coordination.scenario.wording import count
from vehicle_coordination.simulator.run import Run, Track

_MOST_EVENTS = 2_000
_DANGEROUS_SIGNS = (-1, 1, 1, -1)


def render_page(run: Run) -> str:
    few, colours = has_few(run), colours_of(run)
    driven = [track for track in run.tracks if len(track.time)]
    legend = _legend(run.tracks, colours) if few else ""
    sections = [_section("Judged by SUMO", _sumo(run))] if isinstance(run, SumoRun) else []
    if driven:
        data = json.dumps(replay_data(run, driven, colours), separators=(",", ":"))
        # No id may close the script element that holds the data.
        player = Template(_asset("replay.html")).substitute(
            data=data.replace("<", "\\u003c"), script=_asset("replay.js")
        )
        sections.append(_section("Replay", player))
    if any(track.slot for track in run.tracks) and (few or not run.site.routes):
        sections.append(_section("Slots and errors", _vehicle_table(run, colours)))
    if driven:
        title = "Motion" if few else "Traffic"
        sections.append(_section(title, legend + _figures(run_charts(run))))
    if run.site.routes and not few:
        sections.append(_section("Routes", _route_table(run, colours)))
    sections.append(_section("Planning", _planning(run, colours, legend)))
    if load := outcome.radio_load(run):
        note = f'<p class="note">{load}. Payloads only, with their signatures.</p>'
        sections.append(_section("Radio", note + _figures(radio_charts(run.radio))))
    if run.events:
        sections.append(_section("Events", _event_table(run)))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        name=escape(run.name),
        origin=_origin(run),
        status=outcome.exit_status(run).name.lower(),
        headline=outcome.headline(run),
        troubles="".join(f"<li>{escape(line)}</li>" for line in outcome.troubles(run, most=10)),
        figures="".join(
            f"<div><dt>{label}</dt><dd>{value}</dd></div>"
            for label, value in outcome.key_figures(run).items()
        ),
        sections="\n".join(sections),
    )


def _asset(name: str) -> str:
    return files("vehicle_coordination.report").joinpath(name).read_text(encoding="utf-8")


def _origin(run: Run) -> str:
    seed = "" if run.seed is None else f", seed {run.seed}"
    if run.ground_truth:
        return f"Simulated{seed}. Judged on true positions."
    return f"Recorded{seed}. No ground truth: all figures rest on the vehicles' own estimates."


def _section(title: str, body: str) -> str:
    return f"<section><h2>{title}</h2>{body}</section>"


def _figures(charts: Iterable[Chart]) -> str:
    figures = "".join(
        f"<figure><h3>{each.title}</h3>{each.svg()}<figcaption>{each.caption}</figcaption></figure>"
        for each in charts
    )
    return f'<div class="figures">{figures}</div>'


def _tag(name: str, shade: str) -> str:
    return f'<span class="tag"><i style="background:{shade}"></i><bdi>{escape(name)}</bdi></span>'


def _legend(tracks: Iterable[Track], colours: Mapping[str, str]) -> str:
    return f'<p class="legend">{"".join(_tag(t.id, colours[t.id]) for t in tracks)}</p>'


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> str:
    """Cells are markup."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _sumo(run: SumoRun) -> str:
    headings, *rows = sumo_rows(run)
    scope = (
        "These are means over the whole network, from SUMO's trip output. Unfinished trips count "
        "in the times and stops. All else on this page covers only the stretches on which our "
        "programs drove, with a vehicle counted at each junction."
    )
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in (scope, *run.notes))
    return _table(["", *headings[1:]], rows, "numbers narrow") + notes


def _vehicle_table(run: Run, colours: Mapping[str, str]) -> str:
    rows = []
    for track in outcome.in_crossing_order(run):
        _, t_in, t_out, delay, *errors = vehicle_cells(track)
        marked = [
            f"<strong>{error}</strong>" if error != "-" and float(error) * sign > 0 else error
            for error, sign in zip(errors, _DANGEROUS_SIGNS, strict=True)
        ]
        margin = number(track.margin, ".2f")
        rows.append([_tag(track.id, colours[track.id]), t_in, t_out, delay, margin, *marked])
    headings = ["Vehicle", "t<sub>in</sub> [s]", "t<sub>out</sub> [s]", "Delay [s]", "Margin [m]"]
    for symbol, unit in ("δt", "s"), ("δp", "m"):
        headings += [f"{symbol}<sub>{end}</sub> [{unit}]" for end in ("in", "out")]
    return _table(headings, rows) + (
        '<p class="note">Errors are actual minus planned, at the zone widened by the margin: δt '
        "in the time of passing its edge, δp in the position at the slot's time. "
        "<strong>Marked</strong> ones point the dangerous way, early in or late out, "
        "and use up some of the margin.</p>"
    )


def _route_table(run: Run, colours: Mapping[str, str]) -> str:
    by_route: dict[str, list[Track]] = defaultdict(list)
    for track in run.tracks:
        by_route[track.route or ""].append(track)
    rows = []
    for route, tracks in sorted(by_route.items(), key=lambda entry: -len(entry[1])):
        delays = [track.delay for track in tracks if track.completed]
        rows.append(
            [
                _tag(route, colours[tracks[0].id]),
                f"{len(tracks):,}",
                f"{len(delays):,}",
                number(fmean(delays) if delays else None, ".2f"),
                number(max(delays, default=None), ".2f"),
                f"{sum(map(measures.stops, tracks)):,}",
            ]
        )
    headings = ["Route", "Vehicles", "Through", "Mean delay [s]", "Longest delay [s]", "Stops"]
    return _table(headings, rows)


def _planning(run: Run, colours: Mapping[str, str], legend: str) -> str:
    if not run.plans:
        return f'<p class="note">No plan was {"made" if run.ground_truth else "recorded"}.</p>'
    took = [timed.ended - timed.began for timed in run.plans]
    spread = f" on average and {max(took):.2f} s at most" if len(took) > 1 else ""
    text = f"{count(len(took), 'plan')}, taking {fmean(took):.2f} s{spread}, radio included."
    shown = plan_to_show(run)
    if failed := [timed for timed in run.plans if timed.plan.reason]:
        text += f" {len(failed):,} did not converge; the first: {failed[0].plan.reason}."
    if shown is None:
        return f'<p class="note">{escape(text)}</p>'
    plan = shown.plan
    text += (
        f" Shown is the plan begun at {shown.began:.1f} s: {plan.status.replace('_', ' ')} after "
        f"{count(plan.sqp_iterations, 'iteration')} and {count(plan.rounds, 'radio round')}, "
        f"at a cost of {number(plan.cost, '.2f')}."
    )
    charts = _figures(convergence_charts(shown, colours))
    return f'<p class="note">{escape(text)}</p>{legend}{charts}'


def _event_table(run: Run) -> str:
    events = sorted(run.events, key=lambda event: event.time)
    rows = [
        [
            f'<a href="#replay" data-time="{time:.2f}">{time:z.2f}</a>',
            f"<bdi>{escape(source)}</bdi>",
            escape(text),
        ]
        for time, source, text in events[:_MOST_EVENTS]
    ]
    cut = f" These are the first {_MOST_EVENTS:,} of {len(events):,}."
    note = "Choose a time to see it in the replay." + (cut if len(events) > _MOST_EVENTS else "")
    return _table(["Time [s]", "Source", "Event"], rows, "events") + f'<p class="note">{note}</p>'
