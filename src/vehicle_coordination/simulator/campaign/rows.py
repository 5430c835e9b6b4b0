"""Outcomes as lines of CSV, and back without loss."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args, get_type_hints

from vehicle_coordination.scenario.document import Node, Source, quote
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.table_parser import parse_table
from vehicle_coordination.scenario.tables import text_cell
from vehicle_coordination.scenario.text import MAX_FILE_BYTES, read_text, tidy
from vehicle_coordination.simulator.campaign.identity import digest
from vehicle_coordination.simulator.campaign.trial import Outcome

_KINDS = {name: get_args(hint) or (hint,) for name, hint in get_type_hints(Outcome).items()}
_COLUMNS = (*_KINDS, "check")
HEADER = ",".join(_COLUMNS) + "\n"
_CURE = "restore the file, or delete such rows to have them run again"


def row_line(outcome: Outcome, seal: str) -> str:
    """`seal` stands for the code and the scenario that the outcome came from."""
    cells = _cells(outcome)
    return f"{cells},{_check(cells, seal)}\n"


def read_rows(path: Path, seals: Mapping[str, str]) -> list[Outcome]:
    """`seals` go by variation. A last line that was cut short is left out."""
    if path.stat().st_size <= MAX_FILE_BYTES:
        text = read_text(path)
    else:  # The limit is for scenarios, and a large campaign is beyond it.
        text = tidy(path.read_text(encoding="utf-8", errors="replace"))
    file = Node(None, Source(str(path), path.parent), None, "")

    def read(lines: str) -> list[Outcome]:
        return [_outcome(row, seals) for row in parse_table(file, lines, _COLUMNS)]

    try:
        return read(text)
    except ScenarioError:
        whole_lines, _, rest = text.rpartition("\n")
        if not rest:
            raise
        return read(whole_lines)


def _cells(outcome: Outcome) -> str:
    # By way of the declared type, so that a NumPy number is written as a plain one.
    return ",".join(
        "" if value is None else text_cell(str(value)) if kind is str else repr(kind(value))
        for value, (kind, *_) in zip(outcome, _KINDS.values(), strict=True)
    )


def _check(cells: str, seal: str) -> str:
    # The letter keeps a spreadsheet from taking it for a number.
    return f"x{digest(seal + cells)}"


def _outcome(row: Node, seals: Mapping[str, str]) -> Outcome:
    for column, cell in row.mapping().items():
        if column not in _COLUMNS and cell.value:
            raise cell.error("is no column of a campaign and would be lost; keep it in a copy")
    outcome = Outcome(*(_value(row.at(name), kinds) for name, kinds in _KINDS.items()))
    seal = seals.get(outcome.variation)
    if seal is None or row.at("check").value != _check(_cells(outcome), seal):
        raise row.error(
            "does not match its check: it was edited, rounded by a spreadsheet or taken from "
            f"another campaign; {_CURE}"
        )
    return outcome


def _value(cell: Node, kinds: tuple[type, ...]) -> Any:
    text = "" if cell.value is None else cell.text("a value")
    if not text and type(None) in kinds:
        return None
    if kinds[0] is str:
        return text.removeprefix("'")
    try:
        return kinds[0](re.sub(r"\.0+$", "", text))
    except ValueError:
        expected = "a whole number" if kinds[0] is int else "a number"
        raise cell.error(f"expected {expected}, found {quote(text)}; {_CURE}") from None
