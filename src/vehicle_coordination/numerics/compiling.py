"""How the kernels are compiled, and where the machine code is kept."""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from vehicle_coordination.numerics.compile_lock import announce, compile_lock
from vehicle_coordination.numerics.source_digest import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nsz"}}
"""Fused multiply-adds would depend on the processor and on inlining, and so would seeded runs."""
_HIDDEN: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # Its annotations know only some of its options.

seconds_spent = 0.0
"""By this process, on compiling and loading kernels."""


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call, and that makes no arrays.

    Without reference counts on its arguments it compiles and runs markedly faster.
    """
    return _njit(_nrt=False, **_HIDDEN, **_OPTIONS)(function)


def allocating(function: Function) -> Function:
    """Like `inner`, for a function that makes arrays."""
    return _njit(_nrt=True, **_HIDDEN, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """For a short function that calls long ones, each of which it would optimise once more."""
    return _njit(inline="always", **_OPTIONS)(function)


def entry(signature: str) -> Callable[[Function], Function]:
    """Compile a function for Python to call, or load it from the cache, at once."""

    def compile_now(function: Function) -> Function:
        global seconds_spent
        began = time.perf_counter()
        settings: Any = numba.config
        if settings.DISABLE_JIT:
            return function
        kernel = _njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        with ExitStack() as compiling:
            if _CACHE:
                # numba reads this setting as it makes a cache; other users of numba keep theirs.
                theirs, settings.CACHE_DIR = settings.CACHE_DIR, _CACHE
                try:
                    kernel._cache = _SharedCache(function, compiling)
                finally:
                    settings.CACHE_DIR = theirs
            else:
                announce(_CACHE)
            kernel.compile(signature)
        kernel.disable_compile()
        seconds_spent += time.perf_counter() - began
        return kernel

    return compile_now


class _SharedCache(FunctionCache):
    """After a miss it holds the kernel's lock until `compiling` is closed."""

    def __init__(self, function: Callable[..., Any], compiling: ExitStack) -> None:
        super().__init__(function)
        self._kernel, self._compiling = f"{function.__module__}.{function.__name__}", compiling
        self._made_from = numba.__version__, source_digest(function, _OPTIONS)
        self._cache_file: Any = _CheckedFiles(Path(_CACHE), self._kernel)

    def _index_key(self, signature: Any, codegen: Any) -> object:
        """numba's own key covers the kernel's file, and not the functions that it calls."""
        return signature, codegen.magic_tuple(), sys.version_info[:2], self._made_from

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := self._load_quickly(signature, context)) is not None:
            return compiled
        self._compiling.enter_context(compile_lock(_CACHE, self._kernel))
        return self._load_quickly(signature, context)

    def _load_quickly(self, signature: Any, context: Any) -> Any:
        """numba's own imports all that it could compile before it loads, which doubles a start."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (AttributeError, OSError):
            # These are numba's internals, which another version may not have.
            return super().load_overload(signature, context)


class _CheckedFiles:
    """In place of numba's index and data files: one file for each key, led by a checksum.

    numba checks nothing, and damaged machine code unpickles well and then crashes or miscalculates.
    Without an index, no entry can point to the code for another processor.
    """

    def __init__(self, folder: Path, kernel: str) -> None:
        self._folder, self._kernel = folder, kernel

    def load(self, key: object) -> Any:
        """None if the file is missing, stale, damaged or still being written."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(payload) if checksum == self._checksum(key, payload) else None

    def save(self, key: object, compiled: Any) -> None:
        path, payload = self._path(key), dumps(compiled)
        try:
            path.unlink(missing_ok=True)  # It may be another user's.
            path.write_bytes(self._checksum(key, payload) + payload)
        except OSError as error:
            logging.getLogger(__name__).warning(
                "Cannot keep a compiled solver in %s: %s", path, error.strerror
            )

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._kernel}.{digest}.nbc"

    def _checksum(self, key: object, payload: bytes) -> bytes:
        origin = repr((self._kernel, key)).encode()
        return hashlib.sha256(origin + payload).digest()


def _cache_homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "coordination"
    with suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"coordination-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache is code, so nobody else may be able to write there.
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _find_cache() -> str:
    """A writable directory, or "" if there is none."""
    for home in _cache_homes():
        with suppress(OSError):
            folder = home / "kernels"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return ""


_CACHE = _find_cache()
