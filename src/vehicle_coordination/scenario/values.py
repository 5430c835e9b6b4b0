"""Readers, each of which turns a node into a checked value in SI units."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from vehicle_coordination.scenario.document import Node, quote, suggest
from vehicle_coordination.scenario.model import STANDARD_GRAVITY

T = TypeVar("T")
Reader = Callable[[Node], T]

MAX_NAME_LENGTH = 200
LARGEST = 1e9


class Dimension(NamedTuple):
    name: str
    unit: str
    factors: Mapping[str, float]


LENGTH = Dimension("a length", "m", {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048})
TIME = Dimension("a time", "s", {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600})
SPEED = Dimension("a speed", "m/s", {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048})
ACCELERATION = Dimension("an acceleration", "m/s^2", {"m/s^2": 1, "g": STANDARD_GRAVITY})
JERK = Dimension("a jerk", "m/s^3", {"m/s^3": 1})
RATE = Dimension("a rate", "/s", {"/s": 1, "/min": 1 / 60, "/h": 1 / 3600})
ANGLE = Dimension("an angle", "deg", {"deg": 1})
SHARE = Dimension("a share", "", {"%": 0.01})
NUMBER = Dimension("a number", "", {})

_SPELLINGS = {
    "m": "metre metres meter meters",
    "ft": "feet",
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "\u00b5s \u03bcs usec micros microseconds",
    "ns": "nsec nanos nanoseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "m/s": "mps m/sec mpers ms-1 ms^-1",
    "km/h": "kph kmh kmph kmhr km/hr km/hour kmperh kmh-1",
    "mph": "mi/h mi/hr",
    "m/s^2": "m/s2 m/s\u00b2 m/s/s mps2",
    "m/s^3": "m/s3 m/s\u00b3 m/s/s/s mps3",
    "/s": "veh/s",
    "/min": "veh/min",
    "/h": "/hr /hour veh/h veh/hr vehicles/h vph",
    "deg": "\u00b0 degree degrees",
}
_UNITS = {each: unit for unit, others in _SPELLINGS.items() for each in (unit, *others.split())}
_UNITS |= {unit: unit for unit in ("cm", "mm", "km", "ft/s", "g", "%")}
_DECIMAL_COMMA = "a comma separates values here; write decimals with a point"
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:e[-+]?\d+)?)(.*)", re.DOTALL)
_LOOKALIKES = str.maketrans("\u2212\u2013\uff0d\uff0e", "---.")
_QUOTES = ("\u201c\u201d", "\u2018\u2019")


def unit_of(text: str) -> str | None:
    """The usual spelling of a unit."""
    return _UNITS.get(text.lower().replace(" ", ""))


def quantity(
    dimension: Dimension, least: float = -LARGEST, most: float = LARGEST, positive: bool = False
) -> Reader[float]:
    def read(node: Node) -> float:
        text = _word(node, dimension.name)
        value = _measure(node, text, dimension)
        if positive and value <= 0:
            raise node.error(f"must be above 0, not {text}")
        if not least <= value <= most:
            bound = f"least {least:g}" if value < least else f"most {most:g}"
            percent = dimension is SHARE and "%" not in text and least <= value / 100 <= most
            hint = f"; for a percentage write `{text} %`" if percent else ""
            raise node.error(f"must be at {bound} {dimension.unit}".strip() + f", not {text}{hint}")
        return value

    return read


def _measure(node: Node, text: str, dimension: Dimension) -> float:
    plain = text.lower().translate(_LOOKALIKES)
    match = _QUANTITY.fullmatch(plain)
    if not match or not math.isfinite(value := float(match[1])):
        raise node.error(f"expected {dimension.name} as a finite number, found {quote(text)}")
    unit = match[2].replace(" ", "")
    if not unit:
        return value
    if factor := dimension.factors.get(unit_of(unit) or ""):
        return value * factor
    if unit[0] in ",.'" or unit[0].isdigit():
        raise node.error(f"write {quote(text)} with a decimal point and no thousands separator")
    cure = f"use one of {', '.join(dimension.factors)}" if dimension.factors else "leave it out"
    raise node.error(f"{quote(unit)} is not a unit of {dimension.name}; {cure}")


def _word(node: Node, expected: str) -> str:
    """The node's text, without the curly quotes that a word processor makes of straight ones."""
    text = node.text(expected)
    return text[1:-1].strip() if text[:1] + text[-1:] in _QUOTES else text


