"""Scenarios and overrides as Python values. As JSON they are YAML, and are read like a file."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from vehicle_coordination.scenario.model import OrderRule, ScenarioError

Overrides = Sequence[str] | Mapping[str, Any]


def as_text(value: Any, key: str) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise ScenarioError(f"{key}: cannot be part of a scenario ({error})") from None


def as_settings(overrides: Overrides) -> tuple[tuple[str, ...], OrderRule | None]:
    """The strings of `--set`, and the order rule if one is among them."""
    if not isinstance(overrides, Mapping):
        return (overrides,) if isinstance(overrides, str) else tuple(overrides), None
    rule = overrides["order"] if callable(overrides.get("order")) else None
    values = {**overrides, "order": "fcfs"} if rule else overrides
    return tuple(f"{key}={as_text(value, key)}" for key, value in values.items()), rule


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
