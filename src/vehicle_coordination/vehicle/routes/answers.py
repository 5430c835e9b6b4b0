"""Answers on a route: a forecast for each probe, or the passage on offer."""

import math
from collections.abc import Sequence

import numpy as np

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.evaluation import Probe
from vehicle_coordination.protocol.messages import Forecast, Offer, Query
from vehicle_coordination.vehicle.answers import Answers, Result
from vehicle_coordination.vehicle.model import CompleteModel
from vehicle_coordination.vehicle.routes.outlook import NO_ROOM, Outlook
from vehicle_coordination.vehicle.routes.route_mpc import RouteMpc
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.problem import OutOfReachError, Trajectory, VehicleProblem

_SPARE_ROOM = 0.5
"""Metres beyond its passage in which a vehicle that follows an obstacle must be able to stop."""
_SAME_SLOT = 0.03
"""Seconds: the tolerance of the coordinator's SQP."""
_LEAST_SPEED = 0.5
"""m/s at which it must be able to leave the zone, or it would only ever near the exit."""
_LONGEST_CLAIM = 10.0
"""Seconds before its slot: more than a gentle stop from 50 km/h takes."""
_ROUNDING = 0.005, 0.01
"""Metres and m/s by which an offer may differ from the solver's motion: a quarter of what the
coordinator tolerates in each.
"""
_KNOTS = 150
"""The most in an offer, which then fills a frame."""


