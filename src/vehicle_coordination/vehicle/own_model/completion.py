"""A user's model as a complete one. Once it has failed, our own model answers in its place."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Evaluation
from vehicle_coordination.vehicle.model import CompleteCost, CompleteModel, Reference, SlotCost
from vehicle_coordination.vehicle.own_model.checking import ModelError
from vehicle_coordination.vehicle.own_model.differences import derivatives
from vehicle_coordination.vehicle.own_model.feasibility import FeasibleTimes, Kept
from vehicle_coordination.vehicle.own_model.loading import load_model, name_of
from vehicle_coordination.vehicle.own_model.runners import Runner, ThreadRunner
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

_TAIL_TIME_CONSTANTS = 4
"""After its last speed, a motion tends to the desired speed for this long, and so to within 2 %."""


class OwnModel(CompleteModel):
    """By default the model runs in this process."""

    def __init__(self, setup: VehicleSetup, runner: Runner | None = None) -> None:
        model = setup.vehicle.model
        assert model is not None
        self._setup = setup
        self._name = name_of(model)
        self._runner = runner or ThreadRunner(
            load_model(model) if isinstance(model, str) else model
        )
        self._built_in = setup.make_model()
        self._feasible: FeasibleTimes | None = None
        self._asked: VehicleProblem | None = None
        self.begin_answer()

    def begin_answer(self) -> None:
        self._deadline = time.monotonic() + self._setup.vehicle.model_timeout

    def evaluate(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> CompleteCost:
        if self.failure:
            return self._built_in.evaluate(problem, t_in, t_out)
        with self._supervised(problem) as feasible:
            at = feasible.nearest(t_in, t_out)
            bounds = feasible.bounds(at)
            gradient, hessian = derivatives(feasible.kept, at, *bounds[2:])
        evaluation = Evaluation(at.t_in, at.t_out, at.answer.cost, gradient, hessian, *bounds)
        speeds = self._with_tail(at)
        # Others are planned against the motion that our controller would make of it.
        tracked = self._built_in.evaluate(feasible.problem._replace(reference=speeds), *at[:2])
        return CompleteCost(evaluation, speeds, tracked.motion)

    def reference(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> Reference | None:
        if self.failure:
            return None
        with self._supervised(problem) as feasible:
            at = feasible.nearest(t_in, t_out)
        return Reference((at.t_in, at.t_out), at.answer.cost, self._with_tail(at))

    @contextmanager
    def _supervised(self, problem: VehicleProblem) -> Iterator[FeasibleTimes]:
        if self._feasible is None or self._asked is not problem:
            self._asked, problem = problem, problem._replace(method="projection")
            self._feasible = FeasibleTimes(partial(self._ask, problem), self._built_in, problem)
        try:
            yield self._feasible
        except ModelError as error:
            self.failure = f"its model {self._name!r} {error}"
            _warn_once(f"the vehicle model {self._name!r} {error}")
            raise ModelError(self.failure) from None

    def _ask(
        self, problem: VehicleProblem, t_in: float | None, t_out: float | None
    ) -> SlotCost | None:
        try:
            return self._runner.call((problem, t_in, t_out), self._deadline - time.monotonic())
        except TimeoutError:
            seconds = self._setup.vehicle.model_timeout
            raise ModelError(f"took over {seconds:g} s for an answer (model_timeout)") from None

    def _with_tail(self, at: Kept) -> Floats:
        speeds, setup = np.maximum(at.answer.speeds, 0.0), self._setup
        rate, desired = setup.cruise_gain * setup.site.sampling_time, setup.vehicle.desired_speed
        fading = np.exp(-np.arange(rate, _TAIL_TIME_CONSTANTS, rate))
        return np.append(speeds, desired + (speeds[-1] - desired) * fading)


def model_for(setup: VehicleSetup, runner: Runner | None = None) -> CompleteModel:
    """The one that answers the coordinator for this vehicle. Raises ModelLoadError."""
    return setup.make_model() if setup.vehicle.model is None else OwnModel(setup, runner)


@lru_cache(maxsize=256)
def _warn_once(text: str) -> None:
    logging.getLogger("vehicle_coordination").warning("%s", text)
