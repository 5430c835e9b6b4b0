"""report.html: one page that needs no other file."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from html import escape
from statistics import fmean
from string import Template

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.report import markup, measures, outcome
from vehicle_coordination.report.charts import MOST_COLOURS
from vehicle_coordination.report.figures import (
    colours_of,
    has_few,
    kind_charts,
    legend_of,
    plan_to_show,
    run_charts,
)
from vehicle_coordination.report.outcome import number
from vehicle_coordination.report.paper_plots import convergence_charts
from vehicle_coordination.report.radio_plots import radio_charts
from vehicle_coordination.report.replay import replay_data, sighted_people
from vehicle_coordination.report.road_users import has_people
from vehicle_coordination.report.sumo_figures import sumo_rows
from vehicle_coordination.report.sumo_plots import comparison_charts
from vehicle_coordination.report.terminal import vehicle_cells
from vehicle_coordination.scenario.wording import count
from vehicle_coordination.simulator.run import Run, Track

_MOST_EVENTS = 2_000


def render_page(run: Run) -> str:
    few, colours = has_few(run), colours_of(run)
    driven = [track for track in run.tracks if len(track.time)]
    legend = markup.legend(names) if len(names := legend_of(run)) <= MOST_COLOURS else ""
    sections = [markup.section("Judged by SUMO", _sumo(run))] if isinstance(run, SumoRun) else []
    if driven or sighted_people(run):
        data = json.dumps(replay_data(run, driven, colours), separators=(",", ":"))
        # No id may close the script element that holds the data.
        player = Template(markup.asset("replay.html")).substitute(
            data=data.replace("<", "\\u003c"), script=markup.asset("replay.js"), key=_key(run)
        )
        sections.append(markup.section("Replay", player))
    if has_people(run.tracks):
        kinds = markup.compared(outcome.road_user_rows([run])) + markup.figures(kind_charts(run))
        sections.append(markup.section("Road users", kinds))
    if any(track.slot for track in run.tracks) and (few or not run.site.routes):
        sections.append(markup.section("Slots and errors", _vehicle_table(run, colours)))
    if driven:
        title = "Motion" if few else "Traffic"
        sections.append(markup.section(title, legend + markup.figures(run_charts(run, colours))))
    if run.site.routes and not few:
        sections.append(markup.section("Routes", _route_table(run, colours)))
    sections.append(markup.section("Planning", _planning(run, colours, legend)))
    if load := outcome.radio_load(run):
        note = f'<p class="note">{load}. Payloads only, with their signatures.</p>'
        sections.append(markup.section("Radio", note + markup.figures(radio_charts(run))))
    if run.events:
        sections.append(markup.section("Events", _event_table(run)))
    notes = outcome.troubles(run, most=10)
    status, figures = outcome.exit_status(run).name.lower(), outcome.key_figures(run)
    sections.insert(
        0, f'<p class="note">{outcome.delay_note(run)} {outcome.clearance_note(run)}</p>'
    )
    return markup.page(
        run.name, _origin(run), status, outcome.headline(run), notes, figures, sections
    )


def _origin(run: Run) -> str:
    seed = "" if run.seed is None else f", seed {run.seed}"
    if run.ground_truth:
        how = "Rehearsed" if run.seed is None else "Simulated"
        how = "Simulated in SUMO" if isinstance(run, SumoRun) else how
        return f"{how}{seed}. Judged on true positions."
    return f"Recorded{seed}. No ground truth: all figures rest on the vehicles' own estimates."


def _key(run: Run) -> str:
    people = " A dark dot is a person: on foot, on a bicycle, or driving a white car."
    heads = " A signal head shows red as a bar, amber as a broken bar, and green as an arrowhead."
    is_mixed = has_people((*run.tracks, *sighted_people(run)))
    return people * is_mixed + heads * any(site.signals for site in run.sites)


def _sumo(run: SumoRun) -> str:
    scope = (
        "These are means over the whole network, from SUMO's trip output. Unfinished trips count "
        "in the times and stops. The figures below cover only the stretches on which our "
        "programs drove, with a vehicle counted at each group of junctions."
    )
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in (scope, *run.notes))
    plots = markup.figures(charts) if (charts := comparison_charts(run)) else ""
    return markup.compared(sumo_rows(run)) + notes + plots


def _vehicle_table(run: Run, colours: Mapping[str, str]) -> str:
    rows = []
    for track in outcome.in_crossing_order(run):
        cells, name = vehicle_cells(track), markup.tag(track.id, colours[track.id])
        rows.append([name, *cells[1:-4], number(track.margin, ".2f"), *markup.marked(cells[-4:])])
    headings = ["Vehicle", *markup.SLOT_HEADINGS, "Margin [m]", *markup.ERROR_HEADINGS]
    return markup.table(headings, rows) + markup.ERROR_NOTE


def _route_table(run: Run, colours: Mapping[str, str]) -> str:
    by_route: dict[str, list[Track]] = defaultdict(list)
    for track in run.tracks:
        by_route[track.route or ""].append(track)
    rows, is_mixed = [], has_people(run.tracks)
    for route, tracks in sorted(by_route.items(), key=lambda entry: -len(entry[1])):
        delays = [track.delay for track in tracks]
        tag = markup.tag(route or "no route yet", colours[tracks[0].id])
        row = {"Route": tag, "Vehicles": f"{len(tracks):,}"}
        if is_mixed:  # Colours then stand for kinds.
            row = {"Route or crosswalk": f"<bdi>{escape(route)}</bdi>", "Users": row["Vehicles"]}
        row["Through"] = f"{sum(track.completed for track in tracks):,}"
        if not is_mixed and (controlled := replace(run, tracks=tuple(tracks)).control_delays):
            row["Mean control delay [s]"] = number(fmean(controlled), ".2f")
        row["Mean delay [s]"] = number(fmean(delays), ".2f")
        row["Longest delay [s]"] = number(max(delays), ".2f")
        rows.append(row | {"Stops": f"{sum(map(measures.stops, tracks)):,}"})
    return markup.table(list(rows[0]), [list(row.values()) for row in rows])


def _planning(run: Run, colours: Mapping[str, str], legend: str) -> str:
    if not run.plans:
        return f'<p class="note">No plan was {"made" if run.ground_truth else "recorded"}.</p>'
    took = [timed.ended - timed.began for timed in run.plans]
    spread = f" on average and {max(took):.2f} s at most" if len(took) > 1 else ""
    text = f"{count(len(took), 'plan')}, taking {fmean(took):.2f} s{spread}, radio included."
    plans = [timed.plan for timed in run.plans]
    if early := sum(map(outcome.is_stopped_early, plans)):
        why = ", since a late plan costs more than an inexact one" if run.site.routes else ""
        text += f" {early:,} stopped short of the optimum{why}. Such slots are as safe as any."
    if short := [plan for plan in plans if plan.reason and not outcome.is_stopped_early(plan)]:
        text += f" {len(short):,} left a vehicle to a later plan; the first: {short[0].reason}."
    if (shown := plan_to_show(run)) is None:
        return f'<p class="note">{escape(text)}</p>'
    plan = shown.plan
    ending = "stopped" if outcome.is_stopped_early(plan) else plan.status.replace("_", " ")
    about = (
        f"Shown is the plan begun at {shown.began:.1f} s: {ending} after "
        f"{count(plan.sqp_iterations, 'iteration')} and {count(plan.rounds, 'radio round')}, "
        f"at a cost of {number(plan.cost, '.2f')}."
    )
    charts = markup.figures(convergence_charts(shown, colours))
    return f'<p class="note">{escape(text)}</p><p class="note">{about}</p>{legend}{charts}'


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
    return (
        markup.table(["Time [s]", "Source", "Event"], rows, "events")
        + f'<p class="note">{note}</p>'
    )
