"""CSV as programs, spreadsheets and people write it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from vehicle_coordination.scenario.document import Node
from vehicle_coordination.scenario.values import unit_of

_HEADER_WITHIN = 20
_BRACKETED = re.compile(r"(.*?)\s*(?:[(\[{](.*)[)\]}])?", re.DOTALL)
_UNIT_AFTER_NAME = r"(?:([ _]*[,/:])|[ _\u2013-])[ _\u2013-]*(?:in[ _])?(.+)"
_BARE_NUMBER = re.compile(r"[-+\u2212]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_NO_UNIT = re.compile(r"[-+\u2013\u2212]?[\d_.]+")
_TIME_LIKE = re.compile(r"[-+.]?\d")
_NAME_COLUMNS = ("id", "route", "type")
_SMALL_UNITS = ("ms", "us", "ns", "mm")


class _Column(NamedTuple):
    name: str
    unit: str = ""


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(
    file: Node, text: str, required: Collection[str], known: Collection[str] = ()
) -> list[Node]:
    """The rows of `text`, each as a mapping by column. Errors name `file`."""
    lines, known = text.split("\n"), {*required, *known}
    header, delimiter, columns = _find_header(file, lines, required, known)
    rows = list(_rows(file, lines, header, delimiter, len(columns)))
    comments = [row for row in rows if _is_comment(row, columns, required)]
    if comments:
        numbers = ", ".join(str(row.line) for row in comments[:10]) + ", ..." * (len(comments) > 10)
        file.source.note(f"{file.source.label}: left out as comments: line {numbers}")
        rows = [row for row in rows if not _is_comment(row, columns, required)]
    _check_separators(file, rows, [c if c.name in known else None for c in columns], delimiter)
    nodes = []
    for line, cells in rows:
        row = file._replace(line=line)
        if "".join(cells[len(columns) :]).strip():
            raise row.error(f"has {len(cells)} cells, but the header names {len(columns)} columns")
        values = {
            # A column without a heading counts only where it holds something.
            column.name or f"number {number}": Node(
                _value(cell, column), row.source, line, column.name
            )
            for number, (column, cell) in enumerate(zip(columns, cells, strict=False), start=1)
            if column.name or cell
        }
        nodes.append(row._replace(value=values))
    return nodes


def _rows(file: Node, lines: list[str], header: int, delimiter: str, width: int) -> Iterator[_Row]:
    reader = csv.reader(
        io.StringIO("\n".join(lines[header:])), delimiter=delimiter, skipinitialspace=True
    )
    line = header + 1
    try:
        for cells in reader:
            inner = (each for cell in cells for each in cell.split("\n")[1:])
            if any(each.count(delimiter) >= max(width - 2, 1) for each in inner):
                raise file._replace(line=line).error(
                    "a quote opens here and is not closed, so the next rows would vanish in it"
                )
            if "".join(cells).strip():
                yield _Row(line, [cell.strip() for cell in cells])
            line = header + reader.line_num + 1
    except csv.Error as error:
        cause = "a quote opens here and is not closed" if "limit" in str(error) else error
        raise file._replace(line=line).error(f"not valid CSV ({cause})") from None


def _is_comment(row: _Row, columns: list[_Column], required: Collection[str]) -> bool:
    """An id may begin with `#` too, and its row then has a time where one belongs."""
    if not row.cells[0].startswith("#"):
        return False
    if columns[0].name in required:
        # `#DIV/0!` and `#N/A` are a spreadsheet's errors, and no comments.
        return not re.fullmatch(r"#[A-Z/0]+[!?]?", row.cells[0])
    cells = dict(zip((column.name for column in columns), row.cells, strict=False))
    return not all(_TIME_LIKE.match(cells.get(name, "")) for name in required)


def _check_separators(
    file: Node, rows: list[_Row], columns: list[_Column | None], delimiter: str
) -> None:
    """`4.000` is four or four thousand. The file's other numbers tell, or nothing does."""
    numbers = [
        (row.line, column, cell)
        for row in rows
        for column, cell in zip(columns, row.cells, strict=False)
        if column and column.name not in _NAME_COLUMNS and _BARE_NUMBER.fullmatch(cell)
    ]
    decimal = {
        mark
        for *_, cell in numbers
        if not _GROUPED.fullmatch(cell)
        for mark in ".,"
        if mark in cell
    }
    for line, column, cell in numbers:
        if not (grouped := _GROUPED.fullmatch(cell)):
            continue
        mark = grouped[1]
        if delimiter == ",":
            unclear = mark == "," or "," in decimal
        else:
            unclear = decimal != {mark} if decimal else unit_of(column.unit) in _SMALL_UNITS
        if unclear:
            raise file._replace(line=line, key=column.name).error(
                f"{cell!r} can be read two ways; write it without a thousands separator, or with "
                "another number of decimals"
            )


def _value(cell: str, column: _Column) -> str | None:
    if column.name in _NAME_COLUMNS:
        return cell or None
    cell = unicodedata.normalize("NFKC", cell).strip("\u201c\u201d\u2018\u2019")
    if _BARE_NUMBER.fullmatch(cell):
        return f"{cell.replace(',', '.')} {column.unit}"
    # However oddly a number is written, it must not lose its column's unit.
    return f"{cell} {column.unit}" if _NO_UNIT.fullmatch(cell) else cell or None


def _find_header(
    file: Node, lines: list[str], required: Collection[str], known: Collection[str]
) -> tuple[int, str, list[_Column]]:
    """The header's line, its delimiter and the columns. Titles may precede it."""
    for number, line in enumerate(lines[:_HEADER_WITHIN], start=1):
        readings = [(mark, _columns(line[:10_000], mark, known)) for mark in ";\t|,"]
        delimiter, columns = max(readings, key=lambda each: sum(c.name in known for c in each[1]))
        names = [column.name for column in columns if column.name]
        if set(required) <= set(names):
            if twice := [name for name in names if name in known and names.count(name) > 1]:
                raise file._replace(line=number, key=twice[0]).error("is given twice; keep one")
            return number, delimiter if len(columns) > 1 else ",", columns
    raise file.error(f"needs a header row with the columns {', '.join(required)}")


def _columns(line: str, delimiter: str, known: Collection[str]) -> list[_Column]:
    columns: list[_Column] = []
    for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []):
        last = columns[-1] if columns else _Column("")
        if (
            delimiter == ","
            and last.name in known
            and not last.unit
            and "/" in cell
            and unit_of(cell)
        ):
            columns[-1] = last._replace(unit=cell.strip())  # `speed, km/h` without quotes.
        else:
            columns.append(_column(cell, known))
    return columns


def _column(heading: str, known: Collection[str]) -> _Column:
    """`Position error (cm)`, `positionErrorCm` and `position_error in cm` are all the same."""
    match = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", heading).strip("# \t"))
    assert match
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", match[1]).lower()
    name = re.sub(r"[\s-]+", "_", words).strip("_")
    if match[2] is not None or name in known:
        return _Column(name, (match[2] or "").removeprefix("in "))
    for key in sorted(known, key=len, reverse=True):
        rest = re.fullmatch(rf"{key.replace('_', '[ _-]')}{_UNIT_AFTER_NAME}", words)
        if rest is None or key in _NAME_COLUMNS:
            continue
        unit = unit_of(re.sub("_(per_)?", "/", rest[2]))
        # In `speed_ms` it is no millisecond.
        unit = "m/s" if unit == "ms" and "speed" in key else unit
        if unit or rest[1]:
            return _Column(key, unit or rest[2])
    return _Column(name)
