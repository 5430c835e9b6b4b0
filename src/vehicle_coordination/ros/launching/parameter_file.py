"""ROS 2 parameter files. The launch reads them itself, since its processes depend on the values."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vehicle_coordination.scenario.document import Node, read_document

_PARAMETERS = "ros__parameters"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


class Section(NamedTuple):
    """The parameters under one node's name, or under a pattern such as `/**`."""

    file: str
    pattern: str
    parameters: dict[str, Node]

    @property
    def is_wildcard(self) -> bool:
        return self.pattern.rpartition("/")[2] in _WILDCARDS

    def matches(self, node: str) -> bool:
        """Unlike in ROS, a name without a leading slash also matches in any namespace."""
        words = self.pattern.strip("/").split("/")
        words = words if self.pattern.startswith("/") else ["**", *words]
        rule = "".join(_WILDCARDS.get(word) or f"/{re.escape(word)}" for word in words)
        return re.fullmatch(rule, node) is not None


def read_sections(path: str) -> list[Section]:
    return list(_sections(read_document(Path(path).expanduser()), ""))


def _sections(place: Node, pattern: str) -> Iterator[Section]:
    """A namespace may be a key of its own, with its nodes beneath it."""
    for key, node in place.mapping().items():
        if key == _PARAMETERS and pattern:
            yield Section(node.source.label, pattern, node.mapping())
        elif key != _PARAMETERS and isinstance(node.value, dict):
            yield from _sections(
                node, f"{pattern.rstrip('/')}/{key.lstrip('/')}" if pattern else key
            )
        else:
            raise node.error(
                f"parameters go under a node's name or `/**:`, and then `{_PARAMETERS}:` "
                "with two underscores"
            )
