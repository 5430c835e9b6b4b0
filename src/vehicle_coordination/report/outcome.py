"""What came of a run, as data and in a few words."""

import math
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from statistics import fmean
from typing import Any

import numpy as np

from vehicle_coordination.cosimulation.result import SumoRun
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.report import measures
from vehicle_coordination.report.road_users import (
    EVERYONE,
    MOTOR_VEHICLES,
    NAMES,
    by_kind,
    has_people,
    only,
)
from vehicle_coordination.scenario.model import UserKind
from vehicle_coordination.scenario.wording import count
from vehicle_coordination.simulator.run import RadioLoad, Run, Track

FORMAT = 1
FEW_VEHICLES = 12
"""Up to this many are shown one by one."""
_TOUCHING = 0.05
"""Metres."""
_BY_KIND = (
    ("mean delay [s]", "mean_delay", ".2f"),
    ("longest delay [s]", "max_delay", ".2f"),
    ("mean control delay [s]", "mean_control_delay", ".2f"),
    ("mean wait [s]", "mean_wait", ".1f"),
    ("longest wait [s]", "longest_wait", ".1f"),
    ("longest wait at red [s]", "longest_wait_at_red", ".1f"),
    ("least post-encroachment time, PET [s]", "least_post_encroachment_time", ".2f"),
)