class RouteAnswers(Answers):
    def __init__(
        self, setup: VehicleSetup, problem: VehicleProblem, model: CompleteModel, margin: float
    ) -> None:
        super().__init__(problem, model)
        self._setup = setup
        self._margin = margin
        self._mpc = RouteMpc(setup, problem)
        self._outlook = Outlook()

    def given(self, outlook: Outlook, query: Query) -> Result:
        """With what the vehicle saw ahead when the query came."""
        self._outlook = outlook
        return self.to(query)

    def _answer(self, query: Query) -> Result:
        heading = query.header, query.plan, query.round
        if query.ceiling or not query.probes:
            spline, passage = self._rounded(self._passage(query))
            headway = self._mpc.rule.headway(float(passage.speeds.max()))
            offer = Offer(*heading, spline, passage.cost, self._margin, headway)
            return Result(query, offer, passage)
        if self._setup.crosses_alone:
            raise OutOfReachError("it has to stop in the zone, and drives up to cross alone")
        if self._outlook.obstacles or self._outlook.storage:
            # Better to decline now than after the others have made room.
            self._passage(query)
        costs = [self._model.evaluate(self.problem, *probe) for probe in query.probes]
        evaluations = tuple(each.evaluation for each in costs)
        motions = tuple(each.motion for each in costs if each.motion)
        braking = self._mpc.rule.braking
        return Result(query, Forecast(*heading, evaluations, motions, self._margin, braking))

    def _rounded(self, passage: Trajectory) -> tuple[Spline, Trajectory]:
        """The vehicle will drive the spline, so the ledger checks what is really driven."""
        period = self.problem.sampling_time
        tolerances = _ROUNDING[0], _ROUNDING[1] * period
        # Rounding must not leave its last sample short of the route's end.
        positions = np.append(passage.positions[:-1], passage.positions[-1] + 0.2 * _ROUNDING[0])
        spline = Spline.fitted(positions, passage.speeds * period, tolerances, _KNOTS)[0]
        positions, slopes, _ = spline.sampled()
        speeds = np.maximum(slopes / period, 0.0)
        return spline, passage._replace(
            positions=np.maximum.accumulate(positions),
            speeds=speeds,
            accelerations=np.diff(speeds) / period,
        )

    def _passage(self, query: Query) -> Trajectory:
        probe, problem = query.probes[0] if query.probes else Probe(), self.problem
        if (reference := self._model.reference(problem, *probe)) is None:
            return self._within_outlook(self._mpc, probe, query)
        tracking = RouteMpc(self._setup, problem._replace(reference=reference.speeds))
        passage = self._within_outlook(tracking, probe, query)
        # Limits may have moved it from the probed slot, and its cost is that of the slot it keeps.
        times = problem.sampling_time * np.arange(len(passage.positions))
        slot = np.interp(problem.zone, passage.positions, times).tolist()
        if math.dist(slot, reference.slot) > _SAME_SLOT:
            reference = self._model.reference(problem, *slot) or reference
        return passage._replace(cost=reference.cost)

    def _within_outlook(self, mpc: RouteMpc, probe: Probe, query: Query) -> Trajectory:
        """To the route's end; or behind an obstacle only through a zone, if there is room."""
        outlook, passage = self._outlook, mpc.passage(probe, query.ceiling, query.reach_limit)
        if not (outlook.obstacles or outlook.storage):
            return passage
        times = query.start + self.problem.sampling_time * np.arange(len(passage.speeds))
        brakes = self._setup.following_brakes._replace(deceleration=mpc.rule.braking)
        # No less than the exit check takes, or that would refuse the same passage again and again.
        checked = self._setup.stopping_distances(passage.speeds, mpc.rule.braking)
        reaches = passage.positions + np.maximum(brakes.distances(passage.speeds), checked)
        storage = outlook.storage
        queue_end = storage.limit(times, passage.positions, reaches) if storage else math.inf
        zones = [each for each in self._setup.zones if each[0] >= self.problem.zone[0]]
        if outlook.hinders(times, passage.positions, reaches):
            if queue_end < math.inf and len(zones) > 1:
                raise OutOfReachError(outlook.reason)
            # Nobody enters without a way to its exit, or a ring could fill up and lock.
            is_inside = len(zones) < len(self._setup.zones)
            if outlook.among_people and not is_inside and outlook.is_moving_off:
                # It would crawl to the exit long after they had gone, with nobody let in behind.
                raise OutOfReachError(outlook.reason)
            stop = min(outlook.nearest_stop, queue_end)
            exits = zones[-1][1], *([zones[0][1]] if is_inside else [])
            open_ended = self._up_to(stop, exits, mpc, probe, query, outlook.reason)
            if self._is_premature(open_ended):
                raise OutOfReachError(outlook.reason)
            return open_ended
        if queue_end == math.inf:
            return passage
        slowed = self._up_to(queue_end, [zones[0][1]], mpc, probe, query, NO_ROOM)
        # The following rule sets the margin against what a grade adds. A line grants no margin.
        level = self._setup.brakes._replace(deceleration=mpc.rule.braking).distances(passage.speeds)
        queue_end -= min(float((checked - level).max()), self._setup.margin)
        reach_limit = np.full(max(len(slowed.speeds), len(query.reach_limit)), np.inf)
        reach_limit[: len(query.reach_limit)] = query.reach_limit
        reach_limit[: len(slowed.speeds)] = reach_limit[: len(slowed.speeds)].clip(max=queue_end)
        return mpc.passage(Probe(probe.t_in), query.ceiling, reach_limit.tolist())

    def _is_premature(self, open_ended: Trajectory) -> bool:
        """It closes its exit to all others, so only the first at the line may claim it early."""
        problem, (entry, _) = self.problem, self.problem.zone
        seconds = problem.sampling_time * int(open_ended.positions.searchsorted(entry))
        is_first = entry - problem.position < self._setup.setback + self._setup.vehicle.body.length
        return seconds > _LONGEST_CLAIM and not is_first

    def _up_to(
        self,
        stop: float,
        exits: Sequence[float],
        mpc: RouteMpc,
        probe: Probe,
        query: Query,
        why: str,
    ) -> Trajectory:
        """Through the first of these zones' exits that leaves room, always able to stop there."""
        for exit_ in exits:
            zone = self.problem.zone[0], exit_ + self._margin
            behind = RouteMpc(self._setup, mpc.problem._replace(zone=zone), obstacle=True)
            spare = max(_SPARE_ROOM, _LEAST_SPEED * (behind.rule.delay + behind.rule.seconds))
            if stop >= zone[1] + behind.rule.metres + spare:
                times = probe if zone == self.problem.zone else Probe(probe.t_in)
                return behind.passage(times, query.ceiling, query.reach_limit, stop)
        raise OutOfReachError(why)
