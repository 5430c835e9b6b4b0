"""Lets processes that start together compile each kernel once, and say so once.

Each lock is one byte of a file in the cache. The system frees it however its holder ends.
"""

import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

_FIRST_KERNEL_BYTE = 2**32
"""The bytes below it stand for sessions."""


@contextmanager
def compile_lock(folder: str, kernel: str) -> Iterator[None]:
    """Wait while another process compiles this kernel into this folder."""
    announce(folder)
    byte = _FIRST_KERNEL_BYTE + zlib.crc32(kernel.encode())
    with ExitStack() as held:
        # Where there are no locks, the only harm is work done twice.
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.lockf(_lock_file(folder), fcntl.LOCK_EX, 1, byte)
            held.callback(fcntl.lockf, _lock_file(folder), fcntl.LOCK_UN, 1, byte)
        yield


@cache
def announce(folder: str) -> None:
    """Once for all nodes of a launch, and once more in any other terminal that has to wait."""
    log = logging.getLogger(__name__)
    if not folder:
        log.warning("Compiling the solvers, as at every start: set NUMBA_CACHE_DIR to keep them.")
    elif _is_first_of_session(folder):
        log.warning("Compiling the solvers, which takes up to a minute and is done only once.")


def _is_first_of_session(folder: str) -> bool:
    try:
        import fcntl

        fcntl.lockf(_lock_file(folder), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, os.getsid(0))
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


@cache
def _lock_file(folder: str) -> int:
    """Never closed, since that would free all of this process's locks."""
    return os.open(Path(folder, "lock"), os.O_RDWR | os.O_CREAT, 0o666)
