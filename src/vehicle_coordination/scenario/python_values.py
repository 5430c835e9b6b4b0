"""Scenarios and overrides as Python values. As JSON they are YAML, and are read like a file."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from vehicle_coordination.scenario.model import OrderRule, Scenario, ScenarioError, Vehicle

Overrides = Sequence[str] | Mapping[str, Any]


class PythonValues:
    """Writes values as text. A vehicle model gets a placeholder there, and is put back later."""

    def __init__(self, models: Mapping[str, object] | None = None) -> None:
        self.models = dict(models or {})

    def as_text(self, value: Any, key: str) -> str:
        try:
            return json.dumps(value, ensure_ascii=False, default=self._plain)
        except (TypeError, ValueError, RecursionError) as error:
            raise ScenarioError(f"{key}: cannot be part of a scenario ({error})") from None

    def as_settings(self, overrides: Overrides) -> tuple[tuple[str, ...], OrderRule | None]:
        """The strings of `--set`, and the order rule if one is among them."""
        if not isinstance(overrides, Mapping):
            return (overrides,) if isinstance(overrides, str) else tuple(overrides), None
        rule = overrides["order"] if callable(overrides.get("order")) else None
        values = {**overrides, "order": "fcfs"} if rule else overrides
        return tuple(f"{key}={self.as_text(value, key)}" for key, value in values.items()), rule

    def with_models(self, scenario: Scenario) -> Scenario:
        def restored(vehicle: Vehicle) -> Vehicle:
            return replace(vehicle, model=self.models.get(vehicle.model, vehicle.model))

        if not self.models:
            return scenario
        flows = tuple(replace(flow, vehicle=restored(flow.vehicle)) for flow in scenario.flows)
        return replace(scenario, vehicles=tuple(map(restored, scenario.vehicles)), flows=flows)

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if is_model(value):
            placeholder = f"<vehicle model {len(self.models) + 1}>"
            self.models[placeholder] = value
            return placeholder
        if isinstance(value, type):
            raise TypeError(f"it holds the class {value.__name__}, not an object of it")
        if hasattr(value, "tolist"):
            return value.tolist()
        raise TypeError(f"it holds a {type(value).__name__}")


def is_model(value: object) -> bool:
    return callable(getattr(value, "evaluate", None)) and not isinstance(value, type)
