"""Which slots a user's model can keep, judged by its motions. Its time bounds follow from that."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.evaluation import Bound, Evaluation
from vehicle_coordination.scenario.model import Interval
from vehicle_coordination.vehicle.model import CompleteModel, SlotCost
from vehicle_coordination.vehicle.own_model.checking import ModelError
from vehicle_coordination.vehicle.solvers.problem import VehicleProblem

Ask = Callable[[float | None, float | None], SlotCost | None]

_POSITION_TOLERANCE = 0.1
"""Metres by which a motion may miss its slot, as through resampling. Our controller makes it up."""
_LIMIT_TOLERANCE = 0.05
"""By which it may exceed a limit: as a share, and also in m/s or m/s^2."""
_RESOLUTION = 2e-3
"""Seconds to which a bound is found: the SQP's finest tolerance."""
_LEAST_BASELINE = 20 * _RESOLUTION
"""Seconds between two entry times, whose bounds on t_out then give a slope to within a tenth."""
_EARLIEST, _LATEST = 0, 1


class Kept(NamedTuple):
    """A slot, and the model's answer whose motion keeps it."""

    t_in: float
    t_out: float
    answer: SlotCost


class FeasibleTimes:
    """For one problem. `outer` is our own model, whose bounds are the vehicle's physical ones.

    A narrower bound is searched for only once a slot beyond it has been asked for.
    """

    def __init__(self, ask: Ask, outer: CompleteModel, problem: VehicleProblem) -> None:
        self.problem = problem
        self._ask = ask
        self._outer = outer
        self._known: dict[tuple[float | None, float | None], Kept | None] = {}
        self._entry_bounds = [-math.inf, math.inf]
        self._exit_bounds: tuple[dict[float, float], ...] = {}, {}
        """The earliest and the latest that have been found, by t_in."""

    def kept(self, t_in: float | None, t_out: float | None) -> Kept | None:
        """None if the model has no motion within the vehicle's limits that keeps these times."""
        if (t_in, t_out) not in self._known:
            is_sound = (t_in or 0.0) >= 0.0 and (t_out is None or t_out > (t_in or 0.0))
            is_inside = self.problem.position >= self.problem.zone[0]
            answer = self._ask(None if is_inside else t_in, t_out) if is_sound else None
            kept = _judge(answer, self.problem, t_in, t_out) if answer else None
            self._known[t_in, t_out] = kept
            if kept:
                self._known[kept[:2]] = kept
        return self._known[t_in, t_out]

    def nearest(self, t_in: float | None, t_out: float | None) -> Kept:
        """The projection of the times. One that is None is the model's own choice."""
        free = self.kept(t_in, t_out) if t_in is None or t_out is None else None
        physical = self.physical(*(free[:2] if free else (t_in, t_out)))
        if kept := self.kept(physical.t_in, physical.t_out):
            return kept
        entered = self._entering(physical.t_in) or self._nearest_entry(physical.t_in)
        if t_out is None:
            return entered
        return self._nearest_exit(entered, physical.t_out + (entered.t_in - physical.t_in))

    def physical(self, t_in: float | None, t_out: float | None) -> Evaluation:
        return self._outer.evaluate(self.problem, t_in, t_out).evaluation

    def bounds(self, at: Kept) -> tuple[float, float, Bound, Bound]:
        """The last four fields of an Evaluation. They never exclude the slot itself."""
        physical, stated = self.physical(*at[:2]), at.answer.entry_bounds or (-math.inf, math.inf)
        first = min(max(physical.earliest_in, stated[0], self._entry_bounds[0]), at.t_in)
        last = max(min(physical.latest_in, stated[1], self._entry_bounds[1]), at.t_in)
        earliest = self._exit_bound(at, _EARLIEST, physical.earliest_out)
        latest = self._exit_bound(at, _LATEST, physical.latest_out)
        return first, last, earliest, latest

    def _entering(self, t_in: float | None) -> Kept | None:
        """Any slot with this entry. A model need not choose free times itself."""
        return self.kept(t_in, None) or self.kept(*self.physical(t_in, None)[:2])

    def _nearest_entry(self, t_in: float) -> Kept:
        if (preferred := self._entering(None)) is None:
            raise ModelError("has no motion through the zone within the vehicle's limits")
        stated = preferred.answer.entry_bounds
        nearest = _bisect(self._entering, preferred, 0, t_in, stated)
        self._entry_bounds[t_in > preferred.t_in] = nearest.t_in
        return nearest

    def _nearest_exit(self, entered: Kept, t_out: float) -> Kept:
        t_in, stated = entered.t_in, entered.answer.exit_bounds
        nearest = _bisect(lambda time: self.kept(t_in, time), entered, 1, t_out, stated)
        if nearest.t_out != t_out:
            self._exit_bounds[t_out > entered.t_out][t_in] = nearest.t_out
        return nearest

    def _exit_bound(self, at: Kept, side: int, physical: Bound) -> Bound:
        found, sign = self._exit_bounds[side], 1.0 if side == _LATEST else -1.0
        if at.answer.exit_bounds:
            found[at.t_in] = at.answer.exit_bounds[side]
        elif found and at.t_in not in found:
            self._nearest_exit(at, physical.value)
        value = found.get(at.t_in, physical.value)
        if sign * (value - physical.value) >= 0.0:
            value, slope, curvature = physical
        elif others := [time for time in found if abs(time - at.t_in) >= _LEAST_BASELINE]:
            other = min(others, key=lambda time: abs(time - at.t_in))
            slope, curvature = (found[other] - value) / (other - at.t_in), 0.0
        else:
            slope, curvature = physical.slope, 0.0
        return Bound(sign * max(sign * value, sign * at.t_out), slope, curvature)


