"""The text of an imported scenario, and what every import says about its routes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import yaml

from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.loading import FORMAT
from vehicle_coordination.scenario.model import Route, ScenarioError, Site

Entry = dict[str, Any]

LIGHT_DURATION = 120
LIGHT_RATE = 150 / 3600
"""Vehicles a second on each approach, where no demand is given."""

_HORIZON = 300
_FAR_BACK = 10.0


def scenario_text(
    comments: Iterable[str],
    keys: Entry,
    types: Mapping[str, Entry],
    site: Site,
    traffic: tuple[str, Sequence[Entry]],
) -> str:
    """`traffic` is `flows` or `arrivals`, with the entries."""
    lines = [f"# {' '.join(_printable(comment).split())}" for comment in comments]
    lines += [_pair(*each) for each in ({"format": FORMAT, "horizon": _HORIZON} | keys).items()]
    lines += ["", "vehicle_types:", *(f"  {_pair(*each)}" for each in types.items())]
    for name, routes in (("routes", site.routes), ("cycle_routes", site.cycle_routes)):
        lines += ["", f"{name}:"] if routes else []
        for route in routes:
            lines.append(f"  - {_pair('id', route.id)}")
            for key in ("stop_line", *(["arm"] if route.arm else []), "speed_limits", "points"):
                lines.append(f"    {_pair(key, getattr(route, key))}")
    if site.crosswalks:
        lines += ["", "crosswalks:", *(f"  - {_inline(asdict(each))}" for each in site.crosswalks)]
    lines += ["", "traffic:", f"  {traffic[0]}:", *(f"    - {_inline(e)}" for e in traffic[1])]
    return "\n".join(lines) + "\n"


def notes_on_zones(site: Site, subject: str) -> list[str]:
    """Lays the junction out, so that one that cannot be driven is refused here."""
    try:
        junction = junction_of(site)
    except ScenarioError as error:
        raise ScenarioError(f"{subject}: {error}") from None
    return [
        f"Vehicles on {route.id!r} wait {-entry:.0f} m before the stop line, "
        "because others come close to it there."
        for route in site.routes
        if (entry := junction.zone(route.id, site.largest_body)[0]) < -_FAR_BACK
    ]


def light_demand(rate: float) -> str:
    return (
        f"assumed up to {rate * 3600:.0f} vehicles an hour on each approach for {LIGHT_DURATION} s"
    )


def top_speed(route: Route) -> float:
    return max(limit for _, limit in route.speed_limits)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _pair(key: str, value: Any) -> str:
    return _inline({key: value})[1:-1]


def _inline(value: Any) -> str:
    text = yaml.safe_dump(
        value, default_flow_style=True, width=math.inf, sort_keys=False, allow_unicode=True
    )
    return text.strip()
