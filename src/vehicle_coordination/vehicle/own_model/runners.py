"""Two places for a user's model to run, from both of which a call that hangs is given up."""

import ctypes
import threading
from concurrent.futures import Future
from multiprocessing.connection import Connection
from typing import Protocol

from vehicle_coordination.system.children import PIPE_CLOSED, Child
from vehicle_coordination.vehicle.model import SlotCost, VehicleModel
from vehicle_coordination.vehicle.own_model.checking import ModelError, checked_call
from vehicle_coordination.vehicle.own_model.loading import ModelLoadError, load_model
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

Call = tuple[VehicleProblem, float | None, float | None]

_LOADING_TIMEOUT = 120.0
"""Seconds, which leaves a model time to generate and compile code."""


class Runner(Protocol):
    def call(self, arguments: Call, seconds: float) -> SlotCost | None:
        """Raises ModelError, or TimeoutError after so many seconds of wall-clock time."""


class ThreadRunner:
    """For simulations, where the model may be any object of the user's program."""

    def __init__(self, model: VehicleModel) -> None:
        self._model = model

    def call(self, arguments: Call, seconds: float) -> SlotCost | None:
        answer: Future[SlotCost | None] = Future()

        def work() -> None:
            try:
                answer.set_result(checked_call(self._model, *arguments))
            except ModelError as error:
                answer.set_exception(error)

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        try:
            return answer.result(seconds)
        finally:
            if not answer.done():
                # A loop in Python would otherwise compete for the interpreter from now on.
                target, ending = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ending)


class ProcessRunner:
    """For a real vehicle. Neither a crash nor a busy interpreter then reaches the control loop.

    Raises ModelLoadError.
    """

    def __init__(self, name: str) -> None:
        self._child = Child(_serve)
        try:
            failure = self._exchange(name, _LOADING_TIMEOUT)
        except (ModelError, TimeoutError) as error:
            failure = ModelLoadError(f"model: {name!r} does not load: it {str(error) or 'hangs'}")
        if isinstance(failure, ModelLoadError):
            self.close()
            raise failure

    def call(self, arguments: Call, seconds: float) -> SlotCost | None:
        answer = self._exchange(arguments, seconds)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._child.end()

    def _exchange(self, request: object, seconds: float) -> SlotCost | Exception | None:
        try:
            self._child.pipe.send(request)
            if self._child.pipe.poll(seconds):
                return self._child.pipe.recv()
        except PIPE_CLOSED:
            raise ModelError(f"ended its process {self._child.end()}") from None
        self.close()
        raise TimeoutError


def _serve(pipe: Connection) -> None:
    try:
        model = load_model(pipe.recv())
    except ModelLoadError as error:
        pipe.send(error)
        return
    pipe.send(None)
    while True:
        try:
            pipe.send(checked_call(model, *pipe.recv()))
        except ModelError as error:
            pipe.send(error)
