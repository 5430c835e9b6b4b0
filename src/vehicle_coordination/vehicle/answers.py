"""Answers the queries of one plan. It changes nothing that drives, so it may run in a thread."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from vehicle_coordination.protocol.messages import Answer, Query, Reply
from vehicle_coordination.vehicle.model import CompleteModel, Reference
from vehicle_coordination.vehicle.solvers.problem import SolverError, Trajectory, VehicleProblem


class Result(NamedTuple):
    query: Query
    answer: Reply
    """It still has the query's header."""
    passage: Trajectory | None = None
    failure: SolverError | None = None
    references: tuple[Reference, ...] = ()


class Answers(ABC):
    """The plan's horizon begins in the problem's state."""

    def __init__(self, problem: VehicleProblem, model: CompleteModel) -> None:
        self.problem = problem
        self._model = model

    def to(self, query: Query) -> Result:
        self._model.begin_answer()
        try:
            return self._answer(query)
        except SolverError as error:
            return refusal(query, error)

    @abstractmethod
    def _answer(self, query: Query) -> Result: ...


def refusal(query: Query, failure: SolverError | None = None) -> Result:
    return Result(query, Answer(query.header, query.plan, query.round), failure=failure)
