"""A table's column of times: seconds, clock times, ISO dates, or a count since 1970."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise

from vehicle_coordination.scenario.document import Node, quote
from vehicle_coordination.scenario.values import TIME, quantity, unit_of

_DAY = 86_400
_CLOCK = re.compile(
    r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]\.?m\.?)?", re.IGNORECASE
)
_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_OTHER_DATE = re.compile(r"\d{1,2}([./-])\d{1,2}\1\d{2,4}\b|.*[a-zA-Z]{3}.*\d:\d\d")
_COUNT = re.compile(r"(\d+(?:\.\d*)?(?:[eE]\+?\d{1,2})?) ?(\D*)")
_SINCE_1970 = 1e9, 4e9
"""The years 2001 to 2096, in which the size of a count tells its unit."""
_SERIAL_DAYS = 36_526, 73_050
"""The years 2000 to 2099."""
_any_time = quantity(TIME, -1e12, 1e19)


def times_of(rows: Sequence[Node], column: str, latest: float = -math.inf) -> list[float]:
    """In seconds. Time 0 is the earliest, unless they are numbers that begin by `latest`."""
    cells = [row.at(column) for row in rows]
    read = [_moment(cell) for cell in cells]
    for cell, (kind, _) in zip(cells, read, strict=True):
        if kind != read[0][0]:
            raise cell.error(f"is {kind}, and the first row's {read[0][0]}; write all alike")
    times = [time for _, time in read]
    if not times:
        return []
    if read[0][0] == "a clock time":
        times = _past_midnight(times)
    zero = min(times)
    within_a_day = _SERIAL_DAYS[0] < zero < _SERIAL_DAYS[1] and 0 < max(times) - zero < 1
    if within_a_day and any(time != round(time, 6) for time in times):
        raise cells[0].error(
            "looks like a spreadsheet's count of days; format the column as a time"
        )
    if read[0][0] == "a number" and zero <= latest:
        return list(map(float, times))
    if zero or read[0][0] != "a number":
        first = cells[times.index(zero)]
        first.source.note(f"{first.source.label}: {column}: took {first.text('a time')} as time 0")
    return [float(time - zero) for time in times]


def _moment(cell: Node) -> tuple[str, Decimal]:
    """Decimals, since a float cannot hold nanoseconds since 1970."""
    text = cell.text("a time")
    if clock := _CLOCK.fullmatch(text):
        hours, half = int(clock[1]), (clock[4] or "").lower()[:1]
        if half:
            hours = hours % 12 + 12 * (half == "p")
        seconds = Decimal((clock[3] or "0").replace(",", "."))
        return "a clock time", 3600 * hours + 60 * int(clock[2]) + seconds
    if _ISO.match(text):
        return _date(cell, text)
    if _OTHER_DATE.match(text):
        raise cell.error(
            f"{quote(text)} is a date that could be misread; write it as 2025-12-31 08:00:00"
        )
    seconds = Decimal(repr(_any_time(cell)))
    if (count := _COUNT.fullmatch(text)) and seconds >= _SINCE_1970[0]:
        unit = unit_of(count[2])
        for factor in [TIME.factors[unit]] if unit else [1, 1e-3, 1e-6, 1e-9]:
            seconds = Decimal(count[1]) * Decimal(repr(factor))
            if seconds < _SINCE_1970[1]:
                break
    return "a number", seconds


def _date(cell: Node, text: str) -> tuple[str, Decimal]:
    with suppress(ValueError):
        written = re.sub(r" ?(UTC|GMT|z)$", "Z", text.replace("/", "-"))
        moment = datetime.fromisoformat(re.sub(r"(?<=[ T])(?=\d:)", "0", written))
        kind = "a date with a time zone" if moment.tzinfo else "a date"
        whole = moment.replace(tzinfo=moment.tzinfo or UTC, microsecond=0).timestamp()
        return kind, Decimal(int(whole)) + Decimal(moment.microsecond) / 10**6
    raise cell.error(f"{quote(text)} is no date and time; write it as 2025-12-31 08:00:00")


def _past_midnight(times: list[Decimal]) -> list[Decimal]:
    """The shortest reading: the rows begin after the longest pause, if that is over half a day."""
    before, after = max(pairwise(sorted(times)), key=lambda pair: pair[1] - pair[0], default=(0, 0))
    if after - before <= _DAY / 2 or times[0] < after:
        return times
    return [time + _DAY * (time < after) for time in times]
