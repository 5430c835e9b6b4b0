"""All recordings of a test day, from every computer and across restarts, cut into its runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vehicle_coordination.protocol.messages import Briefing, Stage, Task
from vehicle_coordination.protocol.signals import SignalState
from vehicle_coordination.protocol.telemetry import Event, People, TimedPlan, Truth, VehicleState
from vehicle_coordination.recording.people import rehearsed_people, signal_changes
from vehicle_coordination.recording.reader import Recorded, read_file
from vehicle_coordination.recording.runs import (
    States,
    by_id,
    crossings,
    is_disabled,
    recorded_run,
    run_of,
    time_zero,
)
from vehicle_coordination.scenario.meaning import meaning_of
from vehicle_coordination.scenario.model import ScenarioError, Site, Vehicle
from vehicle_coordination.simulator.run import Run

_PUT_BACK = 3.0
"""Metres backwards, beyond any error of position, which show that a vehicle has left its run."""


class DayRun(NamedTuple):
    run: Run
    zero: float | None = None
    """Its time 0 as Unix time; None for a simulation."""
    number: int = 0
    """The coordinator's, if it started the run."""
    aborted: str = ""
    """Why it was, if it was."""
    tasks: Mapping[str, Task] = {}

    def start_errors(self) -> dict[str, tuple[float, float]]:
        """Each vehicle's position and speed at time 0, less the stated ones."""
        return {
            track.id: (
                float(np.interp(0.0, track.time, track.position)) - task.position,
                float(np.interp(0.0, track.time, track.speed)) - task.speed,
            )
            for track in self.run.tracks
            if (task := self.tasks.get(track.id))
            and len(track.time)
            and track.time[0] <= 0.0 <= track.time[-1]
        }


class Day(NamedTuple):
    name: str
    runs: Sequence[DayRun]
    notes: Sequence[str]


def read_day(place: Path) -> Day:
    """From a folder with all beneath it, or from one file. Raises ScenarioError."""
    files, notes = [], list[str]()
    for path in sorted(place.rglob("*.[mM][cC][aA][pP]")) if place.is_dir() else [place]:
        try:
            files.append(read_file(path))
        except ScenarioError as error:
            notes.append(f"Left out: {error}")
    if not files:
        raise ScenarioError(
            "\n".join([f"{place}: holds no recording (*.mcap) that can be read", *notes])
        )
    return day_of(place, files, notes)


def day_of(place: Path, files: Sequence[Recorded], left_out: Sequence[str] = ()) -> Day:
    """From what has been read at `place`. Raises ScenarioError."""
    notes = list(left_out)
    notes += [f"{each.path}: is cut short or damaged" for each in files if not each.is_whole]
    runs = [DayRun(recorded_run(each)) for each in files if each.is_simulated]
    if deployed := [each for each in files if not each.is_simulated]:
        runs += _Joined(deployed, notes).runs()
    if not runs:
        raise ScenarioError(f"{place}: its recordings hold no run and no crossing to report")
    return Day(place.resolve().name, runs, notes)