def _bisect(
    keep: Callable[[float], Kept | None],
    feasible: Kept,
    which: int,
    target: float,
    stated: Interval | None,
) -> Kept:
    """As far towards `target` as the model can move its t_in (0) or its t_out (1)."""
    if stated:
        target = min(max(target, stated[0]), stated[1])
    if kept := keep(target):
        return kept
    while abs(target - (time := feasible[:2][which])) > _RESOLUTION:
        middle = (time + target) / 2
        if kept := keep(middle):
            feasible = kept
        else:
            target = middle
    return feasible


def _judge(
    answer: SlotCost, problem: VehicleProblem, t_in: float | None, t_out: float | None
) -> Kept | None:
    speeds, period = np.asarray(answer.speeds), problem.sampling_time
    accelerations, (low, high) = np.diff(speeds) / period, problem.acceleration_limits
    beyond = max(low - accelerations.min(), accelerations.max() - high, -speeds.min())
    if beyond > _LIMIT_TOLERANCE * (1.0 + max(-low, high)):
        return None
    positions = _positions(speeds, problem)
    times = period * np.arange(len(speeds))
    slot = []
    for time, edge in zip((t_in, t_out), problem.zone, strict=True):
        edge = max(edge, problem.position)
        if time is None:
            time = float(np.interp(edge, np.maximum.accumulate(positions), times))
        k = min(int(time / period), len(accelerations) - 1)
        since = time - times[k]
        there = positions[k] + since * (speeds[k] + 0.5 * since * accelerations[k])
        if since > 2.0 * period or abs(there - edge) > _POSITION_TOLERANCE + _chord(problem):
            return None
        slot.append(time)
    return Kept(slot[0], slot[1], answer) if slot[0] < slot[1] else None


def _positions(speeds: Floats, problem: VehicleProblem) -> Floats:
    steps = 0.5 * problem.sampling_time * (speeds[:-1] + speeds[1:])
    return problem.position + np.append(0.0, steps).cumsum()


def _chord(problem: VehicleProblem) -> float:
    """Metres that are lost where the acceleration changes fully between two samples."""
    low, high = problem.acceleration_limits
    return (high - low) * problem.sampling_time**2 / 8
