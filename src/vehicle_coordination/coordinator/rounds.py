"""Carries one negotiation over the radio, repeating each query until it is answered."""

from collections.abc import Mapping, Sequence

from vehicle_coordination.coordinator.conflict_model import Scheduling
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.planning import Negotiation, Question
from vehicle_coordination.coordinator.scheduler import Outcome
from vehicle_coordination.protocol.link import Stamper
from vehicle_coordination.protocol.messages import Query, Reply, takes_part
from vehicle_coordination.protocol.validity import LONGEST_LEAD
from vehicle_coordination.scenario.model import Method

_LONGEST_ROUND = 12.0
"""Seconds: both ways at the greatest age that a message may have, and two to compute."""
_EXCLUSION = 0.5
"""Seconds for which one that has declined is not asked again: about one plan's time."""


class Rounds:
    def __init__(
        self, negotiation: Negotiation[Outcome], plan: int, start: float, method: Method, now: float
    ) -> None:
        self.plan = plan
        self.start = start
        self.began = now
        self.outcome: Outcome | None = None
        self.durations: list[float] = []
        """Of the rounds that everybody answered."""
        self._negotiation = negotiation
        self._method = method
        self._round = 0
        self._round_began = now
        self._questions: Mapping[str, Question] = {}
        self._answers: dict[str, Reply | None] = {}
        self._boots: dict[str, int] = {}

    def hear(self, answer: Reply) -> None:
        vehicle = answer.header.vehicle
        if (answer.plan, answer.round) == (self.plan, self._round) and vehicle in self._questions:
            self._answers.setdefault(vehicle, answer)

    def advance(self, peers: Mapping[str, Peer], now: float) -> bool:
        """Close the round if nobody is left to wait for. Returns whether it did."""
        for vehicle in self._questions:
            peer = peers.get(vehicle)
            if peer is None or self._boots.setdefault(vehicle, peer.link.boot) != peer.link.boot:
                self._answers[vehicle] = None
            elif not peer.is_available(now) or now - self._round_began > _LONGEST_ROUND:
                self._answers.setdefault(vehicle, None)
        if len(self._answers) < len(self._questions):
            return False
        if self._answers and all(self._answers.values()):
            self.durations.append(now - self._round_began)
        for vehicle, answer in self._answers.items():
            if vehicle in peers and not takes_part(answer):
                peers[vehicle].excluded_until = now + _EXCLUSION
        try:
            if self._round == 0:
                self._questions = next(self._negotiation)
            else:
                self._questions = self._negotiation.send(
                    {v: self._answers[v] for v in self._questions}
                )
        except StopIteration as finished:
            self.outcome, self._questions = finished.value, {}
        self._round, self._round_began, self._answers = self._round + 1, now, {}
        return True

    def queries(self, stamper: Stamper, now: float) -> list[Query]:
        return [
            Query(stamper.header(name, now), self.plan, self._round, self.start, self._method, *ask)
            for name, ask in self._questions.items()
            if name not in self._answers
        ]


class PlanningTime:
    """How long plans take, so that a horizon begins about when its grants arrive."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._rounds: float | None = None
        self._round_seconds = 0.0

    def learn(self, durations: Sequence[float], scheduling: Scheduling) -> None:
        if not durations:
            return
        self._rounds = _smoothed(self._rounds or scheduling.expected_rounds, len(durations))
        self._round_seconds = _smoothed(self._round_seconds, sum(durations) / len(durations))

    def round_seconds(self, one_way: float) -> float:
        return max(self._round_seconds, 2.0 * one_way)

    def delivery(self, one_way: float) -> float:
        """The time to allow for one more exchange."""
        return self.round_seconds(one_way) + self._period

    def lead(self, one_way: float, scheduling: Scheduling) -> float:
        rounds = min(self._rounds or scheduling.expected_rounds, scheduling.most_rounds)
        planning = rounds * self.round_seconds(one_way)
        # Revised grants go from vehicle to vehicle, and others straight to their holders.
        delivery = self.delivery(one_way) if scheduling.most_revised else max(one_way, 0.0)
        return min(planning + delivery + self._period, LONGEST_LEAD)


def _smoothed(estimate: float, sample: float) -> float:
    """A plan that is late is lost, while an early one only waits a little."""
    return estimate + (0.8 if sample > estimate else 0.15) * (sample - estimate)
