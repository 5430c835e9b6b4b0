"""SUMO's own figures of a co-simulation, beside those under other controls."""

from vehicle_coordination.cosimulation.result import SumoFigures, SumoRun
from vehicle_coordination.report.outcome import number

_ROWS = (
    ("delay [s]", "delay", ".2f"),
    ("time loss [s]", "time_loss", ".2f"),
    ("departure delay [s]", "depart_delay", ".2f"),
    ("longest wait [s]", "longest_wait", ".1f"),
    ("stops a trip", "stops", ".2f"),
    ("throughput [trips/h]", "throughput", ",.0f"),
    ("fuel [g/km]", "fuel", ".1f"),
    ("electricity [Wh/km]", "electricity", ".1f"),
    ("finished trips", "trips_finished", ",.0f"),
    ("unfinished trips", "trips_unfinished", ",.0f"),
    ("cyclists", "cyclists", ",.0f"),
    ("cyclists' delay [s]", "cyclist_delay", ".2f"),
    ("pedestrians", "pedestrians", ",.0f"),
    ("pedestrians' delay [s]", "pedestrian_delay", ".2f"),
    ("collisions", "collisions", ",.0f"),
    ("teleports", "teleports", ",.0f"),
)
_ONLY_WITH = {
    **{key: key for key in ("fuel", "electricity", "cyclists", "pedestrians")},
    "cyclist_delay": "cyclists",
    "pedestrian_delay": "pedestrians",
}
"""A row is left out if this other figure is 0 under every control."""


def controls(run: SumoRun) -> dict[str, SumoFigures]:
    """By name, ours first."""
    ours = {"coordinated" if run.is_coordinated else "no rules": run.figures}
    return ours | {each.name: each.figures for each in run.baselines}


def sumo_rows(run: SumoRun) -> list[list[str]]:
    """The first holds the headings."""
    columns = controls(run)
    rows = [["by SUMO", *columns]]
    for label, key, form in _ROWS:
        values = [getattr(figures, key) for figures in columns.values()]
        if key not in _ONLY_WITH or any(getattr(f, _ONLY_WITH[key]) for f in columns.values()):
            rows.append([label, *(number(value, form) for value in values)])
    return rows
