"""Planning in a shared zone, where a grant is a slot and the vehicle keeps it by its MPC."""

import math
from functools import cached_property

from vehicle_coordination.protocol.messages import Answer, Grant, Query, Traffic
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.answers import Answers, Result
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.model import Reference
from vehicle_coordination.vehicle.planner import LocalPlanner
from vehicle_coordination.vehicle.shared_zone.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.probing import VehicleSolver

_MOST_REFERENCES = 500
"""More than the probes of a search among 30 orders."""


class ZoneAnswers(Answers):
    def _answer(self, query: Query) -> Result:
        problem, model, evaluations, references = self.problem, self._model, [], []
        for t_in, t_out in query.probes:
            evaluations.append(model.evaluate(problem, t_in, t_out).evaluation)
            if reference := model.reference(problem, t_in, t_out):
                references.append(reference)
        answer = Answer(query.header, query.plan, query.round, tuple(evaluations))
        return Result(query, answer, references=tuple(references))


class ZonePlanner(LocalPlanner):
    _references: tuple[Reference, ...] = ()
    """Of the last plan that had any. Their times count from `_references_start`."""
    _references_start = -math.inf

    def remember(self, result: Result) -> None:
        if result.references:
            earlier = self._references if result.query.start == self._references_start else ()
            self._references = (*result.references, *earlier)[:_MOST_REFERENCES]
            self._references_start = result.query.start

    def hear(self, traffic: Traffic) -> None:
        """Nobody shares its road."""

    def controller_for(self, grant: Grant) -> Controller | None:
        assert grant.slot is not None
        if self._initial is None:
            return None
        problem, reference = self._initial.answers.problem, self._nearest_reference(grant.slot)
        return SlotMpc(grant.slot, problem, self._solver, self._control, reference)

    def _nearest_reference(self, slot: Interval) -> Reference | None:
        """A granted slot is within a last short step of one that was evaluated, or shifted."""
        wanted = [time - self._references_start for time in slot]
        references = () if self._model.failure else self._references
        return min(references, key=lambda each: math.dist(each.slot, wanted), default=None)

    @cached_property
    def _solver(self) -> VehicleSolver:
        return make_solver(self._setup.policy.solver)
