"""Planning in a shared zone, where a grant is a slot and the vehicle keeps it by its MPC."""

from functools import cached_property

from vehicle_coordination.protocol.messages import Answer, Grant, Query, Traffic
from vehicle_coordination.vehicle.answers import Answers, Result
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.planner import LocalPlanner
from vehicle_coordination.vehicle.shared_zone.slot_mpc import SlotMpc
from vehicle_coordination.vehicle.solvers.factory import make_solver
from vehicle_coordination.vehicle.solvers.probing import VehicleSolver


class ZoneAnswers(Answers):
    def _answer(self, query: Query) -> Result:
        problem, evaluate = self.problem, self._model.evaluate
        evaluations = tuple([evaluate(problem, *probe).evaluation for probe in query.probes])
        return Result(query, Answer(query.header, query.plan, query.round, evaluations))


class ZonePlanner(LocalPlanner):
    def remember(self, result: Result) -> None:
        """Any feasible slot may be granted, so no answer needs to be kept."""

    def hear(self, traffic: Traffic) -> None:
        """Nobody shares its road."""

    def controller_for(self, grant: Grant) -> Controller | None:
        assert grant.slot is not None
        if self._initial is None:
            return None
        return SlotMpc(grant.slot, self._initial.answers.problem, self._solver, self._control)

    @cached_property
    def _solver(self) -> VehicleSolver:
        return make_solver(self._setup.policy.solver, self._setup.vehicle.model_lag)