def integer(least: int, most: int) -> Reader[int]:
    def read(node: Node) -> int:
        value = _measure(node, _word(node, "a whole number"), NUMBER)
        if not value.is_integer() or not least <= value <= most:
            raise node.error(
                f"must be a whole number from {least} to the limit of {most}, not {value:g}"
            )
        return int(value)

    return read


def is_bare(node: Node) -> bool:
    """Whether a number comes without a unit."""
    match = _QUANTITY.fullmatch(_word(node, "a number").lower())
    return not (match and match[2].strip()[:1].isalpha())


def name(node: Node) -> str:
    text = _word(node, "a name")
    if not 0 < len(text) <= MAX_NAME_LENGTH:
        raise node.error(f"must have 1 to {MAX_NAME_LENGTH} characters")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise node.error(f"{quote(text)} holds a line break or a control character; remove it")
    return text


def choice(options: Iterable[T]) -> Reader[T]:
    by_word = {str(option): option for option in options}

    def read(node: Node) -> T:
        word = _word(node, "one of " + ", ".join(by_word))
        if word.lower() not in by_word:
            raise node.error(f"{quote(word)} is unknown; {suggest(word, by_word)}")
        return by_word[word.lower()]

    return read


def flag(node: Node) -> bool:
    word = _word(node, "true or false").lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise node.error(f"expected true or false, found {quote(word)}")
    return word in ("true", "yes", "on", "1")


def pair(first: Reader[T], second: Reader[T], form: str) -> Reader[tuple[T, T]]:
    def read(node: Node) -> tuple[T, T]:
        entries = node.entries(form)
        if len(entries) != 2:
            cure = f"; {_DECIMAL_COMMA}" if len(entries) in (3, 4) else ""
            raise node.error(f"expected two values, {form}, found {len(entries)}{cure}")
        return first(entries[0]), second(entries[1])

    return read


def interval(bound: Reader[Any], strict: bool = True) -> Reader[tuple[Any, Any]]:
    both = pair(bound, bound, "[lower, upper]")

    def read(node: Node) -> tuple[Any, Any]:
        lower, upper = both(node)
        if lower > upper:
            raise node.error(f"is reversed; put the lower value first: [{upper:g}, {lower:g}]")
        if strict and lower == upper:
            raise node.error("is empty; the second value must be above the first")
        return lower, upper

    return read


def listed(entry: Reader[T], most: int) -> Reader[tuple[T, ...]]:
    def read(node: Node) -> tuple[T, ...]:
        entries = node.entries()
        if len(entries) > most:
            raise node.error(f"has {len(entries):,} entries; the limit is {most:,}")
        return tuple(map(entry, entries))

    return read


def fields(
    node: Node, readers: Mapping[str, Reader[Any]], required: Iterable[str] = ()
) -> dict[str, Any]:
    """The values by key. A key whose value is null counts as left out."""
    children = node.mapping()
    for key, child in children.items():
        if key not in readers:
            cure = "put a space after the colon" if ":" in key else suggest(key, readers)
            if key[:1].isdigit() and not child.value:
                cure = _DECIMAL_COMMA
            raise child.error(f"unknown key; {cure}")
    values = {k: readers[k](child) for k, child in children.items() if child.value is not None}
    require(node, values, required)
    return values


def require(node: Node, values: Mapping[str, Any], keys: Iterable[str]) -> None:
    for key in keys:
        if key not in values:
            raise node.at(key).error("is missing; give it a value")


def check_unique(ids: Iterable[tuple[str, Node]], kind: str) -> None:
    """Each id comes with the entry that has it."""
    seen: set[str] = set()
    for id_, entry in ids:
        if id_ in seen:
            raise entry.at("id").error(f"{quote(id_)} is used twice; give each {kind} its own id")
        seen.add(id_)


def record(kind: Callable[..., T], **readers: Reader[Any]) -> Reader[T]:
    return lambda node: kind(**fields(node, readers))


def unread(node: Node) -> Node:
    """For a value that can be read only once others are known."""
    return node
