"""CSV files, as programs and spreadsheets write them: arrivals, traces and campaigns."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from vehicle_coordination.scenario.document import Node, Source
from vehicle_coordination.scenario.model import ScenarioError, Trace
from vehicle_coordination.scenario.text import read_text
from vehicle_coordination.scenario.values import TIME, Reader, quantity

MAX_TRACE_ROWS = 200_000
_HEADER_WITHIN = 20
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)
_BARE_NUMBER = re.compile(r"[-+\u2212]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_NAME_COLUMNS = ("id", "route", "type")


def read_table(reference: Node, required: Collection[str], most: int) -> list[Node]:
    """The rows of the file that `reference` names, each as a mapping by column."""
    path = _locate(reference)
    file = Node(None, Source(str(path), path.parent), None, "")
    try:
        text = read_text(path)
    except ScenarioError as error:
        raise reference.error(str(error)) from None
    rows: list[Node] = []
    for row in parse_table(file, text, required):
        if len(rows) == most:
            raise file.error(f"has more than the limit of {most:,} rows")
        rows.append(row)
    return rows


def trace(columns: Mapping[str, Reader[float]]) -> Reader[Trace]:
    time = quantity(TIME, most=1e10)

    def read(reference: Node) -> Trace:
        rows = read_table(reference, ["time", *columns], MAX_TRACE_ROWS)
        times = [time(row.at("time")) for row in rows]
        for row, earlier, later in zip(rows[1:], times, times[1:], strict=False):
            if later < earlier:
                raise row.at("time").error(
                    f"goes back from {earlier:g} to {later:g}; sort the rows"
                )
        if not times or times[-1] == times[0]:
            raise reference.error("a trace needs at least two rows with different times")
        return Trace(
            tuple(moment - times[0] for moment in times),
            tuple(tuple(value(row.at(name)) for row in rows) for name, value in columns.items()),
        )

    return read


def text_cell(text: str) -> str:
    # A spreadsheet would run these as formulas; a leading apostrophe marks them as text.
    if text.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"-[0-9.]+", text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\s]', text) else text


def _locate(reference: Node) -> Path:
    written = reference.text("the name of a CSV file")
    if "\0" in written:
        raise reference.error("is not the name of a file")
    path = Path(written.replace("\\", "/"))
    return (
        Path.home().joinpath(*path.parts[1:])
        if path.parts[:1] == ("~",)
        else (reference.source.directory / path)
    )


def parse_table(file: Node, text: str, required: Collection[str]) -> Iterator[Node]:
    """The rows of `text`, each as a mapping by column. Errors name `file`."""
    lines = text.split("\n")
    skipped, delimiter, headings = _find_header(file, lines, required)
    body = io.StringIO("\n".join(lines[skipped:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            row = file._replace(line=skipped + reader.line_num)
            if not "".join(cells).strip() or lines[skipped + reader.line_num - 1][:2] == "# ":
                continue
            if "".join(cells[len(headings) :]).strip():
                raise row.error(
                    f"has {len(cells)} cells, but the header names {len(headings)} columns"
                )
            if delimiter == "," and (unclear := next(filter(_GROUPED.fullmatch, cells), None)):
                raise row.error(f"{unclear!r} can be read two ways; write it without the comma")
            values = {
                column: Node(_cell(cell, column, unit), row.source, row.line, column)
                for (column, unit), cell in zip(headings, cells, strict=False)
                if column
            }
            yield row._replace(value=values)
    except csv.Error as error:
        place = file._replace(line=skipped + reader.line_num)
        raise place.error(f"not valid CSV ({error})") from None


def _cell(cell: str, column: str, unit: str) -> str | None:
    cell = cell.strip()
    if column not in _NAME_COLUMNS and _BARE_NUMBER.fullmatch(cell):
        return f"{cell.replace(',', '.')} {unit}"
    return cell or None


def _find_header(
    file: Node, lines: list[str], required: Collection[str]
) -> tuple[int, str, list[tuple[str, str]]]:
    """The header's line, its delimiter, and each column's name and unit. Titles may precede it."""
    for number, line in enumerate(lines[:_HEADER_WITHIN], start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            headings = [_heading(cell) for cell in cells]
            names = [name for name, _ in headings if name]
            if set(required) <= set(names):
                for name in names:
                    if names.count(name) > 1:
                        raise file._replace(line=number, key=name).error("is given twice; keep one")
                return number, delimiter, headings
    raise file.error(f"needs a header row with the columns {', '.join(required)}")


def _heading(cell: str) -> tuple[str, str]:
    """`Position error (cm)` is the column position_error, in centimetres."""
    match = _HEADING.fullmatch(cell.strip("# \t"))
    assert match
    return re.sub(r"[\s-]+", "_", match[1].lower()), match[2] or ""