class _Joined:
    def __init__(self, files: Sequence[Recorded], notes: list[str]) -> None:
        self._files, self._notes = files, notes
        self._estimates = by_id(self._all(VehicleState))
        self._truth = by_id([state for truth in self._all(Truth) for state in truth.vehicles])
        self._people = [state for each in self._all(People) for state in each.people]
        self._signals = self._all(SignalState)
        self._plans = sorted({each.began: each for each in self._all(TimedPlan)}.values())
        self._events = sorted(set(self._all(Event)))
        sites = {ascii(meaning_of(each.site)): each.path.name for each in files}
        if len(sites) > 1:
            notes.append(f"These were recorded with different sites: {', '.join(sites.values())}")

    def runs(self) -> list[DayRun]:
        briefings: dict[int, list[Briefing]] = defaultdict(list)
        for briefing in sorted(self._all(Briefing), key=lambda each: each.header.stamp):
            briefings[briefing.task.run].append(briefing)
        firsts = [own[0].header.stamp for own in briefings.values()]
        runs, spans = [], []
        for own, next_first in zip(briefings.values(), [*firsts[1:], math.inf], strict=False):
            if going := [each for each in own if each.stage is Stage.RUNNING]:
                ends = [each for each in own if each.stage in (Stage.DONE, Stage.ABORTED)]
                # After an abort, vehicles take a while to stop.
                is_done = bool(ends) and ends[0].stage is Stage.DONE
                begin, end = going[0].header.stamp, ends[0].header.stamp if is_done else next_first
                # People may go on after the cars have stopped.
                later = (each.time for each in self._people if end < each.time < next_first)
                spans.append((begin, max(later, default=end)))
                runs.append(self._briefed(going, spans[-1], ends[0].reason if ends else ""))
            else:
                self._notes.append(f"A run of {own[0].name} was prepared, and never started")
        return sorted([*runs, *self._unbriefed(spans)], key=lambda each: each.zero or 0.0)

    def _all(self, kind: type) -> list[Any]:
        return list(chain.from_iterable(each.records[kind] for each in self._files))

    def _site_at(self, time: float) -> Site:
        """The coordinator's, where it was recorded."""

        def nearness(file: Recorded) -> tuple[bool, float]:
            times = [plan.began for plan in file.records[TimedPlan]]
            others = times or [state.time for state in file.records[VehicleState]]
            return not times, min((abs(each - time) for each in others), default=math.inf)

        return min(self._files, key=nearness).site

    def _briefed(
        self, going: Sequence[Briefing], span: tuple[float, float], aborted: str
    ) -> DayRun:
        tasks, zero = {each.header.vehicle: each.task for each in going}, going[0].zero
        site, states, is_true = self._site_at(zero), {}, True
        for name in tasks:
            estimates, truth = (
                _within(each.get(name, ()), span) for each in (self._estimates, self._truth)
            )
            is_true &= bool(truth)
            # Only the vehicle knows its slot, its margin and why it waits.
            last = next((each for each in reversed(estimates) if each.slot), None) or next(
                reversed(estimates), None
            )
            if truth and last:
                truth = [each._replace(margin=last.margin) for each in truth]
                truth[-1] = truth[-1]._replace(slot=last.slot, reason=estimates[-1].reason)
            states[name] = truth or estimates
        absent = [
            Vehicle(name, route=task.route or None, zone=None if task.route else (0.0, 1.0))
            for name, task in tasks.items()
            if not states[name]
        ]
        run = self._run(going[0].name, site, states, span, zero, absent)
        if aborted:
            reason = f"aborted: {aborted}"
            tracks = tuple(t if t.completed else replace(t, reason=reason) for t in run.tracks)
            run = replace(run, tracks=tracks)
        return DayRun(replace(run, ground_truth=is_true), zero, going[0].task.run, aborted, tasks)

    def _unbriefed(self, spans: Sequence[tuple[float, float]]) -> Iterator[DayRun]:
        """Vehicles that were simply enabled: those whose crossings overlap in time make one run."""
        found = []
        for name, own in self._estimates.items():
            for crossing in crossings(own):
                times = [
                    each.time for each in crossing if each.slot and each.position < each.zone[1]
                ]
                times = times or (
                    [] if spans else [each.time for each in crossing if _is_under_way(each)]
                )
                if times and not any(begin <= times[0] <= end for begin, end in spans):
                    found.append((times[0], times[-1], name, crossing))
        group: dict[str, Sequence[VehicleState]] = {}
        until = -math.inf
        for first, last, name, crossing in sorted(found, key=lambda each: each[:3]):
            if group and (first > until or name in group):
                yield self._of_crossings(group)
                group, until = {}, -math.inf
            group[name], until = crossing, max(until, last)
        if group:
            yield self._of_crossings(group)

    def _of_crossings(self, states: States) -> DayRun:
        span = (
            min(own[0].time for own in states.values()),
            max(own[-1].time for own in states.values()),
        )
        zero = time_zero(states, [each for each in self._plans if span[0] <= each.began <= span[1]])
        return DayRun(
            self._run(self._files[0].name, self._site_at(zero), states, span, zero, ()), zero
        )

    def _run(
        self,
        name: str,
        site: Site,
        states: States,
        span: tuple[float, float],
        zero: float,
        absent: Iterable[Vehicle],
    ) -> Run:
        plans = [each for each in self._plans if span[0] - 1.0 <= each.began <= span[1]]
        events = [each for each in self._events if span[0] <= each.time <= span[1]]
        seen = by_id([each for each in self._people if span[0] <= each.time <= span[1]])
        people = rehearsed_people(site, seen, zero)
        run = run_of(name, site, states, plans, events, zero, absent, False, people)
        shown = (each for each in self._signals if span[0] <= each.stamp <= span[1])
        return replace(run, signals=signal_changes(shown, zero))


def _within(states: Sequence[VehicleState], span: tuple[float, float]) -> list[VehicleState]:
    own: list[VehicleState] = []
    furthest = -math.inf
    for state in (each for each in states if span[0] <= each.time <= span[1]):
        if state.position < furthest - _PUT_BACK or (own and state.route != own[0].route):
            break
        own.append(state)
        furthest = max(furthest, state.position)
    return own


def _is_under_way(state: VehicleState) -> bool:
    return state.position < state.zone[1] and not is_disabled(state)
