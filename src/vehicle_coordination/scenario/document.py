"""YAML as a tree that remembers where each value came from.

Scalars stay text until a key's reader gives them a meaning, so that `1e-2` can be a number and
`007` or `no` an id, whatever YAML 1.1 would make of them.
"""

import difflib
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.text import UNDECODABLE, read_text

MAX_DEPTH = 16
MAX_VALUES = 500_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = frozenset({"~", "null", "Null", "NULL"})


@dataclass(frozen=True, eq=False)
class Source:
    """`replace` makes one for a file that this one names, with the same notes and cache."""

    label: str
    directory: Path
    """Where the files that it names are looked for."""
    notes: dict[str, None] = field(default_factory=dict)
    """What was left out or assumed, in order and once each."""
    cache: dict[Hashable, Any] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes[text] = None


class Node(NamedTuple):
    value: "str | list[Node] | dict[str, Node] | None"
    source: Source
    line: int | None
    key: str

    def error(self, cause: str) -> ScenarioError:
        place = self.source.label + (f", line {self.line}" if self.line else "")
        return ScenarioError(": ".join(filter(None, (place, self.key, cause))))

    def at(self, name: str) -> "Node":
        """The value under a key, or an empty one in its place."""
        if isinstance(self.value, dict) and name in self.value:
            return self.value[name]
        return Node(None, self.source, self.line, join(self.key, name))

    def text(self, expected: str) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"expected {expected}, found {self._describe()}")
        if UNDECODABLE in self.value:
            raise self.error(
                f"{quote(self.value)} is in an unknown encoding; save the file as UTF-8"
            )
        return self.value.strip()

    def entries(self, expected: str = "a list") -> "list[Node]":
        if self.value == {}:
            return []
        if not isinstance(self.value, list):
            raise self.error(f"expected {expected}, found {self._describe()}")
        return self.value

    def mapping(self) -> "dict[str, Node]":
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.error(
                f"expected keys with values, as in `key: value`, found {self._describe()}"
            )
        return self.value

    def _describe(self) -> str:
        if isinstance(self.value, str):
            return quote(self.value)
        if isinstance(self.value, list):
            return "a list"
        return "keys with values" if self.value else "nothing"


def join(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


def quote(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a word that is none of the known ones."""
    options = list(known)
    close = difflib.get_close_matches(word[:100].lower(), options, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    if not options:
        return "none is defined"
    return "choose from " + ", ".join(options[:30]) + (", ..." if len(options) > 30 else "")


def read_document(path: Path) -> Node:
    source = Source(str(path), path.parent)
    return parse(read_text(path, source.note), source)


def parse(text: str, source: Source, key: str = "", numbered: bool = True) -> Node:
    try:
        return _Builder(yaml.parse(text, _LOADER), source, numbered).document(key)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cure = "check the indentation, the brackets and the space after each colon"
        if "\t" in "".join(text.split("\n")[line - 1 : line]):
            cure = "indent with spaces, not tabs"
        elif "nesting depth" in str(error.problem):
            cure = f"keep within the limit of {MAX_DEPTH} levels"
        elif error.context_mark and numbered and error.context_mark.line + 1 < line:
            cure += f", from line {error.context_mark.line + 1} on"
        place = Node(None, source, line if numbered else None, key)
        cause = f"not valid YAML ({error.problem}); {cure}"
    except (yaml.YAMLError, UnicodeError):
        place, cause = Node(None, source, None, key), "holds control characters; remove them"
    raise place.error(cause)


def _scalar(event: yaml.ScalarEvent) -> str | dict[str, Node] | None:
    """A blank is a section with nothing in it; where a number belongs, it has been forgotten."""
    if event.style:
        return event.value
    return None if event.value in _NULLS else event.value or {}


class _Builder:
    """Builds from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], source: Source, numbered: bool) -> None:
        self._events = events
        self._source = source
        self._numbered = numbered
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._count = 0

    def document(self, key: str) -> Node:
        root = Node(None, self._source, None, key)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), key, 0)
                if not node.value:
                    continue
                if root.value is not None:
                    raise node.error("a second document begins here; remove the `---` before it")
                root = node._replace(line=None)
        return root

    def _node(self, event: Any, key: str, depth: int) -> Node:
        line = event.start_mark.line + 1 if self._numbered else None
        before = self._count
        self._count += 1
        if isinstance(event, yaml.ScalarEvent):
            node = Node(_scalar(event), self._source, line, key)
        else:
            node = self._compound(event, Node(None, self._source, line, key), depth)
        if self._count > MAX_VALUES:
            raise node.error(f"the file holds more than the limit of {MAX_VALUES:,} values")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = node, self._count - before
        return node

    def _compound(self, event: Any, place: Node, depth: int) -> Node:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise place.error(f"*{event.anchor} has no &{event.anchor} before it")
            node, size = self._anchors[event.anchor]
            self._count += size
            return node
        if depth >= MAX_DEPTH:
            raise place.error(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.MappingStartEvent):
            return place._replace(value=self._mapping(place, depth + 1))
        entries: list[Node] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            entries.append(self._node(event, f"{place.key}[{len(entries)}]", depth + 1))
        return place._replace(value=entries)

    def _mapping(self, place: Node, depth: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            label = self._node(event, place.key, depth)
            name = label.text("a key")
            node = self._node(next(self._events), join(place.key, name), depth)
            if name in own:
                first = f" (first on line {own[name].line})" if self._numbered else ""
                raise node._replace(line=label.line).error(f"is given twice{first}; keep one")
            own[name] = node if node.line == label.line else node._replace(line=label.line)
        if merged := own.pop("<<", None):
            for other in merged.value if isinstance(merged.value, list) else [merged]:
                own = other.mapping() | own
        return own
