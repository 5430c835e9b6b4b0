"""What a site means, apart from how it is typed."""

import math
from dataclasses import astuple
from itertools import groupby
from typing import Any

from vehicle_coordination.scenario.model import Route, Site

_METRE_DIGITS, _SPEED_DIGITS, _DEGREE_DIGITS, _OTHER_DIGITS = 3, 2, 8, 4
"""Decimals that count: a millimetre, 0.01 m/s, about a millimetre on the globe, and the rest."""
_ON_THE_LINE = 5e-4
"""Metres."""


def meaning_of(site: Site) -> tuple[Any, ...]:
    """Units, comments, defaults, the order of routes and points on a straight do not count.

    Neither do the roadside sensor and the signals' times, of which vehicles need not know.
    """
    bounds = site.sampling_time, site.horizon, site.margin, astuple(site.safety)
    # The empty places keep the checksums that vehicles in the field already have.
    numbers = *bounds, (), astuple(site.largest_body), None, None, site.time_gap, None
    return (
        _rounded(numbers, _OTHER_DIGITS),
        sorted(map(_route, site.routes)),
        _rounded(site.origin, _DEGREE_DIGITS),
        sorted((site.projection or "").lower().split()),
        *([_people(site)] if site.signals else []),
    )


def _people(site: Site) -> tuple[Any, ...]:
    crosswalks = [
        (each.id, _rounded((*sorted(each.points), each.width), _METRE_DIGITS))
        for each in site.crosswalks
    ]
    return sorted(crosswalks), sorted(map(_route, site.cycle_routes))


def _route(route: Route) -> tuple[Any, ...]:
    corners = list(route.points[:1])
    for point, following in zip(route.points[1:-1], route.points[2:], strict=True):
        if not _is_between(corners[-1], point, following):
            corners.append(point)
    limits = [
        (_rounded(at, _METRE_DIGITS), _rounded(v, _SPEED_DIGITS)) for at, v in route.speed_limits
    ]
    changes = [next(same) for _, same in groupby(limits, key=lambda each: each[1])]
    places = *corners, route.points[-1], route.stop_line, route.next_line
    return route.id, _rounded(places, _METRE_DIGITS), changes, *filter(None, [route.arm])


def _is_between(*points: tuple[float, float]) -> bool:
    first, middle, last = (complex(*point) for point in points)
    if first == last:
        return False
    share = (middle - first) / (last - first)
    return 0.0 <= share.real <= 1.0 and abs(share.imag * (last - first)) < _ON_THE_LINE


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, tuple | list):
        return [_rounded(each, digits) for each in value]
    if value is None or not math.isfinite(value):
        return str(value)
    # The offset keeps typed halves, such as 1.0625, away from where rounding errors decide.
    return math.floor(value * 10**digits + 0.5 + 1e-4)
