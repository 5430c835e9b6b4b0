"""Where the vehicles of one plan meet on routes, and the handovers that follow for an order."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vehicle_coordination.coordinator import lag
from vehicle_coordination.coordinator.order.precedence import OTHER
from vehicle_coordination.coordinator.passages import Passage
from vehicle_coordination.coordinator.sqp import handovers as ho
from vehicle_coordination.coordinator.sqp import point as pt
from vehicle_coordination.coordinator.sqp import qp
from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.protocol.evaluation import CURVES, Evaluation, Motion
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.scenario.model import Body, Site

_LARGEST_ERROR = 0.5
_LONG_GONE = 8.0
"""Seconds after a fixed vehicle has left the zone, from which it holds nobody's slot back."""


class Applicant(NamedTuple):
    vehicle: str
    route: str = ""
    body: Body = Body()
    leaders: Collection[str] = ()
    """Those ahead in its entry lane, whether their passages are fixed or not."""
    held: Passage | None = None
    position: float = 0.0
    speed: float = 0.0


class Precedence(NamedTuple):
    """One way to order the applicants among themselves and the fixed vehicles."""

    order: tuple[str, ...]
    senses: Indices


class Places:
    """Vehicles are numbered: first the applicants, then those whose passages are fixed."""

    def __init__(
        self,
        site: Site,
        applicants: Sequence[Applicant],
        fixed: Sequence[Passage],
        start: float,
        separation: float,
    ) -> None:
        self.applicants = applicants
        self.fixed = fixed
        self.names = [each.vehicle for each in applicants]
        self.margins: dict[str, float] = {}
        self._junction = junction_of(site)
        self._start = start
        self._separation = separation
        self._motions: dict[tuple[str, float, float], Floats] = {}

    def hear(self, vehicle: str, evaluation: Evaluation, motion: Motion, margin: float) -> None:
        samples = len(motion.curves) // CURVES
        times = motion.start + motion.step * np.arange(samples)
        self._motions[vehicle, evaluation.t_in, evaluation.t_out] = np.concatenate(
            (times, np.fromiter(motion.curves, np.float64))
        )
        self.margins[vehicle] = margin

    def lay_out(self, first_answers: Mapping[str, Evaluation]) -> None:
        """Find the pairs that meet. `lanes` gets the sense of those that share an entry lane."""
        everyone: list[Applicant | Passage] = [*self.applicants, *self.fixed]
        margins = [*map(self.margins.__getitem__, self.names), *(p.margin for p in self.fixed)]
        spans: dict[Overlap, tuple[int, int]] = {}
        meetings: list[tuple[float, ...]] = []
        pairs, lanes, size = [], [], 0
        beyond = {each.vehicle: self._beyond_its_leader(each) for each in self.applicants}
        for i, one in enumerate(self.applicants):
            soonest = self._start + first_answers[one.vehicle].earliest_in
            for j, other in enumerate(everyone[i + 1 :], i + 1):
                gone_for = soonest - other.slot[1] if isinstance(other, Passage) else -math.inf
                if (
                    gone_for > _LONG_GONE
                    or other.vehicle in beyond[one.vehicle]
                    or one.vehicle in beyond.get(other.vehicle, ())
                ):
                    continue
                lane = -(other.vehicle in one.leaders)
                if isinstance(other, Applicant):
                    lane += one.vehicle in other.leaders
                forward = self._overlaps(one, other, bool(lane))
                if all(gone_for > 0.0 and each.kind is OverlapKind.CROSSING for each in forward):
                    continue
                backward, edges = self._overlaps(other, one, bool(lane)), [len(meetings)]
                for a, b, overlaps, sense in ((i, j, forward, 1), (j, i, backward, -1)):
                    for each in overlaps if sense != -lane else ():
                        if each not in spans:
                            spans[each] = size, (size := size + lag.points_of(each).shape[1])
                        spacing = lag.spacing(each, margins[a], margins[b])
                        follows = each.kind is not OverlapKind.CROSSING
                        meetings.append((a, b, *spans[each], margins[a], spacing, follows, 0.0))
                    edges.append(len(meetings))
                pairs.append((i, j, *(ho.ROWS_A_MEETING * edge for edge in edges), 0))
                lanes.append(lane)
        self.pairs: Indices = np.array(pairs, np.int64).reshape(-1, 6)
        self.lanes: Indices = np.array(lanes, np.int64)
        self._meetings = np.array(meetings, np.float64).reshape(-1, ho.COLUMNS)
        self._points = np.hstack([np.empty((2, 0)), *map(lag.points_of, spans)])
        shift = np.eye(lag.ROWS, 1) * self._start
        self._fixed_motions = [(each.motion - shift).ravel() for each in self.fixed]

    def all_handovers(self, point: Floats) -> Floats:
        """For both senses of every pair, with the applicants as they are numbered here."""
        return self._rows(self.names, point, self._meetings)

    def handovers(self, precedence: Precedence) -> Callable[[Floats], Floats]:
        """For the SQP, with the applicants in their crossing order."""
        count = len(self.names)
        rank = np.arange(count + len(self.fixed))
        rank[[self.names.index(name) for name in precedence.order]] = np.arange(count)
        meetings = self._meetings[self._chosen(precedence.senses)]
        meetings[:, :2] = rank[meetings[:, :2].astype(int)]
        owner = np.where(meetings[:, ho.SECOND] < count, *meetings[:, (ho.SECOND, ho.FIRST)].T)
        meetings = meetings[np.argsort(owner, kind="stable")]
        return lambda point: self._rows(precedence.order, point, meetings)

    def precedence(self, senses: Indices, times: Sequence[float]) -> Precedence:
        """Where the senses leave a choice, the applicants go by `times`."""
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(times)), ()))
        for (i, j), sense in zip(self.pairs[:, :2].tolist(), senses.tolist(), strict=True):
            if j < len(times) and sense:
                sorter.add(*((j, i) if sense > 0 else (i, j)))
        sorter.prepare()
        ready: list[tuple[float, int]] = []
        order = []
        while sorter.is_active():
            for i in sorter.get_ready():
                heappush(ready, (times[i], i))
            i = heappop(ready)[1]
            order.append(self.names[i])
            sorter.done(i)
        return Precedence(tuple(order), senses)

    def goes_before(self, precedence: Precedence) -> set[tuple[str, Passage]]:
        """The applicants that go before a fixed vehicle."""
        count, senses = len(self.names), precedence.senses.tolist()
        return {
            (self.names[i], self.fixed[j - count])
            for (i, j), sense in zip(self.pairs[:, :2].tolist(), senses, strict=True)
            if j >= count and sense > 0
        }

    def senses_at(self, handovers: Floats) -> Indices:
        """The sense of each pair that leaves more room at the point of `all_handovers`."""
        gaps, senses = handovers[:, qp.GAP].tolist(), self.lanes.tolist()
        for p, (ahead, behind, end) in enumerate(self.pairs[:, OTHER + 1 : OTHER + 4].tolist()):
            if not senses[p]:
                senses[p] = 1 if min(gaps[ahead:behind]) >= min(gaps[behind:end]) else -1
        return np.array(senses, np.int64)

    def allow(self, held: Indices, handovers: Floats) -> None:
        """Passages that are `held` keep clear, so what they lack here is the model's error."""
        short = -handovers[:, qp.GAP].reshape(-1, ho.ROWS_A_MEETING).min(1, initial=0.0)
        chosen = self._chosen(held) & (short > 0.0) & (short < _LARGEST_ERROR)
        self._meetings[chosen, ho.ALLOWANCE] = short[chosen] - self._separation
        handovers[np.repeat(chosen, ho.ROWS_A_MEETING), qp.GAP] += np.repeat(
            short[chosen], ho.ROWS_A_MEETING
        )

    def _beyond_its_leader(self, own: Applicant) -> set[str]:
        """Those whom it cannot catch up with, since another on its route has to stay between."""
        between = (a for a in self.applicants if a.route == own.route and a.vehicle in own.leaders)
        return {name for each in between for name in each.leaders}

    def _overlaps(
        self, first: Applicant | Passage, second: Applicant | Passage, in_line: bool
    ) -> list[Overlap]:
        overlaps = self._junction.overlaps(first.route, first.body, second.route, second.body)
        return [each for each in overlaps if in_line or each.kind is not OverlapKind.LANE]

    def _chosen(self, senses: Indices) -> NDArray[np.bool_]:
        """The meetings that these senses bring about."""
        sizes = np.diff(self.pairs[:, OTHER + 1 : OTHER + 4]) // ho.ROWS_A_MEETING
        return np.repeat((senses[:, None] == (1, -1)).ravel(), sizes.ravel())

    def _rows(self, order: Sequence[str], point: Floats, meetings: Floats) -> Floats:
        times = point[:, (pt.T_IN, pt.T_OUT)].tolist()
        motions = [self._motions[name, a, b] for name, (a, b) in zip(order, times, strict=True)]
        motions += self._fixed_motions
        ends = np.cumsum([0, *map(len, motions)])
        flat = np.concatenate(motions)
        return ho.handover_rows(point, flat, ends, meetings, self._points, self._separation)
