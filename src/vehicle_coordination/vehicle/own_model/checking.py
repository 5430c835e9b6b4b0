"""Calls a user's model, and turns whatever comes back into plain numbers or a ModelError."""

import math
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.validity import MOST_SAMPLES
from vehicle_coordination.vehicle.model import SlotCost, VehicleModel
from vehicle_coordination.vehicle.solvers.problem import SolverError, VehicleProblem

LARGEST = 1e15
"""Of any number. Beside a larger cost, a double would lose all of another vehicle's."""
_START_TOLERANCE = 0.2
"""m/s between the first speed and the vehicle's. A model in space cannot start from exactly 0."""
_LONGEST_TEXT = 200


class ModelError(SolverError):
    """The text continues a sentence whose subject is the model."""


def checked_call(
    model: VehicleModel, problem: VehicleProblem, t_in: float | None, t_out: float | None
) -> SlotCost | None:
    """Reading the answer may run the user's code too, so this is done under the same time-out."""
    try:
        answer = model.evaluate(problem, t_in, t_out)
        return None if answer is None else _plain(answer, problem)
    except ModelError:
        raise
    except BaseException as error:
        raise ModelError(f"raised {_describe(error)}") from None


def _plain(answer: object, problem: VehicleProblem) -> SlotCost:
    if not isinstance(answer, SlotCost):
        raise ModelError(f"returned a {type(answer).__name__}, not a SlotCost or None")
    speeds = _numbers(answer.speeds, "speeds")
    if not 2 <= len(speeds) <= MOST_SAMPLES:
        raise ModelError(f"returned {len(speeds):,} speeds, not 2 to {MOST_SAMPLES:,}")
    if abs(speeds[0] - problem.speed) > _START_TOLERANCE:
        raise ModelError(
            f"returned speeds that begin at {speeds[0]:.3g} m/s, not at {problem.speed:.3g}"
        )
    (cost,) = _fixed(answer.cost, "cost", 1)
    optional = [
        None if (value := getattr(answer, key)) is None else _fixed(value, key, count)
        for key, count in (("gradient", 2), ("hessian", 3), ("entry_bounds", 2), ("exit_bounds", 2))
    ]
    return SlotCost(cost, speeds, *optional)


def _fixed(value: object, key: str, count: int) -> Any:
    numbers = _numbers(value, key)
    if len(numbers) != count:
        raise ModelError(f"returned {len(numbers)} numbers as its {key}, not {count}")
    return tuple(numbers.tolist())


def _numbers(value: object, key: str) -> Floats:
    try:
        numbers = np.array(value, np.float64).ravel()
    except (TypeError, ValueError):
        raise ModelError(f"returned a {type(value).__name__} as its {key}, not numbers") from None
    if key.endswith("bounds"):
        numbers = np.clip(numbers, -LARGEST, LARGEST)  # Infinity is a fair way to say "none".
    if not (largest := np.abs(numbers).max(initial=0.0)) <= LARGEST:
        raise ModelError(
            f"returned {'nan' if math.isnan(largest) else f'{largest:g}'} in its {key}"
        )
    return numbers


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join(traceback.format_exception_only(error)[-1].split())[:_LONGEST_TEXT]
    return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