class ExitStatus(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    NOT_THROUGH = 3
    """No plan, or not every road user got through."""
    CONFLICT = 4

    @classmethod
    def of(cls, conflicts: int, all_through: bool) -> "ExitStatus":
        return cls.CONFLICT if conflicts else cls.DONE if all_through else cls.NOT_THROUGH


def exit_status(run: Run) -> ExitStatus:
    return ExitStatus.of(len(run.verdict.conflicts), not _not_through(run.tracks))


def _not_through(tracks: Sequence[Track]) -> list[Track]:
    return [track for track in tracks if not (track.completed or track.under_way)]


def summary(run: Run) -> dict[str, Any]:
    """The content of summary.json."""
    motor = only(run, *MOTOR_VEHICLES)
    delays = [track.delay for track in motor.tracks if track.completed]
    everyones = [track.delay for track in motor.tracks if math.isfinite(track.delay)]
    under_way = sum(track.under_way for track in motor.tracks)
    driven = [track for track in motor.tracks if len(track.time)]
    efforts = [measures.acceleration_effort(track) for track in driven]
    content: dict[str, Any] = {
        "format": FORMAT,
        "scenario": run.name,
        "seed": run.seed,
        "status": exit_status(run).name.lower(),
        "ground_truth": run.ground_truth,
        "conflicts": len(run.verdict.conflicts),
        "vehicles_total": len(motor.tracks) - under_way,
        "vehicles_completed": len(delays),
        "vehicles_under_way": under_way,
        "mean_delay": fmean(delays) if delays else None,
        "max_delay": max(delays, default=None),
        "mean_delay_all": fmean(everyones) if everyones else None,
        "max_delay_all": max(everyones, default=None),
        **control_delay_figures(motor.control_delays),
        "least_clearance": run.verdict.least_clearance,
        "broken_limits": sum(track.broke_limit for track in motor.tracks),
        "stops": sum(map(measures.stops, driven)),
        "longest_wait": max(map(measures.waiting_time, motor.tracks), default=0.0),
        "acceleration_effort": fmean(efforts) if efforts else None,
        "conflict_pairs": [conflict._asdict() for conflict in run.verdict.conflicts],
        "not_through": {track.id: track.reason for track in _not_through(run.tracks)},
        "radio": run.radio and _radio(run.radio),
        "road_users": road_user_figures([run]),
        "post_encroachment_times": [each._asdict() for each in run.verdict.encroachments],
    }
    if isinstance(run, SumoRun):
        content["junctions"] = [junction for group in run.groups for junction in group]
        content["groups"], content["notes"] = list(run.groups), run.notes
        content["sumo"] = run.figures._asdict()
        content["sumo_baseline"] = run.baseline and run.baseline._asdict()
        content["sumo_baselines"] = {
            key: {"name": name, **figures._asdict()} for key, name, figures in run.baselines
        }
    else:
        content["vehicles"] = {track.id: _vehicle(track) for track in motor.tracks}
    return plain(content)


def road_user_figures(runs: Sequence[Run]) -> dict[str, Any]:
    return {kind: figures._asdict() for kind, figures in by_kind(runs).items()}


def road_user_rows(runs: Sequence[Run]) -> list[list[str]]:
    """The first holds the headings."""
    kinds = by_kind(runs)
    through = (f"{each.completed:,} of {each.total:,}" for each in kinds.values())
    rows = [["", *(NAMES[kind] for kind in kinds)], ["through", *through]]
    for label, key, form in _BY_KIND:
        rows.append([label, *(number(getattr(each, key), form) for each in kinds.values())])
    return rows


def control_delay_figures(delays: Sequence[float]) -> dict[str, float | None]:
    mean = fmean(delays) if delays else None
    return {"mean_control_delay": mean, "max_control_delay": max(delays, default=None)}


def _radio(load: RadioLoad) -> dict[str, Any]:
    return {
        "frames": load.size.size,
        "bytes": load.size.sum(),
        "largest_frame": load.size.max(initial=0),
        "dropped": load.dropped,
    }


def radio_load(run: Run) -> str:
    """In a few words; nothing where no frame was counted."""
    if run.radio is None or not run.radio.size.size:
        return ""
    sizes = run.radio.size
    crossings = sum(track.completed for track in only(run, UserKind.AUTOMATED).tracks)
    text = (
        f"{count(sizes.size, 'frame')} of up to {sizes.max():,} bytes, {sizes.sum() / 1e3:,.0f} kB"
    )
    text += f", {sizes.sum() / crossings / 1e3:,.1f} kB a crossing" if crossings else ""
    return text + (f"; the units dropped {run.radio.dropped:,}" if run.radio.dropped else "")


def _vehicle(track: Track) -> dict[str, Any]:
    errors = measures.slot_errors(track)
    return {
        "kind": track.kind.value,
        "slot": track.slot,
        "margin": track.margin,
        "delay": track.delay if track.completed else None,
        "control_delay": track.control_delay,
        "slot_errors": errors and errors._asdict(),
    }


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: lists, Python's own numbers, and null for non-finite."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def headline(run: Run) -> str:
    # SUMO keeps no tracks of people for us.
    noun = "automated vehicle" if isinstance(run, SumoRun) and run.site.signals else ""
    if noun and not (run.tracks or run.verdict.conflicts):
        return f"no {noun}"
    return headline_of(run.tracks, len(run.verdict.conflicts), noun)


def headline_of(tracks: Sequence[Track], conflicts: int, noun: str = "") -> str:
    through = sum(track.completed for track in tracks)
    under_way = sum(track.under_way for track in tracks)
    parts = (
        f"{through:,} of {count(len(tracks), noun or noun_for(tracks))} through",
        f"{under_way:,} under way at the end" if under_way else "",
        count(conflicts, "conflict") if conflicts else "no conflict",
    )
    return ", ".join(filter(None, parts))


def noun_for(tracks: Sequence[Track]) -> str:
    return "road user" if has_people(tracks) else "vehicle"


def key_figures(run: Run) -> dict[str, str]:
    """They cover everyone, also those who are still waiting. Under SUMO, its own figures lead."""
    if has_people(run.tracks):
        everyone = by_kind([run])[EVERYONE]
        return {
            "mean delay": number(everyone.mean_delay, ".2f", "s"),
            "longest delay": number(everyone.max_delay, ".2f", "s"),
            "least clearance": number(run.verdict.least_clearance, ".2f", "m"),
            "longest wait": number(everyone.longest_wait, ".1f", "s"),
            "longest wait at red": number(everyone.longest_wait_at_red, ".1f", "s"),
            "least PET": number(everyone.least_post_encroachment_time, ".2f", "s"),
        }
    content, leading, here = summary(run), {}, ""
    if isinstance(run, SumoRun):
        leading, here = {"delay, by SUMO": number(run.figures.delay, ".2f", "s")}, " at a junction"
        content["longest_wait"] = max(content["longest_wait"], run.figures.longest_wait or 0.0)
    elif run.control_delays:
        leading = {
            "mean control delay": number(content["mean_control_delay"], ".2f", "s"),
            "longest control delay": number(content["max_control_delay"], ".2f", "s"),
        }
    return leading | {
        f"mean delay{here}": number(content["mean_delay_all"], ".2f", "s"),
        f"longest delay{here}": number(content["max_delay_all"], ".2f", "s"),
        "least clearance": number(content["least_clearance"], ".2f", "m"),
        "stops": f"{content['stops']:,}",
        "longest wait": number(content["longest_wait"], ".1f", "s"),
        "acceleration effort": number(content["acceleration_effort"], ".1f", "m²/s³"),
    }


def delay_note(run: Run) -> str:
    """What the two delays are measured against. Under SUMO, its own delay leads."""
    if isinstance(run, SumoRun):
        return ""
    if run.tracks and not run.control_delays:
        return "No control delay: the recording does not say how each vehicle would drive alone."
    return "Control delay is against driving alone, and delay against the desired speed or limit."


def clearance_note(run: Run) -> str:
    """What `least_clearance` measures here."""
    if run.site.routes:
        return "Clearance is the distance between two bodies."
    least = run.verdict.least_clearance
    if run.verdict.conflicts or least is None or least >= _TOUCHING:
        return "Clearance is a vehicle's distance from the zone while another is in it."
    return "Clearance is from the zone, not between bodies: one entered just as another left."


def troubles(run: Run, most: int) -> list[str]:
    """The conflicts, those not through, and broken limits: about `most` lines of each."""
    conflicts = [
        f"Conflict at {conflict.time:.2f} s between {conflict.first} and {conflict.second}"
        for conflict in sorted(run.verdict.conflicts)
    ]
    stuck = _not_through(run.tracks)
    reasons = []
    for reason, total in Counter(track.reason for track in stuck).most_common(most + 1):
        names = ", ".join([track.id for track in stuck if track.reason == reason][:most])
        others = f" and {total - most:,} more" if total > most else ""
        reasons.append(f"Not through: {names}{others}" + (f" ({reason})" if reason else ""))
    if len(conflicts) > most:
        conflicts[most:] = [f"... and {count(len(conflicts) - most, 'more conflict')}"]
    if len(reasons) > most:
        reasons[most:] = ["... and others, for the reasons in summary.json"]
    speeding = [
        f"{track.id} was up to {track.overspeed:.1f} m/s above a speed limit"
        for track in run.tracks
        if track.broke_limit
    ]
    return conflicts + reasons + speeding[:most]


def is_stopped_early(plan: Plan) -> bool:
    """Short of the optimum, but with slots that can be driven."""
    return bool(plan.slots) and plan.status in (PlanStatus.ITERATION_LIMIT, PlanStatus.STALLED)


def in_crossing_order(run: Run) -> list[Track]:
    """The automated vehicles, since nobody else has a slot."""
    return sorted(only(run, UserKind.AUTOMATED).tracks, key=lambda track: track.slot or (math.inf,))


def number(value: float | None, form: str, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:z{form}} {unit}".strip()
