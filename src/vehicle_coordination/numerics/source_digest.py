"""A digest of all that a kernel's machine code depends on, and of nothing else."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]


def source_digest(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Its options and byte code, and the functions and constants that it uses, however deep."""
    ordered = {key: sorted(v) if isinstance(v, set) else v for key, v in sorted(options.items())}
    return f"{_code_digest(function)} {ordered}"


@cache
def _code_digest(function: Callable[..., Any]) -> str:
    parts = _describe_code(function.__code__, function.__globals__)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _describe_code(code: CodeType, scope: dict[str, Any]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, scope)
        elif not isinstance(constant, str):  # Kernels use no text, so that is a docstring.
            yield repr(constant)
    for name in code.co_names:
        value = scope.get(name)
        if not isinstance(value, ModuleType):
            yield _describe(value)
        elif value.__name__.startswith(_PACKAGE):
            yield from (_describe(getattr(value, each, None)) for each in code.co_names)


def _describe(value: Any) -> str:
    if hasattr(value, "py_func"):
        return source_digest(value.py_func, value.targetoptions)
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', ())}"
    if hasattr(value, "tolist"):
        return repr(value.tolist())
    return repr(value) if isinstance(value, int | float | tuple) else ""
