"""The CSV files that a scenario names, and cells for those that we write."""

import re
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from vehicle_coordination.scenario.document import Node
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.table_parser import parse_table
from vehicle_coordination.scenario.text import read_text


def read_table(
    reference: Node, required: Collection[str], known: Collection[str], most: int
) -> list[Node]:
    """The rows of the file that `reference` names, each as a mapping by the known columns."""
    path = locate_table(reference)
    source = replace(reference.source, label=str(path), directory=path.parent)
    file = Node(None, source, None, "")
    try:
        text = read_text(path, source.note)
    except ScenarioError as error:
        raise reference.error(str(error)) from None
    rows = parse_table(file, text, required, known)
    if len(rows) > most:
        raise file.error(f"has more than the limit of {most:,} rows")
    given = dict.fromkeys(column for row in rows for column in row.mapping())
    if others := [column for column in given if column not in known]:
        missing = [column for column in known if column not in given]
        source.note(
            f"{path}: ignored the columns {', '.join(_named(each, missing) for each in others)}"
        )
        rows = [
            row._replace(value={k: v for k, v in row.mapping().items() if k in known})
            for row in rows
        ]
    return rows


def locate_table(reference: Node) -> Path:
    written = reference.text("the name of a CSV file")
    if "\0" in written:
        raise reference.error("is not the name of a file")
    path = Path(written.replace("\\", "/"))
    if path.parts[:1] == ("~",):
        return Path.home().joinpath(*path.parts[1:])
    return reference.source.directory / path


def text_cell(text: str) -> str:
    # A spreadsheet would run these as formulas; a leading apostrophe marks them as text.
    if text.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"-[0-9.]+", text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\s]', text) else text


def _named(column: str, missing: list[str]) -> str:
    close = get_close_matches(column, missing, n=1, cutoff=0.85)
    return f"{column!r} (did you mean {close[0]!r}?)" if close else repr(column)
