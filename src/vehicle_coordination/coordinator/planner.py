"""One plan: the order and the slots by SQP, and on routes the passages that keep them."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from vehicle_coordination.coordinator.order.junction import JunctionOrder
from vehicle_coordination.coordinator.order.one_place import order_one_place
from vehicle_coordination.coordinator.order.rule import ranked
from vehicle_coordination.coordinator.passage_planner import Candidate, PassagePlanner, offered
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.coordinator.peers import Question
from vehicle_coordination.coordinator.places import Applicant, Places
from vehicle_coordination.coordinator.rigid import RigidOffer
from vehicle_coordination.coordinator.sqp.batch import Answers, Batch, Exchange, Probes
from vehicle_coordination.coordinator.sqp.solver import Settings
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.messages import Answer, Forecast, Reply
from vehicle_coordination.protocol.plan import Plan, PlanStatus
from vehicle_coordination.scenario.model import Approach, Interval, Policy, Site

Result = TypeVar("Result")
Talk = Generator[Mapping[str, Question], Mapping[str, Reply | None], Result]
"""One yield is one radio round. None stands for a vehicle that fell silent."""

_ROUGH = 0.03
_SAME_PROBE = 1e-3


class Request(NamedTuple):
    applicants: Sequence[Applicant]
    start: float = 0.0
    held: Mapping[str, Interval] = {}
    """The applicants' present slots, from the start."""
    not_before: float = 0.0
    """In a shared zone: when the slots that are fixed end, from the start."""
    fixed: Sequence[Passage] = ()
    most_trials: int = 100
    """Of the SQP on routes, where the passages mend what is left."""
    most_orders: int = 16
    most_polishes: int = 3
    separation: float = 1e-3
    """On routes: seconds to spare in each handover."""


class Proposal(NamedTuple):
    plan: Plan
    passages: Sequence[Candidate] = ()


class DropOutError(Exception):
    """These vehicles fell silent or bowed out before the slots were found."""

    def __init__(self, vehicles: Sequence[str]) -> None:
        self.vehicles = vehicles


