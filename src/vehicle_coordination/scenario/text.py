"""Files as people save them, decoded in one place."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from vehicle_coordination.scenario.model import ScenarioError

MAX_FILE_BYTES = 8_000_000
UNDECODABLE = "\ufffd"
"""Stands for bytes that are no letter. They do no harm in a comment, so readers decide."""

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
_INVISIBLE = dict.fromkeys("\ufeff\u200b\x1a", "")
_TIDY = str.maketrans(_SPACES | _INVISIBLE)


def read_text(path: Path, note: Callable[[str], None] = lambda _: None) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ScenarioError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    if data.startswith(_SPREADSHEETS):
        raise ScenarioError(f"{path}: is in a spreadsheet's own format, or zipped; save it as CSV")
    encoding = _encoding(data)
    decoded = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = decoded if decoded.isascii() else decoded.translate(_STRAY_BYTES)
    if text != decoded:
        note(f"{path}: is not UTF-8, and was read as Windows-1252")
    if "\0" in text:
        raise ScenarioError(f"{path}: is not a text file; save it as plain text in UTF-8")
    # Text copied from a page may bring its code fence along.
    return re.sub(r"^```\w*$", "", tidy(text), flags=re.MULTILINE)


def tidy(text: str) -> str:
    """Make text that looks the same be the same: line ends, spaces and composed letters."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_TIDY))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
