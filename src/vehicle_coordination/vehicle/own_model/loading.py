"""Finds a model by the name of its entry point. Nothing else in a file can select code."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from vehicle_coordination.scenario.document import quote, suggest
from vehicle_coordination.scenario.model import Scenario, ScenarioError
from vehicle_coordination.vehicle.model import VehicleModel

GROUP = "vehicle_coordination.models"


class ModelLoadError(ScenarioError):
    """The text begins with the key."""


def name_of(model: object) -> str:
    return model if isinstance(model, str) else type(model).__name__


@cache
def load_model(name: str) -> VehicleModel:
    """The entry point is a model, or a class or function that makes one with no arguments."""
    entry_point = _find(name)
    try:
        model = entry_point.load()
        if isinstance(model, type) or not hasattr(model, "evaluate"):
            model = model()
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise ModelLoadError(f"model: {quote(name)} does not load: {cause}") from None
    if not callable(getattr(model, "evaluate", None)):
        raise ModelLoadError(f"model: {quote(name)} has no method `evaluate`")
    return model


def _find(name: str) -> EntryPoint:
    installed = entry_points(group=GROUP)
    found = {each.value: each for each in installed if each.name == name}
    if len(found) > 1:
        raise ModelLoadError(f"model: {quote(name)} is installed twice: as {' and '.join(found)}")
    if not found:
        hint = suggest(name, sorted(installed.names)) if installed.names else "there is none yet"
        raise ModelLoadError(f"model: {quote(name)} is no installed entry point of {GROUP}; {hint}")
    return next(iter(found.values()))


def check_models(scenario: Scenario) -> None:
    """Before a run, so that a missing one does not show only when its vehicle comes."""
    vehicles = *scenario.vehicles, *(flow.vehicle for flow in scenario.flows)
    for vehicle in vehicles:
        try:
            if isinstance(vehicle.model, str):
                load_model(vehicle.model)
        except ModelLoadError as error:
            raise scenario.error(f"vehicle {quote(vehicle.id)}: {error}") from None
