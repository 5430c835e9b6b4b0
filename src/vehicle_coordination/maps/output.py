"""Writes what an import has made, without losing a file that somebody else has written."""

import hashlib
import re
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.system.files import write_atomically

_CHECKSUM = re.compile(rb"# Checksum as imported: (\w+)\n\Z")


def check_output(out: Path, inputs: Iterable[Path]) -> None:
    if out.is_dir():
        raise ScenarioError(f"{out}: --out: is a folder; name a file")
    if out.exists() and any(each.exists() and out.samefile(each) for each in inputs):
        raise ScenarioError(f"{out}: is an input of this import; write to another file")


def write_scenario(out: Path, text: str) -> list[str]:
    """The last line is a checksum, by which the next import tells whether it was edited."""
    content = text.encode("utf-8", "backslashreplace")
    content += b"# Checksum as imported: %s\n" % _checksum(content)
    return replace_file(out, content, _is_unedited)


def replace_file(path: Path, content: bytes, is_ours: Callable[[bytes], bool]) -> list[str]:
    """Returns a note if the old content is kept under another name."""
    notes = []
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # A device or a pipe, which must stay what it is.
            return []
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and (old := path.read_bytes()).strip() and not is_ours(old):
            copies = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
            copy = next(each for each in copies if not each.exists())
            copy.write_bytes(old)
            notes.append(f"{path} was edited, or not written by this import: kept it as {copy}.")
        write_atomically(path.resolve(), [content])
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}") from None
    return notes


def _is_unedited(content: bytes) -> bool:
    content = content.replace(b"\r\n", b"\n")
    found = _CHECKSUM.search(content)
    return found is not None and found[1] == _checksum(content[: found.start()])


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()
