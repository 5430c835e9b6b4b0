"""The greens while no sensor shows who is there: every group in turn."""

import math
from collections.abc import Collection, Mapping

from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.scenario.model import UserKind

_LONGEST_GREEN = 20.0
_PATIENCE = 20.0
"""Seconds that a stage waits for a green that is held up, as by a stranded vehicle."""


class FixedCycle:
    """A *stage* is a set of groups that may show green together.

    A vehicle of ours turns only once those to whom it gives way have red. So a lane in which one is
    left standing gets a short stage of its own.
    """

    def __init__(self, layout: SignalLayout, lights: Lights) -> None:
        self._layout, self._lights = layout, lights
        self._stages = _stages(layout)
        times = layout.times
        change = float(layout.intergreen.max(initial=0.0)) + times.red_running + 1.0
        count = len(self._stages)
        spare = times.longest_red - count * change - (times.least_green + change)
        self._green = min(max(spare / max(count - 1, 1), times.least_green), _LONGEST_GREEN)
        self._number = 0
        self.restart()

    def restart(self) -> None:
        self._began = math.inf
        self._extra: int | None = None
        self._served: set[int] = set()
        self._shown: dict[int, float] = {}
        self._cut_off: dict[int, tuple[str, float]] = {}
        """By group: the vehicle that was moving up when a green ended, and that stage's start."""

    def wanted(
        self,
        turning: Collection[int],
        moving_up: Mapping[int, str],
        still_open: Collection[int],
        now: float,
    ) -> list[int]:
        """Crosswalks first, since turning drivers must find them green. `turning` are the groups
        with a vehicle of ours that waits at the line. `moving_up` has each group's first vehicle
        that drives on a grant and has yet to reach its zone.
        """
        groups, times, lights = self._layout.groups, self._layout.times, self._lights
        self._began = min(self._began, now)
        stage = self._stages[self._number] if self._extra is None else [self._extra]
        for g in stage:
            if lights.aspects[g] is Aspect.GREEN:
                self._shown.setdefault(g, now)
        is_held_up = now > self._began + float(self._layout.intergreen.max(initial=0.0)) + _PATIENCE
        wanted = []
        for g in stage:
            seconds = self._green if groups[g].kind is UserKind.DRIVER else times.least_green
            if self._extra is not None:
                # Its least green counts from when nobody else may be in the junction.
                if g in turning and g in self._shown and {*still_open} - {g}:
                    self._shown[g] = now
                seconds = times.least_green * (g in turning)
            name, began = self._cut_off.get(g, ("", math.inf))
            if name == moving_up.get(g) and began < self._began:
                seconds = _LONGEST_GREEN  # Or a slow vehicle gains only metres in each cycle.
            if now < self._shown[g] + seconds if g in self._shown else not is_held_up:
                wanted.append(g)
            elif g in moving_up:
                self._cut_off[g] = moving_up[g], self._began
        if wanted:
            return sorted(wanted, key=lambda g: groups[g].kind is not UserKind.PEDESTRIAN)
        self._next_stage(turning, now)
        return self.wanted(turning, moving_up, still_open, now)

    def _next_stage(self, turning: Collection[int], now: float) -> None:
        left = [g for g in self._stages[self._number] if g in turning and g not in self._served]
        self._began, self._shown = now, {}
        if self._extra is None and left:
            self._extra = left[0]
            self._served.add(left[0])
            return
        if not left:
            self._served -= set(self._stages[self._number])
        self._extra, self._number = None, (self._number + 1) % len(self._stages)


def _stages(layout: SignalLayout) -> list[list[int]]:
    """Greedily, the lanes first and those with the most conflicts before the others."""
    groups, conflicts = layout.groups, layout.conflicts
    order = sorted(
        range(len(groups)),
        key=lambda g: (groups[g].kind is not UserKind.DRIVER, -conflicts[g].sum()),
    )
    stages: list[list[int]] = []
    left = list(order)
    while left:
        stage: list[int] = []
        for g in (*left, *order):
            if g not in stage and not conflicts[g, stage].any():
                stage.append(g)
        stages.append(stage)
        left = [g for g in left if g not in stage]
    return stages
