"""The KEY=VALUE strings of --set, applied to a document before it is read."""

import re
from dataclasses import replace
from pathlib import Path

from vehicle_coordination.scenario.document import (
    MAX_DEPTH,
    Node,
    join,
    parse,
    quote,
    suggest,
)
from vehicle_coordination.scenario.text import tidy

_STEP = re.compile(r"(\[[^\]]*\]|[^.\[]+)\.?")


def apply_override(root: Node, override: str) -> Node:
    source = replace(root.source, label=f"{root.source.label} with --set", directory=Path())
    key, equals, text = (part.strip() for part in tidy(override).partition("="))
    place = Node(None, source, None, key)
    steps = list(_STEP.finditer(key))
    if not equals or not 0 < len(steps) <= MAX_DEPTH or "".join(s[0] for s in steps) != key:
        raise place._replace(key="").error(
            f"{quote(override)} is not KEY=VALUE, as in radio.loss=0.3"
        )
    return _replaced(root, [step[1] for step in steps], parse(text, source, key, numbered=False))


def split_variation(text: str) -> tuple[str, list[str]]:
    """Commas inside brackets belong to a value, as in `order=[a,b],[b,a]`."""
    key, _, listing = text.partition("=")
    values, depth = [""], 0
    for letter in listing:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and depth == 0:
            values.append("")
        else:
            values[-1] += letter
    values = [value.strip() for value in values]
    if not key.strip() or not all(values):
        raise ValueError(f"expected KEY=V1,V2 as in radio.loss=0,0.5, not {text!r}")
    return key.strip(), values


def _replaced(node: Node, steps: list[str], new: Node) -> Node:
    """Copies what it changes, since an alias may share the node with other keys."""
    if not steps:
        return new
    if isinstance(node.value, list):
        chosen, rest = _select(node, steps, new)
        entries = [
            _replaced(entry, rest, new) if index in chosen else entry
            for index, entry in enumerate(node.value)
        ]
        return node._replace(value=entries)
    if isinstance(node.value, str):
        raise new.error(f"{node.key} is a single value, with no keys inside it")
    children = node.mapping()
    name, rest = steps[0].strip("[]"), steps[1:]
    child = children.get(name, Node(None, new.source, None, join(node.key, name)))
    return node._replace(value=children | {name: _replaced(child, rest, new)})


def _select(node: Node, steps: list[str], new: Node) -> tuple[range, list[str]]:
    """The entries that the first steps name, and the steps left. `[1]` is an index before an id."""
    entries = node.entries()
    ids = {e.at("id").value: i for i, e in enumerate(entries) if isinstance(e.at("id").value, str)}
    # An id may itself hold dots.
    for count in range(len(steps), 0, -1):
        if (index := ids.get(".".join(steps[:count]))) is not None:
            return range(index, index + 1), steps[count:]
    word = steps[0].strip("[]")
    if word == "*":
        return range(len(entries)), steps[1:]
    numbered = re.fullmatch(r"[0-9]{1,9}", word) and int(word) < len(entries)
    index = int(word) if numbered else ids.get(word)
    if index is None:
        cure = suggest(word, map(str, ids)) if ids else f"its {len(entries)} entries count from 0"
        raise new.error(f"{node.key} has no entry {quote(word)}; {cure}")
    return range(index, index + 1), steps[1:]
