"""Results as text for a terminal."""

import unicodedata
from collections.abc import Sequence

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.protocol.plan import Plan
from vehicle_coordination.report import outcome
from vehicle_coordination.report.measures import SlotErrors, slot_errors
from vehicle_coordination.report.outcome import number
from vehicle_coordination.report.road_users import has_people
from vehicle_coordination.report.sumo_figures import sumo_rows
from vehicle_coordination.simulator.run import Run, Track

_COLUMNS = ("vehicle", "in [s]", "out [s]", "delay [s]", "control delay [s]")
_ERROR_COLUMNS = ("dt_in [s]", "dt_out [s]", "dp_in [m]", "dp_out [m]")


def result_table(run: Run) -> str:
    seed = "" if run.seed is None else f", seed {run.seed}"
    parts = [printable(f"{run.name}{seed}: {outcome.headline(run)}")]
    if isinstance(run, SumoRun):
        parts.append(table(sumo_rows(run)))
    if len(run.tracks) <= outcome.FEW_VEHICLES and any(track.slot for track in run.tracks):
        rows = [vehicle_cells(track) for track in outcome.in_crossing_order(run)]
        parts.append(table([_COLUMNS + _ERROR_COLUMNS, *rows]))
    if has_people(run.tracks):
        parts.append(table(outcome.road_user_rows([run])))
    load = [("radio", text)] if (text := outcome.radio_load(run)) else []
    parts.append(table([*outcome.key_figures(run).items(), *load], left=2))
    notes = outcome.troubles(run, most=5)
    notes += filter(None, [outcome.delay_note(run)])
    notes += [outcome.clearance_note(run)] * (run.verdict.least_clearance is not None)
    if isinstance(run, SumoRun):
        notes += run.notes
    if not run.ground_truth:
        notes.append("No ground truth: all figures rest on the vehicles' own estimates.")
    if notes:
        parts.append("\n".join(map(printable, notes)))
    return "\n\n".join(parts)


def plan_table(name: str, plan: Plan, solve_seconds: float, on_routes: bool) -> str:
    verdict = f"{name}: {plan.status.replace('_', ' ')}"
    parts = [printable(f"{verdict}: {plan.reason}" if plan.reason else verdict)]
    if on_routes and outcome.is_stopped_early(plan):
        parts[0] += (
            "\nThe passages below are safe to drive; more iterations might lower their cost."
        )
    if plan.slots:
        slots = [(each, plan.slots[each]) for each in plan.order]
        rows = [(each, f"{t_in:.4f}", f"{t_out:.4f}") for each, (t_in, t_out) in slots]
        parts.append(table([_COLUMNS[:3], *rows]))
    figures = [
        ("cost", number(plan.cost, ".4f")),
        ("SQP iterations", str(plan.sqp_iterations)),
        ("line-search iterations", str(plan.linesearch_iterations)),
        ("radio rounds", str(plan.rounds)),
        ("solve time", f"{solve_seconds * 1000:.1f} ms"),
    ]
    if plan.exhaustive is not None:
        figures.append(("order search", "exhaustive" if plan.exhaustive else "best found"))
    return "\n\n".join([*parts, table(figures, left=2)])


def vehicle_cells(track: Track) -> list[str]:
    """Id, slot, the two delays and the four errors."""
    errors = slot_errors(track) or SlotErrors(None, None, None, None)
    return [
        track.id,
        *(number(time, ".3f") for time in track.slot or (None, None)),
        number(track.delay if track.completed else None, ".2f"),
        number(track.control_delay, ".2f"),
        *(number(error, ".4f") for error in errors),
    ]


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Columns in line: the first `left` flush left, the others flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [c + gaps[i] if i < left else gaps[i] + c for i, c in enumerate(row)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join("?" if unicodedata.category(letter) == "Cc" else letter for letter in text)


def _width(text: str) -> int:
    spacing = [letter for letter in text if unicodedata.category(letter) not in ("Mn", "Cf")]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)
