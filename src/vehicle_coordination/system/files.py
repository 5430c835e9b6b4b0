"""Replacing a file so that an interruption or a full disk leaves the earlier one whole."""

import os
from collections.abc import Iterable
from pathlib import Path


def write_atomically(path: Path, pieces: Iterable[str | bytes], durable: bool = False) -> None:
    """Text is written as UTF-8. A `durable` file is on the disk on return, and so outlasts a power
    cut.
    """
    # A durable file has one writer, and a fixed name leaves no drafts behind however often it dies.
    draft = path.with_name(f".{path.name}.{'new' if durable else os.getpid()}")
    try:
        with draft.open("wb") as file:
            for piece in pieces:
                file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