class Planner:
    def __init__(self, site: Site, policy: Policy, request: Request) -> None:
        self.rigid: dict[str, RigidOffer] = {}
        """Vehicles that answer probes with a passage, as those of release 1 do."""
        self._site = site
        self._policy = policy
        self._request = request
        self._applicants = {each.vehicle: each for each in request.applicants}
        self._known: dict[str, list[Evaluation]] = {name: [] for name in self._applicants}
        self._places = None
        if site.routes:
            self._places = Places(
                site, request.applicants, request.fixed, request.start, request.separation
            )
        self._count = 0

    def plan(self) -> Talk[Proposal]:
        """Raises DropOutError."""
        if not self._applicants:
            return Proposal(Plan(PlanStatus.CONVERGED, (), cost=0.0))
        request, policy, places, rounds = self._request, self._policy, self._places, Batch()
        if places is None:
            settings = Settings(float(request.not_before), policy.first_guess == "ordered")
            search = order_one_place(
                tuple(self._applicants), policy, request.held, rounds, settings, self._rank
            )
            plan = yield from self._carry(search)
            return Proposal(replace(plan, rounds=self._count))
        probes = {name: (Probe(*request.held.get(name, ())),) for name in self._applicants}
        start = {name: own[0] for name, own in (yield from self._ask(probes)).items()}
        # Near a speed limit V does not steepen towards its edge, so there is nothing to foresee.
        settings = Settings(0.0, False, _ROUGH, request.most_trials)
        order = JunctionOrder(places, start, request.held)
        wanted = policy.order if isinstance(policy.order, str) else self._rank(start)
        plan, precedence = yield from self._carry(
            order.plan(wanted, rounds, settings, request.most_orders)
        )
        if not plan.slots and request.held:
            return Proposal(replace(plan, rounds=self._count))
        candidates = [
            Candidate(self._applicants[name], places.margins[name], plan.slots.get(name))
            for name in precedence.order
        ]
        for each in candidates:
            if rigid := self.rigid.get(each.applicant.vehicle):
                each.offer, each.cost, each.round = rigid.passage, rigid.cost, rigid.round
        passages = PassagePlanner(
            self._site, request.fixed, places.goes_before(precedence), request.start
        )
        settled = yield from passages.plan(candidates)
        for _ in range(request.most_polishes):
            if not (yield from passages.polish(settled)):
                break
        plan = replace(plan, rounds=self._count + passages.rounds)
        return Proposal(self._with_passages(plan, settled), settled)

    def _rank(self, start: Mapping[str, Evaluation]) -> tuple[str, ...]:
        order, request = self._policy.order, self._request
        if not callable(order):
            return order if isinstance(order, tuple) else ()
        vehicles = [
            Approach(
                name,
                own.route or None,
                own.position,
                own.speed,
                request.start + start[name].t_in,
                name in request.held,
            )
            for name, own in self._applicants.items()
        ]
        return ranked(order, vehicles)

    def _carry(self, exchange: Exchange[Result]) -> Talk[Result]:
        try:
            probes = next(exchange)
            while True:
                probes = exchange.send((yield from self._ask(probes)))
        except StopIteration as end:
            return end.value

    def _ask(self, probes: Probes) -> Talk[Answers]:
        new = probes
        if self._places:
            new = {name: self._unanswered(name, own) for name, own in probes.items()}
        questions = {name: Question(own) for name, own in new.items() if own}
        self._count += bool(questions)
        replies = (yield questions) if questions else {}
        answers = {name: self._hear(name, new[name], replies[name]) for name in questions}
        if lost := [name for name, own in answers.items() if len(own) != len(new[name])]:
            raise DropOutError(lost)
        if not self._places:
            return answers
        heard = {name: dict(zip(new[name], own, strict=True)) for name, own in answers.items()}
        return {
            name: tuple(heard.get(name, {}).get(p) or self._recalled(name, p) for p in own)
            for name, own in probes.items()
        }

    def _unanswered(self, name: str, probes: Sequence[Probe]) -> tuple[Probe, ...]:
        """Most vehicles at a junction are not moved by a step, and need not be asked."""
        if name in self.rigid:
            return ()
        return tuple(dict.fromkeys(probe for probe in probes if not self._earlier(name, probe)))

    def _earlier(self, name: str, probe: Probe) -> Evaluation | None:
        t_in, t_out = probe
        for own in self._known[name] if t_in is not None and t_out is not None else ():
            if max(abs(own.t_in - (t_in or 0.0)), abs(own.t_out - (t_out or 0.0))) < _SAME_PROBE:
                return own
        return None

    def _recalled(self, name: str, probe: Probe) -> Evaluation:
        if name in self.rigid:
            assert self._places is not None
            evaluation, motion = self.rigid[name].evaluate(probe)
            self._places.hear(name, evaluation, motion, self.rigid[name].passage.margin)
            return evaluation
        earlier = self._earlier(name, probe)
        assert earlier is not None
        return earlier

    def _hear(
        self, name: str, probes: Sequence[Probe], reply: Reply | None
    ) -> tuple[Evaluation, ...]:
        if self._places is None:
            return reply.evaluations if reply else ()
        if isinstance(reply, Forecast):
            for evaluation, motion in zip(reply.evaluations, reply.motions, strict=True):
                self._places.hear(name, evaluation, motion, reply.margin)
            self._known[name] += reply.evaluations
            return reply.evaluations
        passage = offered(self._site, self._applicants[name], reply, self._request.start)
        if passage is None or not isinstance(reply, Answer):
            return ()
        self.rigid[name] = RigidOffer(passage, reply.cost, reply.round)
        return tuple(self._recalled(name, probe) for probe in probes)

    def _with_passages(self, plan: Plan, settled: Sequence[Candidate]) -> Plan:
        start, slots, cost = self._request.start, {}, 0.0
        for each in settled:
            assert each.offer is not None
            name, (t_in, t_out) = each.applicant.vehicle, each.offer.slot
            slots[name] = t_in - start, t_out - start
            cost += each.cost if each.round else self._known[name][0].cost
        order = tuple(sorted(slots, key=slots.__getitem__))
        plan = replace(plan, order=order, slots=slots, cost=cost if slots else None)
        if misfit := next((name for name in self._applicants if name not in slots), None):
            reason = f"{misfit} has found no passage behind those before it"
            return replace(plan, status=PlanStatus.INFEASIBLE, reason=reason, misfit=misfit)
        if plan.status is PlanStatus.INFEASIBLE:
            reason = "the SQP found no slots, so each passage is planned behind those before it"
            return replace(plan, status=PlanStatus.STALLED, reason=reason)
        return plan
